"""The tables of portfolios: given weights, drifted holdings, and each holding's contribution."""

from dataclasses import replace

import polars as pl

from hedgescore.schemas.columns import CURRENCY, MONTH, ROLE, SERIES_ID, WINDOW_NAME
from hedgescore.schemas.table import Column, Table

HOLDABLE_ROLES = ("fund", "index", "benchmark")
# Weights that were rounded to a tenth of a percent can miss 100% by about this much.
WEIGHT_ROUNDING = 0.005
IS_PORTFOLIO = pl.col("role") == "portfolio"

_PORTFOLIO = Column("portfolio", pl.String, "Its name, and its series_id in scores.", "", False)
_HOLDING = replace(SERIES_ID, description="The holding; null for cash.", nullable=True)
_NAME = Column("name", pl.String, "The holding's name, or its id; Cash for cash.", nullable=False)
_DATE = Column("date", pl.Date, "The weights hold from the end of this day's month.", "", False)

GIVEN_WEIGHTS = Table(
    "given_weights",
    "Weights as files give them. Each date has a row for cash, and adds up to 1.",
    ("portfolio", "date", "series_id"),
    (
        _PORTFOLIO,
        _DATE,
        _HOLDING,
        Column("weight", pl.Float64, "Its share; negative if short or borrowed.", "decimal", False),
    ),
)

WEIGHTS = Table(
    "weights",
    "The weights that each portfolio was given up to as_of: the last of each month.",
    GIVEN_WEIGHTS.key,
    (
        *GIVEN_WEIGHTS.columns,
        _NAME,
        replace(ROLE, description="Null for cash, and for a series now unknown.", nullable=True),
        CURRENCY,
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
        replace(_DATE, description="The date of the weights that it has drifted from."),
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
            "The weight at the month's end, before any new weights.",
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
    ),
)
