"""Apply the options that stand in for editing a file, such as --replace, to its cells."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import polars as pl

from hedgescore.schemas.errors import InputError, suggest
from hedgescore.schemas.options import ReadOptions, line_spans
from hedgescore.transforms.parsing.cells.dates import WIDEST_SHORT_YEARS, full_year
from hedgescore.transforms.parsing.cells.grid import HEADER_ROWS, Grid, trimmed
from hedgescore.transforms.parsing.cells.vocabulary import kind_of, month_number
from hedgescore.transforms.parsing.notes import Notes, some

_TEXT = pl.col("text")
_KEY = trimmed(_TEXT).str.to_lowercase()


def with_overrides(grids: list[Grid], options: ReadOptions, notes: Notes) -> list[Grid]:
    """Return the grids with rows and columns left out, cells rewritten and headers renamed."""
    for sheet, _ in map(line_spans, [*(options.rows or ()), *(options.skip_rows or ())]):
        if not any(grid.is_called(sheet) for grid in grids):
            known = [grid.part for grid in grids if grid.part]
            raise no_such("sheet", sheet, known, "--rows or --skip-rows", grids[0].file)
    grids = [_chosen_rows(replace(grid, options=options, notes=notes)) for grid in grids]
    for name in options.skip_columns or ():
        found = [(grid, _columns_called(grid, name)) for grid in grids]
        grids = [_without_columns(grid, columns) for grid, columns in found]
        if any(columns for _, columns in found):
            notes.decide("columns not used", name, "--skip-columns")
        else:
            notes.warn(f"{grids[0].file}: --skip-columns {name} names no column.")
    if options.replace:
        grids = [_rewritten(grid, _replacing, "--replace") for grid in grids]
    if options.blanks:
        grids = [_rewritten(grid, _blanking, "--blanks") for grid in grids]
    if options.date_format:
        dated = [_rewritten(grid, _dating, "--date-format") for grid in grids]
        if all(new is old for new, old in zip(dated, grids, strict=True)):
            notes.warn(f"{grids[0].file}: no dates are written as {options.date_format}.")
        grids = dated
    for flag, names in (("--use", options.use), ("--id-columns", options.id_columns)):
        for name in names or ():
            _check_header(grids, name, flag, options.rename or {})
    return [_with_headers(grid) for grid in grids]


def no_such(what: str, name: str, known: Iterable[str], flag: str, file: str) -> InputError:
    """Make the error for an option that names a sheet or a column which the file lacks."""
    remedy = f"{suggest(name, known)} Correct {flag}"
    return InputError(f"there is no {what} {name!r}", remedy, code="bad_option", file=file)


def _check_header(grids: list[Grid], name: str, flag: str, renames: Mapping[str, str]) -> None:
    headers = {cell for grid in grids for row in grid.top[:HEADER_ROWS] for cell in row if cell}
    is_header = name.strip().lower() in {cell.lower() for cell in (*headers, *renames.values())}
    if not is_header and (flag == "--use" or not any(_columns_called(g, name) for g in grids)):
        words = [header for header in headers if header.lstrip("-+(")[:1].isalpha()]
        raise no_such("column", name, words, flag, grids[0].file)


def _with_headers(grid: Grid) -> Grid:
    """Apply --rename and --id-columns, which takes a header by its old name or its new one."""
    renames, names = grid.options.rename or {}, grid.options.id_columns or ()
    old = {new.lower(): name for name, new in renames.items()}
    found = [_columns_called(grid, old.get(name.lower(), name)) for name in names]
    if any(found) and not all(found):
        grid.warn("it lacks one of the --id-columns, so its ids are not made of them.")
    grid = replace(grid, id_columns=tuple(dict.fromkeys(map(min, found))) if all(found) else ())
    grid.rename(renames)
    if grid.id_columns:
        grid.notes.decide("ids", f"made of {some(names)}", "--id-columns")
        # A master's header row is found by its name or id column, so it must have one.
        header = grid.row(max(at for each in found for at in each.values()))
        if not {"id", "name"} & set(map(kind_of, header)):
            unknown = [header[col] for col in grid.id_columns if not kind_of(header[col])]
            grid.rename({unknown[0]: "name"} if unknown else {header[grid.id_columns[0]]: "id"})
    return grid


def _among(grid: Grid, items: Iterable[str]) -> pl.Series | None:
    """Whether each row is on one of the lines named; None if none is named for this sheet."""
    line = pl.lit(grid.lines)
    within = [
        line >= first if last is None else line.is_between(first, last)
        for sheet, spans in map(line_spans, items)
        if grid.is_called(sheet)
        for first, last in spans
    ]
    return pl.select(pl.any_horizontal(within)).to_series() if within else None


def _chosen_rows(grid: Grid) -> Grid:
    if (wanted := _among(grid, grid.options.rows or ())) is not None:
        grid.notes.decide("rows", f"{wanted.sum():,} of {len(wanted):,} in {grid.place}", "--rows")
        grid = grid.only(wanted)
    if (unwanted := _among(grid, grid.options.skip_rows or ())) is not None and unwanted.any():
        # The next delivery may have another row on that line, so the warning shows what it was.
        first = ", ".join(cell for cell in grid.row(unwanted.arg_true()[0]) if cell)[:60]
        grid.warn(f"--skip-rows leaves out line {some(grid.lines.filter(unwanted))} ({first}).")
        grid = grid.only(~unwanted)
    return grid


def _columns_called(grid: Grid, name: str) -> dict[int, int]:
    """The column with this number, or else each with this header, and the row where it begins."""
    sheet, _, number = name.rpartition(":")
    if number.isdecimal() and 0 < int(number) <= grid.width and grid.is_called(sheet):
        return {int(number) - 1: 0}
    for at, row in enumerate(grid.top[:HEADER_ROWS]):
        if called := [col for col, cell in enumerate(row) if cell.lower() == name.strip().lower()]:
            return dict.fromkeys(called, at)
    return {}


def _without_columns(grid: Grid, columns: Mapping[int, int]) -> Grid:
    """Empty the columns. They are not dropped, so that the others keep their numbers."""
    above = (pl.when(pl.int_range(pl.len()) < at).then(pl.nth(col)) for col, at in columns.items())
    return replace(grid, cells=grid.cells.with_columns(above)) if columns else grid


def _rewritten(grid: Grid, rule: Callable[[Grid, pl.DataFrame], pl.Expr], flag: str) -> Grid:
    """The grid with the text that `rule` gives each of its cells (`row`, `col`, `text`)."""
    height = grid.cells.height
    if not height or not grid.width:
        return grid
    cells = grid.stack(range(grid.width), pl.int_range(height, dtype=pl.UInt32, eager=True))
    texts = cells.select(rule(grid, cells)).to_series()
    if not (count := texts.ne_missing(cells["text"]).sum()):
        return grid
    grid.notes.decide("amended", f"{count:,} cells of {grid.place}", flag)
    columns = {str(col): texts.slice(col * height, height) for col in range(grid.width)}
    return replace(grid, cells=pl.DataFrame(columns))


def _blanking(grid: Grid, _: pl.DataFrame) -> pl.Expr:
    words = pl.Series([word.strip().lower() for word in grid.options.blanks or ()])
    numbers = words.cast(pl.Float64, strict=False).drop_nulls()
    number = _KEY.str.replace(r"^(-?\d+),(0+)$", "${1}").cast(pl.Float64, strict=False)
    is_blank = _KEY.is_in(words.implode()) | number.is_in(numbers.implode()).fill_null(False)
    return pl.when(~is_blank).then(_TEXT)


def _replacing(grid: Grid, _: pl.DataFrame) -> pl.Expr:
    pairs = grid.options.replace or {}
    anywhere = {old.strip().lower(): new for old, new in pairs.items()}
    texts = [_KEY.replace_strict(anywhere, default=_TEXT, return_dtype=pl.String)]
    for old, new in pairs.items():
        # A month's name in another language is replaced inside a date as well.
        if old.isalpha() and month_number(new):
            word = rf"(?i)^([\d\W]*){old}([\d\W]*)$"
            texts[-1] = texts[-1].str.replace(word, f"${{1}}{new}${{2}}")
        # The header and the cell may both have colons of their own.
        for colon in (found.start() for found in re.finditer(":", old)):
            for col, at in _columns_called(grid, old[:colon]).items():
                here = (pl.col("col") == col) & (pl.col("row") >= at)
                same = old[colon + 1 :].strip().lower() == _KEY
                texts.insert(0, pl.when(here & same).then(pl.lit(new)))
    return pl.coalesce(texts).replace("", None)


def _dating(grid: Grid, cells: pl.DataFrame) -> pl.Expr:
    form = grid.options.date_format or ""
    pieces = re.split(r"%[a-zA-Z]", form)
    shape = r"[\w+:]+".join(re.sub(r"[^\w%]+", r"\\W+", piece) for piece in pieces)
    cells = cells.with_columns(trimmed(_TEXT)).filter(_TEXT.str.contains(r"\d"))
    texts = cells.filter(_TEXT.str.contains(f"(?i)^{shape}$"))["text"].unique()
    dates = _as_iso(texts, form)
    # A number may fit the format by chance, so most of its column, or of its row, must.
    for line in ("col", "row"):
        fits = cells.group_by(line).agg(share=_TEXT.is_in(list(dates)).mean())
        if dated := fits.filter(pl.col("share") > 0.5)[line].to_list():
            iso = trimmed(_TEXT).replace_strict(dates, default=_TEXT, return_dtype=pl.String)
            return pl.when(pl.col(line).is_in(dated)).then(iso).otherwise(_TEXT)
    return _TEXT


def _as_iso(texts: Iterable[str], form: str) -> dict[str, str]:
    days = {}
    for text in texts:
        with suppress(ValueError):
            days[text] = datetime.strptime(text, form)
    years = {day.year: day.year for day in days.values()}
    if "%y" in form and years:
        years = {year: full_year(year % 100) for year in years}
        known = sorted(years.values())
        if known[-1] - known[0] > WIDEST_SHORT_YEARS:
            # A history that began before 1950 has its end where the years break off.
            last, _ = max(pairwise(known), key=lambda pair: pair[1] - pair[0])
            years = {key: year - 100 * (year > last) for key, year in years.items()}
    rest = "-%m-%d" if re.search("%[dj]", form) else "-%m"
    return {text: f"{years[day.year]}{day:{rest}}" for text, day in days.items()}
