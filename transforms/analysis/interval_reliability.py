"""Say whether a bootstrap interval can be believed, from its coverage in simulation.

COVERAGE is the percentage of synthetic funds' true values that 90% intervals held, in windows of
`MONTHS`. None is a window too short for the measure, and a measure that is absent has not been
simulated. `python -m benchmarks.interval_coverage measures` prints these rows, and a slow test
checks them.
"""

import polars as pl

from hedgescore.transforms.analysis.resampling import default_block
from hedgescore.transforms.measures import MEASURES

MONTHS = (24, 36, 60)
COVERAGE: dict[str, tuple[int | None, ...]] = {
    "total_return": (89, 89, 89),
    "annual_return": (89, 89, 89),
    "mean_return": (89, 89, 89),
    "best_month": (71, 68, 68),
    "worst_month": (62, 59, 56),
    "positive_share": (89, 91, 90),
    "volatility": (78, 80, 84),
    "skewness": (75, 77, 76),
    "excess_kurtosis": (65, 66, 65),
    "kurtosis": (65, 66, 65),
    "sample_skewness": (78, 78, 77),
    "sample_excess_kurtosis": (75, 75, 70),
    "sharpe_ratio": (88, 89, 88),
    "sharpe_ratio_arithmetic": (88, 89, 88),
    "adjusted_sharpe_ratio": (90, 91, 87),
    "sharpe_standard_error": (96, 94, 92),
    "probabilistic_sharpe": (87, 89, 86),
    "margin_of_error": (100, 100, 100),
    "upside_potential": (90, 89, 90),
    "downside_potential": (84, 87, 87),
    "downside_deviation": (77, 78, 80),
    "sortino_ratio": (86, 88, 87),
    "sortino_ratio_arithmetic": (86, 88, 86),
    "upside_potential_ratio": (85, 86, 86),
    "omega_ratio": (88, 89, 88),
    "omega_sharpe_ratio": (88, 89, 88),
    "gain_loss_ratio": (88, 89, 88),
    "gain_to_pain_ratio": (88, 89, 88),
    "prospect_ratio": (88, 89, 87),
    "var_historical_95": (73, 82, 81),
    "cvar_historical_95": (46, 56, 65),
    "var_normal_95": (80, 84, 85),
    "var_historical_99": (30, 37, 47),
    "cvar_historical_99": (15, 19, 26),
    "var_normal_99": (78, 83, 84),
    "var_modified_95": (77, 79, 80),
    "modified_sharpe_95": (88, 89, 87),
    "var_modified_975": (69, 71, 73),
    "modified_sharpe_975": (87, 88, 86),
    "var_modified_99": (56, 62, 63),
    "modified_sharpe_99": (86, 86, 85),
    "return_on_var": (89, 90, 87),
    "conditional_sharpe_ratio": (85, 85, 86),
    "max_drawdown": (88, 90, 91),
    "current_drawdown": (95, 96, 98),
    "time_under_water": (91, 91, 91),
    "average_drawdown": (90, 91, 90),
    "longest_drawdown_months": (93, 94, 95),
    "recovery_return": (88, 90, 91),
    "pain_index": (89, 90, 90),
    "ulcer_index": (88, 90, 90),
    "pain_ratio": (90, 89, 88),
    "martin_ratio": (89, 89, 88),
    "calmar_ratio": (88, 89, 88),
    "sterling_ratio": (89, 89, 87),
    "sterling_ratio_original": (89, 89, 89),
    "sterling_calmar_ratio": (89, 89, 87),
    "burke_ratio": (89, 89, 87),
    "modified_burke_ratio": (89, 89, 87),
    "drawdown_persistency_index": (89, 89, 88),
    "alpha": (89, 89, 90),
    "alpha_t_stat": (89, 89, 89),
    "up_capture": (89, 90, 90),
    "down_capture": (86, 89, 87),
    "specific_risk": (73, 78, 79),
    "jensen_alpha": (89, 88, 90),
    "treynor_ratio": (91, 91, 88),
    "modified_jensen": (91, 90, 89),
    "appraisal_ratio": (88, 88, 89),
    "active_return": (90, 91, 90),
    "tracking_error": (81, 84, 85),
    "information_ratio": (91, 91, 90),
    "m_squared": (89, 89, 88),
    "m_squared_excess": (90, 90, 90),
    "m_squared_sortino": (89, 89, 88),
    "net_selectivity": (90, 91, 90),
    "gh1": (91, 91, 90),
    "gh2": (90, 90, 90),
    "manager_risk_return": (93, 93, 90),
    "airap": (89, 89, 90),
    "airap_risk_premium": (76, 77, 82),
    "airap_sharpe_ratio": (86, 88, 87),
    "mppm": (89, 89, 89),
    "sharpe_ratio_serial": (88, 89, 90),
    "smoothing_index": (None, 94, 95),
    "gsra_drawdown": (72, 79, 86),
    "gsra_tail": (32, 48, 60),
    "gsra_rolling": (66, 75, 83),
    "gsra_distribution": (56, 64, 70),
    "gsra": (65, 76, 84),
    "gsra_significance": (100, 100, 100),
    "greenberg_ratio": (88, 88, 88),
    "greenberg_ratio_average": (89, 92, 96),
}


MIN_COVERAGE = 0.85  # of the true values, by intervals that claim 0.9
MAX_TESTED_CONFIDENCE = 0.95
MAX_TESTED_SMOOTHING = 0.7

_WARNINGS = {
    "falls_short": "in simulation, 90% intervals held too few of the true values of {measures}. "
    "Trust neither these intervals nor those of their ranks.",
    "untested_measure": "the intervals of {measures} have not been shown to hold the true values.",
    "untested_window": f"intervals were simulated on {MONTHS[0]} to {MONTHS[-1]} months, so on "
    "this window they have not been shown to hold the true values of {measures}.",
    "untested_history": "{measures}: months before the window count too and are not resampled, so "
    "these intervals show only the doubt that comes from the window.",
    "untested_confidence": "intervals have not been shown to hold at a confidence over "
    f"{MAX_TESTED_CONFIDENCE:.0%}.",
    "untested_block": "intervals were simulated only without --block. Long blocks narrow them.",
    "untested_smoothing": "the intervals of {series} series may be too narrow: the autocorrelation "
    f"is put at over {MAX_TESTED_SMOOTHING}, which is more than was simulated.",
}


def with_verdicts(
    intervals: pl.DataFrame, length: int, block: int, confidence: float
) -> pl.DataFrame:
    """Add `verdict` and `held_at_90` to rows of `measure`, `value_low` and `smoothing`."""
    measure = pl.col("measure")
    shares = {name: _simulated_coverage(name, length) for name in COVERAGE}
    held = measure.replace_strict(shares, default=None, return_dtype=pl.Float64)
    verdict = (
        pl.when(~measure.is_in(list(COVERAGE)))
        .then(pl.lit("untested_measure"))
        .when(held.is_null())
        .then(pl.lit("untested_window"))
        .when(held < MIN_COVERAGE)
        .then(pl.lit("falls_short"))
        # How much of the uncertainty lies before the window depends on each fund's age.
        .when(measure.is_in([name for name in COVERAGE if MEASURES[name].scope == "history"]))
        .then(pl.lit("untested_history"))
        .when(confidence > MAX_TESTED_CONFIDENCE)
        .then(pl.lit("untested_confidence"))
        .when(block != default_block(length))
        .then(pl.lit("untested_block"))
        .when(pl.col("smoothing") > MAX_TESTED_SMOOTHING)
        .then(pl.lit("untested_smoothing"))
        .otherwise(pl.lit("holds"))
    )
    verdict = pl.when(pl.col("value_low").is_not_null()).then(verdict)
    tested = verdict.is_in(["holds", "falls_short"])
    return intervals.with_columns(verdict=verdict, held_at_90=pl.when(tested).then(held))


def interval_warnings(intervals: pl.DataFrame) -> list[str]:
    """A sentence for each verdict in RANK_INTERVALS other than `holds`."""
    sentences = []
    for verdict, sentence in _WARNINGS.items():
        rows = intervals.filter(verdict=verdict)
        held = dict(rows.select("measure", "held_at_90").rows())
        names = [name if share is None else f"{name} ({share:.0%})" for name, share in held.items()]
        if names:
            said = sentence.format(measures=", ".join(names), series=rows["series_id"].n_unique())
            sentences.append(f"{verdict}: {said}")
    return sentences


def _simulated_coverage(measure: str, length: int) -> float | None:
    """Look up a measure's coverage. Between two simulated lengths, take the worse."""
    if not MONTHS[0] <= length <= MONTHS[-1]:
        return None
    by_months = dict(zip(MONTHS, COVERAGE[measure], strict=True))
    shorter = by_months[max(months for months in MONTHS if months <= length)]
    longer = by_months[min(months for months in MONTHS if months >= length)]
    return None if shorter is None or longer is None else min(shorter, longer) / 100
