"""How templates spell values. `static/common.js` spells them the same way in the browser."""

from collections.abc import Callable
from datetime import date
from typing import Any

DASH = "–"
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def number(value: float | None, digits: int = 2) -> str:
    return DASH if value is None else f"{value:z,.{digits}f}".replace("-", "−")


def percent(value: float | None, digits: int = 1) -> str:
    return DASH if value is None else f"{number(100 * value, digits)}%"


def count(value: int | None) -> str:
    return number(value, 0)


def month(value: date | None) -> str:
    return DASH if value is None else f"{_MONTHS[value.month - 1]} {value.year}"


def text(value: object) -> str:
    return DASH if value is None else str(value)


def words(name: str | None) -> str:
    """An identifier such as `stopped_reporting`, as the start of a sentence."""
    return DASH if not name else name[0].upper() + name[1:].replace("_", " ")


FILTERS: dict[str, Callable[..., Any]] = {
    spell.__name__: spell for spell in (number, percent, count, month, text, words)
}
