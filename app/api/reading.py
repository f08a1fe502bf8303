"""`hedgescore.read`: a vendor file as a frame."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from hedgescore.schemas.inputs import ParsedFile
from hedgescore.schemas.options import DateOrder, ReadOptions, Role, Units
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
) -> pl.DataFrame:
    """The monthly returns in a file: `series_id`, `name`, `month`, `ret` (a decimal) and `aum`.

    A fund master gives a row for each fund instead. The options are those of `hedgescore inspect`.
    Raises InputError, which names the place and the remedy, if the file cannot be read for sure.
    """
    given = {
        "role": role,
        "units": units,
        "date_order": date_order,
        "sheet": sheet,
        "name": name,
        "source": source,
        "columns": ",".join(columns) if isinstance(columns, list | tuple) else columns,
        "rename": rename,
    }
    options = checked(ReadOptions, given, "hedgescore.read")
    file = Path(path).expanduser()
    parsed = parse(read_bytes(file), file.name, options)
    for sentence in parsed.warnings:
        warnings.warn(sentence, stacklevel=2)
    return frame_of(parsed)


def frame_of(parsed: ParsedFile) -> pl.DataFrame:
    """The long frame of a file, or a master's own. A series with no name goes by its id."""
    if parsed.role == "master":
        return parsed.facts
    names = parsed.facts.select("series_id", name=pl.coalesce("name", "series_id"))
    named = parsed.returns.join(names, on="series_id", how="left", maintain_order="left")
    return named.select("series_id", "name", "month", "ret", "aum")
