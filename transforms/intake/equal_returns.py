"""The rule of equal returns: two series agree for twelve months in a row, to 0.01%."""

import polars as pl

EQUAL_MONTHS = 12

_SERIES = pl.col("series")


def shared_stretches(rows: pl.DataFrame) -> pl.DataFrame:
    """`series`, last `month` and `print` of each stretch that another series has too.

    `rows` has `series` (a number), `month` and `ret`, sorted. Each stretch is hashed, so no two
    series are ever compared month by month. One whose return mostly stands still shows nothing.
    """
    lag = EQUAL_MONTHS - 1
    points = (pl.col("ret") * 10_000).round().clip(-1e9, 1e9).cast(pl.Int64)
    # Cut to 59 bits, so that twelve of them add up without overflow.
    mixed = (points * 2**20 + pl.col("month").cast(pl.Int64)).hash() // 32
    moves = (points != points.shift()).cast(pl.Int8).rolling_sum(lag)
    stretches = (
        rows.select("series", "month", "ret")
        .with_columns(mixed=mixed.cast(pl.Int64))
        .with_columns(print=pl.sum_horizontal(pl.col("mixed").shift(at) for at in range(lag + 1)))
        .filter((_SERIES.shift(lag) == _SERIES) & (moves > lag // 2))
        .select("series", "month", "print")
    )
    prints = stretches["print"].sort()
    shared = prints.filter(prints == prints.shift()).unique()
    return stretches.filter(pl.col("print").is_in(shared.implode()))
