"""Score each series over named calendar windows, such as crises."""

import polars as pl

from hedgescore.schemas.analyses import EVENT_SCORES
from hedgescore.schemas.months import index_of, month_at, month_index, parse_month
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.scores.measuring import measure_windows

TRAILING_MONTHS = 36
_TRAILING_MEASURES = ("sharpe_ratio", "modified_sharpe_975", "cornish_fisher_valid")


def event_scores(universe: Universe, settings: Settings) -> pl.DataFrame:
    """Build the EVENT_SCORES table. A series with only part of an event is marked incomplete."""
    if not settings.events:
        return EVENT_SCORES.empty()
    returns = universe.returns_of(universe.funds["series_id"])
    seen = pl.concat(_reported(returns, name, settings) for name in settings.events)
    if seen.is_empty():
        return EVENT_SCORES.empty()
    during = measure_windows(universe, seen, settings, ["total_return", "max_drawdown"])

    length = month_index(pl.col("event_end")) - month_index(pl.col("event_start")) + 1
    complete = pl.col("n_months") == length
    during = during.with_columns(
        pl.when(complete).then(pl.col("total_return", "max_drawdown")),
        partial_return=pl.when(~complete).then("total_return"),
        is_complete=complete,
    )
    lead_ups = seen.filter(n_trailing=TRAILING_MONTHS).select(
        "series_id", "event", window_start="trailing_start", window_end="event_end"
    )
    trailing = measure_windows(universe, lead_ups, settings, list(_TRAILING_MEASURES))
    both = during.join(trailing, on=EVENT_SCORES.key, how="left")
    return EVENT_SCORES.conform(both).sort("series_id", "event_start", "event")


def _reported(returns: pl.DataFrame, name: str, settings: Settings) -> pl.DataFrame:
    """The months that each series reported in an event, and in the three years up to its end."""
    event = settings.events[name]
    start, end = (parse_month(month, f"events.{name}") for month in (event.start, event.end))
    trailing_start = month_at(index_of(end) - TRAILING_MONTHS + 1)
    month = pl.col("month")
    return (
        returns.filter(month.is_between(min(start, trailing_start), end))
        .group_by("series_id")
        .agg(
            window_start=month.filter(month >= start).min(),
            window_end=month.max(),
            n_months=(month >= start).sum(),
            n_trailing=(month >= trailing_start).sum(),
        )
        .filter(pl.col("n_months") > 0)
        .with_columns(
            event=pl.lit(name), event_start=start, event_end=end, trailing_start=trailing_start
        )
    )
