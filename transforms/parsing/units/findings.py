"""What was found wrong with a table's series, and how it is told."""

from collections import defaultdict
from dataclasses import dataclass, field

import polars as pl

from hedgescore.schemas.inputs import DOUBTFUL_SERIES
from hedgescore.transforms.parsing.cells.grid import quoted
from hedgescore.transforms.parsing.layouts.faults import reject
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.notes import Notes, some
from hedgescore.transforms.parsing.units.company import first_cells


@dataclass
class Findings:
    """By series: the cause and remedy of a refusal, why it is left out, why it is in doubt."""

    unclear: dict[int, tuple[str, str]] = field(default_factory=dict)
    strays: dict[int, str] = field(default_factory=dict)
    doubts: dict[int, str] = field(default_factory=dict)

    def report(self, table: SeriesTable, notes: Notes) -> None:
        reject(
            table,
            first_cells(table, list(self.unclear)),
            lambda cell: f"the units are unclear: {self.unclear[cell['series']][0]}",
            lambda cell: self.unclear[cell["series"]][1],
            notes,
        )
        for why, ids in self._ids_by_reason(table, self.strays).items():
            notes.leave_out_column(
                f"{table.grid.place}: {some(ids)} {why}, and was not read. "
                f"--units-of {quoted(ids[0])}=UNITS reads it, and --skip-series {quoted(ids[0])} "
                "leaves it out for good."
            )
        for why, ids in self._ids_by_reason(table, self.doubts).items():
            notes.warn(
                f"{table.grid.place}: {some(ids)} was read, but {why}. "
                f"--units-of {quoted(ids[0])}=UNITS says what it is, and "
                f"--skip-series {quoted(ids[0])} leaves it out."
            )
            notes.flag(DOUBTFUL_SERIES, pl.DataFrame({"series_id": ids}), f"It {why}.")

    def _ids_by_reason(self, table: SeriesTable, reasons: dict[int, str]) -> dict[str, list[str]]:
        found = defaultdict(list)
        for code, series_id in table.series.select("series", "id").iter_rows():
            if code in reasons and code not in self.unclear:
                found[reasons[code]].append(series_id)
        return found
