"""Read tables whose dates run down a column: long, wide and price files."""

from bisect import bisect
from dataclasses import replace

import polars as pl

from hedgescore.transforms.parsing.cells import numbers, vocabulary
from hedgescore.transforms.parsing.cells.dates import NOT_A_DATE, read_dates
from hedgescore.transforms.parsing.cells.grid import Grid
from hedgescore.transforms.parsing.cells.vocabulary import MEASURES, aum_scale, kind_of
from hedgescore.transforms.parsing.layouts import series_table
from hedgescore.transforms.parsing.layouts.blocks import Block, find_blocks
from hedgescore.transforms.parsing.layouts.column_kinds import ColumnPlanner
from hedgescore.transforms.parsing.layouts.column_plan import Plan, given_plan
from hedgescore.transforms.parsing.layouts.date_columns import DateColumns
from hedgescore.transforms.parsing.layouts.headers import Header, facts_above, read_header
from hedgescore.transforms.parsing.layouts.ids import key_kind
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable, owned_faults

_SAYS_ESTIMATE = r"(?i)^\s*(e|est\.?|estimated?|prelim\w*|provisional|flash|\*)\s*$"
_SAYS_YES = r"(?i)^\s*(y|yes|true|1|x)\s*$"


def read_down(grid: Grid, dates: DateColumns) -> list[SeriesTable]:
    """Return a table for each block of dated rows, and for each measure within it."""
    tables = []
    for block in find_blocks(grid, dates):
        if grid.options.columns or (col := _measure_column(grid, block.rows)) is None:
            tables.append(_read_block(grid, block, dates))
        else:
            others = replace(dates, parts=(*dates.parts, col))
            tables += series_table.by_measure(_read_block(grid, block, others), col)
    return tables


def _measure_column(grid: Grid, rows: pl.Series) -> int | None:
    """A column that says of each row whether it holds a return, a NAV or AUM."""
    for col, cell in enumerate(grid.row(rows[0])[:20]):
        if kind_of(cell) in MEASURES:
            kinds = {kind_of(text or "") for text in grid.column(col, rows).unique()}
            # One word throughout may be a fund's name, such as Total Return.
            if len(kinds) > 1 and kinds <= set(MEASURES):
                return col
    return None


def _read_block(grid: Grid, block: Block, dates: DateColumns) -> SeriesTable:
    header = read_header(grid, block.above, dates.columns)
    grid = grid.labelled(header.main, collecting=True)
    if grid.options.columns:
        plan = given_plan(grid, grid.options.columns.split(","), header, block.rows)
    else:
        plan = ColumnPlanner(grid, header, dates, block.rows).plan()
    for each in plan.series:
        if grid.options.units == "level" and "level" in each.beside:
            each.value, each.holds = each.beside.pop("level"), "level"
        name = each.facts.get("name") or each.facts.get("id")
        for col in each.columns:
            if name and len(plan.series) > 1 and name not in grid.labels.get(col, ""):
                grid.labels[col] = f"{name} {header.cell(col)}".strip()
    key = plan.keys.get(key_kind(plan.keys) or "")
    grid.notes.decide(
        "layout",
        "wide: a column for each series" if key is None else "long: a row for each series and date",
        f"lines {grid.lines[block.rows[0]]} to {grid.lines[block.rows[-1]]}; "
        f"dates in column {grid.label(dates.lead)!r}, by {dates.evidence}",
    )
    if len(plan.series) == 1:
        used = {"values": plan.series[0].value} | plan.keys | plan.series[0].beside
        grid.note_columns(used, "headers and cells")
    _check_short_rows(grid, plan, block.rows)
    rows = _numbers(grid, plan, header, block.rows)
    rows = rows.with_columns(date=_dates(grid, plan, dates, block.rows))
    codes, series = _series(grid, plan, header, block)
    rows = rows.with_columns(series=codes).drop_nulls("number")
    if rows["series"].has_nulls():
        raise series_table.unnamed_row(grid, rows.filter(pl.col("series").is_null())["row"][0], key)
    if rows["date"].has_nulls():
        undated = rows.filter(pl.col("date").is_null())
        of_value = {each.value: _date_column(dates, plan, each.value) for each in plan.series}
        cells = undated.select("row", pl.col("col").replace_strict(of_value)).unique()
        grid.fault(cells, *NOT_A_DATE, code="not_a_date")
        rows = rows.drop_nulls("date")
    only_dates = dates.lead if len(dates.texts) == 1 or len(plan.series) == 1 else None
    faults = owned_faults(grid, _owners(plan, block.rows, codes)) if grid.faults else ()
    return SeriesTable(grid, rows, series, tuple(header.titles), only_dates, faults, key)


def _owners(plan: Plan, rows: pl.Series, codes: pl.Series) -> pl.DataFrame:
    """The series of each row of a long table, or of each column of a wide one."""
    if len(plan.series) == 1:
        return pl.DataFrame({"row": rows, "series": codes})
    pairs = [(c, at) for at, s in enumerate(plan.series) for c in s.columns]
    return pl.DataFrame(pairs, schema=["col", "series"], orient="row")


def _series(grid: Grid, plan: Plan, header: Header, block: Block) -> tuple[pl.Series, pl.DataFrame]:
    descriptions = []
    for each in plan.series:
        facts = {kind: fact for kind, fact in each.facts.items() if fact}
        if "currency" in each.beside:
            written = grid.column(each.beside["currency"], block.rows).drop_nulls()
            facts["currency"] = written[0].strip() if len(written) else ""
        text = header.text(each.value)
        if "units" in each.beside:
            text += _units_column(grid, each.beside["units"], block.rows)
        descriptions.append({**facts, "header": text, "holds": each.holds})
    if len(descriptions) == 1:
        above = facts_above(grid.row(at) for at in block.above if at != header.main)
        descriptions[0] = {**above, **descriptions[0]}
        return series_table.series_of_rows(grid, plan.keys, block.rows, descriptions[0])
    codes = pl.int_range(len(descriptions) * len(block.rows), dtype=pl.UInt32, eager=True)
    return codes // len(block.rows), series_table.described(descriptions)


def _units_column(grid: Grid, col: int, rows: pl.Series) -> str:
    """What a column of units adds to the header."""
    cells = grid.stack([col], rows).drop_nulls()
    texts = cells["text"].unique(maintain_order=True)
    stated = {text: vocabulary.stated_units(text) for text in texts}
    named = [text for text in stated if stated[text]]
    if not named:
        return ""
    others = [text for text in stated if stated[text] != stated[named[0]]]
    cause = "the rows are in different units"
    remedy = "Give --skip-rows {line}, or --skip-columns {column} with --units-of ID=UNITS"
    grid.refuse_any(cells.filter(pl.col("text").is_in(others)), cause, remedy, code="unclear_units")
    return f" ({named[0]})"


def _check_short_rows(grid: Grid, plan: Plan, rows: pl.Series) -> None:
    """Refuse a row with too few cells, whose numbers may be under the wrong headers."""
    if grid.cell_counts is None:
        return
    needed = max(max(each.columns) for each in plan.series) + 1
    short = grid.cell_counts.gather(rows) < needed
    after_full = short & ~short.shift(1, fill_value=True)
    for row in rows.filter(after_full & ~short.shift(-1, fill_value=True)):
        cause = "the row has fewer cells than those around it"
        raise grid.refusal(cause, "Give --skip-rows {line}", row, code="malformed_row")
    if after_full[-1]:
        grid.warn("the last row is short of cells; was the file cut off?")


def _date_column(dates: DateColumns, plan: Plan, value: int) -> int:
    """The dates of the series in column `value`: of several columns, the nearest to its left."""
    if len(plan.series) == 1:
        return dates.lead
    places = sorted(dates.texts)
    return places[max(bisect(places, value) - 1, 0)]


def _dates(grid: Grid, plan: Plan, dates: DateColumns, rows: pl.Series) -> pl.Series:
    of_series = [_date_column(dates, plan, each.value) for each in plan.series]
    used = sorted(set(of_series))
    cells = pl.concat(pl.select(row=rows, col=c, text=dates.texts[c].gather(rows)) for c in used)
    days = read_dates(cells, grid)
    of_column = {col: days.slice(at * len(rows), len(rows)) for at, col in enumerate(used)}
    return pl.concat([of_column[col] for col in of_series], rechunk=True)


def _numbers(grid: Grid, plan: Plan, header: Header, rows: pl.Series) -> pl.DataFrame:
    """Parse the numbers, giving a row for each series and row of the grid, series by series."""
    reader = numbers.NumberReader(grid, nan_is_blank=not key_kind(plan.keys))
    cells = grid.stack([each.value for each in plan.series], rows)
    frame = cells.select("row", "col").hstack(reader.read(cells, "value"))

    def beside(kind: str) -> pl.DataFrame:
        cells = grid.stack([each.beside.get(kind, each.value) for each in plan.series], rows)
        own = [each.beside[kind] for each in plan.series if kind in each.beside]
        return cells.with_columns(text=pl.when(pl.col("col").is_in(own)).then("text"))

    present = {kind for each in plan.series for kind in each.beside}
    if "level" in present:
        frame = frame.with_columns(level=reader.read(beside("level"), "level")["number"])
    if "ytd" in present:
        ytd = reader.read(beside("ytd"), "ytd")
        frame = frame.hstack(ytd.select(ytd="number", ytd_percent="percent"))
    if "aum" in present:
        frame = frame.with_columns(aum=_aum(beside("aum"), reader, grid, header))
    if "estimate" in present:
        cells = beside("estimate")
        asked = [c for c in cells["col"].unique() if "est" in header.cell(c).lower()]
        says_yes = cells["col"].is_in(asked) & cells["text"].str.contains(_SAYS_YES)
        says = says_yes | cells["text"].str.contains(_SAYS_ESTIMATE)
        frame = frame.with_columns(pl.col("estimate") | says)
    return frame


def _aum(
    cells: pl.DataFrame, reader: numbers.NumberReader, grid: Grid, header: Header
) -> pl.Series:
    aum = reader.read(cells, "aum")["number"]
    remedy = numbers.MEND_CELL + ", or --skip-columns {column}"
    grid.fault(cells.filter(aum < 0), "assets cannot be negative", remedy, code="impossible_value")
    scales = {col: aum_scale(header.text(col)) for col in cells["col"].unique().sort()}
    for col, scale in scales.items():
        if scale != 1:
            why = f"the header {header.text(col)!r}"
            grid.notes.decide("AUM", f"multiplied by {scale:,.0f}", why)
    # A cell such as 12m has had its own multiple already.
    has_suffix = cells["text"].str.contains(numbers.MULTIPLE)
    scale_of = cells["col"].replace_strict(scales, return_dtype=pl.Float64)
    return aum.zip_with(has_suffix.fill_null(False), aum * scale_of)
