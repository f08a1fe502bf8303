"""How sure is a rank? Rescore everyone on the same resampled months, many times."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from hedgescore.schemas.analyses.studies import RANK_INTERVALS
from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.months import index_month, index_of, month_at, month_index
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.arrays import Integers
from hedgescore.transforms.analysis.ordering import merit, place
from hedgescore.transforms.analysis.resampling import block_draws, check_confidence, usual_block
from hedgescore.transforms.analysis.selection import measure_names, unbroken
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.scores.measuring import measure_windows

LEAST_MONTHS = 12
_BATCH_ROWS = 500_000
_FIRST_MONTH, _CALENDAR_MONTHS = 12, 9000 * 12  # from the year 1, and short of the year 9999
_MONTH = month_index(pl.col("month"))


def rank_intervals(
    universe: Universe,
    settings: Settings,
    *,
    measures: Sequence[str] | None = None,
    window: str = "36m",
    draws: int = 500,
    block: int | None = None,
    confidence: float = 0.9,
    seed: int = 0,
) -> pl.DataFrame:
    """RANK_INTERVALS, for the series that have every month of the window up to `as_of`.

    A drawn month brings every series' return, the benchmark's and the risk-free rate with it, so
    what funds have in common does not count as noise in their order. Months before the window,
    which GSRA reads, stay as they were. An interval is null if the measure is undefined in more
    of the draws than the interval leaves out.
    """
    names = measure_names(measures, settings)
    check_confidence(confidence)
    length = _length(window)
    if draws * (1 - confidence) < 4 - 1e-9:
        raise SettingsError(
            f"draws: {draws} are too few to place the ends of a {confidence:.0%} interval. "
            f"Give at least {round(4 / (1 - confidence))}."
        )
    picks = block_draws(
        length, length, draws, usual_block(length) if block is None else block, seed
    )
    universe = unbroken(universe, length)
    # Draw 0 is the months as they came.
    scores = _rescore(universe, np.vstack([np.arange(length), picks]), names, settings)
    intervals = pl.concat(_intervals(scores, name, draws, confidence) for name in names)
    labels = universe.funds.select("series_id", "name")[intervals["fund"]]
    return RANK_INTERVALS.validate(intervals.hstack(labels))


def reads_history(measure: str) -> bool:
    """Whether months before the window count. The Greenberg ratio does that through GSRA."""
    return MEASURES[measure].family == MEASURES["gsra"].family


def _length(window: str) -> int:
    if not re.fullmatch(r"[0-9]{2,4}m", window) or int(window[:-1]) < LEAST_MONTHS:
        raise SettingsError(
            f"window: {window!r} cannot be resampled alike for all series. "
            f"Give a trailing window of at least {LEAST_MONTHS} months, such as 36m."
        )
    return int(window[:-1])


def _rescore(
    universe: Universe, picks: Integers, names: list[str], settings: Settings
) -> pl.DataFrame:
    """`draw`, `fund` (its row in the universe) and the measures."""
    start = index_of(universe.as_of) - picks.shape[1] + 1
    returns = universe.returns_of(universe.funds["series_id"])
    if not any(map(reads_history, names)):
        returns = returns.filter(start <= _MONTH)
    earlier = np.arange(returns.select(_MONTH.min()).item(), start)
    sources = np.hstack([np.tile(earlier, (len(picks), 1)), start + picks])

    per_batch = max(1, min(_BATCH_ROWS // returns.height, _CALENDAR_MONTHS // sources.shape[1]))
    batches = []
    for first in range(0, len(picks), per_batch):
        copies, windows = _copies(universe, sources[first : first + per_batch], picks.shape[1])
        scored = measure_windows(copies, windows, settings, names)
        batches.append(scored.select(pl.col("draw") + first, "fund", *names))
    return pl.concat(batches)


def _copies(universe: Universe, sources: Integers, length: int) -> tuple[Universe, pl.DataFrame]:
    """One universe that holds a copy of every fund for each row of `sources`, and their windows.

    A month can have only one risk-free rate, so each draw gets a stretch of calendar to itself.
    """
    n_draws, stretch = sources.shape
    calendar = pl.DataFrame(
        {"draw": np.arange(sources.size) // stretch, "source": sources.ravel().astype(np.int32)}
    ).with_columns(month=index_month(pl.int_range(pl.len()) + _FIRST_MONTH))

    def moved(frame: pl.DataFrame) -> pl.DataFrame:
        by_source = frame.with_columns(source=_MONTH).drop("month")
        return calendar.join(by_source, on="source", maintain_order="left").drop("source")

    numbered = universe.funds.with_row_index("fund")
    copy = pl.col("draw") * numbered.height + pl.col("fund")
    funds = (
        pl.DataFrame({"draw": np.arange(n_draws)})
        .join(numbered, how="cross", maintain_order="left_right")
        .with_columns(
            series_id="copy " + copy.cast(pl.String).str.zfill(9),
            benchmark="benchmark " + pl.col("benchmark"),
        )
    )
    own = moved(universe.returns.join(numbered.select("series_id", "fund"), on="series_id"))
    own = own.sort(copy, maintain_order=True)
    own = own.with_columns(series_id=funds["series_id"].gather(own.select(copy).to_series()))
    benchmarks = moved(universe.returns_of(universe.funds["benchmark"].drop_nulls().unique()))
    benchmarks = benchmarks.with_columns(series_id="benchmark " + pl.col("series_id"))
    parts = benchmarks.sort("series_id", "month"), own

    end = _FIRST_MONTH + (pl.col("draw") + 1) * stretch - 1
    windows = funds.select(
        "series_id",
        "draw",
        "fund",
        window_start=index_month(end - length + 1),
        window_end=index_month(end),
    )
    copies = replace(
        universe,
        as_of=month_at(_FIRST_MONTH + sources.size - 1),
        funds=funds.drop("draw", "fund"),
        returns=pl.concat(part.select(universe.returns.columns) for part in parts),
        risk_free=moved(universe.risk_free).select(universe.risk_free.columns),
    )
    return copies, windows


def _intervals(scores: pl.DataFrame, name: str, draws: int, confidence: float) -> pl.DataFrame:
    value, rank, tail = pl.col("value"), pl.col("rank"), (1 - confidence) / 2
    # A fund with no value of its own is not ranked, so it takes no place in a resample either.
    is_peer = pl.col("fund").is_in(scores.filter(draw=0).drop_nulls(name)["fund"].implode())
    placed = scores.with_columns(pl.when(is_peer).then(name)).select(
        "draw", "fund", value=pl.col(name).cast(pl.Float64), rank=place(merit(name)).over("draw")
    )
    ends = {
        "value_low": value.quantile(tail, "linear"),
        "value_high": value.quantile(1 - tail, "linear"),
        "rank_best": rank.quantile(tail, "lower"),
        "rank_worst": rank.quantile(1 - tail, "higher"),
    }
    spread = placed.filter(pl.col("draw") > 0).group_by("fund").agg(**ends, n_draws=value.count())
    return (
        placed.filter(draw=0)
        .join(spread, on="fund")
        .with_columns(
            pl.when(pl.col("n_draws") >= confidence * draws).then(pl.col(*ends)),
            measure=pl.lit(name),
            peer_count=value.count(),
        )
        .sort("rank", "fund", nulls_last=True)
    )
