"""The rules that infer units from the numbers, and those that refuse a contradiction.

In each tuple the first rule that a series meets decides.
"""

from hedgescore.transforms.parsing.cells.names import is_tenor_code
from hedgescore.transforms.parsing.units import statistics as s
from hedgescore.transforms.parsing.units.declarations import rule, statistic
from hedgescore.transforms.parsing.units.thresholds import Limit

_EITHER = "Give --units percent (1.5 is 1.5%) or --units decimal (0.015 is 1.5%)"
_several = s.count >= Limit.few_values
_tiny = (s.typical > 0) & (s.typical < Limit.tiny)
percent_sized = (
    (s.typical >= Limit.smallest_short_percent)
    | s.enough & (s.typical >= Limit.smallest_percent)
    | s.short & (s.typical > Limit.smallest_wild_percent) & (s.peak > 1)
    | (s.typical > Limit.largest_decimal) & (s.ruins > 1) & (s.ruins >= s.count * Limit.ruin_share)
)
_no_losers = s.losses < s.count * Limit.stray_share
_price_sized = (s.highest >= Limit.smallest_price) & (
    ~s.headed_return | (s.typical > Limit.yield_sized_price) | (s.highest >= Limit.largest_yield)
)
_below_cash = s.typical <= Limit.quiet_cash_percent
_few_wild = s.count * Limit.wild_share

# fmt: off
# For all the series that have no other evidence, taken together.
BY_SIZE = (
    rule(
        "decimal_size", "evidence",
        "a typical month is {typical:.3g}, which as a percentage would be implausibly small",
        (s.typical <= Limit.largest_decimal)
        & ((s.wilds <= _few_wild) | _tiny & _several & (s.wilds <= _few_wild + 1))
        & ((s.count < Limit.two_years) | (s.lowest < 0) | s.flat | _below_cash),
        "0.1 -0.1; 0.05 0.5; 0.03 -0.03 0.9; 0.05 -0.05 x10 0.9; 0.02 0.04 x12; 0.03 0.06 x11",
        "0.11 -0.11; 0.05 0.6; 0.05 -0.05 0.9; 0.05 -0.05 x6 0.9; 0.03 0.06 x12",
        units="decimal",
    ),
    rule(
        "too_large_for_percent", "unclear",
        "is among values whose typical month is {typical:.3g}, too large even for a percentage",
        (s.typical >= Limit.smallest_price) & _several,
        "25 -25 30", "24 -24 30; 25 -25",
        remedy=f"{_EITHER}, or --units bps or --units level",
    ),
    rule(
        "percent_size", "evidence",
        "a typical month is {typical:.3g}, which as a decimal would be implausibly large",
        percent_sized,
        "0.6 -0.6; 0.35 -0.35 x3; 0.21 -0.21 1.1; 0.15 -0.15 x25 -1.1 -1.2",
        "0.5 -0.5; 0.3 -0.3 x3; 0.19 -0.19 1.1; 0.15 -0.15 x35 -1.1 -1.2",
        units="percent",
    ),
)
UNCLEAR_SIZE = rule(
    "unclear_size", "unclear",
    "is among values whose typical month is {typical:.3g}, plausible as a decimal and in percent",
    "no other evidence, and none of the rules of size",
    "0.2 -0.2", "Return (%): 0.2 -0.2",
    remedy=_EITHER,
)
NEVER_NEGATIVE = rule(
    "never_negative", "unclear", "is never negative, and could be prices, yields or returns",
    ~s.beside_returns & (
        s.may_be_price & (~s.headed_return | (s.typical > Limit.smallest_steady_price))
        | s.whole_column & _several & (s.lowest > Limit.smallest_steady_price)
        | s.whole_column & s.database & (s.typical > Limit.largest_decimal)
    )
    | s.whole_column & _no_losers & (s.typical > Limit.smallest_steady_price) & _price_sized,
    "1.01 1.02; Return: 5 5.1; 4.1 | 9.8 | 11.5; 25 funds 1.1; 60 funds 1.1 | -1 | 30",
    "Return: 3 3.1; percents | 1.01 1.02; 4 | 9.8 | 11.5; 24 funds 1.1; 40 funds 1.1 | -1 | 30",
)
BARE_VALUE = rule(
    "bare_value", "error", "has values with a % sign, but this value has no % sign",
    "a value without a % sign among those with one; in a workbook, if too large for a decimal",
    "1.2% 0.02 3.1%", "1.2% 0 3.1%",
    remedy="Give --units percent or --units decimal, to say what such values are",
)
LEVEL_IN_PERCENT = rule(
    "level_in_percent", "unclear", "has a % sign, but a level cannot be a percentage",
    s.percent_sign & statistic("is_level", "It is a level.", lambda p: p["units"] == "level"),
    "--units level 1% 2%", "--units level 1 2",
    remedy="Leave out --units",
)
# A header that says % often stands over decimals that a spreadsheet once formatted.
HEADER_CONTRADICTED = rule(
    "header_contradicted", "unclear",
    "is said to be in {units}, but a typical month is {typical:.3g}",
    s.in_percent & _tiny & _several & ~s.two_decimals & (s.changes_sign | ~s.beside_returns)
    | s.in_decimals & percent_sized & ~s.outlier,
    "Return (%): 0.031 -0.031 0.031; Return (decimal): 0.6 -0.6",
    "Return (%): 0.041 -0.041 0.041; Return (%): 0.03 -0.03 0.03; Return (decimal): 0.5 -0.5",
    remedy=_EITHER,
)

_return_word = s.header_says("says_return", "return or TR", r"\b(returns?|ret|ror|monthly|tr)\b")
_says_return = ~s.says_yield & (s.headed_return | _return_word)
_published = statistic(
    "published", "It is headed by a code such as TB3MS, and is daily, weekly or dated the 1st.",
    lambda p: is_tenor_code(p["header"] or "") and (p["on_firsts"] or p["frequency"] != "monthly"),
)
_by_position = statistic("by_position", "--columns says what it holds.")
_named_yield = s.says_yield | s.percent_sign | s.rate_name & (s.peak < Limit.largest_yield)
_grows = s.headed_level & (s.falls <= s.count * Limit.cash_index_falls)
_is_calm = s.drift < Limit.cash_index_drift
_RATE_UNITS = (
    "Name the column of the rate with --use, if there are several. "
    "For a rate a year, give --units yield (4.5) or --units decimal-yield (0.045); for a month's "
    "return, --units percent (0.37) or --units decimal (0.0037); for prices, --units level"
)

# A risk-free rate may be an index, a period's return or a year's yield, in percent or decimals.
RATE_UNITS = (
    rule(
        "rate_is_index", "evidence", "the values are the prices of cash",
        s.price_like & (s.lowest >= Limit.smallest_price) & _is_calm & ~_named_yield
        | s.headed_level & _by_position
        | _grows & _is_calm & (s.count > Limit.one_year),
        "100 101.4; NAV: 10 to 11 in 20 10.99",
        "50 51; Rate: 45 45; NAV: 10 to 11 in 12; NAV: 10 to 11 in 14 10.99",
        units="level",
    ),
    rule(
        "rate_may_be_index", "unclear", "could be the prices of cash or its yields",
        _grows,
        "Close: 2.35 2.38", "Close: 2.38 2.35",
        remedy=_RATE_UNITS,
    ),
    rule(
        "rate_in_decimals", "evidence",
        "its largest value is {peak:.3g}, too small for a percentage or a yield",
        s.peak.equals(0)
        | (s.monthly_peak <= Limit.lender_gain)
        & ~(s.in_percent | s.two_decimals | s.says_yield | _published & ~_says_return),
        "0.014 0.015; 0 0", "0.015 0.016; 0.01 0.01; Yield: 0.003 0.004",
        units="decimal",
    ),
    rule(
        "rate_in_percent", "evidence",
        "the header says return, and its largest value is {peak:.3g}",
        _says_return & (s.monthly_peak <= Limit.largest_rate_percent)
        & (s.in_percent | (s.monthly_peak > Limit.largest_rate_decimal)),
        "Return: 0.2 0.21; Return: 1.4 1.5", "Return: 0.19 0.2; Return: 1.5 1.6",
        units="percent",
    ),
    rule(
        "rate_is_yield", "evidence",
        "its header, or its largest value of {peak:.3g}, is that of a yield",
        ~_says_return & (s.peak < Limit.largest_yield) & (
            (s.peak > Limit.largest_rate_percent)
            | (s.monthly_peak > Limit.percent_sized_price)
            | (s.says_yield | _published) & (s.in_percent | (s.peak > Limit.largest_rate_decimal))
            | _published & s.two_decimals
        ),
        "1.5 1.6; 90 99; Yield: 0.2 0.21; every 4 days 0.24 0.24 x20",
        "1.4 1.5; 90 100; Yield: 0.19 0.2; every 1 days 0.23 0.23 x20",
        units="yield",
    ),
)
UNCLEAR_RATE = rule(
    "unclear_rate", "unclear",
    "reaches {peak:.3g}, which could be a return for the month or a yield for the year",
    "a risk-free rate that meets none of the other rules for its units",
    "RF: 0.31 0.33", "Return: 0.31 0.33",
    remedy=_RATE_UNITS,
)
# fmt: on
