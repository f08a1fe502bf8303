"""The tables of the analyses in every snapshot: factor fits, events and agreement of measures."""

import polars as pl

from hedgescore.schemas.columns import NAME, ROLE, SERIES_ID, WINDOW_NAME
from hedgescore.schemas.table import Column, Table

MEASURE = Column("measure", pl.String, "A column of scores.", nullable=False)


def count(name: str, description: str, unit: str = "count") -> Column:
    return Column(name, pl.Int32, description, unit, nullable=False, minimum=0)


def correlation(name: str, description: str) -> Column:
    return Column(name, pl.Float64, description, "ratio", minimum=-1, maximum=1)


FACTOR_FITS = Table(
    "factor_fits",
    "Regressions of excess return on factors. Null with too few months or collinear factors.",
    ("series_id", "window_name", "model", "term"),
    (
        SERIES_ID,
        WINDOW_NAME,
        Column("model", pl.String, "The factor model, such as carhart.", nullable=False),
        Column("term", pl.String, "alpha, or the series id of a factor.", nullable=False),
        Column("estimate", pl.Float64, "The loading; for alpha, the intercept × 12."),
        Column("t_stat", pl.Float64, "The ordinary t statistic.", "ratio"),
        Column("t_stat_newey_west", pl.Float64, "The t statistic with Newey-West errors.", "ratio"),
        Column("r_squared", pl.Float64, "The model's R².", "ratio", minimum=0, maximum=1),
        count("n_months", "Months of the window that the fund and all factors have.", "months"),
    ),
)

EVENT_SCORES = Table(
    "event_scores",
    "How each series fared in each named event in which it reported at least one month.",
    ("series_id", "event"),
    (
        SERIES_ID,
        Column("event", pl.String, "The event's name in the settings.", nullable=False),
        Column("event_start", pl.Date, "The event's first month.", nullable=False),
        Column("event_end", pl.Date, "The event's last month.", nullable=False),
        count("n_months", "Months of the event that the series reported.", "months"),
        Column("is_complete", pl.Boolean, "Whether it reported all of them.", nullable=False),
        Column(
            "total_return",
            pl.Float64,
            "The return over the event; null unless complete.",
            "decimal",
            minimum=-1,
        ),
        Column(
            "max_drawdown",
            pl.Float64,
            "The deepest fall within the event; null unless complete.",
            "decimal",
            minimum=0,
            maximum=1,
        ),
        Column(
            "partial_return",
            pl.Float64,
            "The return over the reported months of an incomplete event; else null.",
            "decimal",
            minimum=-1,
        ),
        Column(
            "sharpe_ratio",
            pl.Float64,
            "The annual Sharpe ratio over the 36 months that end with the event; null unless all "
            "are reported.",
            "ratio",
        ),
        Column(
            "modified_sharpe_975",
            pl.Float64,
            "Monthly, over the same 36 months.",
            "ratio",
        ),
        Column("cornish_fisher_valid", pl.Boolean, "Whether that modified VaR can be trusted."),
    ),
)

_N_SERIES = count("n_series", "Ranked series that have both the Sharpe ratio and the measure.")

MEASURE_AGREEMENT = Table(
    "measure_agreement",
    "How closely each headline measure orders series as the Sharpe ratio does.",
    ("role", "window_name", "measure"),
    (
        ROLE,
        WINDOW_NAME,
        MEASURE,
        correlation(
            "rank_correlation",
            "Spearman's correlation of the two rankings: 1 is the same order. Null under 3 series.",
        ),
        _N_SERIES,
        count("largest_move", "The most places that any series gains or loses."),
    ),
)

MEASURE_MOVERS = Table(
    "measure_movers",
    "The up to ten series whose rank changes most when a measure replaces the Sharpe ratio.",
    ("role", "window_name", "measure", "series_id"),
    (
        ROLE,
        WINDOW_NAME,
        MEASURE,
        SERIES_ID,
        NAME,
        count("sharpe_rank", "Its rank by Sharpe ratio among the n_series; 1 is best."),
        count("measure_rank", "Its rank by the measure among the same series."),
        Column("places_gained", pl.Int32, "sharpe_rank less measure_rank.", "count", False),
        _N_SERIES,
        Column("skewness", pl.Float64, "Of its returns in the window.", "ratio"),
        Column("excess_kurtosis", pl.Float64, "Of its returns in the window.", "ratio"),
    ),
)
