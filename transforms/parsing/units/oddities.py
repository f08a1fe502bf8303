"""Whether one series is something other than the returns or the levels that it stands among.

A name counts only together with numbers that behave as it says.
"""

from dataclasses import dataclass
from typing import Literal, get_args

from hedgescore.transforms.parsing.cells import names
from hedgescore.transforms.parsing.units.magnitude import LEVEL_FROM, Sizes

Grade = Literal["sure", "likely", "possible"]
# Gains in every month. Cash seldom pays the first, and few lenders the second. Only where prices
# run away does a fund earn the third, and none keeps up the fourth.
_CASH, _LENDER, _INFLATION, _NO_FUND = 0.007, 0.015, 0.04, 0.08
# A number this large is seldom the price of one share.
COUNT_FROM = 5e4
_A_RATE = "is named as a rate for a year, and moves as one does"
_A_LINE = "is named as a statistic, such as a moving average, and moves as one does"
_TOO_STEADY = "is too high and steady for returns, like a yield or a NAV"
_WANDERS = "moves in small steps, as a yield or a NAV does and returns seldom do"
_MAY_BE_RETURNS = "is so small that it may be returns or a yield, not a NAV"


@dataclass(frozen=True)
class Oddity:
    """`sure` is left out, `likely` refuses a file unless units are given, `possible` is listed."""

    grade: Grade
    why: str


def among_returns(
    sizes: Sizes, scale: float, name: str, *, is_told: bool, may_be_nav: bool = False
) -> Oddity | None:
    """The numbers are to be divided by `scale`. `is_told` if a sign, header or option says so.

    `may_be_nav` if they are bare percentages, among which a NAV of 1 or 10 can hide.
    """
    if sizes.count < 2 or sizes.highest <= sizes.lowest:
        return None
    if sizes.memory >= 0.4 and sizes.count >= 6:
        if names.is_chart_line(name):
            return Oddity("sure", _A_LINE)
        if names.is_chart_code(name):
            return Oddity("likely", _A_LINE)
    if sizes.flips >= 0.15:
        return None
    month, peak = sizes.typical / scale, max(sizes.highest, -sizes.lowest) / scale
    if peak <= _LENDER and names.is_cash(name):
        return None
    found = (
        _named_rate(sizes, month, peak, name),
        _yield_like(sizes, month, peak, name, is_told),
        _too_even(sizes, month, is_told, may_be_nav) if sizes.lowest > 0 else None,
    )
    return min(filter(None, found), key=lambda odd: get_args(Grade).index(odd.grade), default=None)


def _named_rate(sizes: Sizes, month: float, peak: float, name: str) -> Oddity | None:
    if (sizes.is_persistent or sizes.wanders) and names.is_rate(name):
        if month > _CASH or peak > _LENDER or names.is_yield(name):
            return Oddity("sure", _A_RATE)
        # At this size, T-bill may as well head the bills' monthly returns.
        return Oddity("likely" if peak > _CASH else "possible", _A_RATE)
    if sizes.is_smooth and peak > _CASH and names.mentions_rate(name):
        return Oddity("likely", _A_RATE)
    return None


def _yield_like(sizes: Sizes, month: float, peak: float, name: str, is_told: bool) -> Oddity | None:
    """A yield is high, or crosses a wide range, in tiny steps. So is cash where prices run away."""
    is_high = sizes.is_smooth and sizes.lowest > 0 and month > _INFLATION
    is_wide = sizes.count >= 12 and sizes.memory >= 0.85 and sizes.highest > 3 * sizes.lowest
    if not is_high and not (is_wide and peak > _LENDER):
        return None
    may_be_fund = names.is_fund(name) or names.is_cash(name) or (is_told and not is_high)
    return Oddity("likely" if may_be_fund else "sure", _WANDERS)


def _too_even(sizes: Sizes, month: float, is_told: bool, may_be_nav: bool) -> Oddity | None:
    """Of a series that never loses."""
    count, is_even = sizes.count, sizes.is_persistent
    if is_even and may_be_nav and sizes.first == 1 and count >= 4 and not sizes.whole_hundredths:
        return Oddity("sure", _TOO_STEADY)
    if count >= 6 and month > (_NO_FUND if is_even or count >= 24 else 0.25):
        return Oddity("likely" if is_told and not is_even and month < 0.25 else "sure", _TOO_STEADY)
    if count < 6 and month > _NO_FUND and (sizes.drift < 0.15 or sizes.has_base):
        return Oddity("sure" if month > 0.5 else "likely", _TOO_STEADY)
    if sizes.is_smooth and month > _CASH and (may_be_nav or count >= 12 or month > _LENDER):
        is_likely = month > _LENDER or (may_be_nav and sizes.memory >= 0.7)
        return Oddity("likely" if is_likely else "possible", _WANDERS)
    if (
        may_be_nav
        and count > 2
        and month > (_INFLATION if is_even else _NO_FUND)
        and (is_even or count >= 6)
    ):
        return Oddity("likely", _TOO_STEADY)
    least = _CASH if may_be_nav and count < 6 else _LENDER
    if (is_even and month > least) or (count >= 12 and month > _INFLATION):
        return Oddity("possible", _TOO_STEADY)
    return None


def among_levels(
    sizes: Sizes, name: str, usual: float, *, is_told: bool, is_database: bool
) -> Oddity | None:
    """`usual` is the size of the table's levels. A database has prices of every size.

    A positive series stays a level unless it plainly cannot be one: to drop the funds that fell
    fast would flatter the rest.
    """
    if sizes.lowest < 0 and sizes.is_erratic:
        return Oddity("sure", "changes sign, which no price or NAV does")
    if sizes.has_base and (sizes.first > 1 or not sizes.is_erratic or sizes.count < 6):
        return None
    is_usual = usual / 3 < sizes.typical < usual * 3
    if sizes.typical < LEVEL_FROM and names.is_rate(name):
        return Oddity("likely" if is_usual else "sure", _A_RATE)
    if names.is_chart_line(name) and (sizes.glides or not is_usual):
        return Oddity("sure", _A_LINE)
    if names.is_chart_line(name) or (names.is_chart_code(name) and (sizes.glides or not is_usual)):
        return Oddity("likely", _A_LINE)
    if names.is_figure(name):
        why = "is named as a figure such as earnings or a count of shares"
        return Oddity("possible", why) if is_usual else Oddity("sure", f"{why}, at an odd size")
    # A level stays where its last move left it. Returns fall back to their mean.
    forgets = sizes.count >= 6 and sizes.memory < (0.45 if sizes.count >= 24 else 0.15)
    if sizes.highest < 0.02 or (forgets and sizes.is_erratic):
        why = "is too small or too changeable for a level, among prices or NAVs"
        return Oddity("likely" if is_told else "sure", why)
    if sizes.highest < 5 and ((forgets and sizes.drift > 0.01) or sizes.is_erratic):
        return Oddity("likely", _MAY_BE_RETURNS)
    if is_told:
        return None
    if sizes.typical > max(COUNT_FROM, 300 * usual) and not is_database:
        return Oddity("likely", "is so large that it may be assets or a count of shares")
    if sizes.highest < 0.8:
        return Oddity("likely", _MAY_BE_RETURNS)
    is_apart = sizes.highest < 8 and usual >= LEVEL_FROM
    return Oddity("possible", _MAY_BE_RETURNS) if is_apart else None
