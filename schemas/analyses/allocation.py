"""The result tables of `allocate`. Scored portfolios gain a column for each headline measure."""

import polars as pl

from hedgescore.schemas.analyses.published import MEASURE, correlation, count
from hedgescore.schemas.columns import NAME, SERIES_ID
from hedgescore.schemas.table import Column, Table

METHODS = ("equal_weight", "min_variance", "tangency", "max_omega", "max_airap", "min_modified_var")

_PORTFOLIO = Column(
    "portfolio", pl.String, "The allocation method.", nullable=False, values=METHODS
)
# The two axes of the frontier. The mean is arithmetic, so it is above `annual_return`.
_AXES = (
    Column("expected_return", pl.Float64, "The mean monthly return × 12.", "decimal", False),
    Column("volatility", pl.Float64, "The monthly deviation × √12.", "decimal", False, minimum=0),
)
_SPAN = (
    Column("first_month", pl.Date, "The first month scored.", nullable=False),
    Column("last_month", pl.Date, "The last month scored.", nullable=False),
)

ASSETS = Table(
    "assets",
    "Each chosen series, over the months that all of them have.",
    ("series_id",),
    (SERIES_ID, NAME, *_AXES),
)

FRONTIER = Table(
    "frontier",
    "Points of the efficient frontier, and the two ends of the capital market line if it exists.",
    ("line", "point"),
    (
        Column(
            "line",
            pl.String,
            "The line that the point is on.",
            nullable=False,
            values=("frontier", "capital_market_line"),
        ),
        count("point", "Its place on the line, from 0, in order of rising return."),
        *_AXES,
    ),
)

PORTFOLIOS = Table(
    "portfolios",
    "Each method's portfolio, scored on the months that chose it. One with no solution has no row.",
    ("portfolio",),
    (
        _PORTFOLIO,
        *_SPAN,
        Column("leverage", pl.Float64, "The sum of its weights.", "ratio", False, minimum=0),
        *_AXES,
    ),
)

WEIGHTS = Table(
    "weights",
    "What each portfolio holds. The rest of 1 is lent or borrowed at the risk-free rate.",
    ("portfolio", "series_id"),
    (_PORTFOLIO, SERIES_ID, Column("weight", pl.Float64, "Share of capital.", "decimal", False)),
)

CORRELATIONS = Table(
    "correlations",
    "The correlation of every pair of chosen series; null for a constant one.",
    ("series_id", "other_id"),
    (
        SERIES_ID,
        Column("other_id", pl.String, "The other series.", nullable=False),
        correlation("pearson", "Pearson's correlation of the returns."),
        correlation("spearman", "Spearman's rank correlation; ties take the average rank."),
    ),
)

WALK_FORWARD = Table(
    "walk_forward",
    "Each method, scored only on months that came after those that chose its weights.",
    ("portfolio",),
    (
        _PORTFOLIO,
        *_SPAN,
        count("n_periods", "How many times weights were chosen."),
        count("n_fallbacks", "Periods with no solution, in which min_variance was held."),
        Column("turnover", pl.Float64, "Mean of half the summed changes of weight.", "decimal"),
    ),
)

_INVESTOR = (
    _PORTFOLIO,
    Column(
        "max_leverage", pl.Float64, "The most it may invest; 1 is no borrowing.", "ratio", False
    ),
    Column(
        "risk_aversion",
        pl.Float64,
        "The relative risk aversion. For equal_weight, it is used only to score AIRAP.",
        "ratio",
        False,
    ),
)
_INVESTOR_KEY = tuple(column.name for column in _INVESTOR)


def _both_sides(name: str, description: str) -> tuple[Column, ...]:
    return tuple(
        Column(f"{name}_{side}", pl.Float64, f"{description}, {side} the funds.", "decimal")
        for side in ("without", "with")
    )


def _p_value(name: str, description: str) -> Column:
    return Column(name, pl.Float64, description, "ratio", minimum=0, maximum=1)


GAINS = Table(
    "gains",
    "Each investor out of sample, with the funds and with the traditional assets alone.",
    _INVESTOR_KEY,
    (
        *_INVESTOR,
        *_SPAN,
        *_both_sides("growth", "The compound annual return"),
        Column("gain", pl.Float64, "growth_with less growth_without.", "decimal", False),
        Column("gain_low", pl.Float64, "The low end of its 95% interval.", "decimal"),
        Column("gain_high", pl.Float64, "The high end of its 95% interval.", "decimal"),
        _p_value("p_value", "The two-sided p-value of no gain, allowing for autocorrelation."),
        _p_value("p_adjusted", "p_value, adjusted for the number of rows (Benjamini-Hochberg)."),
        *_both_sides("volatility", "The monthly deviation × √12"),
        *_both_sides("airap", "AIRAP at this risk aversion"),
        Column("fund_weight", pl.Float64, "The mean share of capital in funds.", "decimal", False),
        Column(
            "verdict",
            pl.String,
            "With p_adjusted under 5%: paid (more growth and AIRAP), riskier (more growth only), "
            "safer (more AIRAP only) or cost. ruined if a month took everything on either side.",
            nullable=False,
            values=("paid", "riskier", "safer", "cost", "unclear", "ruined"),
        ),
    ),
)

GAIN_WEIGHTS = Table(
    "gain_weights",
    "What each investor of `gains` held. The rest of 1 is lent or borrowed at the risk-free rate.",
    (*_INVESTOR_KEY, "funds", "month", "series_id"),
    (
        *_INVESTOR,
        Column(
            "funds",
            pl.String,
            "Whether these weights are with the funds or without them.",
            nullable=False,
            values=("with", "without"),
        ),
        Column("month", pl.Date, "The first month held; earlier ones chose it.", nullable=False),
        SERIES_ID,
        WEIGHTS["weight"],
    ),
)

ADDITION = Table(
    "addition",
    "A given portfolio before and after a share of it moves to one more fund.",
    ("measure",),
    (
        MEASURE,
        Column("before", pl.Float64, "The given portfolio."),
        Column("after", pl.Float64, "With the fund, on the same months."),
        Column("change", pl.Float64, "after less before."),
        Column("is_better", pl.Boolean, "Whether the change is for the better; null if none."),
    ),
)
