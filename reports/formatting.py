"""Format numbers, months, measures and windows for a reader.

`static/common.js` formats values the same way in the browser.
"""

import re
from collections.abc import Callable, Iterable
from datetime import date
from typing import Any

from hedgescore.transforms.measures import MEASURES

DASH = "–"
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def number(value: float | None, digits: int = 2) -> str:
    return DASH if value is None else f"{value:z,.{digits}f}".replace("-", "−")


def percent(value: float | None, digits: int = 1) -> str:
    return DASH if value is None else f"{number(100 * value, digits)}%"


def signed(value: float | None) -> str:
    return f"{'+' * bool(value and round(value, 3) > 0)}{percent(value)}"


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
    formatter.__name__: formatter
    for formatter in (number, percent, signed, count, month, text, words)
}


# Titles and styles of measures, windows and events

# A measure's title is its name in words, so a new measure needs no entry here.
_TITLES = {
    "n_months": "Months reported",
    "n_benchmark_months": "Months shared with the benchmark",
    "annual_risk_free": "Annual risk-free return",
    "positive_share": "Share of months with a gain",
    "cornish_fisher_valid": "Cornish-Fisher expansion is valid",
    "jensen_alpha": "Jensen’s alpha",
    "alpha_t_stat": "t statistic of alpha",
    "sharpe_standard_error_serial": "Sharpe standard error, allowing for smoothing",
    "probabilistic_sharpe_serial": "Probabilistic Sharpe, allowing for smoothing",
    "min_track_record_months": "Months needed to show skill",
    "beta_lagged": "Lagged beta",
    "alpha_lagged": "Lagged alpha",
    "alpha_lagged_t_stat": "t statistic of lagged alpha",
    "sharpe_ratio_serial": "Sharpe ratio, less serial correlation",
}
_REWRITES = {
    r"^(c?var) (historical|normal|modified)": r"\2 \1",
    r" (arithmetic|original|average|months)$": r", \1",
    r"\b975$": "97.5%",
    r"\b(95|99)$": r"\1%",
    r" p$": " p-value",
    r"\bvar\b": "VaR",
    r"\bcvar\b": "CVaR",
    r"\br squared": "R²",
    r"\bm squared": "M²",
    "jarque bera": "Jarque-Bera",
    "ljung box": "Ljung-Box",
}
_ACRONYMS = r"\b(airap|gsra|mppm|gh\d)\b"
_PROPER_NOUNS = r"\b(sharpe|sortino|omega|calmar|burke|jensen|greenberg)\b"
_STYLES = {
    "annual": ("percent", 1),
    "decimal": ("percent", 1),
    "share": ("percent", 1),
    "monthly": ("percent", 2),
    "ratio": ("number", 2),
    "score": ("number", 1),
    "months": ("number", 0),
    "flag": ("boolean", 0),
}


def measure_title(name: str) -> str:
    title = _TITLES.get(name, name.replace("_", " "))
    if name not in _TITLES:
        for pattern, replacement in _REWRITES.items():
            title = re.sub(pattern, replacement, title)
        title = re.sub(_ACRONYMS, lambda word: word[0].upper(), title)
        title = re.sub(_PROPER_NOUNS, lambda word: word[0].capitalize(), title)
        title = title[0].upper() + title[1:]
    return title


def measure_style(name: str) -> tuple[str, int]:
    """`percent`, `number` or `boolean`, and the digits after the point."""
    return ("number", 3) if name.endswith("_p") else _STYLES[MEASURES[name].unit]


def measure_formatter(name: str) -> Callable[[float | None], str]:
    """Return the function that formats this measure's values."""
    style, digits = measure_style(name)
    return lambda value: (percent if style == "percent" else number)(value, digits)


def describe_measure(name: str) -> dict[str, object]:
    """Gather a measure's title, format and definition, for the pages and their scripts."""
    measure = MEASURES[name]
    style, digits = measure_style(name)
    return {
        "name": name,
        "title": measure_title(name),
        "style": style,
        "digits": digits,
        "is_monthly": measure.unit == "monthly" and not name.endswith("_month"),
        "family": measure.family,
        "meaning": measure.meaning,
        "formula": measure.formula,
        "better": measure.better,
        "source": measure.source,
        "null_when": measure.null_when,
        "unfit_when": measure.unfit_when,
    }


def window_title(name: str) -> str:
    named = {"ytd": "Year to date", "itd": "Since inception", "1m": "1 month"}
    return named.get(name, f"{name[:-1]} months")


def currency_label(basis: str | None, own: Iterable[str | None] = ()) -> str:
    """Say what a page's figures are in: the base currency, or else the series' `own`."""
    codes = set(own)
    shared = basis or (codes.pop() if len(codes) == 1 else None)
    return f"In {shared}" if shared else "Each series in its own currency"


def event_title(name: str) -> str:
    named = {
        "russia_ltcm_1998": "Russia and LTCM 1998",
        "crisis_2008": "Financial crisis 2008",
        "market_falls_20": "The market falls 20%",
    }
    return named.get(name, words(name))
