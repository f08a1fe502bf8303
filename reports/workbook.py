"""Write a snapshot, or any frame, as an Excel workbook.

Numbers stay numbers, text stays text, and a null is an empty cell.
"""

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from hedgescore.reports.context import BASES, ReportContext
from hedgescore.reports.formatting import measure_style, measure_title
from hedgescore.reports.rendering import replace_file
from hedgescore.schemas.analyses import EVENT_SCORES, FACTOR_FITS
from hedgescore.schemas.analyses.stress import STRESS_TESTS
from hedgescore.schemas.biases import BIASES
from hedgescore.schemas.errors import DataError
from hedgescore.schemas.peers import CAUTIONS, SKILL, UNRANKED
from hedgescore.schemas.portfolios import (
    CONTRIBUTIONS,
    PORTFOLIO_MONTHS,
    PORTFOLIO_WINDOWS,
    WEIGHTS,
)
from hedgescore.schemas.scores import DRAWDOWNS
from hedgescore.schemas.table import Table
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.ranks import rank_key, why_unranked
from hedgescore.transforms.scores.measuring import scores_schema

_MAX_ROWS = 1_048_576 - 1  # less the header
_MAX_COLUMNS = 16_384
_MAX_CHARACTERS = 32_767
_MAX_EXACT_INTEGER = 10**15
_WIDEST = 70
_HEADER = {
    "bold": True,
    "font_color": "#FFFFFF",
    "bg_color": "#16324F",
    "valign": "vcenter",
}


@dataclass(frozen=True)
class OutputSheet:
    name: str
    frame: pl.DataFrame
    number_formats: Mapping[str, str] = field(default_factory=dict)
    frozen_columns: int = 0


def write_frame(frame: pl.DataFrame, path: Path) -> None:
    """Write any frame as a workbook of one sheet."""
    write_sheets([OutputSheet("Result", frame)], path)


def write_sheets(sheets: Sequence[OutputSheet], path: Path) -> None:
    for sheet in sheets:
        _check_size(sheet, path)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        for sheet in sheets:
            _write_sheet(book, sheet, path)
    replace_file(path, content.getvalue())


def _check_size(sheet: OutputSheet, path: Path) -> None:
    for size, limit, what in (
        (sheet.frame.height, _MAX_ROWS, "rows"),
        (sheet.frame.width, _MAX_COLUMNS, "columns"),
    ):
        if size > limit:
            raise DataError(
                f"{path}: sheet {sheet.name!r} would have {size:,} {what}, and Excel holds "
                f"{limit:,}",
                "Select fewer, or write CSV or Parquet with `hedgescore sql --output`",
            )


def _write_sheet(book: Any, sheet: OutputSheet, path: Path) -> None:
    page, frame = book.add_worksheet(sheet.name), sheet.frame
    header = book.add_format(_HEADER)
    styles = []
    for place, column in enumerate(frame.iter_columns()):
        style = _style(column, sheet.number_formats.get(column.name))
        styles.append(book.add_format(style))
        page.set_column(place, place, _width(column))
        page.write_string(0, place, column.name, header)
    for row, values in enumerate(frame.iter_rows(), start=1):
        for place, value in enumerate(values):
            # xlsxwriter reports an overlong text by its return value, having cut it short.
            if value is not None and _write_cell(page, row, place, value, styles[place]):
                raise DataError(
                    f"{path}: row {row} of column {frame.columns[place]!r} is longer than the "
                    f"{_MAX_CHARACTERS:,} characters of an Excel cell",
                    "Write CSV or Parquet",
                )
    page.freeze_panes(1, sheet.frozen_columns)
    if frame.width:
        page.autofilter(0, 0, frame.height, frame.width - 1)


def _write_cell(page: Any, row: int, place: int, value: object, style: Any) -> object:
    """Write one cell. What Excel cannot hold exactly, such as a 19-digit id, becomes text."""
    if isinstance(value, bool):
        return page.write_boolean(row, place, value, style)
    if isinstance(value, float) and math.isfinite(value):
        return page.write_number(row, place, value, style)
    if isinstance(value, int | Decimal) and -_MAX_EXACT_INTEGER < value < _MAX_EXACT_INTEGER:
        return page.write_number(row, place, float(value), style)
    has_zone = isinstance(value, datetime) and value.tzinfo is not None
    if isinstance(value, date) and value.year > 1900 and not has_zone:
        return page.write_datetime(row, place, value, style)
    return page.write_string(row, place, str(value), style)


def _style(column: pl.Series, number_format: str | None) -> dict[str, object]:
    if column.dtype == pl.Date:
        return {"num_format": "yyyy-mm-dd"}
    if column.dtype == pl.Datetime:
        return {"num_format": "yyyy-mm-dd hh:mm:ss"}
    if column.dtype == pl.String:
        # The text format keeps a leading = from becoming a formula when the cell is edited.
        return {"num_format": "@", "text_wrap": _width(column) == _WIDEST, "valign": "top"}
    return {"num_format": number_format or "General"}


def _width(column: pl.Series) -> int:
    longest = 19 if column.dtype == pl.Datetime else 10
    if column.dtype == pl.String:
        longest = column.str.len_chars().top_k(1).fill_null(0).to_list()[0] if len(column) else 0
    return min(_WIDEST, max(longest + 2, len(column.name) + 4))


# The sheets of a snapshot

_OTHER_SHEETS = {
    "Drawdowns": DRAWDOWNS,
    "Factors": FACTOR_FITS,
    "Crises": EVENT_SCORES,
    "Stress tests": STRESS_TESTS,
    "Biases": BIASES,
}
_PEER_SHEETS = {"Cautions": CAUTIONS, "Skill": SKILL, "Unranked": UNRANKED}
_PORTFOLIO_SHEETS = {
    "Weights": WEIGHTS,
    "Contributions": CONTRIBUTIONS,
    "Portfolio months": PORTFOLIO_MONTHS,
    "Profit and IRR": PORTFOLIO_WINDOWS,
}
# Past this, a workbook of every window takes minutes to write and to open.
_MOST_ROWS_OF_ALL_WINDOWS = 10_000
_FLAGS = (
    "status",
    "window_start",
    "window_end",
    "n_backfilled_months",
    "n_missing_months",
    "short_history",
)


def write_workbook(
    home: Home,
    snapshot: Snapshot,
    path: Path,
    series_id: str | None = None,
    window: str | None = None,
) -> Path:
    """Write the league table, the scores and their definitions; of one series, if one is named."""
    context = ReportContext(home, snapshot, window)
    sheets = [_league(context)]
    for basis, (title, name) in BASES.items():
        table = scores_schema(context.measures, name)
        # The other bases have only the headline measures, to keep the file a size that opens.
        left_out = set() if basis == "reported" else set(MEASURES) - set(context.headline)
        scores = snapshot.table(name).drop(left_out - {"n_months"}, "as_of", strict=False)
        title = "Scores" if basis == "reported" else title
        sheets.append(OutputSheet(title, scores, _formats(table), frozen_columns=2))
    for title, table in _OTHER_SHEETS.items():
        sheets.append(OutputSheet(title, snapshot.table(table.name), _formats(table)))
    sheets += _peer_sheets(context, series_id)
    if series_id is not None:
        context.find(series_id)
        sheets = [
            replace(sheet, frame=sheet.frame.filter(series_id=series_id))
            for sheet in sheets
            if "series_id" in sheet.frame.columns
        ]
    sheets += _portfolio_sheets(snapshot, series_id)
    is_large = series_id is None and context.scores.height > _MOST_ROWS_OF_ALL_WINDOWS
    one_window = window is not None or is_large
    if one_window:
        sheets = [_in_window(sheet, context.window) for sheet in sheets]
    write_sheets([*sheets, _definitions(context), _about(context, one_window)], path)
    return path


def _peer_sheets(context: ReportContext, series_id: str | None) -> list[OutputSheet]:
    peer_tables = context.peer_tables
    cautions = peer_tables.cautions if series_id is None else peer_tables.cautions_by_series()
    frames = cautions, peer_tables.skill, peer_tables.unranked
    return [
        OutputSheet(title, frame, _formats(table))
        for (title, table), frame in zip(_PEER_SHEETS.items(), frames, strict=True)
    ]


def _portfolio_sheets(snapshot: Snapshot, series_id: str | None) -> list[OutputSheet]:
    """Build the portfolio sheets. A single fund's workbook has none, to hide who holds it."""
    sheets = []
    for title, table in _PORTFOLIO_SHEETS.items():
        rows = snapshot.table(table.name)
        if len(rows := rows if series_id is None else rows.filter(portfolio=series_id)):
            sheets.append(OutputSheet(title, rows, _formats(table)))
    return sheets


def _in_window(sheet: OutputSheet, window: str) -> OutputSheet:
    if "window_name" not in sheet.frame.columns:
        return sheet
    return replace(sheet, frame=sheet.frame.filter(window_name=window))


def _measure_format(name: str) -> str:
    style, digits = measure_style(name)
    return {"percent": "0.00%", "boolean": "General"}.get(style, f"0.{'0' * digits}".rstrip("."))


def _formats(table: Table) -> dict[str, str]:
    return {
        column.name: "0.00%" if column.unit == "decimal" else "0.000"
        for column in table.columns
        if column.dtype == pl.Float64
    } | {name: _measure_format(name) for name in MEASURES if name in table.dtypes}


def _league(context: ReportContext) -> OutputSheet:
    by, window = context.leading_measure, context.window
    ranks = context.snapshot.table("ranks").filter(window_name=window, measure=by, peer_group="all")
    rank = f"{by}_rank"
    league = (
        context.peer_tables.annotated_scores()
        .filter(window_name=window)
        .join(ranks.select("series_id", pl.col("rank").alias(rank)), on="series_id", how="left")
        .sort("role", rank, rank_key(by), "series_id", nulls_last=True)
        .select(
            "series_id",
            "name",
            "role",
            "strategy",
            rank,
            *context.headline,
            *_FLAGS,
            "q_value",
            "alpha_q_value",
            skill_or_luck="passes",
            cautions=pl.col("cautions").list.join(", "),
            not_ranked=pl.when(pl.col(rank).is_null()).then(
                why_unranked(by, context.snapshot.settings)
            ),
        )
    )
    formats = {name: _measure_format(name) for name in context.headline} | dict.fromkeys(
        ("q_value", "alpha_q_value"), "0.000"
    )
    return OutputSheet(f"League {window}", league, formats, frozen_columns=2)


def _definitions(context: ReportContext) -> OutputSheet:
    measures = [
        {
            "column": name,
            "title": measure_title(name),
            "unit": MEASURES[name].column.unit,
            **{
                key: getattr(MEASURES[name], key)
                for key in (
                    "meaning",
                    "better",
                    "formula",
                    "null_when",
                    "unfit_when",
                    "family",
                    "source",
                )
            },
        }
        for name in context.measures
    ]
    tables = {"Scores": scores_schema([], "scores_unsmoothed"), **_OTHER_SHEETS, **_PEER_SHEETS}
    if len(context.snapshot.table(WEIGHTS.name)):
        tables |= _PORTFOLIO_SHEETS
    others = [
        {"column": c.name, "unit": c.unit or None, "meaning": c.description, "family": title}
        for title, table in tables.items()
        for c in table.columns
    ]
    frame = pl.from_dicts(measures + others, infer_schema_length=None)
    return OutputSheet("Definitions", frame, frozen_columns=1)


def _about(context: ReportContext, one_window: bool) -> OutputSheet:
    snapshot = context.snapshot
    facts = {
        "As of": f"{snapshot.as_of:%Y-%m}",
        "Snapshot": snapshot.name,
        "Currency": context.currency,
        "Identity": snapshot.identity,
        "Empty cells": "An empty cell is a figure that the data cannot give. It is never zero.",
        "Ranks": "Funds and indices are ranked apart. The sheet Unranked says who is not, and why.",
    }
    if one_window:
        facts["Window"] = f"Only {context.window}. `hedgescore report --window` gives another."
    if context.notices:
        facts["Note"] = " ".join(context.notices)
    if snapshot.settings.synthetic:
        facts["Data"] = "Synthetic demo data. No fund, manager or figure here is real."
    return OutputSheet("About", pl.DataFrame({"item": list(facts), "value": list(facts.values())}))
