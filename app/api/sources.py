"""What an analysis runs on: frames, or a snapshot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hedgescore.api import inputs
from hedgescore.api.opening import snapshot_in
from hedgescore.schemas.errors import NothingChosenError, SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.selection import current_peers, resolve_ids

Series = str | Sequence[str] | None

_OF_FRAMES = ("benchmark", "risk_free", "as_of", "master")


@dataclass(frozen=True)
class Source:
    universe: Universe
    settings: Settings
    is_stored: bool

    def chosen(self, series: Series, role: str | None, strategy: str | None) -> list[str]:
        """The named series, and the current ones of the role or strategy."""
        chosen = resolve_ids(self.universe, listed(series))
        if role or strategy:
            current, notes = current_peers(self.universe, role, strategy)
            inputs.warn(notes)
            chosen += current
        return list(dict.fromkeys(chosen or self.everyone()))

    def everyone(self) -> list[str]:
        """What is taken when nothing is named: all of a frame, but never all of a snapshot."""
        ids = self.universe.funds["series_id"]
        if self.is_stored:
            some = " ".join(ids.head(3))
            raise NothingChosenError(
                f"name some series ({some} ...), or give a role or a strategy."
            )
        return ids.to_list()


def listed(series: Series) -> list[str]:
    return [series] if isinstance(series, str) else list(series or ())


def source_of(returns: Any, given: dict[str, Any]) -> Source:
    """`given` has the further arguments of `hedgescore.score`: references, and settings."""
    frames = {key: given.get(key) for key in _OF_FRAMES}
    overrides = {key: value for key, value in given.items() if key not in _OF_FRAMES}
    if snapshot := snapshot_in(returns):
        if extra := [key for key, value in frames.items() if value is not None]:
            raise SettingsError(
                f"{extra[0]}: a snapshot has its own. Leave it out, or give frames."
            )
        return Source(
            snapshot.universe(), snapshot.settings.with_overrides("settings", **overrides), True
        )
    settings = Settings().with_overrides("settings", **overrides)
    universe = inputs.universe_from(returns, **frames, settings=settings, link="links" in overrides)
    return Source(universe, settings, False)
