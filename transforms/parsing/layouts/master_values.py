"""A fund master's dates, numbers and status."""

import polars as pl

from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.cells.dates import read_dates, spelling
from hedgescore.transforms.parsing.cells.grid import Grid
from hedgescore.transforms.parsing.cells.numbers import NumberReader
from hedgescore.transforms.parsing.cells.vocabulary import squeezed, stated_units
from hedgescore.transforms.parsing.notes import Notes

_LIVE = ("live", "alive", "active", "open", "reporting", "closedtonewinvestors", "l")
_DEAD = ("dead", "graveyard", "defunct", "inactive", "obsolete", "liquidated", "merged", "d", "g")
_STATUS = dict.fromkeys(_LIVE, "live") | dict.fromkeys((*_DEAD, "delisted", "terminated"), "dead")
_YES, _NO = ("1", "10", "y", "yes", "true", "t", "x"), ("0", "00", "n", "no", "false", "f")
# What databases write where there is no date.
_NO_DATE = r"^0[0/.-]*$|\b(9999|1899|1900)\b|^99991231$"
# A vendor's status and its dates of death seldom agree for every last fund.
_NEARLY_ALL = 0.9


def master_dates(
    columns: dict[str, pl.DataFrame], grid: Grid, options: ReadOptions, notes: Notes
) -> dict[str, pl.Series]:
    """All date columns together, so that any of them can settle the order of day and month."""
    if not columns:
        return {}
    text = pl.col("text")
    cells = pl.concat(columns.values())
    cells = cells.with_columns(text=pl.when(~text.str.contains(_NO_DATE)).then(text))
    wrong = [each for each in cells["text"].drop_nulls().unique() if not spelling(each)]
    remedy = "Give --date-format, --replace {value}=YYYY-MM-DD, or --blanks {value} for no date"
    grid.fault(cells.filter(text.is_in(wrong)), "this is not a date", remedy)
    days = read_dates(cells, grid, options.date_order, notes, in_sequence=False)
    height = len(days) // len(columns)
    return {kind: days.slice(at * height, height) for at, kind in enumerate(columns)}


def master_numbers(
    cells: pl.DataFrame, kind: str, grid: Grid, options: ReadOptions, notes: Notes
) -> pl.Series:
    reader = NumberReader(grid, notes, nan_is_blank=True, mark=options.decimal_mark)
    read = reader.read(cells, "value")
    is_risk = kind == "forecast_tracking_error"
    in_percent = read["percent"].fill_null(False) | (
        stated_units(grid.label(cells["col"][0])) == "percent"
        or (is_risk and options.units == "percent" and options.role == "master")
    )
    numbers = (read["number"] / 100).round(15).zip_with(in_percent, read["number"])
    if is_risk:
        grid.fault(
            cells.filter((numbers < 0) | ((numbers >= 1) & ~in_percent)),
            "this is not a tracking error in decimals",
            "Give --role master with --units percent if 4 is 4%, or --replace {cell}=NUMBER",
        )
    return numbers


def master_status(
    cells: pl.DataFrame, kind: str, date_dead: pl.Series | None, grid: Grid, notes: Notes
) -> pl.Series:
    """`kind` is `status`, or `dead` or `live` for a flag."""
    known = dict(_STATUS)
    if kind != "status":
        known |= dict.fromkeys(_YES, kind)
        known |= dict.fromkeys(_NO, "live" if kind == "dead" else "dead")
    said = {text: known.get(squeezed(text)) for text in cells["text"].drop_nulls().unique().sort()}
    if date_dead is not None:
        shares = _shares_dated(cells["text"], date_dead)
        for text, share in shares.items():
            # A letter is only a guess at a word: L is live to one vendor and liquidated to another.
            is_belied = share > 0.5 if said[text] == "live" else share == 0 < max(shares.values())
            if len(text) == 1 and squeezed(text) in _STATUS and is_belied:
                said[text] = None
        for text, status in _by_dates(shares).items():
            if not said[text]:
                said[text] = status
                have = "have a" if status == "dead" else "have no"
                notes.decide("status", f"{text} is {status}", f"those funds {have} date of death")
    grid.fault(
        cells.filter(pl.col("text").is_in([text for text in said if not said[text]])),
        "this does not say whether the fund is live or dead",
        "Give --replace {cell}=live or --replace {cell}=dead",
    )
    return cells["text"].replace_strict(said, default=None, return_dtype=pl.String).cast(pl.String)


def _shares_dated(texts: pl.Series, date_dead: pl.Series) -> dict[str, float]:
    """For each value, the share of its funds that have a date of death. 2099 stands for none."""
    dated = (date_dead.dt.year() < 2090).fill_null(False)
    funds = pl.DataFrame({"text": texts, "dated": dated}).drop_nulls()
    return dict(funds.group_by("text").mean().sort("text").iter_rows())


def _by_dates(shares: dict[str, float]) -> dict[str, str]:
    """The values that the dates of death explain. No date shows life only in a flag of two."""
    dead = {text: "dead" for text, share in shares.items() if share >= _NEARLY_ALL}
    live = {text: "live" for text, share in shares.items() if share <= 1 - _NEARLY_ALL}
    flags = {text for text in shares if len(text) == 1 or squeezed(text) in _YES + _NO}
    if len(flags) == 2 and flags <= dead.keys() and not live:
        return {}  # where every fund has a date, it is not one of death
    if len(flags) == 2 and flags & dead.keys():
        return dead | {text: live[text] for text in flags & live.keys()}
    return dead
