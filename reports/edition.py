"""What one report is made from: a snapshot, read once, and the audit trail beside it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from hedgescore.reports.labels import describe_measure, window_title
from hedgescore.schemas.errors import DataError, SettingsError, suggest
from hedgescore.schemas.universe import Universe
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import Snapshot
from hedgescore.transforms.measures import MEASURES

BASES = {
    "reported": ("As reported", "scores"),
    "ex_backfill": ("Ex backfill", "scores_ex_backfill"),
    "unsmoothed": ("Unsmoothed", "scores_unsmoothed"),
}
"""Each basis, with its title and its table."""

_USUAL_WINDOW = "36m"


@dataclass(frozen=True)
class Edition:
    home: Home
    snapshot: Snapshot
    chosen_window: str | None = None

    @cached_property
    def universe(self) -> Universe:
        return self.snapshot.universe()

    @cached_property
    def scores(self) -> pl.DataFrame:
        return self.snapshot.table("scores")

    @cached_property
    def funds(self) -> pl.DataFrame:
        """FUNDS, with `fund`: the row's number, which stands for the series in file names."""
        history = self.universe.returns.group_by("series_id").agg(n_history=pl.len())
        return self.universe.funds.join(
            history, on="series_id", maintain_order="left"
        ).with_row_index("fund")

    @cached_property
    def measures(self) -> list[str]:
        """Those that the snapshot holds: an old one may lack the newest."""
        return [name for name in MEASURES if name in self.scores.columns]

    @property
    def headline(self) -> list[str]:
        return list(self.snapshot.settings.headline_measures)

    @property
    def leading_measure(self) -> str:
        """What league tables are first sorted by."""
        return "sharpe_ratio" if "sharpe_ratio" in self.headline else self.headline[0]

    @cached_property
    def window(self) -> str:
        """The window that pages open on. By default, one that most series are old enough for."""
        windows = self.snapshot.settings.windows
        if self.chosen_window is not None:
            if self.chosen_window not in windows:
                raise SettingsError(
                    f"--window: the snapshot has no window {self.chosen_window!r}. "
                    f"{suggest(self.chosen_window, windows)}"
                )
            return self.chosen_window
        rows = {name: (self.scores["window_name"] == name).sum() for name in windows}
        if 2 * rows.get(_USUAL_WINDOW, 0) >= self.funds.height:
            return _USUAL_WINDOW
        return "itd" if "itd" in windows else max(windows, key=lambda name: rows[name])

    @property
    def role(self) -> str:
        """What pages lead with: funds, or indices where there is no fund."""
        return "fund" if "fund" in self.funds["role"] else "index"

    @property
    def risk_free_is_zero(self) -> bool:
        rates = self.universe.risk_free["ret"]
        return len(rates) > 0 and bool((rates == 0).all())

    def find(self, series_id: str) -> dict[str, Any]:
        """The row of `funds` for an id that the user gave."""
        if len(found := self.funds.filter(series_id=series_id)):
            return found.row(0, named=True)
        hint = suggest(series_id, self.funds["series_id"])
        if len(named := self.funds.filter(name=series_id)["series_id"]):
            hint = f"That is the name of {named[0]!r}; give the id."
        raise DataError(
            f"--fund: snapshot {self.snapshot.name} has no series with the id {series_id!r}. {hint}"
        )

    def numbered(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows of scored series, with `fund` in place of `series_id`."""
        numbers = self.funds.select("series_id", "fund")
        return frame.join(numbers, on="series_id", maintain_order="left").drop("series_id")

    def page_values(self) -> dict[str, Any]:
        """What the frame of every page shows."""
        return {
            "as_of": self.snapshot.as_of,
            "synthetic": self.snapshot.settings.synthetic,
            "snapshot_label": self.snapshot.name,
            "risk_free_is_zero": self.risk_free_is_zero,
        }

    def script_values(self, measures: list[str]) -> dict[str, Any]:
        """What the script of every page needs."""
        return {
            "as_of": self.snapshot.as_of.isoformat(),
            "window": self.window,
            "windows": {name: window_title(name) for name in self.snapshot.settings.windows},
            "bases": {basis: title for basis, (title, _) in BASES.items()},
            "headline": self.headline,
            "leading_measure": self.leading_measure,
            "measures": {name: describe_measure(name) for name in measures},
        }
