"""The tables of survivorship, backfill and delisting bias, and of indices built to avoid them."""

import polars as pl

from hedgescore.schemas.columns import AS_OF, MONTH, RET
from hedgescore.schemas.table import Column, Table

ALL = "all"

_STRATEGY = Column("strategy", pl.String, "A strategy, or all.", nullable=False)
_PERIOD = Column("period", pl.String, "A calendar year, or all.", nullable=False)


def _count(name: str, description: str) -> Column:
    return Column(name, pl.Int32, description, "count", nullable=False, minimum=0)


def _return(name: str, description: str) -> Column:
    return Column(name, pl.Float64, description, "decimal")


BIASES = Table(
    "biases",
    "How much the funds' returns are flattered: differences between the annualised returns of "
    "equal-weight monthly portfolios, over the months that both portfolios have.",
    ("strategy", "period"),
    (
        AS_OF,
        _STRATEGY,
        _PERIOD,
        _return(
            "survivorship_bias", "The return of the survivors at as_of, less that of all funds."
        ),
        _return(
            "backfill_bias",
            "The return over all months, less that from listing on, among funds of known listing.",
        ),
        _return(
            "delisting_bias",
            "The return as reported, less that with the assumed delisting return at each exit.",
        ),
        _return("annual_return", "The annualised return of all funds, as reported."),
        _count("n_months", "Months in which any fund reported."),
        _count("n_funds", "Funds that reported in the period."),
        _count("n_dead", "Those of them that are dead at as_of."),
        _count("n_exits", "Dead funds whose last month is in the period."),
        _count("n_survivorship_months", "Months behind survivorship_bias: a survivor reported."),
        _count("n_known_listing", "Funds whose listing is reported, observed or assumed."),
        _count("n_assumed_listing", "Those of them whose listing is only assumed."),
        _count("n_backfilled_returns", "Their monthly returns from before listing."),
        _count("n_listed_returns", "Their monthly returns from listing on."),
        _count("n_backfill_months", "Months behind backfill_bias: a listed fund reported."),
        Column(
            "survivorship_null_reason",
            pl.String,
            "Why survivorship_bias is null.",
            values=("no dead funds", "no survivors"),
        ),
        Column(
            "backfill_null_reason",
            pl.String,
            "Why backfill_bias is null.",
            values=("no listing dates", "no listed months"),
        ),
        Column(
            "delisting_null_reason",
            pl.String,
            "Why delisting_bias is null.",
            values=("no exits",),
        ),
    ),
)

ATTRITION = Table(
    "attrition",
    "How fast funds leave the database.",
    ("strategy", "period"),
    (
        AS_OF,
        _STRATEGY,
        _PERIOD,
        Column(
            "attrition_rate",
            pl.Float64,
            "The share that leaves in a year: 1 − (1 − n_exits/n_months_at_risk)^12.",
            "decimal",
            minimum=0,
            maximum=1,
        ),
        _count("n_funds", "Funds that were in the database at some time in the period."),
        _count("n_exits", "Dead funds whose last month is in the period."),
        _count("n_stale", "Stale funds whose last month is in the period: they may yet be exits."),
        _count(
            "n_months_at_risk", "Fund-months from listing, or else the first month, to the last."
        ),
        Column("null_reason", pl.String, "Why attrition_rate is null.", values=("no dead funds",)),
    ),
)

EXIT_RETURNS = Table(
    "exit_returns",
    "What dead funds reported in their last 12 months. Returns are compounded, not annualised.",
    ("exit_reason",),
    (
        AS_OF,
        Column("exit_reason", pl.String, "Why the funds left, or all.", nullable=False),
        _count("n_funds", "Dead funds."),
        _count("n_returns", "Their monthly returns in those 12 months."),
        _return("final_year_return", "The mean of the funds' returns over those months."),
        _return("median_final_year_return", "The median of the same."),
        _return("universe_return", "The mean return of all funds' portfolio in the same months."),
        _return("excess_return", "final_year_return less universe_return."),
        _return("last_month_return", "The mean of the funds' last reported returns."),
    ),
)

UNIVERSE_INDICES = Table(
    "universe_indices",
    "Strategy indices that take a fund only from its listing, and keep it to its last return.",
    ("strategy", "weighting", "month"),
    (
        AS_OF,
        _STRATEGY,
        Column(
            "weighting",
            pl.String,
            "asset: the largest funds, by the prior month's assets. equal: every listed fund.",
            nullable=False,
            values=("asset", "equal"),
        ),
        MONTH,
        RET,
        _count("n_funds", "Members that reported the month."),
        _count("n_unknown_listing", "Those of unknown listing, whose month may be backfilled."),
        Column("aum", pl.Float64, "The sum of the asset weights.", "currency", minimum=0),
    ),
)
