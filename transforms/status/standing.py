"""Decide which concerns are accepted, and which of the others a command answers for."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from hedgescore.schemas.concerns import CONCERN_KINDS, Acceptance, Concern
from hedgescore.schemas.errors import DataError
from hedgescore.schemas.status import Command


def with_acceptances(concerns: Iterable[Concern], records: Iterable[Acceptance]) -> list[Concern]:
    """Mark the concerns that are accepted, and put all in the order of their kinds."""
    in_force, order = {each.id: each for each in records if not each.lapsed}, list(CONCERN_KINDS)

    def marked(concern: Concern) -> Concern:
        record = in_force.get(concern.id)
        is_covered = record and (concern.raised or record.at) <= record.at
        return replace(concern, accepted=record) if is_covered else concern

    return sorted(map(marked, concerns), key=lambda concern: order.index(concern.kind))


def new_acceptances(
    concerns: Sequence[Concern], wanted: Iterable[str], by: str, at: datetime, reason: str
) -> list[Acceptance]:
    """Accept each concern that is `wanted` by its id or its kind, or else raise DataError."""
    chosen: dict[str, Concern] = {}
    for name in wanted:
        found = [each for each in concerns if name.strip().lower() in (each.id, each.kind)]
        if not found:
            cause = f"--accept: no concern that stands has the id or kind {name!r}"
            raise DataError(cause, "`hedgescore status` shows each id", code="no_concern")
        chosen |= {each.id: each for each in found if not each.accepted}
    return [Acceptance(c.id, c.kind, c.detail, by, at, reason) for c in chosen.values()]


def with_lapses(
    records: Iterable[Acceptance], concerns: Iterable[Concern], now: datetime
) -> list[Acceptance]:
    """End each acceptance whose concern no longer stands."""
    standing = {concern.id for concern in concerns}
    return [r if r.lapsed or r.id in standing else replace(r, lapsed=now) for r in records]


@dataclass(frozen=True)
class RunScope:
    """What a command was asked to do. It exits with 3 only on concerns about that."""

    command: Command
    started: datetime
    named: Collection[str] | None = None
    """The places of the files that it was given. None for the inbox."""
    earlier: Collection[str] = ()
    """The ids of the store's concerns before it ran."""
    is_forced: bool = False

    def answers_for(self, concern: Concern, snapshots: Collection[str]) -> bool:
        """Whether a concern is the command's own. `snapshots` are those that it scored."""
        if concern.raised:
            return concern.raised >= self.started and concern.kind != "failed"
        stage, place = CONCERN_KINDS[concern.kind].stage, concern.place
        if stage == "files" and self.command in ("run", "ingest"):
            if self.named is None:
                return True
            return place in self.named if place else concern.id not in self.earlier
        if stage == "scores" and self.command != "ingest":
            return not self.is_forced and (self.command == "run" or place in (None, *snapshots))
        return self.command == "run"
