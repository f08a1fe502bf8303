"""The demo's portfolio: its opening values and its flows, with one holding that is late."""

from datetime import date

import polars as pl

from hedgescore.demo.strategies import STRATEGIES

_OPENED, _LATE_BOUGHT = date(2017, 12, 31), date(2025, 1, 1)


def portfolio_rows(funds: pl.DataFrame) -> pl.DataFrame:
    """A veteran of each strategy beside the market and cash; later, others and a late fund."""
    rows: list[tuple[date, str, int | None, int | None]] = [
        (_OPENED, "market", 30_000_000, None),
        (_OPENED, "cash", 10_000_000, None),
        (date(2022, 9, 30), "market", None, -12_000_000),
        (date(2025, 6, 30), "cash", None, -3_000_000),
    ]
    for strategy in STRATEGIES:
        rows.append((_OPENED, f"{strategy.code}02", 60_000_000 // len(STRATEGIES), None))
        rows.append((date(2021, 1, 1), f"{strategy.code}03", None, 3_000_000))
    month = pl.col("month")
    ends = funds.group_by("series_id").agg(month.max(), first=month.min())
    late = ends.filter(month < month.max(), month > _LATE_BOUGHT, pl.col("first") < _LATE_BOUGHT)
    for series_id in late.sort("month", "series_id")["series_id"].tail(1):
        rows.append((_LATE_BOUGHT, series_id, None, 5_000_000))
    frame = pl.DataFrame(rows, ["date", "series_id", "value", "flow"], orient="row")
    return frame.sort("date", "series_id").insert_column(
        0, pl.lit("Synthetic Portfolio").alias("portfolio")
    )
