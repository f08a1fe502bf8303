"""Survivorship, backfill and delisting bias, from equal-weight monthly portfolios."""

import polars as pl

from hedgescore.schemas.biases import ALL, BIASES
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe

_KEY = ["strategy", "period"]


def funds_only(universe: Universe) -> pl.LazyFrame:
    """The series whose role is fund: an index neither dies nor backfills."""
    return universe.funds.lazy().filter(pl.col("role") == "fund")


def with_total(rows: pl.LazyFrame, group: str) -> pl.LazyFrame:
    """Repeat every row under the label `all`, so that grouping by `group` gives a total too."""
    return pl.concat(
        [rows.filter(pl.col(group) != ALL), rows.with_columns(pl.lit(ALL).alias(group))]
    )


def biases(universe: Universe, settings: Settings) -> pl.DataFrame:
    """The BIASES table: a row for each strategy and year in which a fund reported."""
    funds = funds_only(universe).with_row_index("fund")
    facts = funds.select(
        "series_id", "fund", "strategy", "is_survivor", "listing_month", "last_month"
    )
    rows = universe.returns.lazy().select("series_id", "month", "ret").join(facts, on="series_id")
    table = (
        _compare_portfolios(_monthly_sums(rows, settings.delisting_return))
        .join(_fund_counts(rows, funds), on=_KEY)
        .with_columns(
            as_of=pl.lit(universe.as_of),
            survivorship_null_reason=_first_lacking(
                n_dead="no dead funds", n_survivorship_months="no survivors"
            ),
            backfill_null_reason=_first_lacking(
                n_known_listing="no listing dates", n_backfill_months="no listed months"
            ),
            delisting_null_reason=_first_lacking(n_exits="no exits"),
        )
        .with_columns(
            pl.when(pl.col(f"{kind}_null_reason").is_null()).then(pl.col(f"{kind}_bias"))
            for kind in ("survivorship", "backfill", "delisting")
        )
    )
    return BIASES.conform(table.sort(_KEY).collect())


def _first_lacking(**reasons: str) -> pl.Expr:
    """The reason that goes with the first of the named counts that is 0."""
    return pl.coalesce(pl.when(pl.col(n) == 0).then(pl.lit(why)) for n, why in reasons.items())


def _monthly_sums(rows: pl.LazyFrame, delisting_return: float) -> pl.LazyFrame:
    """For each strategy and month, the sum of each portfolio's returns and their number."""
    ret = pl.col("ret")
    is_exit = ~pl.col("is_survivor") & (pl.col("month") == pl.col("last_month"))
    members = {
        "survivors": pl.col("is_survivor"),
        "known": pl.col("listing_month").is_not_null(),
        "listed": (pl.col("month") >= pl.col("listing_month")).fill_null(False),
    }
    sums = rows.group_by("strategy", "month").agg(
        *((ret * member).sum().alias(f"sum_{name}") for name, member in members.items()),
        *(member.sum().alias(f"n_{name}") for name, member in members.items()),
        sum_all=ret.sum(),
        n_all=pl.len(),
        # Compounded into the last reported month, so that no month after as_of is invented.
        sum_delisted=(ret + is_exit * (1 + ret) * delisting_return).sum(),
        n_delisted=pl.len(),
        n_exits=is_exit.sum(),
    )
    return with_total(sums, "strategy").group_by("strategy", "month").sum()


def _annualised(portfolio: str, months_of: str) -> pl.Expr:
    """A portfolio's annual return over the months in which `months_of` holds a fund."""
    monthly = (pl.col(f"sum_{portfolio}") / pl.col(f"n_{portfolio}")).clip(lower_bound=-1)
    return (monthly.filter(pl.col(f"n_{months_of}") > 0).log1p().mean() * 12).exp() - 1


def _compare_portfolios(monthly: pl.LazyFrame) -> pl.LazyFrame:
    by_period = with_total(monthly.with_columns(period=pl.col("month").dt.strftime("%Y")), "period")
    return by_period.group_by(_KEY).agg(
        survivorship_bias=_annualised("survivors", "survivors") - _annualised("all", "survivors"),
        backfill_bias=_annualised("known", "listed") - _annualised("listed", "listed"),
        delisting_bias=_annualised("all", "all") - _annualised("delisted", "all"),
        annual_return=_annualised("all", "all"),
        n_months=pl.len(),
        n_exits=pl.col("n_exits").sum(),
        n_survivorship_months=(pl.col("n_survivors") > 0).sum(),
        n_backfill_months=(pl.col("n_listed") > 0).sum(),
        n_backfilled_returns=pl.col("n_known").sum() - pl.col("n_listed").sum(),
        n_listed_returns=pl.col("n_listed").sum(),
    )


def _fund_counts(rows: pl.LazyFrame, funds: pl.LazyFrame) -> pl.LazyFrame:
    years = rows.select("fund", period=pl.col("month").dt.year()).unique()
    periods = with_total(years.cast({"period": pl.String}), "period").unique()
    facts = funds.select("fund", "strategy", "is_survivor", "listing_month", "listing_basis")
    return (
        with_total(periods.join(facts, on="fund"), "strategy")
        .group_by(_KEY)
        .agg(
            n_funds=pl.len(),
            n_dead=(~pl.col("is_survivor")).sum(),
            n_known_listing=pl.col("listing_month").count(),
            n_assumed_listing=(pl.col("listing_basis") == "assumed").sum(),
        )
    )
