"""Numbers such as 999 or -100 that a vendor writes, month after month, where it has no value."""

import polars as pl

from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.layouts.faults import reject, without
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.notes import Notes
from hedgescore.transforms.parsing.units.frequency import FIRST

_NINES = [99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0]
_NUMBER, _SIZE = pl.col("number"), pl.col("number").abs()


def without_codes(table: SeriesTable, options: ReadOptions, notes: Notes) -> SeriesTable:
    """Refuse a series in which a huge number recurs. Only the user can say that it is a blank."""
    is_ruin = _NUMBER.is_between(-1, -0.99)
    runs = ~FIRST & (_NUMBER.shift() == _NUMBER)
    found = table.rows.with_columns(runs=runs | runs.shift(-1)).filter(
        (pl.col("runs") & ((_SIZE >= 80) | is_ruin)) | _SIZE.is_in(_NINES)
    )
    confirmed = table.series.filter(pl.col("id").is_in(list(options.units_of or {})))
    found = found.filter(pl.len().over("series", "number") > 1).join(
        confirmed, on="series", how="anti"
    )
    if found.is_empty():
        return table
    rest = (
        table.rows.filter(pl.col("series").is_in(found["series"].implode()), _NUMBER != 0)
        .join(found, on=["series", "number"], how="anti")
        .group_by("series")
        .agg(usual=_SIZE.median(), loses=(_NUMBER < 0).any())
    )
    # A price may well stand still, high above where it ends.
    is_no_price = pl.col("loses") | (_NUMBER < 0) | _SIZE.is_in(_NINES)
    stands_out = pl.when(is_ruin).then(10).otherwise(5) * pl.col("usual") < _SIZE
    reject(
        table,
        found.join(rest, on="series").filter(is_no_price & stands_out),
        "this number recurs and is far from the series' others, like a code for no value",
        "Give --blanks {value} if it means no value, or --units-of {series}=UNITS if it is true",
        notes,
    )
    return without(table, list(notes.skipped))
