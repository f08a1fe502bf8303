"""Dates as people type them. Each distinct spelling is read once, so a long column is cheap."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal

import polars as pl

from hedgescore.schemas.months import index_of, month_end
from hedgescore.schemas.options import DateOrder
from hedgescore.transforms.parsing.cells.grid import Grid
from hedgescore.transforms.parsing.cells.vocabulary import month_number
from hedgescore.transforms.parsing.notes import Notes

FIRST_YEAR, LAST_YEAR = 1800, 2199
# A date with its month is hard to mistake, so it may be older than a bare year.
_OLDEST_DATE = 1600
WIDEST_SHORT_YEARS = 90
_CENTURY_PIVOT = 50
_EXCEL_EPOCH = date(1899, 12, 30)
_TIME = re.compile(
    r"(?:T|,?\s+)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([AP]M)?\s*(Z|[A-Z]{3,4}|[-+]\d\d(:?\d\d)?)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_QUARTER = re.compile(r"(\d{4}|\d\d)\W?Q[1-4]|(Q[1-4]|[1-4]Q)\W{0,2}(\d{4}|\d\d)", re.IGNORECASE)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

Form = Literal["text", "compact", "serial", "unordered", "number_month", "quarter"]


@dataclass(frozen=True)
class Spelling:
    """`day` is the date, unless the order of `parts` must first be settled."""

    form: Form
    day: date | None = None
    parts: tuple[int, int, int] = (0, 0, 0)
    short_year: bool = False
    written_day: int = 0

    def on(self, order: str) -> date | None:
        if self.form != "unordered":
            return self.day
        part = dict(zip(order, self.parts, strict=True))
        return _date(part["y"], part["m"], part["d"])

    def overruns(self, order: str) -> bool:
        """Whether it is the 31st of a shorter month, as which some vendors date every month."""
        written = self.parts[order.index("d")] if self.form == "unordered" else self.written_day
        day = self.on(order)
        return written == 31 and day is not None and day.day != 31


def full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < _CENTURY_PIVOT else 1900)


def _date(year: int, month: int, day: int | None = None) -> date | None:
    year = full_year(year)
    if not (_OLDEST_DATE <= year <= LAST_YEAR and 1 <= month <= 12):
        return None
    last = month_end(year, month)
    if day in (None, 31):
        return last
    return last.replace(day=day) if day and day <= last.day else None


def _known(form: Form, year: str, month: int, day: int | None = None) -> Spelling | None:
    found = _date(int(year), month, day) if len(year) in (2, 4) else None
    if found is None or (form == "compact" and found.year < FIRST_YEAR):
        return None
    return Spelling(form, found, short_year=len(year) == 2, written_day=day or 0)


@lru_cache(maxsize=65_536)
def spelling(text: str) -> Spelling | None:
    """How a cell reads as a date, if it can. A month alone stands for its last day."""
    if not 4 <= len(text) <= 48:
        return None
    text = _TIME.sub("", _WEEKDAY.sub("", text.strip().lstrip("'"))).rstrip("*† ")
    if whole := re.fullmatch(r"([0-9]{5,8})(\.\d+)?", text):
        return _from_number(whole[1], whole[2] or "")
    if _QUARTER.fullmatch(text):
        return Spelling("quarter")
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|[年月日]", " ", text, flags=re.IGNORECASE)
    text = re.sub(r"^(\d{4})\W?[Mm](\d\d?)$", r"\1-\2", text.strip())
    if not re.fullmatch(r"\w[\w\s/.,'’‐‑–-]*", text):
        return None
    tokens = re.findall(r"[0-9]+|[^\W\d_]+", text)
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    if len(tokens) not in (2, 3) or any(len(number) > 4 for number in numbers):
        return None
    if len(numbers) == len(tokens):
        return _from_numbers(numbers, text)
    names = [token for token in tokens if token not in numbers]
    month = month_number(names[0]) if len(names) == 1 else None
    if month is None:
        return None
    if len(numbers) == 1:
        # `31-Jan` may lack its year rather than its day; `read_dates` checks which.
        form: Form = "number_month" if len(numbers[0]) == 2 else "text"
        return _known(form, numbers[0], month)
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _known("text", year, month, int(day))


def _from_number(digits: str, fraction: str) -> Spelling | None:
    if len(digits) == 5:
        return Spelling("serial", _EXCEL_EPOCH + timedelta(int(digits)))
    if len(digits) == 7 or fraction.strip(".0") or digits[0] == "0":
        return None
    day = int(digits[6:]) if len(digits) == 8 else None
    return _known("compact", digits[:4], int(digits[4:6]), day)


def _from_numbers(numbers: list[str], text: str) -> Spelling | None:
    if len(numbers) == 2:
        year, month = numbers if len(numbers[0]) == 4 else reversed(numbers)
        if "." in text or "," in text:
            # 2020.01 is also a number, so it counts as a date only on the terms that 202001 does.
            month = "10" if month == "1" else month  # `read_dates` checks that it is no January
            is_date = "." in text and (len(year), len(month)) == (4, 2)
            return _known("compact", year, int(month)) if is_date else None
        if len(year) == 2 and not re.fullmatch(r"\d\d?[/-]\d\d", text):
            return None
        form: Form = "text" if len(year) == 4 else "number_month"
        return _known(form, year, int(month)) if len(month) <= 2 else None
    first, second, third = map(int, numbers)
    if len(numbers[1]) > 2 or "," in text:
        return None
    if len(numbers[0]) == 4:
        return _known("text", numbers[0], second, third) if len(numbers[2]) <= 2 else None
    if len(numbers[0]) > 2 or len(numbers[2]) not in (2, 4):
        return None
    found = Spelling("unordered", None, (first, second, third), len(numbers[2]) == 2)
    return found if any(found.on(order) for order in _orders([found])) else None


def is_written_date(text: str) -> bool:
    """Whether a cell is a date that could not be a number."""
    found = spelling(text)
    return found is not None and found.form not in ("compact", "serial")


def year_of(text: str, *, short: bool = False) -> int | None:
    """The year in a label such as `2020`, `2020*` or `FY 2020`."""
    found = re.fullmatch(r"(?:FY|CY)? ?'?(\d{4}|\d\d?)(?:\.0)?\s*(?:[*†]+|\(\w+\)|YTD)?", text)
    if not found or (len(found[1]) < 4 and not short):
        return None
    year = full_year(int(found[1]))
    return year if FIRST_YEAR <= year <= LAST_YEAR else None


def read_dates(
    cells: pl.DataFrame,
    grid: Grid,
    order: DateOrder | None,
    notes: Notes,
    *,
    in_sequence: bool = True,
) -> pl.Series:
    """The dates of `cells` (`row`, `col`, `text`); null where a cell is none.

    Only dates that are `in_sequence`, as those of returns are, can be judged by their steps.
    """
    texts = cells["text"].drop_nulls().unique().sort()
    spelt = {text: found for text in texts if (found := spelling(text.strip()))}

    def refuse(wrong: Iterable[str], cause: str, remedy: str) -> None:
        if listed := list(wrong):
            grid.refuse_any(cells.filter(pl.col("text").is_in(listed)), cause, remedy)

    def fault(wrong: Iterable[str], cause: str, remedy: str) -> None:
        if listed := list(wrong):
            grid.fault(cells.filter(pl.col("text").is_in(listed)), cause, remedy)
            for text in listed:
                del spelt[text]

    fault(
        (text for text, found in spelt.items() if found.form == "quarter"),
        _QUARTERLY,
        "Ask for monthly returns, or give --skip-rows {line} if this row is a total",
    )
    if len(spelt) > 4 and all(re.fullmatch(r"(18|19|20)\d\d[1-4]", t.strip()) for t in spelt):
        refuse(spelt, _QUARTERLY, "Ask for monthly returns")  # 20201 is no date of Excel's here
    if not any(re.fullmatch(r"\d{4}\.0\d", text.strip()) for text in spelt):
        refuse(
            (text for text in spelt if re.fullmatch(r"\d{4}\.1", text.strip())),
            "this could be January or October",
            "Give --date-format %Y.%m for January, or --replace {value}=YYYY-10",
        )
    unordered = {text: found for text, found in spelt.items() if found.form == "unordered"}
    chosen: str | None = order
    if unordered:
        evidence = "--date-order"
        if order is None:
            chosen, evidence = _settle_order(unordered, in_sequence)
        if chosen is None:
            refuse(unordered, "the dates could be day first or month first", _ASK_ORDER)
        notes.decide("date order", _ORDER_NAMES[chosen or "dmy"], evidence)
    read_as = chosen or "dmy"
    days = {text: found.on(read_as) for text, found in spelt.items()}
    fault(
        (text for text, day in days.items() if day is None),
        f"this is not a date when read {_ORDER_NAMES[read_as]}, as the column is",
        "Give the other --date-order, or --replace {value}=YYYY-MM-DD",
    )
    if not in_sequence or any(day.day < 25 for day in days.values() if day):
        fault((text for text, found in spelt.items() if found.overruns(read_as)), *NOT_A_DATE)
    known = {text: day for text, day in days.items() if day and text in spelt}
    numeric = [text for text, found in spelt.items() if found.form == "serial"]
    if numeric and in_sequence and len(numeric) < len(spelt) / 2:
        others = [day for text, day in known.items() if spelt[text].form != "serial"]
        first, last = min(others) - timedelta(366), max(others) + timedelta(366)
        refuse((t for t in numeric if not first <= known[t] <= last), *NOT_A_DATE)
    elif numeric:
        notes.decide("dates", "Excel serial numbers", f"{numeric[0]} is {known[numeric[0]]}")
    if in_sequence:
        _check_short_years(
            {t: known[t] for t in known if spelt[t].short_year}, spelt, refuse, notes
        )
    # Through an Enum, which is several times quicker than a join on text.
    places = cells["text"].cast(pl.Enum(list(known)), strict=False).to_physical()
    return pl.Series(list(known.values()), dtype=pl.Date).gather(places)


_QUARTERLY = "the data is quarterly, and a quarter's return cannot be split into months"
_ASK_ORDER = "Give --date-order dmy or --date-order mdy"
NOT_A_DATE = (
    "this is not a date",
    "Give --date-format if all are written so, --replace {value}=YYYY-MM-DD, or --skip-rows {line}",
)


def _check_short_years(
    days: dict[str, date],
    spelt: dict[str, Spelling],
    refuse: Callable[[Iterable[str], str, str], None],
    notes: Notes,
) -> None:
    if not days:
        return
    first, last = min(days.values()), max(days.values())
    months = {index_of(day) for day in days.values()}
    sparse = index_of(last) - index_of(first) >= 4 * len(months)
    doubtful = [text for text in days if spelt[text].form == "number_month"] if sparse else []
    refuse(
        doubtful,
        "the dates do not show their year",
        "Give --date-format, such as %b-%y, if they do, or --replace {value}=YYYY-MM-DD for each",
    )
    if last.year - first.year > WIDEST_SHORT_YEARS:
        refuse(
            (text for text, day in days.items() if day.year == last.year),
            "the century of the two-digit years is unclear",
            "Give --date-format with %y, such as %d/%m/%y, if the history began before 1950",
        )
    notes.decide("two-digit years", f"{first.year} to {last.year}", "00 to 49 are 2000 to 2049")


def _orders(found: Iterable[Spelling]) -> list[str]:
    return ["dmy", "mdy", "ymd"] if all(each.short_year for each in found) else ["dmy", "mdy"]


def _settle_order(spelt: dict[str, Spelling], in_sequence: bool) -> tuple[str | None, str]:
    orders = _orders(spelt.values())
    read = {order: [d for found in spelt.values() if (d := found.on(order))] for order in orders}
    most = max(map(len, read.values()))
    span = {order: max(days) - min(days) for order, days in read.items() if days}
    if "ymd" in span and in_sequence:
        # 20-01-31 is also a day-first date, but read so, a run of months scatters over the years.
        rival = min((span[o] for o in span if o != "ymd" and len(read[o]) == most), default=None)
        if len(read["ymd"]) == most and (rival is None or span["ymd"] * 2 < rival):
            return "ymd", "only so do the dates follow one another"
    if len(read["dmy"]) != len(read["mdy"]):
        order, other = sorted(("dmy", "mdy"), key=lambda order: -len(read[order]))
        proof = next(
            text for text, found in spelt.items() if found.on(order) and not found.on(other)
        )
        return order, f"{proof.strip()} cannot be {_ORDER_NAMES[other]}"
    if read["dmy"] == read["mdy"]:
        return "dmy", "both orders give the same dates"
    for order in ("dmy", "mdy"):
        months = sorted({index_of(day) for day in read[order]})
        monthly = len(months) == len(set(read[order])) >= 3
        if (
            monthly
            and in_sequence
            and months[-1] - months[0] < 1.5 * len(months)
            and len(read[order]) == len(spelt)
        ):
            return order, "only so is there one date for each month"
        if monthly and len(months) > 3 and {day.day for day in read[order]} == {1}:
            return order, "only so is every date the first of a month"
    return (None, "") if most == len(spelt) else ("dmy", "as many dates are in either order")
