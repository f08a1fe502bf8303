"""Read what a report is made from: one snapshot, and the data issues in the warehouse."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from hedgescore.reports import formatting
from hedgescore.reports.formatting import describe_measure, window_title
from hedgescore.schemas.errors import DataError, SettingsError, suggest
from hedgescore.schemas.portfolios import IS_PORTFOLIO
from hedgescore.schemas.universe import Universe
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.sql.warehouse import querying
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.peer_tables import PeerTables
from hedgescore.transforms.universe.coverage import rates_needed

BASES = {
    "reported": ("As reported", "scores"),
    "ex_backfill": ("Ex backfill", "scores_ex_backfill"),
    "unsmoothed": ("Unsmoothed", "scores_unsmoothed"),
}
"""Each basis, with its title and its table."""

_USUAL_WINDOW = "36m"


@dataclass(frozen=True)
class ReportContext:
    """A snapshot's tables, loaded on first use, and the defaults that all pages share."""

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
    def peer_tables(self) -> PeerTables:
        return self._peer_tables(self.scores, is_reported=True)

    def peer_tables_of(self, table: str) -> PeerTables:
        """The peer tables for one of the tables of scores, such as `scores_unsmoothed`."""
        if table == "scores":
            return self.peer_tables
        return self._peer_tables(self.snapshot.table(table), is_reported=False)

    def _peer_tables(self, scores: pl.DataFrame, is_reported: bool) -> PeerTables:
        snapshot, funds = self.snapshot, self.universe.funds
        return PeerTables(scores, funds, snapshot.settings, snapshot.table_if_any, is_reported)

    @cached_property
    def funds(self) -> pl.DataFrame:
        """FUNDS, with `fund`: the row's number, which stands for the series in file names."""
        history = self.universe.returns.group_by("series_id").agg(n_history=pl.len())
        return self.universe.funds.join(
            history, on="series_id", maintain_order="left"
        ).with_row_index("fund")

    @cached_property
    def measures(self) -> list[str]:
        """The measures that the snapshot holds. An old one may lack the newest."""
        return [name for name in MEASURES if name in self.scores.columns]

    @property
    def headline(self) -> list[str]:
        return list(self.snapshot.settings.headline_measures)

    @cached_property
    def leading_measure(self) -> str:
        """What league tables are first sorted by: the Sharpe ratio, if anything is ranked on it."""
        ranks = self.snapshot.scan("ranks").filter(window_name=self.window, role=self.role)
        ranked = ranks.select(pl.col("measure").unique()).collect()["measure"]
        return min(self.headline, key=lambda name: (name not in ranked, name != "sharpe_ratio"))

    @cached_property
    def window(self) -> str:
        """The window that pages open on. By default, one that most series are old enough for."""
        windows = self.snapshot.settings.windows
        if self.chosen_window is not None:
            if self.chosen_window not in windows:
                raise SettingsError(
                    f"--window: the snapshot has no window {self.chosen_window!r}",
                    suggest(self.chosen_window, windows),
                )
            return self.chosen_window
        scored = self.scores.select("role", "window_name").filter(~IS_PORTFOLIO)["window_name"]
        rows = {name: (scored == name).sum() for name in windows}
        if 2 * rows.get(_USUAL_WINDOW, 0) >= len(self.funds.filter(~IS_PORTFOLIO)):
            return _USUAL_WINDOW
        return "itd" if "itd" in windows else max(windows, key=lambda name: rows[name])

    @property
    def role(self) -> str:
        """The role that pages show first: fund, or index where there is no fund."""
        return "fund" if "fund" in self.funds["role"] else "index"

    @property
    def currency(self) -> str:
        basis = self.snapshot.settings.currency_basis
        return formatting.currency_label(basis, self.universe.funds["currency"].unique())

    @cached_property
    def notices(self) -> list[str]:
        """Warnings of missing exchange rates, or a missing or zero risk-free rate."""
        # They name no series, as one fund's sheet may be sent to its manager.
        settings, missing = self.snapshot.settings, self.universe.conversion.missing
        notices = [
            f"{len(months):,} month(s) in {code} are left out, from {formatting.month(months[0])} "
            f"to {formatting.month(months[-1])}: nothing converts them to "
            f"{settings.base_currency or 'one currency'}. See `hedgescore status`."
            for code, months in missing.group_by("currency")
            .agg(pl.col("month").unique().sort())
            .sort("currency")
            .rows()
        ]
        for currency, rates in rates_needed(self.universe):
            of = f" of {currency}" if currency else ""
            if not currency and self.universe.funds["rate_currency"].count():
                of = " for currencies that have none of their own"
            if len(lacking := rates.filter(pl.col("ret").is_null())["month"]):
                notices.append(
                    f"There is no risk-free rate{of} for {len(lacking)} of the months from "
                    f"{formatting.month(lacking[0])} to {formatting.month(lacking[-1])}, so "
                    "windows that hold one have no Sharpe ratio or its relatives. Put a longer "
                    "series in inbox/riskfree."
                )
            elif not currency and (rates["ret"] == 0).all():
                notices.append(
                    f"The risk-free rate{of} is taken as 0, which flatters the Sharpe ratio and "
                    "its relatives. Put a series in inbox/riskfree, or set risk_free."
                )
        return notices

    def find(self, series_id: str) -> dict[str, Any]:
        """The row of `funds` for an id that the user gave."""
        if len(found := self.funds.filter(series_id=series_id)):
            return found.row(0, named=True)
        hint = suggest(series_id, self.funds["series_id"])
        if len(named := self.funds.filter(name=series_id)["series_id"]):
            hint = f"That is the name of {named[0]!r}; give the id."
        raise DataError(
            f"--fund: snapshot {self.snapshot.name} has no series with the id {series_id!r}", hint
        )

    def numbered(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows of scored series, with `fund` in place of `series_id`."""
        numbers = self.funds.select("series_id", "fund")
        return frame.join(numbers, on="series_id", maintain_order="left").drop("series_id")

    def page_values(self) -> dict[str, Any]:
        """The template values for every page's header and footer."""
        return {
            "as_of": self.snapshot.as_of,
            "synthetic": self.snapshot.settings.synthetic,
            "snapshot_label": self.snapshot.name,
            "notices": self.notices,
            "currency": self.currency,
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


# What the warehouse now says of the files behind the scores, whatever the snapshot


@dataclass(frozen=True)
class AuditIssues:
    """The data issues that a report shows: refused files, and the rest."""

    refused: pl.DataFrame
    issues: pl.DataFrame
    """The rest of DATA_ISSUES: those of a whole file first, then the newest."""


def read_audit(home: Home) -> AuditIssues:
    """Read the refused files and other data issues from the warehouse, as they now stand."""
    everything = querying.query(
        home,
        "select series_id, month, kind, detail, file_name from data_issues "
        "order by series_id is not null, month desc nulls first, series_id, kind, detail",
    )
    is_refusal = pl.col("kind") == "refused_file"
    return AuditIssues(everything.filter(is_refusal), everything.filter(~is_refusal))
