"""Turn an analysis's first argument, a frame or a snapshot, into a universe and settings."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from hedgescore.api import inputs
from hedgescore.api.opening import OpenHome, OpenSnapshot, stored_snapshot
from hedgescore.schemas.errors import NothingChosenError, SettingsError
from hedgescore.schemas.frames import Frame
from hedgescore.schemas.portfolios import HOLDINGS, WEIGHTS
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.transforms.analysis.comparison.prospects import with_longer_rates
from hedgescore.transforms.analysis.selection import current_peers, resolve_ids
from hedgescore.transforms.portfolios.today import todays_weights, with_todays_weights
from hedgescore.transforms.universe.conversion import in_base_currency
from hedgescore.transforms.universe.coverage import currency_warnings

FrameOrSnapshot = Frame | OpenHome | OpenSnapshot
OneOrMoreNames = str | Sequence[str] | None

_FRAME_ONLY_ARGUMENTS = ("benchmark", "risk_free", "as_of", "master", "fx")


@dataclass(frozen=True)
class AnalysisInput:
    """The universe and the settings that an analysis runs on."""

    universe: Universe
    settings: Settings
    snapshot: Snapshot | None = None

    @cached_property
    def weights(self) -> pl.DataFrame:
        """Each portfolio's weights of today."""
        tables = (
            self.snapshot.table(t.name) if self.snapshot else t.empty() for t in (WEIGHTS, HOLDINGS)
        )
        return todays_weights(*tables)

    def as_held_today(self, ids: list[str]) -> Universe:
        """The universe, with the portfolios among `ids` at today's weights. It warns of each."""
        universe, said = with_todays_weights(self.universe, self.weights, ids, self.settings)
        inputs.warn(said)
        return universe

    def select_ids(
        self, series: OneOrMoreNames, role: str | None, strategy: str | None
    ) -> list[str]:
        """The ids of the named series, and of the live ones of the role or strategy."""
        # A portfolio that has no return yet is not among the funds.
        chosen = [
            name if name in self.weights["portfolio"] else resolve_ids(self.universe, [name])[0]
            for name in as_list(series)
        ]
        if role or strategy:
            current, notes = current_peers(self.universe, role, strategy)
            inputs.warn(notes)
            chosen += current
        return list(dict.fromkeys(chosen or self.default_ids()))

    def default_ids(self) -> list[str]:
        """Every id of a frame. A snapshot may hold thousands, so there the user must choose."""
        ids = self.universe.funds["series_id"]
        if self.snapshot:
            examples = tuple(ids.head(3))
            remedy = f"Name some series ({' '.join(examples)} ...), or give a role or a strategy"
            error = NothingChosenError("no series is chosen", remedy)
            error.examples = examples
            raise error
        return ids.to_list()


def as_list(names: OneOrMoreNames) -> list[str]:
    given = [names] if isinstance(names, str | os.PathLike) else names or ()
    return [os.fspath(each) if isinstance(each, os.PathLike) else each for each in given]


def analysis_input(returns: FrameOrSnapshot, keywords: dict[str, Any]) -> AnalysisInput:
    """Load a snapshot, or check a frame. `keywords` are further arguments of `hedgescore.score`."""
    frames: dict[str, Any] = {key: keywords.get(key) for key in _FRAME_ONLY_ARGUMENTS}
    overrides = {key: value for key, value in keywords.items() if key not in frames}
    if isinstance(returns, OpenHome | OpenSnapshot):
        snapshot = stored_snapshot(returns)
        if extra := [key for key, value in frames.items() if value is not None]:
            raise SettingsError(
                f"{extra[0]}: a snapshot has its own", "Leave it out, or give frames"
            )
        universe, settings = (
            snapshot.universe(),
            snapshot.settings.with_overrides("settings", **overrides),
        )
        if settings.currency_basis != snapshot.settings.currency_basis:
            universe = in_base_currency(with_longer_rates(universe, settings, None), settings)
            inputs.warn(currency_warnings(universe, settings))
        return AnalysisInput(universe, settings, snapshot)
    settings = Settings().with_overrides("settings", **overrides)
    universe = inputs.universe_from(returns, **frames, settings=settings, link="links" in overrides)
    return AnalysisInput(universe, settings)
