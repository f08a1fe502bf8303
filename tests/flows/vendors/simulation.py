"""Deliver month after month, and hold what is published against the truth after every run."""

import math
from collections import Counter
from random import Random

import duckdb

from tests.flows.vendors.mishaps import MISHAPS
from tests.flows.vendors.office import AWAY, Operator
from tests.flows.vendors.sources import FIELDS, World, month_end, sources


class SilentError(AssertionError):
    """What is published is not the truth, and no concern names the feed."""


class FalseAlarm(AssertionError):
    """A concern stands though nothing is wrong, or though its remedy has been applied."""


class Simulation:
    def __init__(self, desk, seed, months, only=()):
        """`only` has the names of the sources to use, if not all."""
        self.world = World(seed, desk.root.with_name(f"{desk.root.name}-share"), months)
        self.operator, self.months = Operator(desk, self.world), months
        self.everyone = sources(self.world)
        self.sources = [each for each in self.everyone if each.name in only or not only]
        self.stories, self.remedies = {}, {}  # by source, for the mishaps that are outstanding
        self.published, self.diary, self.counts = {}, [], Counter()

    def play(self, choose):
        """`choose(source)` returns the mishap that begins for it this month, or None."""
        for month in range(self.months):
            self.world.begin(month)
            for source in self.everyone:
                source.advance()
            for source in self.sources:
                self.operator.tidy(source)
                self.deliver(source, choose)
            self.counts["clean months"] += not self.remedies
            self.night()
            while named := self.next_to_mend():
                for source in named:
                    self.mend(source)
                self.night()
        return self

    def deliver(self, source, choose):
        if source in self.stories and self.go_on(source):
            return
        source.spoiled, source.owed = [], set()
        if mishap := choose(source):
            self.diary.append((self.world.month, source.name, mishap.name))
            self.stories[source] = mishap.happen(source, self.operator)
            self.go_on(source)
        else:
            source.send()

    def go_on(self, source):
        """Play a mishap's next month, and return whether it had one."""
        self.remedies.pop(source, None)
        try:
            if remedy := next(self.stories[source]):
                self.remedies[source] = remedy
        except StopIteration:
            del self.stories[source]
        return source in self.stories

    def next_to_mend(self):
        """The sources that concerns name. Else one that may be why nothing was published."""
        open_to_it = [source for source, remedy in self.remedies.items() if remedy is not AWAY]
        if stops := self.operator.has("inbox"):
            return [s for s in open_to_it if self.stories[s].__name__ == "inbox_not_mounted"]
        if named := list(filter(self.operator.about, open_to_it)):
            return named
        if stops := self.operator.has("gate"):
            words = [word for each in stops for word in each["detail"].split("'")[1::2]]
            return sorted(open_to_it, key=lambda s: not any(map(s.owns, words)))[:1]
        return []

    def mend(self, source):
        self.counts["mended"] += 1
        del self.stories[source]
        self.remedies.pop(source)(self.operator, source)

    def night(self):
        operator, before = self.operator, self.published
        operator.run()
        self.counts["runs"] += 1
        self.published = self.read_warehouse()
        # A closed gate or a missing inbox excuses old data, but nothing new.
        is_stopped = operator.has("gate", "inbox") and self.published == before
        excused = [source for source in self.remedies if operator.about(source)]
        for concern in operator.concerns:
            is_general = concern["kind"] in ("gate", "inbox") and self.remedies
            if not is_general and not any(concern in operator.about(s) for s in excused):
                self.fail(FalseAlarm, concern)
        for source in self.sources:
            if not (is_stopped or source in excused) and (wrong := self.errors(source)):
                self.fail(SilentError, f"{source.name} has {len(wrong)} wrong, such as {wrong[:3]}")
        if not self.stories and operator.month_scored != f"{month_end(self.world.month):%Y-%m}":
            self.fail(SilentError, f"the month scored is {operator.month_scored}")

    def read_warehouse(self):
        with duckdb.connect(self.operator.desk.home.warehouse, read_only=True) as db:
            returns = db.sql("select series_id, month, ret from returns").fetchall()
            fields = ", ".join(f"coalesce({field}::text, '')" for field in FIELDS)
            funds = db.sql(f"select series_id, role, {fields} from funds").fetchall()
        return {
            "returns": {(series_id, month): ret for series_id, month, ret in returns},
            "roles": {row[0]: row[1] for row in funds},
            "attributes": {
                (series_id, field): value
                for series_id, _, *values in funds
                for field, value in zip(FIELDS, values, strict=True)
            },
        }

    def errors(self, source):
        """List each key that is wrong, with its published and its true value."""
        truth, roles = source.truth(), self.published["roles"]
        if source.role == "master":
            shown = self.published["attributes"]
            return [(k, shown[k], v) for k, v in truth.items() if shown.get(k, v) != v]

        def is_own(series_id):  # an id that is nobody's is everybody's error
            return source.owns(series_id) or not any(s.owns(series_id) for s in self.sources)

        shown = {key: ret for key, ret in self.published["returns"].items() if is_own(key[0])}
        wrong = [
            (key, shown.get(key), truth.get(key))
            for key in sorted(shown.keys() | truth.keys())
            if not abs(shown.get(key, math.nan) - truth.get(key, math.nan)) < 1e-9
        ]
        scored = {(i, role) for i, role in roles.items() if is_own(i)}
        funds = {(i, "fund") for i, _ in truth if source.role == "fund"}
        return wrong + sorted(scored ^ funds)

    def fail(self, kind, fault):
        month = self.world.month
        recent = [entry for entry in self.diary if entry[0] >= month - 2]
        raise kind(
            f"Seed {self.world.seed}, month {month} ({month_end(month):%Y-%m}): {fault}\n"
            f"Mishaps: {recent}\nOutstanding: {[s.name for s in self.remedies]}\n"
            f"Concerns: {self.operator.concerns}\nLog:\n{self.operator.log.err}"
        )


def dealer(seed, once):
    """Deal the shuffled mishaps to the sources that they fit, in every second month.

    With `once`, each happens once; else the deck is shuffled again for a source that has none.
    """
    rng, deck = Random(seed), []

    def shuffled():
        return rng.sample(list(MISHAPS.values()), len(MISHAPS))

    def choose(source):
        month = source.world.month
        if month < 2 or month % 2:
            return None
        if not once and not any(each.fits(source) for each in deck):
            return next(m for m in shuffled() if m.fits(source)) if rng.random() < 0.5 else None
        found = next((each for each in deck if each.fits(source)), None)
        if found:
            deck.remove(found)
        return found

    deck += shuffled()
    return choose


def only(mishap, name, month):
    return lambda s: MISHAPS.get(mishap) if (s.name, s.world.month) == (name, month) else None
