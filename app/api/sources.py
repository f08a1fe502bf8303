"""What an analysis runs on: frames, or a snapshot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hedgescore.api import inputs
from hedgescore.api.opening import snapshot_in
from hedgescore.schemas.errors import NothingChosenError, SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.selection import named, peers, unbroken

_OF_FRAMES = ("benchmark", "risk_free", "as_of", "master")


@dataclass(frozen=True)
class Source:
    universe: Universe
    settings: Settings
    is_stored: bool

    def chosen(
        self,
        series: str | Sequence[str] | None,
        role: str | None,
        strategy: str | None,
        months: int | None = None,
    ) -> list[str]:
        """The named series, and those of the role or strategy with all of the last `months`.

        With nothing named, all the series of a frame.
        """
        universe = self.universe
        chosen = named(universe, [series] if isinstance(series, str) else series or [])
        if role or strategy:
            group = peers(universe, role, strategy)
            current = unbroken(group, months or 1).funds["series_id"].to_list()
            if left_out := group.funds.height - len(current):
                lack = f"some of the last {months} months" if months else f"{universe.as_of:%Y-%m}"
                inputs.warn(
                    [f"Left out for lacking {lack}: {left_out} series. Name one to include it."]
                )
            chosen += current
        if not chosen and self.is_stored:
            some = " ".join(universe.funds["series_id"].head(3))
            raise NothingChosenError(
                f"name some series ({some} ...), or give a role or a strategy."
            )
        return list(dict.fromkeys(chosen or universe.funds["series_id"]))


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
