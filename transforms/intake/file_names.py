"""Compare the names of files, apart from the dates and versions in them."""

import re
from datetime import date, datetime
from functools import lru_cache
from pathlib import PurePath

from hedgescore.schemas.months import index_of, month_at, month_end
from hedgescore.transforms.parsing.cells.vocabulary import month_number

_MONTH_NAME = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
_YEAR, _MONTH_NUMBER, _GAP = r"(?:19|20)\d\d", "(?:0[1-9]|1[0-2])", "[-_. ]"
_VERSION = r"v\d+|\(\d+\)|final|flash|est(?:imates?)?|prelim(?:inary)?|revised|corrected"
# A bare number is no date, even one like a year: it is as likely to be a fund's code.
_DATE = re.compile(
    rf"""(?<!\d)(?:
        {_YEAR}(?:[-_. /m]?{_MONTH_NUMBER}|{_GAP}[1-9]|{_GAP}?q[1-4])
            (?:{_GAP}?[0-3]\d(?:[-_ t]?\d\d(?:[-_.:]?\d\d){{1,2}})?)?
        | (?:[0-3]\d{_GAP}?)?(?:[0-3]\d{_GAP}?|q[1-4]{_GAP}?){_YEAR}(?!{_GAP}?\d)
        | (?:(?:{_YEAR}|2[89]|3[01]){_GAP}?)?(?<![a-z])(?:{_MONTH_NAME})(?![a-z])
            (?:{_GAP}?(?:{_YEAR}|\d\d)){{0,2}}
    )(?!\d)
    (?:{_GAP}*(?:{_VERSION})(?![a-z]))*""",
    re.IGNORECASE | re.VERBOSE,
)
# These say which delivery a file is, and not whose.
_OCCASION = re.compile(
    rf"(?<![a-z])(?:{_VERSION}|\d+(?:st|nd|rd|th)|histor(?:y|ical)|latest|update|monthly|returns?"
    r"|performance)(?![a-z])"
)


def without_dates(text: str) -> str:
    """Put `*` for each date in a name, with any version after it, such as `Jun 2025 final`."""
    return _DATE.sub("*", text)


@lru_cache(2**14)
def name_pattern(place: str) -> str:
    """Return what the paths of a feed's files have in common, such as `inbox/funds/acme_*.csv`."""
    return without_dates(place)


def pattern_key(place: str) -> str:
    """Return a path's pattern without its case, or the kind of gap between its words."""
    return re.sub("[-_ ]+", " ", name_pattern(place).casefold())


def month_in_name(file_name: str) -> date | None:
    """Return the month of the last date in a name, if its month and year are beyond doubt."""
    *_, text = "", *_DATE.findall(file_name.casefold())
    if name := re.search(_MONTH_NAME, text):
        year = re.search(_YEAR, text) or re.match(rf"{_GAP}?\d\d(?!\d)", text[name.end() :])
        found = year and (year[0][-2:], month_number(name[0]))
    elif digits := re.match(rf"(?:19|20)(\d\d)[-_. /m]?({_MONTH_NUMBER})", text):
        found = digits[1], int(digits[2])
    else:
        digits = re.match(rf"({_MONTH_NUMBER}){_GAP}?(?:19|20)(\d\d)(?!\d)", text)
        found = digits and (digits[2], int(digits[1]))
    return month_end(datetime.strptime(found[0], "%y").year, found[1] or 1) if found else None


@lru_cache(2**14)
def name_words(file_name: str, newest: date | None = None) -> tuple[str, ...]:
    """Return the words of a file's name that may say whose it is.

    With the file's `newest` month, a number or a foreign word that spells that month or the next
    is known for a date, and other numbers are kept. Without it, every number is left out.
    """
    text = _OCCASION.sub(" ", without_dates(PurePath(file_name).stem).casefold())
    if newest is None:
        return tuple(word for word in re.findall(r"[^\W\d_]+", text) if not month_number(word))
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(rf"(?<=\d){_GAP}(?=\d)", "", text))
    months = newest, month_at(index_of(newest) + 1)
    return tuple(word for word in words if not any(_spells(word, month) for month in months))


def _spells(word: str, month: date) -> bool:
    year, number, day = f"(?:19|20)?{month:%y}", f"{month:%m}", r"(?:[0-3]\d)?"
    as_digits = re.fullmatch(f"{day}{number}{year}|{year}(?:{number}{day})?", word)
    return bool(as_digits) or month_number(word) == month.month
