"""Build the `scores` table: the measures and flags of each series in each window."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import polars as pl

from hedgescore.schemas.errors import SettingsError, suggest
from hedgescore.schemas.scores import FUND_FLAGS, GROUP_LABELS, scores_table
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.table import Table
from hedgescore.schemas.universe import MASTER_NUMBERS, SCORED_CURRENCY, Universe
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.measures.engine.runner import compute
from hedgescore.transforms.parsing.sorted_rows import places_among
from hedgescore.transforms.universe.panel import Panel, Spans
from hedgescore.transforms.universe.windows import month_numbers, windows_of

SHORT_HISTORY_MONTHS = 40
_HAS_BENCHMARK = pl.col("benchmark").is_not_null()


def known_measures(names: Iterable[str] | None, place: str = "measures") -> list[str]:
    """Validate measure names and drop repeats. None means all measures."""
    chosen = list(dict.fromkeys(MEASURES if names is None else names))
    for name in chosen:
        if name not in MEASURES:
            raise SettingsError(f"{place}: {name!r} is not a measure", suggest(name, MEASURES))
    return chosen


def scores_schema(measures: Iterable[str] | None = None, name: str = "scores") -> Table:
    """Return the schema of a scores table that has these measures."""
    return _scores_schema(tuple(known_measures(measures)), name)


@lru_cache(maxsize=16)  # a table builds its pandera schema once
def _scores_schema(measures: tuple[str, ...], name: str) -> Table:
    return scores_table((MEASURES[measure].column for measure in measures), name)


def score_universe(
    universe: Universe, settings: Settings, measures: Sequence[str] | None = None
) -> pl.DataFrame:
    """The `scores` frame: a row per series and window."""
    windows = windows_of(universe.funds, settings.windows)
    located = _locate(universe, windows)
    flagged = flag_windows(universe, windows, located)
    measured = measure_windows(universe, flagged, settings, measures, located)
    return scores_schema(measures).conform(with_fund_columns(measured, universe))


def measure_windows(
    universe: Universe,
    windows: pl.DataFrame,
    settings: Settings,
    measures: Sequence[str] | None = None,
    located: tuple[Panel, Spans] | None = None,
) -> pl.DataFrame:
    """Append measures to any frame of `series_id`, `window_start` and `window_end`.

    All measures are null for a window that holds no reported month.
    """
    names = known_measures(measures)
    if not names:
        return windows
    panel, spans = located or _locate(universe, windows)
    given = _fund_columns(windows, universe, *MASTER_NUMBERS, has_benchmark=_HAS_BENCHMARK)
    return windows.hstack(compute(panel, spans, given, _numeric_settings(settings), names))


def flag_windows(
    universe: Universe, windows: pl.DataFrame, located: tuple[Panel, Spans] | None = None
) -> pl.DataFrame:
    """Append each window's flags: backfill, gaps, short history and a carried risk-free rate."""
    panel, spans = located or _locate(universe, windows)
    listing = _fund_columns(windows, universe, "listing_month")["listing_month"]
    listed_part = windows.with_columns_seq(window_start=pl.max_horizontal("window_start", listing))
    reported = pl.lit(pl.Series(spans.lengths))
    listed = pl.Series((panel.spans(listed_part) if listing.count() else spans).lengths)
    backfilled = pl.when(listing.is_not_null()).then(reported - listed)
    calendar = month_numbers(windows["window_end"]) - month_numbers(windows["window_start"]) + 1
    return windows.with_columns_seq(
        n_backfilled_months=backfilled.cast(pl.Int32),
        has_backfill=backfilled > 0,
        n_missing_months=pl.Series(calendar - spans.lengths).cast(pl.Int32),
        short_history=reported < SHORT_HISTORY_MONTHS,
        risk_free_carried=pl.Series(panel.has_carried_rate(spans)),
    )


def with_fund_columns(scores: pl.DataFrame, universe: Universe) -> pl.DataFrame:
    """Set the columns that describe the fund at `as_of`, rather than the window."""
    columns = _fund_columns(
        scores,
        universe,
        "name",
        "role",
        "strategy",
        *FUND_FLAGS,
        *GROUP_LABELS,
        currency=SCORED_CURRENCY,
    )
    return scores.with_columns_seq(*columns, as_of=universe.as_of)


def _locate(universe: Universe, windows: pl.DataFrame) -> tuple[Panel, Spans]:
    panel = Panel(universe)
    return panel, panel.spans(windows)


def _fund_columns(
    rows: pl.DataFrame, universe: Universe, *names: str, **made: pl.Expr
) -> pl.DataFrame:
    places = places_among(rows["series_id"], universe.funds["series_id"])
    return pl.DataFrame([column[places] for column in universe.funds.select_seq(*names, **made)])


def _numeric_settings(settings: Settings) -> dict[str, float]:
    return {
        "ddof": float(settings.std_dev == "sample"),
        **{key: value for key, value in settings if isinstance(value, float)},
        **{f"gsra_weights.{key}": weight for key, weight in settings.gsra_weights},
    }
