"""Tell from a series' name whether it is a rate, cash or a statistic, and not a fund."""

import re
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
_OF_A_FUND = re.compile(
    r"\b(funds?(?<!fed funds)|fonds|lp|ltd|llc|class|plus|enhanced|opportunit\w*|partners|capital"
    r"|strateg\w*|income|high yield|returns?|ret|ror|tr|nav)\b"
)
_CASH = re.compile(r"\b(r ?fr?|r(isk)? ?free|riskless|cash|money market|liquidity)\b")
_OF_A_MARKET = re.compile(
    r"\b(volumes?|turnover|settled|amount|deals|trades|transactions|banks|number|count|share"
    r"|percentiles?|umsatz)\b"
)
_AVERAGE = r"(moving|rolling) (av\w*|mean)|[sewd]?ma|avg|average|mean|smoothed|vwap"
_STATISTIC = (
    rf"{_AVERAGE}|hwm|high ?water ?mark|peak|running max\w*|rolling|trailing|volatility|vol"
    r"|stdev|std|sharpe|rsi|macd|shares|units|exposure|leverage"
)
_WINDOW = r"\d+ ?(d|days?|w|weeks?|m|mo|months?|y|yr|years?)?"
_OF_ANOTHER = re.compile(rf"(.+?) (?:{_WINDOW} ?)?(?:(?:{_STATISTIC}) ?)+(?:{_WINDOW})?")
_CHART_WORDS = re.compile(
    r"\b((moving|rolling) (av\w*|mean)|macd|vwap|bollinger|high ?water ?mark)\b|^hwm$"
)
_CHART_CODE = re.compile(
    rf"((close|price|nav) )?(([sewd]?ma|rsi) ?([3-9]|\d\d+)|{_WINDOW} ?[sewd]?ma)"
)
_FIGURE = re.compile(
    r"(real )?(dividends?|earnings|eps|p ?e ?\d*|cape|market cap\w*)"
    r"|(number of |no of |total )?(shares|units)( in issue| outstanding| issued)?"
    r"|outstanding (shares|units)|nombre de parts|(anzahl |umlaufende )?anteile"
)
_IS_RATE = re.compile(rf"((?:{_RATE}|{_ABOUT_A_RATE})(?: |$))++")


@lru_cache(maxsize=65_536)
def plain(name: str) -> str:
    """Lower-case words with one space between them."""
    return " ".join(re.findall(r"[^\W_]+", words(name)))


def is_tenor_code(name: str) -> bool:
    """Whether a name is like TB3MS or DGS10, a rate's code. A fund's code can look the same."""
    return bool(re.fullmatch(r"[A-Z]{2,}\d+[A-Z0-9]*", name))


def mentions_rate(name: str) -> bool:
    """Whether a name has a rate's word or code, and none of a fund's."""
    spelt = plain(name)
    # Vendors' ids of funds, and ISINs, are longer than the codes of rates.
    has_word = (is_tenor_code(name) and len(name) <= 8) or re.search(rf"\b({_RATE})\b", spelt)
    return bool(has_word) and not is_fund(name)


def is_fund(name: str) -> bool:
    """Whether a name has a word that marks a fund or a return."""
    return bool(_OF_A_FUND.search(plain(name)))


def is_rate(name: str) -> bool:
    """Whether a name says nothing but which rate it is, as `US 10Y` and `Bund yield` do."""
    spelt = plain(name)
    return bool(re.search(rf"\b({_RATE})\b", spelt) and _IS_RATE.fullmatch(spelt))


def is_yield(name: str) -> bool:
    """Whether a name is that of an annual rate. `T-bill` may head a month's return."""
    return is_rate(name) and bool(re.search(rf"\b({_YIELD})\b", plain(name)))


def is_cash(name: str) -> bool:
    return bool(_CASH.search(plain(name)))


def is_chart_line(name: str) -> bool:
    """Whether a name is that of a line on a price chart, such as a moving average."""
    return bool(_CHART_WORDS.search(plain(name)))


def is_chart_code(name: str) -> bool:
    """Whether a name is like SMA 50, which may also be a separately managed account."""
    return bool(_CHART_CODE.fullmatch(plain(name)))


def is_figure(name: str) -> bool:
    """Whether a name is that of a company's figure, such as earnings or a count of shares."""
    return bool(_FIGURE.fullmatch(plain(name)))


def is_market_figure(name: str) -> bool:
    """Whether a name is of a figure that is published beside a rate, such as its turnover."""
    return bool(_OF_A_MARKET.search(plain(name)))


def statistic_of(name: str) -> str | None:
    """The plain name that is left without a statistic's words: `alpha` for `Alpha 12M average`."""
    found = _OF_ANOTHER.fullmatch(plain(name))
    return found[1] if found else None
