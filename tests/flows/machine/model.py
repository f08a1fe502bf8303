"""What docs/deliveries.md promises, in dictionaries: the returns in force after any history."""

import random
from dataclasses import dataclass, field
from datetime import date

from tests.support import months_to

MONTHS = months_to("2020-12", 18)
ROLES = {"funds": "fund", "factors": "factor", "riskfree": "riskfree", "benchmarks": "benchmark"}


@dataclass(frozen=True)
class Content:
    """A synthetic file. Versions 1 and 2 restate a month; `other` has other funds' returns."""

    ids: tuple[str, ...]
    n_months: int = 16
    version: int | str = 0

    def returns(self):
        found = {}
        for name in self.ids:
            for at, month in list(enumerate(MONTHS))[-self.n_months :]:
                is_restated = at == 5 and name in self.ids[:2] and self.version
                differs = self.version == "other" or is_restated
                chance = random.Random(f"{name} {at} {differs and self.version}")
                ret = chance.uniform(0.001, 0.004) if name == "bills" else chance.gauss(0, 0.03)
                found[name, month] = round(ret, 6)
        return found

    def text(self):
        rows = [f"{name},{month},{ret},Macro" for (name, month), ret in self.returns().items()]
        bad = [f"{self.ids[0]},2015-01-31,oops,Macro"] if self.version == "broken" else []
        return "\n".join(["series_id,month,ret,Stil", *rows, *bad, ""])


@dataclass
class Arrival:
    content: Content
    day: date
    number: int
    state: str = "new"
    role: str | None = None
    place: str | None = None
    source: str = ""
    held_for: str | None = None
    renames: bool = False
    cuts: set = field(default_factory=set)
    dropped: set = field(default_factory=set)
    """What it repeated of other files' retracted returns."""

    def given(self):
        returns = self.content.returns().items()
        return {(self.source + k[0], k[1]): ret for k, ret in returns if k not in self.dropped}

    def returns(self, source=None):
        return {
            ((self.source if source is None else source) + name, month): ret
            for (name, month), ret in self.content.returns().items()
            if not {(name, None), (None, month), (name, month)} & self.cuts
            if (name, month) not in self.dropped
        }


class Model:
    def __init__(self):
        self.inbox, self.sourced, self.renames, self.were_seen = {}, False, False, set()
        self.arrivals, self.seen, self.delivered = [], {}, {}

    def stored(self, without=None):
        counting = (a for a in self.arrivals if a.state == "stored" and a is not without)
        return sorted(counting, key=lambda arrival: (arrival.day, arrival.number))

    def returns(self, without=None):
        return {key: ret for each in self.stored(without) for key, ret in each.returns().items()}

    def rule(self, place):
        return "X:" if self.sourced and place.startswith("funds/b") else ""

    def renaming(self, place):
        return self.renames and place.startswith("funds/a")

    def retract(self, arrival, name, month):
        """A single return is retracted from every file that has it."""
        key = arrival.source + (name or ""), month
        value = arrival.returns().get(key, "none")
        for each in [arrival, *(a for a in self.stored() if a.returns().get(key) == value)]:
            each.cuts.add((name, month))

    def look(self):
        """Any command that takes files notices those that have gone."""
        self.were_seen = set(self.seen)
        self.seen = {place: seen for place, seen in self.seen.items() if place in self.inbox}

    def night(self, day):
        self.look()

        def turn(place):
            known = self._known(place)
            return (known.day, known.number, not self._is_seen(place)) if known else (date.max,)

        for place in sorted(sorted(self.inbox), key=turn):
            self._take(place, day)

    def accept(self, place):
        """`ingest PLACE --accept-restatement`, of a file that is held or retracted."""
        self.look()
        arrival = self._known(place)
        if arrival.state != "stored":
            arrival.cuts = set()
        self._store(arrival, place, self.rule(place))
        self._note(place, arrival)

    def _is_seen(self, place):
        return place in self.seen and self.seen[place][0].content == self.inbox[place]

    def _known(self, place):
        if self._is_seen(place):
            return self.seen[place][0]
        same = [arrival for arrival in self.arrivals if arrival.content == self.inbox[place]]
        return max(same, key=lambda a: (a.role == role_of(place), a.number), default=None)

    def _take(self, place, day):
        content, arrival = self.inbox[place], self._known(place)
        past = self.delivered.setdefault(place, [])
        had = [at for at, (each, _) in enumerate(past) if each == content]
        is_back = had and any(by and by.state == "stored" for _, by in past[had[-1] + 1 :])
        if arrival is None or is_back:
            before, arrival = arrival, Arrival(content, day, len(self.arrivals))
            arrival.role = role_of(place)
            self.arrivals.append(arrival)
            if before and (before.state == "retracted" or before.cuts):
                arrival.state, arrival.held_for = "held", "retraction"
            elif before and before.state == "held":
                arrival.state, arrival.held_for = "held", before.held_for
            else:
                self._judge(arrival, place)
        elif arrival.state == "stored" and self._is_sent_again(arrival, place):
            now, out = self.returns(), self._retracted()
            own = {(arrival.source + n, m): r for (n, m), r in content.returns().items()}
            if any(abs(now.get(k, r) - r) > 0.51e-4 for k, r in own.items() - out):
                arrival = Arrival(content, day, len(self.arrivals), "held", role_of(place))
                arrival.held_for = "reverted"
                self.arrivals.append(arrival)
        elif arrival.state == "stored":
            self._read_again(arrival, place)
        elif arrival.state == "held" and arrival.held_for == "role":
            is_tried = self._is_seen(place) and self.seen[place][1] == self.rule(place)
            if role_of(place) != arrival.role and not is_tried:
                self._judge(arrival, place)
        self._note(place, arrival)

    def _is_sent_again(self, arrival, place):
        old = arrival.place
        gains = self.rule(place) > arrival.source or self.renaming(place) > arrival.renames
        if self._is_seen(place) or gains or role_of(place) != arrival.role:
            return False
        has_moved = old in self.were_seen and self.inbox.get(old) != arrival.content
        is_put_away = has_moved or place.split("/")[-1] == old.split("/")[-1]
        return not is_put_away and self.stored()[-1] is not arrival

    def _retracted(self, without=None):
        """The returns that were cut from files that count, and that no other file has put back."""
        cut = {item for a in self.stored() for item in a.given().items() - a.returns().items()}
        return cut - self.returns(without).items()

    def _note(self, place, arrival):
        is_copy = place != arrival.place and self.inbox.get(arrival.place) == arrival.content
        is_held = arrival.held_for and not is_copy
        self.seen[place] = arrival, self.rule(place)
        is_in = arrival.state in ("stored", "retracted") and not is_held
        self.delivered.setdefault(place, []).append((arrival.content, is_in and arrival))

    def _judge(self, arrival, place):
        arrival.role = role_of(place)
        if arrival.content.version == "broken":
            arrival.state = "refused"
        elif why := self._objection(arrival, self.rule(place)):
            arrival.state, arrival.held_for = "held", why
        else:
            self._store(arrival, place, self.rule(place))

    def _read_again(self, arrival, place):
        rule = self.rule(place)
        if place != arrival.place:
            is_copy = self.inbox.get(arrival.place) == arrival.content
            if is_copy or (self._is_seen(place) and self.seen[place][1] == rule):
                return
        if rule != arrival.source:
            has_lost_its_rule = place != arrival.place and not rule
            if arrival.held_for in (None, "role"):
                arrival.held_for = (
                    "options" if has_lost_its_rule else self._objection(arrival, rule)
                )
            if arrival.held_for:
                return
        self._store(arrival, place, rule)

    def _store(self, arrival, place, source):
        options = source, self.renaming(place)
        if arrival.state != "stored" or options != (arrival.source, arrival.renames):
            had = arrival.given().items() if arrival.state == "stored" else set()
            out = self._retracted(arrival) - had
            returns = arrival.content.returns().items()
            arrival.dropped = {k for k, ret in returns if ((source + k[0], k[1]), ret) in out}
        arrival.state, arrival.held_for, arrival.renames = "stored", None, options[1]
        arrival.place, arrival.role, arrival.source = place, role_of(place), source

    def _objection(self, arrival, source):
        stored = self.returns(without=arrival)
        roles = {name: a.role for a in self.stored(arrival) for name, _ in a.returns()}
        new = {(source + name, month): r for (name, month), r in arrival.content.returns().items()}
        names, new = {name for name, _ in new}, dict(new.items() - self._retracted(arrival))
        if any(roles.get(name, arrival.role) != arrival.role for name in names):
            return "role"
        for name in names:
            old = {key: ret for key, ret in stored.items() if key[0] == name}
            changed = sum(key in new and abs(new[key] - r) > 0.51e-4 for key, r in old.items())
            if changed >= 3 and 2 * changed > len(old):
                return "rewrite"
        for other in [] if arrival.state == "stored" else self.arrivals:
            if other.state == "retracted" and other.role == arrival.role:
                gone = other.given().items() - stored.items()
                shared = [new[key] == ret for key, ret in gone if key in new]
                if shared and all(shared):
                    return "retraction"
        return None


def role_of(place):
    return ROLES[place.split("/")[0]]
