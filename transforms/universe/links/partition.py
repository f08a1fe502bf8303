"""Gathering records into funds, one link at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from hedgescore.schemas.link_settings import Pair


@dataclass
class _Fund:
    members: set[str]
    managers: set[str]
    strangers: set[str] = field(default_factory=set)


class Partition:
    def __init__(
        self, managers: Mapping[str, str | None] | None = None, apart: Iterable[Pair] = ()
    ) -> None:
        self._managers = managers or {}
        self._funds: dict[str, _Fund] = {}
        for one, other in apart:
            self._fund(one).strangers.add(other)
            self._fund(other).strangers.add(one)

    def _fund(self, series_id: str) -> _Fund:
        if series_id not in self._funds:
            manager = self._managers.get(series_id)
            self._funds[series_id] = _Fund({series_id}, {manager} if manager else set())
        return self._funds[series_id]

    def may_join(self, one: str, other: str) -> bool:
        """Whether their funds have no records to keep apart, and no two different managers."""
        a, b = self._fund(one), self._fund(other)
        differ = a.managers and b.managers and a.managers.isdisjoint(b.managers)
        return a is b or (not differ and a.strangers.isdisjoint(b.members))

    def join(self, one: str, other: str) -> None:
        small, large = sorted(map(self._fund, (one, other)), key=lambda fund: len(fund.members))
        if small is not large:
            large.members |= small.members
            large.managers |= small.managers
            large.strangers |= small.strangers
            self._funds |= dict.fromkeys(small.members, large)

    def labels(self) -> dict[str, int]:
        """For each series that it has met, a number that only those of one fund share."""
        return {series_id: id(fund) for series_id, fund in self._funds.items()}
