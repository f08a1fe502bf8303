"""Cautions and data issues for portfolios: missing returns, leverage, cash and unused weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from hedgescore.schemas.inputs import ISSUES
from hedgescore.schemas.knowledge import Knowledge
from hedgescore.schemas.months import index_of, month_at
from hedgescore.schemas.peers import CAUTIONS
from hedgescore.schemas.portfolios import WEIGHT_ROUNDING
from hedgescore.transforms.portfolios.assembly import IS_LAST_OF_MONTH

_ID, _MONTH, _WEIGHT = pl.col("series_id"), pl.col("month"), pl.col("weight")
_MOSTLY = 0.5
_Issue = tuple[str, date | None, str, str]


@dataclass(frozen=True)
class MissingReturns:
    """A holding, or cash, that lacks `count` returns from `month`, blocking months to `until`."""

    portfolio: str
    series_id: str | None
    name: str
    month: date
    count: int
    until: date

    def __str__(self) -> str:
        lacking = f"{self.month:%B %Y}" + f" and {self.count - 1} later month(s)" * (self.count > 1)
        held_up = "that month waits"
        if self.until > self.month:
            held_up = f"the months to {self.until:%B %Y} wait"
        if self.series_id is None:
            cause = f"Cash has no risk-free rate for {lacking}"
            return f"{cause}, so {held_up}. Put a longer series in inbox/riskfree."
        who = self.name if self.name == self.series_id else f"{self.name} ({self.series_id})"
        return (
            f"{who} has no return for {lacking}, so {held_up}. Supply its returns, or give new "
            f"weights without it, dated {month_at(index_of(self.month) - 1)}."
        )


def missing_returns(holdings: pl.DataFrame) -> list[MissingReturns]:
    """List each holding's missing returns, once for each run of unscored months in HOLDINGS."""
    months = holdings.group_by("portfolio", "month").agg(
        is_scored=pl.col("contribution").count() > 0
    )
    runs = months.sort("portfolio", "month").select(
        "portfolio", "month", run=pl.struct("portfolio", "is_scored").rle_id()
    )
    lacking = (
        holdings.with_columns(until=_MONTH.max().over("portfolio", "date"))
        .filter(pl.col("ret").is_null())
        .join(runs, on=["portfolio", "month"])
        .group_by("portfolio", "series_id", "name", "run")
        .agg(_MONTH.min(), pl.len(), pl.col("until").max())
    )
    rows = lacking.drop("run").sort("portfolio", "month", "series_id").rows()
    return [MissingReturns(*row) for row in rows]


def portfolio_cautions(
    weights: pl.DataFrame, holdings: pl.DataFrame, windows: pl.DataFrame
) -> pl.DataFrame:
    """Build the CAUTIONS rows specific to portfolios. `windows` has their rows of `scores`."""
    waiting, rows = missing_returns(holdings), []
    held = holdings.join(
        weights.select("series_id", "currency").unique(), on="series_id", how="left"
    )
    for name, window, start in windows.select("series_id", "window_name", "window_start").rows():
        # Missing first months move the portfolio's start and leave no gap, so itd lists them all.
        own = [w for w in waiting if w.portfolio == name and (w.until >= start or window == "itd")]
        found = _holding_cautions(
            held.filter(start <= _MONTH, portfolio=name).drop_nulls("contribution")
        )
        details = {"waiting": " ".join(map(str, own)), **dict(found)}
        rows += [(name, window, kind, detail) for kind, detail in details.items() if detail]
    return pl.DataFrame(rows, schema=CAUTIONS.dtypes, orient="row")


def _holding_cautions(held: pl.DataFrame) -> Iterator[tuple[str, str]]:
    if len(currencies := held["currency"].drop_nulls().unique().sort()) > 1:
        detail = (
            f"Its holdings are in {', '.join(currencies)}. Their returns are added as they are, "
            "so it has no gain or loss from exchange rates."
        )
        yield "mixed_currencies", detail
    borrowed = -held.select(_WEIGHT.filter(_ID.is_null()).min().fill_null(0)).item()
    if borrowed > WEIGHT_ROUNDING:
        detail = (
            f"It borrows up to {borrowed:.1%} of its value at the risk-free rate, which is less "
            "than a lender would charge."
        )
        yield "leverage", detail
    idle = held.filter(_ID.is_null(), _WEIGHT > _MOSTLY)
    if len(idle := idle.join(held.filter(_WEIGHT < 0), on="month", how="anti")):
        month, share = idle.sort("weight", "month", descending=[True, False])[
            "month", "weight"
        ].row(0)
        detail = (
            f"It was {share:.0%} cash in {month:%B %Y}. Each date's weights are the whole "
            "portfolio, so a holding that a date leaves out is sold."
        )
        yield "mostly_cash", detail
    if len(shorts := held.filter(_ID.is_not_null(), _WEIGHT < 0)["name"].unique().sort()):
        yield "short_position", f"It is short of {', '.join(shorts)}, with no fee for borrowing."


def portfolio_issues(holdings: pl.DataFrame, knowledge: Knowledge, as_of: date) -> pl.DataFrame:
    """List as ISSUES the missing returns, and any stored weights that are not used."""
    rows: list[_Issue] = []
    if len(knowledge.weights):
        rows += [
            (w.portfolio, w.month, "portfolio_waits", str(w)) for w in missing_returns(holdings)
        ]
        rows += _unused_weights(knowledge, as_of)
    named = [(name, *rest, f"Portfolio {name!r}: {detail}") for name, *rest, detail in rows]
    return pl.DataFrame(named, schema=ISSUES.dtypes, orient="row")


def _unused_weights(knowledge: Knowledge, as_of: date) -> Iterator[_Issue]:
    dates = knowledge.weights.select("portfolio", "date").unique().sort(pl.all())
    for name, first in dates.group_by("portfolio", maintain_order=True).first().rows():
        if name in knowledge.series["series_id"]:
            detail = (
                "It is not scored, as a series has taken its name. Retract its weights, and give "
                "them under another."
            )
            yield name, None, "portfolio_not_scored", detail
        elif index_of(first) >= index_of(as_of):
            detail = (
                f"It is not scored yet. Its first weights hold from the end of {first:%B %Y}, and "
                f"the month scored is {as_of:%B %Y}. For a history, give earlier weights."
            )
            yield name, None, "portfolio_not_scored", detail
    for name, day in dates.filter(~IS_LAST_OF_MONTH).rows():
        detail = f"Its weights of {day} give way to later ones of the same month."
        yield name, month_at(index_of(day)), "weights_not_used", detail
