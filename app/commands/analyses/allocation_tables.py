"""Print the results of `allocate`: as they are in CSV and JSON, and pivoted for a terminal."""

import json
import sys

import polars as pl

from hedgescore import console
from hedgescore.commands.analyses import shared
from hedgescore.schemas.analyses.allocation import (
    ASSETS,
    FRONTIER,
    GAIN_WEIGHTS,
    GAINS,
    PORTFOLIOS,
    WALK_FORWARD,
)
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.table import Table
from hedgescore.transforms.analysis.allocation.allocate import AllocationResult
from hedgescore.transforms.analysis.allocation.assets import with_measures


def show_allocation(found: AllocationResult, form: str, settings: Settings) -> None:
    for note in found.notes:
        console.note(note)
    if form == "json":
        whole = {name: json.loads(frame.write_json()) for name, frame in found.tables.items()}
        if found.answer:
            whole["answer"] = [{"paragraph": paragraph} for paragraph in found.answer]
        sys.stdout.write(json.dumps(whole) + "\n")
        return
    for position, (name, frame) in enumerate(found.tables.items()):
        if position and form == "csv":
            break  # csv holds one table
        if position:
            console.say("")
        if form == "csv":
            console.show(frame, form)
        else:
            _show_for_reading(name, frame, settings)
    for paragraph in found.answer:
        (console.note if form == "csv" else console.say)(f"\n{paragraph}")


def _show_for_reading(name: str, frame: pl.DataFrame, settings: Settings) -> None:
    match name:
        case "weights":
            _show_grid(frame, "portfolio", "weight", "decimal", "Weights")
        case "correlations":
            _show_grid(frame, "other_id", "pearson", "ratio", "Pearson correlations")
            console.say("")
            _show_grid(frame, "other_id", "spearman", "ratio", "Spearman correlations")
        case "portfolios":
            title = "In sample: scored on the months that chose the weights"
            _show_transposed(frame, with_measures(PORTFOLIOS, settings), title)
        case "walk_forward":
            title = "Out of sample: scored on the months after"
            _show_transposed(frame, with_measures(WALK_FORWARD, settings), title)
        case "gains":
            _show_gains(frame)
        case "gain_weights":
            shared.show(frame.filter(pl.col("weight") != 0), GAIN_WEIGHTS, "table", "Weights held")
        case "addition":
            console.show_table(shared.in_measure_units(frame, ["before", "after", "change"]))
        case "stress":
            formats = dict.fromkeys(frame.columns[1:], shared.unit_formatter("decimal"))
            title = "Stress tests: expected return, and the low end of its 90% interval"
            console.show_table(frame.drop("note"), title, formats)
        case _:
            table = FRONTIER if name == "frontier" else ASSETS
            shared.show(frame, table, "table", name.capitalize())


def _show_gains(frame: pl.DataFrame) -> None:
    """A table for each cap on leverage, with headings short enough for a terminal."""
    headings = {
        "growth_without": "growth\nwithout",
        "growth_with": "\nwith",
        "gain": "\ngain",
        "p_value": "\np",
        "p_adjusted": "p, all\nrows",
        "airap_without": "AIRAP\nwithout",
        "airap_with": "\nwith ",
        "fund_weight": "in\nfunds",
        "verdict": "\nverdict",
    }
    formats = {
        heading: shared.unit_formatter(GAINS[name].unit) for name, heading in headings.items()
    }
    aversion = pl.col("risk_aversion").cast(pl.String).str.strip_suffix(".0")
    investor = pl.when(portfolio="equal_weight").then(pl.lit("1/n")).otherwise(aversion)
    for position, rows in enumerate(frame.partition_by("max_leverage")):
        if position:
            console.say("")
        cap = rows["max_leverage"][0]
        title = "no leverage" if cap == 1 else f"investing up to {cap:g} times capital"
        grid = rows.select(investor.alias("risk\naversion"), *headings).rename(headings)
        console.show_table(grid, f"Out of sample, without and with the funds: {title}", formats)


def _show_grid(frame: pl.DataFrame, across: str, values: str, unit: str, title: str) -> None:
    """Print a pivot with a row per series. That column's heading is empty, as no id can be."""
    grid = frame.rename({"series_id": ""}).pivot(across, index="", values=values)
    console.show_table(grid, title, dict.fromkeys(grid.columns, shared.unit_formatter(unit)))


def _show_transposed(frame: pl.DataFrame, table: Table, title: str) -> None:
    """Print a frame transposed, since portfolios are few and measures are many."""
    fields = [column for column in table.columns if column.name != "portfolio"]
    columns = [pl.Series("portfolio", [field.name for field in fields])]
    for row in frame.iter_rows(named=True):
        texts = [
            None if row[f.name] is None else shared.unit_formatter(f.unit)(row[f.name])
            for f in fields
        ]
        columns.append(shared.aligned(pl.Series(row["portfolio"], texts, pl.String)))
    console.show_table(pl.DataFrame(columns), title)
