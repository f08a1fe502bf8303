"""Can an interval be believed? Only where simulation has shown it."""

import polars as pl

from hedgescore.transforms.analysis.interval_coverage import HELD, MONTHS
from hedgescore.transforms.analysis.resampling import usual_block
from hedgescore.transforms.measures import MEASURES

LEAST_HELD = 0.85  # of the true values, by intervals that claim 0.9
MOST_CONFIDENCE = 0.95
MOST_SMOOTHING = 0.7

_DOUBTS = {
    "falls_short": "in simulation, 90% intervals held too few of the true values of {measures}. "
    "Trust neither these intervals nor those of their ranks.",
    "untested_measure": "the intervals of {measures} have not been shown to hold the true values.",
    "untested_window": f"intervals were simulated on {MONTHS[0]} to {MONTHS[-1]} months, so on "
    "this window they have not been shown to hold the true values of {measures}.",
    "untested_history": "{measures}: months before the window count too and are not resampled, so "
    "these intervals show only the doubt that comes from the window.",
    "untested_confidence": "intervals have not been shown to hold at a confidence over "
    f"{MOST_CONFIDENCE:.0%}.",
    "untested_block": "intervals were simulated only without --block. Long blocks narrow them.",
    "untested_smoothing": "the intervals of {series} series may be too narrow: the autocorrelation "
    f"is put at over {MOST_SMOOTHING}, which is more than was simulated.",
}


def with_verdicts(
    intervals: pl.DataFrame, length: int, block: int, confidence: float
) -> pl.DataFrame:
    """Add `verdict` and `held_at_90` to rows of `measure`, `value_low` and `smoothing`."""
    measure = pl.col("measure")
    shares = {name: _held(name, length) for name in HELD}
    held = measure.replace_strict(shares, default=None, return_dtype=pl.Float64)
    verdict = (
        pl.when(~measure.is_in(list(HELD)))
        .then(pl.lit("untested_measure"))
        .when(held.is_null())
        .then(pl.lit("untested_window"))
        .when(held < LEAST_HELD)
        .then(pl.lit("falls_short"))
        # How much of the doubt lies before the window depends on each fund's age.
        .when(measure.is_in([name for name in HELD if MEASURES[name].scope == "history"]))
        .then(pl.lit("untested_history"))
        .when(confidence > MOST_CONFIDENCE)
        .then(pl.lit("untested_confidence"))
        .when(block != usual_block(length))
        .then(pl.lit("untested_block"))
        .when(pl.col("smoothing") > MOST_SMOOTHING)
        .then(pl.lit("untested_smoothing"))
        .otherwise(pl.lit("holds"))
    )
    verdict = pl.when(pl.col("value_low").is_not_null()).then(verdict)
    tested = verdict.is_in(["holds", "falls_short"])
    return intervals.with_columns(verdict=verdict, held_at_90=pl.when(tested).then(held))


def doubts(intervals: pl.DataFrame) -> list[str]:
    """A sentence for each verdict in RANK_INTERVALS other than `holds`."""
    sentences = []
    for verdict, sentence in _DOUBTS.items():
        rows = intervals.filter(verdict=verdict)
        held = dict(rows.select("measure", "held_at_90").rows())
        names = [name if share is None else f"{name} ({share:.0%})" for name, share in held.items()]
        if names:
            said = sentence.format(measures=", ".join(names), series=rows["series_id"].n_unique())
            sentences.append(f"{verdict}: {said}")
    return sentences


def _held(measure: str, length: int) -> float | None:
    """Between two simulated windows, the worse of them."""
    if not MONTHS[0] <= length <= MONTHS[-1]:
        return None
    by_months = dict(zip(MONTHS, HELD[measure], strict=True))
    shorter = by_months[max(months for months in MONTHS if months <= length)]
    longer = by_months[min(months for months in MONTHS if months >= length)]
    return None if shorter is None or longer is None else min(shorter, longer) / 100
