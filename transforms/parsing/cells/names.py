"""Tell from a series' name whether it is a rate, cash or a statistic, and not a fund."""

import re
from collections.abc import Callable
from functools import lru_cache

from hedgescore.transforms.parsing.cells.vocabulary import words

_TENOR = r"\d+ ?(yrs|years|m|mo|mth|months?|w|wk|weeks?)"
_RATE_CODE = r"(d?tb|dgs|gs|usgg|gdbr|gukg|gjgb|gt|ust|dfii|us000|eur00)\d+(ms|wk|yr|mo|m|y)?"
_YIELD = rf"yields?|yld|ytm|ytw|spread|oas|bunds?|gilts?|jgb|\d+ ?(y|yr|year)|{_RATE_CODE}"
_RATE = (
    rf"{_YIELD}|{_TENOR}|rates?|t?bills?|libor|sofr|sonia|euribor|eonia|estr|fed ?funds|dff"
    r"|treasury|treasuries|ust|zins\w*|taux"
)
_ABOUT_A_RATE = (
    r"u ?s|uk|usd|eur|euro|gbp|chf|jpy|german[y]?|japan|swiss|t|govt?|government|bond|note|index"
    r"|interest|dividend|earnings|policy|base|bank|deposit|swap|repo|overnight|effective|long|short"
    r"|term|constant|maturity|to|worst|risk|free|annual\w*|p ?a|pct|in|percent|hy|ig|credit|\d+"
)
_AVERAGE = r"(moving|rolling) (av\w*|mean)|[sewd]?ma|avg|average|mean|smoothed|vwap"
_STATISTIC = (
    rf"{_AVERAGE}|hwm|high ?water ?mark|peak|running max\w*|rolling|trailing|volatility|vol"
    r"|stdev|std|sharpe|rsi|macd|shares|units|exposure|leverage"
)
_WINDOW = r"\d+ ?(d|days?|w|weeks?|m|mo|months?|y|yr|years?)?"
_OF_ANOTHER = re.compile(rf"(.+?) (?:{_WINDOW} ?)?(?:(?:{_STATISTIC}) ?)+(?:{_WINDOW})?")
_IS_RATE = re.compile(rf"((?:{_RATE}|{_ABOUT_A_RATE})(?: |$))++")


@lru_cache(maxsize=65_536)
def plain(name: str) -> str:
    """Lower-case words with one space between them."""
    return " ".join(re.findall(r"[^\W_]+", words(name)))


def _is_like(pattern: str) -> Callable[[str], bool]:
    return lambda name: bool(re.search(pattern, plain(name)))


is_fund = _is_like(
    r"\b(funds?(?<!fed funds)|fonds|lp|ltd|llc|class|plus|enhanced|opportunit\w*|partners|capital"
    r"|strateg\w*|income|high yield|returns?|ret|ror|tr|nav)\b"
)
is_cash = _is_like(r"\b(r ?fr?|r(isk)? ?free|riskless|cash|money market|liquidity)\b")
is_chart_line = _is_like(
    r"\b((moving|rolling) (av\w*|mean)|macd|vwap|bollinger|high ?water ?mark)\b|^hwm$"
)
# Such as SMA 50, which may also be a separately managed account.
is_chart_code = _is_like(
    rf"^((close|price|nav) )?(([sewd]?ma|rsi) ?([3-9]|\d\d+)|{_WINDOW} ?[sewd]?ma)$"
)
is_company_figure = _is_like(
    r"^((real )?(dividends?|earnings|eps|p ?e ?\d*|cape|market cap\w*)"
    r"|(number of |no of |total )?(shares|units)( in issue| outstanding| issued)?"
    r"|outstanding (shares|units)|nombre de parts|(anzahl |umlaufende )?anteile)$"
)
# What is published beside a rate.
is_market_figure = _is_like(
    r"\b(volum\w*|turnover|settled|amount|deals|trades|transactions|banks|number|count|share"
    r"|traded|percentiles?|umsatz|change|chg)\b"
)
_has_rate_word, _has_yield_word = _is_like(rf"\b({_RATE})\b"), _is_like(rf"\b({_YIELD})\b")


def is_tenor_code(name: str) -> bool:
    """Whether a name is like TB3MS or DGS10, a rate's code. A fund's code can look the same."""
    return bool(re.fullmatch(r"[A-Z]{2,}\d+[A-Z0-9]*", name))


def mentions_rate(name: str) -> bool:
    """Whether a name has a rate's word or code, and none of a fund's."""
    # Vendors' ids of funds, and ISINs, are longer than the codes of rates.
    return ((is_tenor_code(name) and len(name) <= 8) or _has_rate_word(name)) and not is_fund(name)


def is_rate(name: str) -> bool:
    """Whether a name says nothing but which rate it is, as `US 10Y` and `Bund yield` do."""
    return _has_rate_word(name) and bool(_IS_RATE.fullmatch(plain(name)))


def is_yield(name: str) -> bool:
    """Whether a name is that of an annual rate. `T-bill` may head a month's return."""
    return is_rate(name) and _has_yield_word(name)


def statistic_of(name: str) -> str | None:
    """The plain name that is left without a statistic's words: `alpha` for `Alpha 12M average`."""
    found = _OF_ANOTHER.fullmatch(plain(name))
    return found[1] if found else None
