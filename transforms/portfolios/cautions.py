"""Cautions and data issues for portfolios: missing returns, estimates, leverage and statements."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from hedgescore.schemas.inputs import ISSUES
from hedgescore.schemas.knowledge import Knowledge
from hedgescore.schemas.months import index_of, month_at
from hedgescore.schemas.peers import CAUTIONS
from hedgescore.schemas.portfolios import IS_FLOW, IS_SERIES, TAKES_EFFECT, WEIGHT_ROUNDING, Books
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.parsing.notes import some
from hedgescore.transforms.portfolios.amounts import in_one_currency
from hedgescore.transforms.portfolios.assembly import FLOW_COUNTS, IS_LAST_OF_MONTH

_ID, _MONTH, _WEIGHT = pl.col("series_id"), pl.col("month"), pl.col("weight")
_MOSTLY = 0.5
_MOST_EXPOSURE = 2
# Shares of a portfolio's value: what rounding can explain, and what distorts a profit.
_ROUNDED_STATEMENT, _UNRECONCILED = 1e-5, 0.01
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
    is_reported: bool
    """Whether it has the returns, and lacks only the rate that converts them."""

    def __str__(self) -> str:
        lacking = f"{self.month:%B %Y}" + f" and {self.count - 1} later month(s)" * (self.count > 1)
        held_up = "that month waits"
        if self.until > self.month:
            held_up = f"the months to {self.until:%B %Y} wait"
        if self.series_id is None:
            cause = f"Cash has no risk-free rate for {lacking}"
            return f"{cause}, so {held_up}. Put a longer series in inbox/riskfree."
        who = self.name if self.name == self.series_id else f"{self.name} ({self.series_id})"
        if self.is_reported:
            return f"No rate converts {who} for {lacking}, so {held_up}. See `hedgescore status`."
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
        .filter(pl.col("ret").is_null(), pl.col("contribution").is_null())
        .join(runs, on=["portfolio", "month"])
        .group_by("portfolio", "series_id", "name", "run")
        .agg(_MONTH.min(), pl.len(), pl.col("until").max(), pl.col("basis").is_not_null().all())
    )
    rows = lacking.drop("run").sort("portfolio", "month", "series_id").rows()
    return [MissingReturns(*row) for row in rows]


def portfolio_cautions(
    books: Books,
    weights: pl.DataFrame,
    funds: pl.DataFrame,
    windows: pl.DataFrame,
    base: str | None,
) -> pl.DataFrame:
    """Build the CAUTIONS rows specific to portfolios. `windows` has their rows of `scores`."""
    waiting, rows = missing_returns(books.holdings), []
    currencies = pl.concat(each.select(_ID, "currency") for each in (weights, funds))
    currencies = currencies.drop_nulls().unique("series_id")
    unstated = {name: detail for name, *_, detail in _unstated_currencies(weights, funds, base)}
    held = books.holdings.join(currencies, on="series_id", how="left").drop_nulls("contribution")
    spans = windows.select("series_id", "window_name", "window_start", "window_end")
    for (name, window, start, end), gaps in zip(
        spans.rows(), windows["n_missing_months"], strict=True
    ):
        # Missing first months move the portfolio's start and leave no gap, so itd lists them all.
        own = [w for w in waiting if w.portfolio == name and (w.until >= start or window == "itd")]
        details = {
            "gaps": f"The window lacks {gaps} month(s), so it has no figures." * bool(gaps),
            "waiting": " ".join(map(str, own)),
            **dict(_holding_cautions(held.filter(start <= _MONTH, portfolio=name), base)),
            "unknown_amount_currency": unstated.get(name, ""),
            "unreconciled": unreconciled(books, name, start, end),
        }
        rows += [(name, window, kind, detail) for kind, detail in details.items() if detail]
    return pl.DataFrame(rows, schema=CAUTIONS.dtypes, orient="row")


def _differences(books: Books) -> pl.DataFrame:
    """Sum up each month's RECONCILIATIONS, with the `name` that differs `most`."""
    difference = pl.col("difference")
    worst = difference.abs().arg_max()
    months = books.reconciliations.group_by("portfolio", month=pl.col("date").dt.month_end()).agg(
        difference.sum(),
        pl.sum("computed"),
        pl.col("name", "kind").get(worst),
        most=difference.get(worst),
    )
    size = pl.max_horizontal("computed", "opening_value")
    rows = months.join(books.months, on=["portfolio", "month"], how="left").sort(
        "portfolio", "month"
    )
    rows = rows.filter(pl.col("most").abs() > _ROUNDED_STATEMENT * size)
    return rows.with_columns(is_large=difference.abs() > _UNRECONCILED * size)


def unreconciled(books: Books, portfolio: str, start: date, end: date) -> str:
    """Describe the large differences in a period's profit, or return nothing."""
    far = _differences(books).filter("is_large", _MONTH.is_between(start, end), portfolio=portfolio)
    if far.is_empty():
        return ""
    last = far.row(-1, named=True)
    return (
        f"Its profit and IRR include {far['difference'].sum():+,.0f} that its returns and flows do "
        f"not explain, most recently in a {last['kind']} of {last['month']:%B %Y} for "
        f"{last['name']}. Look for a flow that is missing or wrong."
    )


def _holding_cautions(held: pl.DataFrame, base: str | None) -> Iterator[tuple[str, str]]:
    if len(guessed := held.filter(basis="estimated")):
        shares = guessed.group_by("month").agg(_WEIGHT.abs().sum())
        detail = (
            f"In {len(shares)} of its months, up to {shares['weight'].sort()[-1]:.1%} of it is "
            f"estimated, most recently in {guessed['month'].sort()[-1]:%B %Y}: "
            f"{some(guessed['name'].unique().sort())} did not report."
        )
        yield "estimated", detail
    exposures = held.drop_nulls("series_id").group_by("month").agg(_WEIGHT.abs().sum())
    if (
        gross := exposures.select(_WEIGHT.max().fill_null(0)).item()
    ) > _MOST_EXPOSURE + WEIGHT_ROUNDING:
        detail = (
            f"Its long and short holdings come to up to {gross:.1f} times its capital. If they do "
            "not, a row for cash may be missing."
        )
        yield "gross_exposure", detail
    unknown = held.filter(IS_SERIES, pl.col("currency").is_null())["name"].unique().sort()
    if base and len(unknown):
        yield "unknown_holding_currency", f"The currency of {some(unknown)} is taken to be {base}."
    if not base and len(currencies := held["currency"].drop_nulls().unique().sort()) > 1:
        detail = (
            f"Its holdings are in {', '.join(currencies)}. Their returns are added as they are, "
            "so it has no gain or loss from exchange rates. Set base_currency."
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


def portfolio_issues(
    books: Books, knowledge: Knowledge, universe: Universe, settings: Settings
) -> pl.DataFrame:
    """List as ISSUES the missing returns, the statements that differ, and what is not used."""
    rows: list[_Issue] = []
    if len(knowledge.weights):
        waits = missing_returns(books.holdings)
        rows += [(w.portfolio, w.month, "portfolio_waits", str(w)) for w in waits]
        rows += _differing_statements(books)
        given = in_one_currency(knowledge.weights, universe, settings)[0]
        rows += _unused_weights(given, knowledge.series, universe.as_of)
        rows += _unstated_currencies(knowledge.weights, universe.funds, settings.base_currency)
    named = [(name, *rest, f"Portfolio {name!r}: {detail}") for name, *rest, detail in rows]
    return pl.DataFrame(named, schema=ISSUES.dtypes, orient="row")


def _differing_statements(books: Books) -> Iterator[_Issue]:
    for row in _differences(books).iter_rows(named=True):
        detail = (
            f"A {row['kind']} of {row['month']:%B %Y} is {row['difference']:+,.2f} from the "
            f"computed value. {row['name']} differs most, by {row['most']:+,.2f}. The table "
            "reconciliations has each holding."
        )
        kind = "unreconciled" if row["is_large"] else "statement_differs"
        yield row["portfolio"], row["month"], kind, detail


def _unstated_currencies(
    given: pl.DataFrame, funds: pl.DataFrame, base: str | None
) -> Iterator[_Issue]:
    foreign = funds.filter(pl.col("currency") != pl.lit(base, pl.String))
    is_amount = pl.coalesce("^(value|flow)$").is_not_null()
    unstated = given.filter(is_amount, pl.col("amount_currency").is_null())
    for name in unstated.join(foreign, on="series_id", how="semi")["portfolio"].unique().sort():
        detail = (
            f"Its amounts state no currency, and are taken to be in {base}, though not all its "
            "holdings are. State it in a column currency, or with reported_currency."
        )
        yield name, None, "unknown_currency", detail


def _unused_weights(given: pl.DataFrame, series: pl.DataFrame, as_of: date) -> Iterator[_Issue]:
    key = ["portfolio", "date"]
    used = given.filter(~IS_FLOW | FLOW_COUNTS).group_by("portfolio").agg(TAKES_EFFECT.min())
    for name, first in used.sort("portfolio").rows():
        if name in series["series_id"]:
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
    valued = given.drop_nulls("value")
    unused = given.filter(IS_FLOW, ~FLOW_COUNTS).join(valued, on=key, how="anti")
    for name, count, day in (
        unused.group_by("portfolio").agg(pl.len(), pl.max("date")).sort(key).rows()
    ):
        detail = (
            f"{count:,} flow(s) up to {day} are not used, as its value was not known then. Give an "
            "earlier date's holdings in a column value."
        )
        yield name, month_at(index_of(day)), "flows_not_used", detail
    for name, day in (
        given.filter(~IS_FLOW, ~IS_LAST_OF_MONTH).select(key).unique().sort(key).rows()
    ):
        detail = f"Its weights of {day} give way to later ones of the same month."
        yield name, month_at(index_of(day)), "weights_not_used", detail
