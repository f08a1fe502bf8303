"""The options that stand in for editing a file. They act on its cells before anything is read."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import polars as pl

from hedgescore.schemas.errors import InputError, suggest
from hedgescore.schemas.options import ReadOptions, line_spans
from hedgescore.transforms.parsing.cells.dates import WIDEST_SHORT_YEARS, full_year
from hedgescore.transforms.parsing.cells.grid import Grid, trimmed
from hedgescore.transforms.parsing.cells.vocabulary import month_number
from hedgescore.transforms.parsing.notes import Notes, some

_TEXT = pl.col("text")
_KEY = trimmed(_TEXT).str.to_lowercase()


def with_overrides(grids: list[Grid], options: ReadOptions, notes: Notes) -> list[Grid]:
    _check_sheets(grids, [*(options.rows or ()), *(options.skip_rows or ())])
    grids = [_chosen_rows(grid, options, notes) for grid in grids]
    for name in options.skip_columns or ():
        found = [(grid, _columns_called(grid, name)) for grid in grids]
        grids = [_without_columns(grid, columns) for grid, columns in found]
        if any(columns for _, columns in found):
            notes.decide("columns not used", name, "--skip-columns")
        else:
            notes.warn(f"{grids[0].file}: --skip-columns {name} names no column.")
    if options.replace:
        rule = _replacing(options.replace)
        grids = [_rewritten(grid, rule, "--replace", notes) for grid in grids]
    if options.blanks:
        rule = _blanking(options.blanks)
        grids = [_rewritten(grid, rule, "--blanks", notes) for grid in grids]
    if options.date_format:
        rule = _dating(options.date_format)
        dated = [_rewritten(grid, rule, "--date-format", notes) for grid in grids]
        if all(new is old for new, old in zip(dated, grids, strict=True)):
            notes.warn(f"{grids[0].file}: no dates are written as {options.date_format}.")
        grids = dated
    _check_used(grids, options)
    for grid in grids:
        grid.rename(options.rename or {})
    return grids


def _check_sheets(grids: list[Grid], items: list[str]) -> None:
    for sheet, _ in map(line_spans, items):
        if not any(grid.is_called(sheet) for grid in grids):
            known = suggest(sheet, [grid.part for grid in grids if grid.part])
            remedy = f"{known} Correct --rows or --skip-rows"
            raise InputError(f"there is no sheet {sheet!r}", remedy, file=grids[0].file)


def _check_used(grids: list[Grid], options: ReadOptions) -> None:
    if not options.use:
        return
    headers = {cell for grid in grids for row in grid.top[:60] for cell in row if cell}
    known = {cell.lower() for cell in (*headers, *(options.rename or {}).values())}
    for name in options.use:
        if name.strip().lower() not in known:
            remedy = f"{suggest(name, [h for h in headers if not h[0].isdigit()])} Correct --use"
            raise InputError(f"there is no column {name!r}", remedy, file=grids[0].file)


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


def _chosen_rows(grid: Grid, options: ReadOptions, notes: Notes) -> Grid:
    if (wanted := _among(grid, options.rows or ())) is not None:
        notes.decide("rows", f"{wanted.sum():,} of {len(wanted):,} in {grid.place}", "--rows")
        grid = grid.only(wanted)
    if (unwanted := _among(grid, options.skip_rows or ())) is not None and unwanted.any():
        # The next delivery may have another row on that line, so the warning shows what it was.
        first = ", ".join(cell for cell in grid.row(unwanted.arg_true()[0]) if cell)[:60]
        lines = some(grid.lines.filter(unwanted))
        notes.warn(f"{grid.place}: --skip-rows leaves out line {lines} ({first}).")
        grid = grid.only(~unwanted)
    return grid


def _columns_called(grid: Grid, name: str) -> dict[int, int]:
    """The column with this number, or else each with this header, and the row where it begins."""
    sheet, _, number = name.rpartition(":")
    if number.isdecimal() and 0 < int(number) <= grid.width and grid.is_called(sheet):
        return {int(number) - 1: 0}
    for at, row in enumerate(grid.top[:60]):
        if called := [col for col, cell in enumerate(row) if cell.lower() == name.strip().lower()]:
            return dict.fromkeys(called, at)
    return {}


def _without_columns(grid: Grid, columns: Mapping[int, int]) -> Grid:
    """Emptied and not dropped, so that the other columns keep their numbers."""
    above = (pl.when(pl.int_range(pl.len()) < at).then(pl.nth(col)) for col, at in columns.items())
    return replace(grid, cells=grid.cells.with_columns(above)) if columns else grid


# From a grid and its cells (`row`, `col`, `text`), each cell's new text.
_Rule = Callable[[Grid, pl.DataFrame], pl.Expr]


def _rewritten(grid: Grid, rule: _Rule, flag: str, notes: Notes) -> Grid:
    height = grid.cells.height
    if not height or not grid.width:
        return grid
    cells = grid.stack(range(grid.width), pl.int_range(height, dtype=pl.UInt32, eager=True))
    texts = cells.select(rule(grid, cells)).to_series()
    if not (count := texts.ne_missing(cells["text"]).sum()):
        return grid
    notes.decide("amended", f"{count:,} cells of {grid.place}", flag)
    columns = {str(col): texts.slice(col * height, height) for col in range(grid.width)}
    return replace(grid, cells=pl.DataFrame(columns))


def _blanking(blanks: list[str]) -> _Rule:
    words = pl.Series([word.strip().lower() for word in blanks], dtype=pl.String)
    numbers = words.cast(pl.Float64, strict=False).drop_nulls()
    number = _KEY.str.replace(r"^(-?\d+),(0+)$", "${1}").cast(pl.Float64, strict=False)
    is_blank = _KEY.is_in(words.implode()) | number.is_in(numbers.implode()).fill_null(False)
    return lambda grid, cells: pl.when(~is_blank).then(_TEXT)


def _replacing(pairs: Mapping[str, str]) -> _Rule:
    def rule(grid: Grid, cells: pl.DataFrame) -> pl.Expr:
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

    return rule


def _dating(form: str) -> _Rule:
    pieces = re.split(r"%[a-zA-Z]", form)
    shape = r"[\w+:]+".join(re.sub(r"[^\w%]+", r"\\W+", piece) for piece in pieces)

    def rule(grid: Grid, cells: pl.DataFrame) -> pl.Expr:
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

    return rule


def _as_iso(texts: Iterable[str], form: str) -> dict[str, str]:
    days = {text: day for text in texts if (day := _parsed(text, form))}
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


def _parsed(text: str, form: str) -> datetime | None:
    try:
        return datetime.strptime(text, form)
    except ValueError:
        return None
