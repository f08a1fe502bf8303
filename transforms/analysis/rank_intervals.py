"""Bootstrap confidence intervals for scores and ranks, resampling the same months for all."""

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
from hedgescore.transforms.analysis.interval_reliability import with_verdicts
from hedgescore.transforms.analysis.rank_order import best_first_rank, signed_measure
from hedgescore.transforms.analysis.resampling import (
    block_draws,
    check_confidence,
    default_block,
    smoothed_draws,
    smoothing,
    smoothing_errors,
)
from hedgescore.transforms.analysis.selection import measure_names, with_complete_window
from hedgescore.transforms.array_types import Floats, Integers
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.ranks import why_ineligible
from hedgescore.transforms.scores.measuring import measure_windows
from hedgescore.transforms.universe.panel import LAG_NAMES

MIN_WINDOW_MONTHS = 12
_BATCH_ROWS = 500_000
_LEAD_MONTHS = len(LAG_NAMES)  # or a lag of the benchmark would reach into the draw before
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
    """Build RANK_INTERVALS, for the series that have every month of the window up to `as_of`.

    A drawn month brings every series' shock, the benchmark's and the risk-free rate with it, so
    what funds have in common does not count as noise in their order. Months before the window,
    which GSRA reads, stay as they were. An interval is null if the measure is undefined in more
    of the draws than the interval leaves out.
    """
    names = measure_names(measures, settings)
    check_confidence(confidence)
    length = _length(window)
    if draws * (1 - confidence) < 4 - 1e-9:
        raise SettingsError(
            f"draws: {draws} are too few to place the ends of a {confidence:.0%} interval",
            f"Give at least {round(4 / (1 - confidence))}",
        )
    block = default_block(length) if block is None else block
    picks = block_draws(length, length, draws, block, seed)
    universe = with_complete_window(universe, length)
    actual = _score(universe, length, names, settings)
    resampled = _rescore(universe, picks, smoothing_errors(draws, seed), names, settings)
    scores = pl.concat([actual.select(resampled.columns), resampled], how="vertical_relaxed")
    intervals = pl.concat(
        _intervals(
            scores, actual.select("fund", not_ranked=why_ineligible(name)), name, draws, confidence
        )
        for name in names
    )
    ids = universe.funds["series_id"]
    funds = universe.funds.select(
        "series_id", "name", smoothing=smoothing(_recent(universe, ids, length))
    )
    labelled = intervals.hstack(funds[intervals["fund"]])
    return RANK_INTERVALS.validate(with_verdicts(labelled, length, block, confidence))


def _length(window: str) -> int:
    if not re.fullmatch(r"[0-9]{2,4}m", str(window)) or int(window[:-1]) < MIN_WINDOW_MONTHS:
        raise SettingsError(
            f"window: {window!r} cannot be resampled alike for all series",
            f"Give a trailing window of at least {MIN_WINDOW_MONTHS} months, such as 36m",
        )
    return int(window[:-1])


def _score(universe: Universe, length: int, names: list[str], settings: Settings) -> pl.DataFrame:
    """Score the actual months as `draw` 0. `fund` is a series' row in the universe."""
    windows = universe.funds.with_row_index("fund").select(
        "series_id",
        "fund",
        draw=0,
        window_start=month_at(index_of(universe.as_of) - length + 1),
        window_end=universe.as_of,
    )
    judging = (read for name in names for read in why_ineligible(name).meta.root_names())
    return measure_windows(universe, windows, settings, [*names, *judging])


def _rescore(
    universe: Universe, picks: Integers, errors: Floats, names: list[str], settings: Settings
) -> pl.DataFrame:
    """Score each resample, as `draw` 1 and up."""
    length, end = picks.shape[1], index_of(universe.as_of)
    stretch = length + _LEAD_MONTHS
    # The Greenberg ratio reads the whole history too, through GSRA.
    if any(MEASURES[name].family == MEASURES["gsra"].family for name in names):
        first = universe.returns_of(universe.funds["series_id"]).select(_MONTH.min()).item()
        stretch = max(stretch, end - first + 1)
    series = pl.concat([_benchmarks(universe), universe.funds["series_id"]])
    earlier, window = np.split(_recent(universe, series, stretch), [-length])
    before = np.tile(np.arange(-len(earlier), 0), (len(picks), 1))
    sources = end - length + 1 + np.hstack([before, picks])

    rows = window.size + np.isfinite(earlier).sum()
    per_batch = max(1, min(_BATCH_ROWS // rows, _CALENDAR_MONTHS // stretch))
    batches = []
    for first in range(0, len(picks), per_batch):
        part = slice(first, first + per_batch)
        drawn = smoothed_draws(window, picks[part], errors[part])
        returns = np.vstack([earlier[:, None].repeat(drawn.shape[1], axis=1), drawn])
        copies, windows = _copies(universe, returns, sources[part], length)
        scored = measure_windows(copies, windows, settings, names)
        batches.append(scored.select(pl.col("draw") + first + 1, "fund", *names))
    return pl.concat(batches)


def _benchmarks(universe: Universe) -> pl.Series:
    return universe.funds["benchmark"].drop_nulls().unique().sort()


def _recent(universe: Universe, series: pl.Series, months: int) -> Floats:
    """The last months up to `as_of`, with a column for each of `series` and NaN for a gap."""
    cells = (
        universe.returns.with_columns(row=_MONTH - (index_of(universe.as_of) - months + 1))
        .filter(pl.col("row") >= 0)
        .join(series.to_frame("series_id").with_row_index("column"), on="series_id")
    )
    grid = np.full((months, len(series)), np.nan)
    grid[cells["row"].to_numpy(), cells["column"].to_numpy()] = cells["ret"].to_numpy()
    return grid


def _copies(
    universe: Universe, returns: Floats, sources: Integers, length: int
) -> tuple[Universe, pl.DataFrame]:
    """One universe that holds a copy of every fund for each row of `sources`, and their windows.

    `returns` are by month, draw and series: the benchmarks, and then the funds. A month can have
    only one risk-free rate, that of its source, so each draw gets a stretch of calendar to itself.
    """
    n_draws, stretch = sources.shape
    calendar = pl.DataFrame({"source": sources.ravel().astype(np.int32)}).with_columns(
        month=index_month(pl.int_range(pl.len()) + _FIRST_MONTH)
    )

    def moved(rates: pl.DataFrame) -> pl.DataFrame:
        by_source = rates.with_columns(source=_MONTH).drop("month")
        return calendar.join(by_source, on="source", maintain_order="left").select(rates.columns)

    funds = (
        universe.funds.with_row_index("fund")
        .join(pl.DataFrame({"draw": np.arange(n_draws)}), how="cross", maintain_order="left_right")
        .with_columns(
            series_id="copy " + pl.int_range(pl.len()).cast(pl.String).str.zfill(9),
            benchmark="benchmark " + pl.col("benchmark"),
        )
    )
    # A benchmark stays one series, which runs through all the stretches.
    benchmarks = ("benchmark " + _benchmarks(universe)).gather(
        np.arange(returns.shape[2] - universe.funds.height).repeat(n_draws)
    )
    values = returns.T.ravel()
    reported = np.flatnonzero(~np.isnan(values))
    rows = pl.DataFrame(
        {
            "series_id": pl.concat([benchmarks, funds["series_id"]]).gather(reported // stretch),
            "month": calendar["month"].gather(reported % sources.size),
            "ret": values[reported],
        }
    )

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
        returns=pl.concat([universe.returns.clear(), rows], how="diagonal"),
        risk_free=moved(universe.risk_free),
        currency_rates=moved(universe.currency_rates),
    )
    return copies, windows


def _intervals(
    scores: pl.DataFrame, reasons: pl.DataFrame, name: str, draws: int, confidence: float
) -> pl.DataFrame:
    value, rank, tail = pl.col("value"), pl.col("rank"), (1 - confidence) / 2
    # A fund that is not fit to rank takes no place in a resample either.
    is_peer = pl.col("fund").is_in(reasons.filter(pl.col("not_ranked").is_null())["fund"].implode())
    has_value = pl.col("fund").is_in(scores.filter(draw=0).drop_nulls(name)["fund"].implode())
    placed = scores.select(
        "draw",
        "fund",
        value=pl.when(has_value).then(name).cast(pl.Float64),
        rank=best_first_rank(pl.when(is_peer).then(signed_measure(name))).over("draw"),
    )
    # The kth of n draws has k/(n + 1) of all that could be drawn below it.
    edge = ((draws + 1) * tail - 1) / (draws - 1)
    ends = {
        "value_low": value.quantile(edge, "linear"),
        "value_high": value.quantile(1 - edge, "linear"),
        "rank_best": rank.quantile(tail, "lower"),
        "rank_worst": rank.quantile(1 - tail, "higher"),
    }
    spread = placed.filter(pl.col("draw") > 0).group_by("fund").agg(**ends, n_draws=value.count())
    return (
        placed.filter(draw=0)
        .join(spread, on="fund")
        .join(reasons, on="fund")
        .with_columns(
            pl.when(pl.col("n_draws") >= confidence * draws).then(pl.col(*ends)),
            measure=pl.lit(name),
            peer_count=rank.count(),
        )
        .sort("rank", "fund", nulls_last=True)
    )
