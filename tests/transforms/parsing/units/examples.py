"""Turns the rules' examples, in the notation of docs/reading-rules.md, into files and frames."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.transforms.parsing.units.statistics import profiles_of
from tests.transforms.parsing.support import read

_A = [1.2, -2.5, 3.1, 0.8, -1.1, 2.2, 0.4, -0.9, 1.7, -3.3, 2.6, -0.2]
_B = [2.0, -1.5, -4.0, 0.7, 1.9, -0.6, 2.4, 1.1, -2.8, 3.5, -1.3, 0.5]
NEIGHBOURS = {
    "percents": [_A * 4, _B * 4],
    "decimals": [[round(r / 100, 4) for r in each * 4] for each in (_A, _B)],
    "prices": [[round(100 + r, 1) for r in np.cumsum(each)] for each in (_A, _B)],
}


def cells_of(text):
    """`1 2 x2` is 1 2 1 2; `1 to 3 in 3` is 1 2 3; `_` is a blank."""
    cells = []
    for first, last, count, times, cell in re.findall(
        r"(\S+) to (\S+) in (\d+)|x(\d+)|(\S+)", text
    ):
        if count:
            cells += [f"{x:.6g}" for x in np.linspace(float(first), float(last), int(count))]
        elif times:
            cells = cells[:-2] + cells[-2:] * int(times)
        else:
            cells.append("" if cell == "_" else cell)
    return cells


@dataclass
class Column:
    header: str
    cells: list
    start: date = date(2020, 1, 31)
    step: int | None = None

    def dated(self):
        if self.step:
            days = [self.start + timedelta(self.step * at) for at in range(len(self.cells))]
        else:
            days = pl.date_range(self.start, date(2040, 1, 31), "1mo", eager=True)
        return dict(zip(days, self.cells, strict=False))


def _columns(text):
    if text in NEIGHBOURS:
        return [Column("", list(map(str, cells))) for cells in NEIGHBOURS[text]]
    header, copies, start, step, cells = re.fullmatch(
        r"(?:(.+): )?(?:(\d+) funds )?(?:from (\S+) )?(?:every (\d+) days )?(.+)", text
    ).groups()
    start = date.fromisoformat(start) if start else Column.start
    return [Column(header or "", cells_of(cells), start, step and int(step))] * int(copies or 1)


def parts_of(example):
    """The example's columns, and its options."""
    options = {}
    while flag := re.match(r"--(\w+) (\S+) ", example):
        options[flag[1]], example = flag[2], example[flag.end() :]
    return [column for text in example.split(" | ") for column in _columns(text)], options


def file_of(columns):
    dated = [column.dated() for column in columns]
    lines = [["Date", *(column.header or f"F{at}x" for at, column in enumerate(columns))]]
    for day in sorted({day for each in dated for day in each}):
        lines.append([str(day), *(each.get(day, "") for each in dated)])
    return "\n".join(map(",".join, lines))


def frame_of(columns):
    rows = [
        (column.header or f"F{at}x", day, float(cell))
        for at, column in enumerate(columns)
        for day, cell in column.dated().items()
        if cell
    ]
    return pl.DataFrame(rows, ["series_id", "month", "ret"], orient="row")


def rules_met(example, role=None):
    """The ids of the rules that reading the example reports."""
    columns, options = parts_of(example)
    try:
        parsed = read(file_of(columns), role=role, **options)
    except InputError as error:
        if error.code == "internal_error":
            raise
        return {error.code}
    cited = re.findall(r"\(rule (\w+)\)", " ".join(parsed.warnings))
    return {*cited, *parsed.issues["kind"], *(decision.rule for decision in parsed.decisions)}


def profile_of(example):
    rows = frame_of(parts_of(example)[0])
    rows = rows.select(series=0, date="month", number="ret", percent=False)
    return profiles_of(rows, rows.select("series").unique())[0]
