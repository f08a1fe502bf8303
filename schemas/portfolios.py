"""The tables of portfolios: given weights, drifted holdings, contributions, and money."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import polars as pl

from hedgescore.schemas.columns import CURRENCY, MONTH, ROLE, SERIES_ID, WINDOW_NAME
from hedgescore.schemas.table import Column, Table

HOLDABLE_ROLES = ("fund", "index", "benchmark")
# Weights that were rounded to a tenth of a percent can miss 100% by about this much.
WEIGHT_ROUNDING = 0.005
IS_PORTFOLIO = pl.col("role") == "portfolio"
IS_FLOW = pl.col("weight").is_null()
# The month end at which a row of GIVEN_WEIGHTS counts. A flow of the 1st belongs to the one before.
TAKES_EFFECT = (pl.col("date") - pl.duration(days=IS_FLOW.cast(pl.Int8))).dt.month_end()
# With a currency's code, the id of cash that is not in the base currency.
FOREIGN_CASH = "cash:"
IS_SERIES = ~pl.col("series_id").str.contains(f"^{FOREIGN_CASH}[A-Z]{{3}}$").fill_null(True)

_PORTFOLIO = Column("portfolio", pl.String, "Its name, and its series_id in scores.", "", False)
_HOLDING = replace(SERIES_ID, description="The holding; null for cash.", nullable=True)
_NAME = Column("name", pl.String, "The holding's name, or its id; Cash for cash.", nullable=False)
_DATE = Column("date", pl.Date, "The weights hold from the end of this day's month.", "", False)

_SET_KEY = ("portfolio", "date", "series_id")
_WEIGHT = Column("weight", pl.Float64, "Its share; negative if short or borrowed.", "decimal")


def _amount(name: str, description: str) -> Column:
    return Column(name, pl.Float64, description, "amount")


_VALUE = _amount("value", "Its value, if the file gave amounts; in base_currency, if that is set.")
_AMOUNT_CURRENCY = Column(
    "amount_currency", pl.String, "The currency that its file stated, if any."
)

GIVEN_WEIGHTS = Table(
    "given_weights",
    "Rows of weights or of flows. A date's weights have a row for cash, and add up to 1.",
    (*_SET_KEY, "flow", "amount_currency"),
    (
        _PORTFOLIO,
        _DATE,
        _HOLDING,
        _WEIGHT,
        _VALUE,
        _amount("flow", "A subscription, or a redemption if negative."),
        _AMOUNT_CURRENCY,
    ),
)

WEIGHTS = Table(
    "weights",
    "The weights that each portfolio was given up to as_of: the last of each month.",
    _SET_KEY,
    (
        _PORTFOLIO,
        _DATE,
        _HOLDING,
        _WEIGHT.required(),
        _NAME,
        replace(ROLE, description="Null for cash, and for a series now unknown.", nullable=True),
        CURRENCY,
        _VALUE,
        _AMOUNT_CURRENCY,
    ),
)

HOLDINGS = Table(
    "holdings",
    "Each portfolio month by month, with its weights as they drifted.",
    ("portfolio", "month", "series_id"),
    (
        _PORTFOLIO,
        MONTH,
        _HOLDING,
        _NAME,
        replace(_DATE, description="The date of the weights, or the first flow, that it is from."),
        Column(
            "weight",
            pl.Float64,
            "The weight at the month's start; null after a month that waits for a return.",
            "decimal",
        ),
        Column(
            "ret", pl.Float64, "The holding's return; null if the month waits for it.", "decimal"
        ),
        Column(
            "contribution",
            pl.Float64,
            "weight·ret, which adds up to the portfolio's return; null if the month waits.",
            "decimal",
        ),
        Column(
            "end_weight",
            pl.Float64,
            "The weight at the month's end, after flows and before any new weights.",
            "decimal",
        ),
        Column(
            "basis",
            pl.String,
            "Where ret is from: the holding, a linked record of its fund, or an estimate.",
            values=("reported", "linked", "estimated"),
        ),
        Column(
            "flash_weight",
            pl.Float64,
            "In a month that waits, end_weight with a best guess for each missing return.",
            "decimal",
        ),
        Column(
            "currency_contribution",
            pl.Float64,
            "The part of contribution that came of converting ret; null without base_currency.",
            "decimal",
        ),
    ),
)

CONTRIBUTIONS = Table(
    "contributions",
    "Each holding's part in a portfolio. total_return, volatility and cvar_historical_95 add up "
    "to the portfolio's columns of those names in scores.",
    ("portfolio", "window_name", "series_id"),
    (
        _PORTFOLIO,
        WINDOW_NAME,
        _HOLDING,
        _NAME,
        Column(
            "mean_weight",
            pl.Float64,
            "Its mean weight over the window's scored months.",
            "decimal",
            False,
        ),
        Column("total_return", pl.Float64, "Its gains, over the opening value.", "decimal", False),
        Column(
            "volatility",
            pl.Float64,
            "Its covariance with the portfolio, over the portfolio's deviation; a year.",
            "decimal",
        ),
        Column(
            "cvar_historical_95",
            pl.Float64,
            "What it lost on average in the portfolio's worst 5% of months.",
            "decimal",
            False,
        ),
        Column("volatility_share", pl.Float64, "Its share of any volatility.", "decimal"),
        Column("cvar_share", pl.Float64, "Its share of the CVaR, if that is a loss.", "decimal"),
        Column(
            "currency_return",
            pl.Float64,
            "The part of total_return that came of exchange rates, or of the hedge; null without "
            "base_currency.",
            "decimal",
        ),
    ),
)

_OPENING = _amount("opening_value", "Its value at the end of the month before.")
_CLOSING = _amount("value", "Its closing value, after flows and any statement.")
_FLOW = _amount("flow", "Subscriptions less redemptions.")
_PROFIT = _amount("profit", "value − opening_value − flow.")

PORTFOLIO_MONTHS = Table(
    "portfolio_months",
    "Each portfolio's return and money, month by month. With weights alone, amounts are null.",
    ("portfolio", "month"),
    (
        _PORTFOLIO,
        MONTH,
        Column("ret", pl.Float64, "Its return; null if the month waits.", "decimal"),
        Column(
            "estimated_weight",
            pl.Float64,
            "The weight of the holdings that have no return; shorts count as longs do.",
            "decimal",
        ),
        _CLOSING,
        _FLOW,
        _PROFIT,
        _OPENING,
        _amount("opening_flow", "The part of flow that is dated the 1st, and earns the month."),
        Column("flash_ret", pl.Float64, "An estimate of a month that waits.", "decimal"),
    ),
)

PORTFOLIO_WINDOWS = Table(
    "portfolio_windows",
    "Each portfolio's money in its windows of scores; null without amounts, or if a month waits.",
    ("portfolio", "window_name"),
    (
        _PORTFOLIO,
        WINDOW_NAME,
        _PROFIT,
        Column(
            "irr",
            pl.Float64,
            "The internal rate of return, a year, as Excel's XIRR; null unless there is just one.",
            "decimal",
        ),
        _OPENING,
        _FLOW,
        _CLOSING,
    ),
)

RECONCILIATIONS = Table(
    "reconciliations",
    "Each later statement and each closing redemption, beside the value that was computed.",
    (*_SET_KEY, "kind"),
    (
        _PORTFOLIO,
        replace(_DATE, description="The statement's date, or the day that the flow takes effect."),
        _HOLDING,
        _NAME,
        Column(
            "kind", pl.String, "What it is.", nullable=False, values=("statement", "redemption")
        ),
        _amount("stated", "The statement's value, or 0; or what the redemption paid.").required(),
        _amount("computed", "The value from the last statement, returns and flows.").required(),
        _amount("difference", "stated − computed.").required(),
    ),
)


@dataclass(frozen=True)
class Books:
    """The portfolios' HOLDINGS, PORTFOLIO_MONTHS and RECONCILIATIONS."""

    holdings: pl.DataFrame = field(default_factory=HOLDINGS.empty)
    months: pl.DataFrame = field(default_factory=PORTFOLIO_MONTHS.empty)
    reconciliations: pl.DataFrame = field(default_factory=RECONCILIATIONS.empty)

    def __iter__(self) -> Iterator[pl.DataFrame]:
        return iter((self.holdings, self.months, self.reconciliations))


BOOK_TABLES = (HOLDINGS, PORTFOLIO_MONTHS, RECONCILIATIONS)
