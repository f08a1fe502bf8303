"""Parse dates as people type them. Each distinct spelling is parsed once."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal

import polars as pl

from hedgescore.schemas.months import index_of, month_end
from hedgescore.transforms.parsing.cells.grid import Grid
from hedgescore.transforms.parsing.cells.vocabulary import month_number

FIRST_YEAR, LAST_YEAR = 1800, 2199
# A date with its month is hard to mistake, so it may be older than a bare year.
_OLDEST_DATE = 1600
WIDEST_SHORT_YEARS = 90
_CENTURY_PIVOT = 50
_EXCEL_EPOCH = date(1899, 12, 30)
_TIME = re.compile(
    r"(?i)(?:T|,?\s+)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([AP]M)?\s*(Z|[A-Z]{3,4}|[-+]\d\d(:?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_QUARTER = re.compile(r"(\d{4}|\d\d)\W?Q[1-4]|(Q[1-4]|[1-4]Q)\W{0,2}(\d{4}|\d\d)", re.IGNORECASE)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# Japan's eras: the letter, the name, the first year and the number of years.
_ERAS = (
    ("M", "明治", 1868, 45),
    ("T", "大正", 1912, 15),
    ("S", "昭和", 1926, 64),
    ("H", "平成", 1989, 31),
    ("R", "令和", 2019, 99),
)
_ERA_YEARS = {
    spelt: range(first, first + years)
    for letter, name, first, years in _ERAS
    for spelt in (letter, name, name[0])
}
_ERA_DATE = re.compile(rf"(?i)({'|'.join(_ERA_YEARS)})[. ]?(\d\d?|元)((?: ?年|[./-]|$).*)")
# H2/12 and S1-09 may be half-years, T1.12 a quarter and M01-12 a month.
_NOT_AN_ERA = re.compile(r"(?i)[HS][12][/-]\d+|[MT]\d+\W\d+")
_JAPANESE_ENDING = re.compile(r"(\([月火水木金土日]\)|末日?|分|現在|時点)+$")
_TEXT = pl.col("text")
_SHORTEST, _LONGEST = 4, 48
_MONTH_END_FROM = 25
# Fewer dates than this follow one another by chance. A run may lack one month in three.
FEWEST_IN_A_RUN, _MOST_SPAN_PER_MONTH = 3, 1.5
_NOT_MONTHLY = "the data is quarterly, and a quarter's return cannot be split into months"
NOT_A_DATE = (
    "this is not a date",
    "Give --date-format if all are written so, --replace {value}=YYYY-MM-DD, or --skip-rows {line}",
)

DateForm = Literal["text", "compact", "serial", "unordered", "number_month", "quarter"]


@dataclass(frozen=True)
class Spelling:
    """A cell read as a date: `day`, or else `parts` whose order the column must settle."""

    form: DateForm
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
        """Whether it is the 31st of a shorter month. Some vendors date every month the 31st."""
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


def _known(form: DateForm, year: str, month: int, day: int | None = None) -> Spelling | None:
    found = _date(int(year), month, day) if len(year) in (2, 4) else None
    if found is None or (form == "compact" and found.year < FIRST_YEAR):
        return None
    return Spelling(form, found, short_year=len(year) == 2, written_day=day or 0)


def _western(text: str) -> str:
    """Rewrite a Japanese date with a western year: `H31.3.1` and `平成31年3月` are in 2019."""
    if not text.isascii():
        text = _JAPANESE_ENDING.sub("", unicodedata.normalize("NFKC", text))
    found = _ERA_DATE.fullmatch(text)
    if not found or _NOT_AN_ERA.fullmatch(text):
        return text
    years, number = _ERA_YEARS[found[1].upper()], int(found[2].replace("元", "1"))
    return f"{years[number - 1]}{found[3].replace('.', '-')}" if 0 < number <= len(years) else text


@lru_cache(maxsize=65_536)
def spelling(text: str) -> Spelling | None:
    """Parse a cell as a date, or return None. A month alone stands for its last day."""
    if not _SHORTEST <= len(text) <= _LONGEST:
        return None
    text = _western(_TIME.sub("", _WEEKDAY.sub("", text.strip().lstrip("'"))).rstrip("*† "))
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
        form: DateForm = "number_month" if len(numbers[0]) == 2 else "text"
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
        form: DateForm = "text" if len(year) == 4 else "number_month"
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
    """The year in a label such as `2020`, `2020*`, `FY 2020`, `令和2年` or, if `short`, `20`."""
    if not text.isascii():
        text = _western(text).removesuffix("年")
    found = re.fullmatch(r"(?:FY|CY)? ?'?(\d{4}|\d\d?)(?:\.0)?\s*(?:[*†]+|\(\w+\)|YTD)?", text)
    if not found or (len(found[1]) < 4 and not short):
        return None
    year = full_year(int(found[1]))
    return year if FIRST_YEAR <= year <= LAST_YEAR else None


def headed_year(text: str) -> int | None:
    """The year in a column that is headed as years, where `20` and `H31` can be nothing else."""
    return year_of(text, short=True) or year_of(f"{text}年")


def read_dates(cells: pl.DataFrame, grid: Grid, *, in_sequence: bool = True) -> pl.Series:
    """Parse `cells` (`row`, `col`, `text`) as one column of dates; null where a cell is none.

    Only dates that are `in_sequence`, as those of returns are, can be judged by their steps.
    """
    column = _DateColumn(cells, grid)
    column.check_periods()
    days = column.days(in_sequence)
    column.check_serials(days, in_sequence)
    if in_sequence:
        column.check_short_years(days)
    # Through an Enum, which is several times quicker than a join on text.
    places = cells["text"].cast(pl.Enum(list(days)), strict=False).to_physical()
    return pl.Series(list(days.values()), dtype=pl.Date).gather(places)


class _DateColumn:
    """The distinct spellings in a column of dates, and the checks that need them all."""

    def __init__(self, cells: pl.DataFrame, grid: Grid) -> None:
        self._cells, self._grid, self._notes = cells, grid, grid.notes
        texts = cells["text"].drop_nulls().unique().sort()
        self._spelt = {text: found for text in texts if (found := spelling(text.strip()))}

    def _of_form(self, form: DateForm) -> list[str]:
        return [text for text, found in self._spelt.items() if found.form == form]

    def _matching(self, pattern: str) -> list[str]:
        return [text for text in self._spelt if re.fullmatch(pattern, text.strip())]

    def _refuse(self, texts: list[str], cause: str, fix: str, code: str = "unclear_date") -> None:
        if texts:
            self._grid.refuse_any(self._cells.filter(_TEXT.is_in(texts)), cause, fix, code=code)

    def _fault(self, texts: list[str], cause: str, fix: str, code: str = "not_a_date") -> None:
        if texts:
            self._grid.fault(self._cells.filter(_TEXT.is_in(texts)), cause, fix, code=code)
        for text in texts:
            del self._spelt[text]

    def check_periods(self) -> None:
        """Refuse quarters, and a `2020.1` that may be January or October."""
        remedy = "Ask for monthly returns, or give --skip-rows {line} if this row is a total"
        self._fault(self._of_form("quarter"), _NOT_MONTHLY, remedy, "not_monthly")
        # More than a year of cells such as 20201 are quarters, and not Excel's serial numbers.
        if len(quarters := self._matching(r"(18|19|20)\d\d[1-4]")) == len(self._spelt) > 4:
            self._refuse(quarters, _NOT_MONTHLY, "Ask for monthly returns", "not_monthly")
        if not self._matching(r"\d{4}\.0\d"):
            remedy = "Give --date-format %Y.%m for January, or --replace {value}=YYYY-10"
            self._refuse(self._matching(r"\d{4}\.1"), "this could be January or October", remedy)

    def days(self, in_sequence: bool) -> dict[str, date]:
        """Each sound spelling's date, in the order of day and month that fits the column."""
        order, given = "dmy", self._grid.options.date_order
        if unordered := {text: self._spelt[text] for text in self._of_form("unordered")}:
            order, why = (given, "--date-order") if given else _settle_order(unordered, in_sequence)
            if not order:
                remedy = "Give --date-order dmy or --date-order mdy"
                self._refuse(list(unordered), "the dates could be day first or month first", remedy)
            self._notes.decide("date order", _ORDER_NAMES[order], why)
        days = {text: day for text, found in self._spelt.items() if (day := found.on(order))}
        cause = f"this is not a date when read {_ORDER_NAMES[order]}, as the column is"
        remedy = "Give the other --date-order, or --replace {value}=YYYY-MM-DD"
        self._fault([text for text in self._spelt if text not in days], cause, remedy)
        if not in_sequence or any(day.day < _MONTH_END_FROM for day in days.values()):
            self._fault([text for text in days if self._spelt[text].overruns(order)], *NOT_A_DATE)
        return {text: days[text] for text in self._spelt}

    def check_serials(self, days: dict[str, date], in_sequence: bool) -> None:
        """Refuse a number among written dates that, as Excel's date, is over a year from them."""
        serials = self._of_form("serial")
        if serials and in_sequence and len(serials) < len(days) / 2:
            others = [day for text, day in days.items() if self._spelt[text].form != "serial"]
            first, last = min(others) - timedelta(366), max(others) + timedelta(366)
            strays = [text for text in serials if not first <= days[text] <= last]
            self._refuse(strays, *NOT_A_DATE, "not_a_date")
        elif serials:
            example = f"{serials[0]} is {days[serials[0]]}"
            self._notes.decide("dates", "Excel serial numbers", example)

    def check_short_years(self, days: dict[str, date]) -> None:
        """Refuse two-digit years that may be days, or whose century is unclear."""
        if not (days := {text: day for text, day in days.items() if self._spelt[text].short_year}):
            return
        first, last = min(days.values()), max(days.values())
        # Read as years, the days of `31-Jan` and `28-Feb` fill under a quarter of their span.
        if index_of(last) - index_of(first) >= 4 * len(set(map(index_of, days.values()))):
            fix = "Give --date-format, such as %b-%y, if they do, or --replace {value}=YYYY-MM-DD"
            fix += " for each"
            self._refuse(self._of_form("number_month"), "the dates do not show their year", fix)
        if last.year - first.year > WIDEST_SHORT_YEARS:
            latest = [text for text, day in days.items() if day.year == last.year]
            fix = "Give --date-format with %y, such as %d/%m/%y, if the history began before 1950"
            self._refuse(latest, "the century of the two-digit years is unclear", fix)
        span = f"{first.year} to {last.year}"
        self._notes.decide("two-digit years", span, "00 to 49 are 2000 to 2049")


def _orders(found: Iterable[Spelling]) -> list[str]:
    return ["dmy", "mdy", "ymd"] if all(each.short_year for each in found) else ["dmy", "mdy"]


def _settle_order(spelt: dict[str, Spelling], in_sequence: bool) -> tuple[str, str]:
    """The order of day, month and year that fits, and the evidence; empty if two fit."""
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
        proof = next(text for text, day in spelt.items() if day.on(order) and not day.on(other))
        return order, f"{proof.strip()} cannot be {_ORDER_NAMES[other]}"
    if read["dmy"] == read["mdy"]:
        return "dmy", "both orders give the same dates"
    for order in ("dmy", "mdy"):
        months = sorted({index_of(day) for day in read[order]})
        monthly = len(months) == len(set(read[order])) >= FEWEST_IN_A_RUN
        is_run = monthly and months[-1] - months[0] < _MOST_SPAN_PER_MONTH * len(months)
        if is_run and in_sequence and len(read[order]) == len(spelt):
            return order, "only so is there one date for each month"
        if monthly and len(months) > FEWEST_IN_A_RUN and {day.day for day in read[order]} == {1}:
            return order, "only so is every date the first of a month"
    return ("", "") if most == len(spelt) else ("dmy", "as many dates are in either order")
