"""The `[links]` settings, which force or forbid links, and their check for contradictions."""

from itertools import combinations
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, model_validator

Pair = tuple[str, str]


def _several(ids: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(ids)) < max(len(ids), 2):
        raise ValueError(f'{list(ids)} needs two or more different ids. Write [["a", "b"]]')
    return ids


IdGroups = tuple[Annotated[tuple[str, ...], AfterValidator(_several)], ...]


class LinkSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    detect: bool = True
    sources: tuple[str, ...] = ()
    force: IdGroups = ()
    forbid: IdGroups = ()
    continues: dict[str, str] = {}

    def predecessors(self, series_id: str) -> list[str]:
        """List the series that one continues, the one that that continues, and so on."""
        line = [series_id]
        while (earlier := self.continues.get(line[-1])) is not None:
            if earlier in line:
                circle = " continues ".join(map(repr, [*line[line.index(earlier) :], earlier]))
                raise ValueError(f"{circle}, which is a circle. Take one out of continues")
            line.append(earlier)
        return line[1:]

    def families(self) -> list[list[str]]:
        """The sorted ids of each fund that `force` and `continues` declare."""
        family: dict[str, frozenset[str]] = {}
        for ids in (*self.force, *self.continues.items()):
            whole = frozenset(ids).union(*(family.get(each, ()) for each in ids))
            family |= dict.fromkeys(whole, whole)
        return sorted(map(sorted, set(family.values())))

    def forbidden(self) -> set[Pair]:
        return {pair for ids in self.forbid for pair in combinations(sorted(ids), 2)}

    @model_validator(mode="after")
    def _consistent(self) -> "LinkSettings":
        for series_id in self.continues:
            self.predecessors(series_id)
        family = {each: ids for ids in self.families() for each in ids}
        for one, other in sorted(self.forbidden()):
            if other in family.get(one, ()):
                raise ValueError(
                    f"forbid keeps {one!r} and {other!r} apart, but force or continues makes one "
                    f"fund of {', '.join(map(repr, family[one]))}. Take out one or the other"
                )
        return self
