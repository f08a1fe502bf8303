"""`hedgescore.read`: a vendor file as a frame."""

import os
import warnings
from collections.abc import Mapping, Sequence

import polars as pl

from hedgescore.api.inputs import as_file
from hedgescore.schemas.errors import HedgescoreWarning
from hedgescore.schemas.frames import Frame
from hedgescore.schemas.inputs import ParsedFile
from hedgescore.schemas.options import DatedBy, DateOrder, DecimalMark, ReadOptions, Role, Units
from hedgescore.schemas.settings import checked
from hedgescore.transforms.parsing import parse


def read(
    path: str | os.PathLike[str] | Frame,
    *,
    role: Role | None = None,
    units: Units | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    name: str | None = None,
    id_columns: str | int | Sequence[str | int] | None = None,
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
    date: str | None = None,
    reported_currency: str | None = None,
    pair: str | None = None,
) -> pl.DataFrame:
    """Read a vendor's file, or a frame, as monthly returns in decimals. Nothing is stored.

    Every option defaults to None, which leaves the matter to the evidence in the file. An option
    that takes a list also takes one item. docs/reading.md has the rules.

    Args:
        path: A text file, a workbook, a Parquet file or an archive; see docs/file-formats.md.
            Or a polars or pandas frame, which passes the same checks as a file.
        role: What it holds: "fund", "index", "benchmark", "riskfree", "factor", "master",
            "portfolio" or "fx". By default funds, unless it is plainly a master or a portfolio.
        units: What the numbers are: returns in "decimal", "percent" or "bps"; a price or NAV,
            "level"; or a rate a year, "yield" (4.5) or "decimal-yield" (0.045).
        date_order: Whether 02/03/2020 is in March, "dmy", or in February, "mdy".
        sheet: The one sheet of a workbook to read, by name or number, or the files of a zip.
        name: The name of the file's only series, and its id unless the file gives one.
        id_columns: The columns that make up each id, as `first (second)`, by header or number.
        source: A prefix for ids, `source:id`, which keeps two vendors' ids apart.
        columns: What each column is, by position: "date", "ret", "level", "id", "name",
            "manager", "strategy", "aum", or "_" to skip it.
        rename: What a header means, such as `{"Rendite": "ret"}`, or a series' new name.
        encoding: A text file's encoding, such as "cp1251".
        units_of: The units of single series, by id.
        rows: The lines to read, with the header, counted from 1: "5-120", "1,4-" or "Sheet:5-".
        skip_rows: Lines not to read, written likewise.
        use: The only columns of numbers to read, by header.
        skip_columns: Columns not to read, by header or number.
        blanks: Further words or numbers that mean no value.
        replace: Cells to read as other text: `{"OLD": "NEW"}`, or `{"COLUMN:OLD": "NEW"}`.
        decimal_mark: "point" or "comma".
        date_format: How dates are written, in the codes of `strptime`, such as "%d%m%Y".
        dated_by: Whether a week or a fiscal year is labelled by its "start" or its "end".
        first_month: Leave out what is dated before this month, "YYYY-MM".
        last_month: Leave out what is dated after this month.
        skip_series: Series not to read, by their ids in the file.
        skip_bad_series: Leave out, with a warning, each series that would refuse the file.
        date: The date of a portfolio's weights, "YYYY-MM-DD", if no column has it.
        reported_currency: The currency of returns or amounts that state none, such as "USD".
        pair: Which way an exchange rate is quoted: "EURUSD" is dollars for 1 euro.

    Returns:
        A long frame that `score` accepts: `series_id`, `name`, `month` (its last day), `ret` and
        `aum`, with `currency` if any is known. A fund master gives a row for each fund instead; a
        portfolio file its weights, with any `value`, `flow` and `amount_currency`; and exchange
        rates `pair`, `month`, `date` and `rate`.

    Raises:
        InputError: The file cannot be read, or can be read in two ways. The error names the
            place, and the option that settles it.
        DataError: `path` is neither a path nor a frame of plain types.
        SettingsError: An option is not valid.

    Example:
        A synthetic file in percent, with decimal commas:

        >>> import pathlib, tempfile
        >>> import hedgescore
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "fund.csv")
        ...     with file.open("w") as text:
        ...         print("Date;Alpha", file=text)
        ...         print("31.01.2024;1,5", file=text)
        ...         print("29.02.2024;-0,5", file=text)
        ...     returns = hedgescore.read(file, units="percent")
        >>> for row in returns.select("series_id", "month", "ret").rows():
        ...     print(*row)
        Alpha 2024-01-31 0.015
        Alpha 2024-02-29 -0.005
    """
    given = {key: value for key, value in locals().items() if key != "path"}
    if isinstance(columns, list | tuple):
        given["columns"] = ",".join(columns)
    options = checked(ReadOptions, given, "hedgescore.read")
    parsed = parse(*as_file(path, "hedgescore.read"), options, finds_rates=False)
    for sentence in parsed.warnings:
        warnings.warn(sentence, HedgescoreWarning, stacklevel=2)
    return frame_of(parsed)


def frame_of(parsed: ParsedFile) -> pl.DataFrame:
    """The long frame of a file, or a master's own. A series with no name goes by its id."""
    if parsed.role == "master":
        return parsed.facts
    if parsed.role == "fx":
        return parsed.quotes
    if parsed.role == "portfolio":
        # Shares of amounts in several currencies are not known until they are converted.
        is_mixed = pl.col("amount_currency").n_unique().over("portfolio", "date") > 1
        rows = parsed.weights.with_columns(pl.when(~is_mixed).then("weight"))
        return rows.drop(n for n in ("value", "flow", "amount_currency") if not rows[n].count())
    names = parsed.facts.select("series_id", "currency", name=pl.coalesce("name", "series_id"))
    named = parsed.returns.join(names, on="series_id", how="left", maintain_order="left")
    known = ["currency"] * bool(names["currency"].count())
    return named.select("series_id", "name", "month", "ret", "aum", *known)
