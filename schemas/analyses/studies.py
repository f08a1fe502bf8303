"""The result tables of predictiveness, rank intervals, simulated VaR and GARCH."""

import polars as pl

from hedgescore.schemas.analyses.published import MEASURE, correlation, count
from hedgescore.schemas.columns import MONTH, NAME, SERIES_ID
from hedgescore.schemas.table import Column, Table

_OUTCOME = Column(
    "outcome",
    pl.String,
    "What is measured in the next period.",
    nullable=False,
    values=("total_return", "max_drawdown"),
)

PREDICTIVE_PERIODS = Table(
    "predictive_periods",
    "For each period, how well a measure's order foretold the order of what came next.",
    ("measure", "outcome", "scored_at"),
    (
        MEASURE,
        _OUTCOME,
        Column("scored_at", pl.Date, "The last month that the measure saw.", nullable=False),
        correlation(
            "rank_correlation", "Spearman's correlation; positive if a better score fared better."
        ),
        count("n_series", "Series with both the measure and the outcome."),
        count("n_exits", "Those of them that died in the next period."),
    ),
)

PREDICTIVENESS = Table(
    "predictiveness",
    "How well each measure foretold the next period, over all periods.",
    ("measure", "outcome"),
    (
        MEASURE,
        _OUTCOME,
        correlation("rank_correlation", "The mean over the periods."),
        Column("t_stat", pl.Float64, "That mean over its standard error, from 3 periods.", "ratio"),
        Column(
            "positive_share",
            pl.Float64,
            "The share of periods with a positive correlation.",
            "decimal",
            minimum=0,
            maximum=1,
        ),
        count("n_periods", "Periods with a correlation."),
        Column("mean_series", pl.Float64, "Series in a period, on average.", "count"),
        count("n_exits", "Deaths in those periods."),
    ),
)

RANK_INTERVALS = Table(
    "rank_intervals",
    "Bootstrap percentile intervals for a measure and for the rank that it gives.",
    ("measure", "series_id"),
    (
        MEASURE,
        SERIES_ID,
        NAME,
        Column("value", pl.Float64, "The measure's value on the actual returns."),
        Column("value_low", pl.Float64, "The lower end of its interval."),
        Column("value_high", pl.Float64, "The upper end of its interval."),
        Column("rank", pl.Int32, "Its rank among the peers; 1 is best.", minimum=1),
        Column("rank_best", pl.Int32, "The better end of its interval.", minimum=1),
        Column("rank_worst", pl.Int32, "The worse end of its interval.", minimum=1),
        count("peer_count", "Series that are fit to rank on the measure."),
        count("n_draws", "Resamples in which the measure is defined."),
        Column(
            "verdict",
            pl.String,
            "Whether simulation bears the interval out; only `holds` says so. Null if it is null.",
            values=(
                "holds",
                "falls_short",
                "untested_measure",
                "untested_window",
                "untested_history",
                "untested_confidence",
                "untested_block",
                "untested_smoothing",
            ),
        ),
        Column(
            "held_at_90",
            pl.Float64,
            "The share of synthetic funds' true values that such 90% intervals held, if tested.",
            "decimal",
            minimum=0,
            maximum=1,
        ),
        Column("not_ranked", pl.String, "Why it has no rank."),
    ),
)

_CONFIDENCE = Column("confidence", pl.Float64, "One-sided.", "decimal", False, 0, 1)

SIMULATED_VAR = Table(
    "simulated_var",
    "Monte Carlo value at risk over a horizon. Losses are positive; null with too few months.",
    ("series_id", "method"),
    (
        SERIES_ID,
        NAME,
        Column(
            "method",
            pl.String,
            "Normal log returns, or blocks of the series' own months.",
            nullable=False,
            values=("normal", "resampled"),
        ),
        Column("last_month", pl.Date, "The month after which the horizon starts.", nullable=False),
        count("n_months", "Months of history behind the simulation.", "months"),
        count("horizon", "The length of each path.", "months"),
        _CONFIDENCE,
        Column("var", pl.Float64, "The loss at that confidence.", "decimal", maximum=1),
        Column("cvar", pl.Float64, "The mean loss of the paths from there.", "decimal", maximum=1),
    ),
)

_CONDITIONAL = (
    Column("mean", pl.Float64, "The month's expected return, given the months before.", "decimal"),
    Column("volatility", pl.Float64, "Its expected deviation, monthly.", "decimal", minimum=0),
    Column("var_modified", pl.Float64, "Cornish-Fisher VaR on those two.", "decimal"),
    Column("modified_sharpe", pl.Float64, "The expected excess return over that VaR.", "ratio"),
)

GARCH_FORECASTS = Table(
    "garch_forecasts",
    "An AR(1)-GARCH(1,1) fit of each series, and its forecast. Null unless the fit converged.",
    ("series_id",),
    (
        SERIES_ID,
        NAME,
        Column("month", pl.Date, "The month forecast: the one after its last.", nullable=False),
        count("n_months", "The length of its latest run of months with no gap.", "months"),
        Column(
            "fit",
            pl.String,
            "How the fit ended.",
            nullable=False,
            values=("converged", "not_converged", "too_short", "constant"),
        ),
        _CONFIDENCE,
        *_CONDITIONAL,
        Column("cornish_fisher_valid", pl.Boolean, "Whether that VaR can be trusted."),
        Column("skewness", pl.Float64, "Of the standardised residuals.", "ratio"),
        Column("excess_kurtosis", pl.Float64, "Of the standardised residuals.", "ratio"),
        Column("ar", pl.Float64, "The weight of last month's return in the mean.", "ratio"),
        Column("arch", pl.Float64, "The weight of last month's squared shock.", "ratio"),
        Column("garch", pl.Float64, "The weight of last month's variance.", "ratio"),
    ),
)

GARCH_PATHS = Table(
    "garch_paths",
    "Each month of each converged fit. The parameters were fitted to all the months.",
    ("series_id", "month"),
    (
        SERIES_ID,
        MONTH,
        Column("ret", pl.Float64, "The month's actual return.", "decimal", False),
        *_CONDITIONAL,
    ),
)
