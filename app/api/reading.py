"""`hedgescore.read`: a vendor file as a frame."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from hedgescore.schemas.errors import HedgescoreWarning
from hedgescore.schemas.inputs import ParsedFile
from hedgescore.schemas.options import DatedBy, DateOrder, DecimalMark, ReadOptions, Role, Units
from hedgescore.schemas.settings import checked
from hedgescore.sql.inbox.input_files import read_bytes
from hedgescore.transforms.parsing import parse


def read(
    path: str | os.PathLike[str],
    *,
    role: Role | None = None,
    units: Units | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    name: str | None = None,
    source: str | None = None,
    columns: str | Sequence[str] | None = None,
    rename: Mapping[str, str] | None = None,
    encoding: str | None = None,
    units_of: Mapping[str, Units] | None = None,
    rows: str | Sequence[str] | None = None,
    skip_rows: str | int | Sequence[str | int] | None = None,
    use: str | Sequence[str] | None = None,
    skip_columns: str | int | Sequence[str | int] | None = None,
    blanks: str | Sequence[str] | None = None,
    replace: Mapping[str, str] | None = None,
    decimal_mark: DecimalMark | None = None,
    date_format: str | None = None,
    dated_by: DatedBy | None = None,
    first_month: str | None = None,
    last_month: str | None = None,
    skip_series: str | Sequence[str] | None = None,
    skip_bad_series: bool | None = None,
) -> pl.DataFrame:
    """The monthly returns in a file: `series_id`, `name`, `month`, `ret` (a decimal) and `aum`.

    A fund master gives a row for each fund instead. The options are those of `hedgescore inspect`.
    Raises InputError, which names the place and the remedy, if the file cannot be read for sure.
    """
    given = {key: value for key, value in locals().items() if key != "path"}
    if isinstance(columns, list | tuple):
        given["columns"] = ",".join(columns)
    options = checked(ReadOptions, given, "hedgescore.read")
    file = Path(path).expanduser()
    parsed = parse(read_bytes(file), file.name, options)
    for sentence in parsed.warnings:
        warnings.warn(sentence, HedgescoreWarning, stacklevel=2)
    return frame_of(parsed)


def frame_of(parsed: ParsedFile) -> pl.DataFrame:
    """The long frame of a file, or a master's own. A series with no name goes by its id."""
    if parsed.role == "master":
        return parsed.facts
    if parsed.role == "portfolio":
        return parsed.weights
    names = parsed.facts.select("series_id", name=pl.coalesce("name", "series_id"))
    named = parsed.returns.join(names, on="series_id", how="left", maintain_order="left")
    return named.select("series_id", "name", "month", "ret", "aum")
