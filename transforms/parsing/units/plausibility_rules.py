"""The rules that find a series which is not what its table holds, such as a yield among returns.

In each tuple the first rule that a series meets decides, so the graver ones come first. A name
counts only together with numbers that behave as it says.
"""

from hedgescore.transforms.parsing.units import statistics as s
from hedgescore.transforms.parsing.units.declarations import rule, statistic
from hedgescore.transforms.parsing.units.derived_columns import RECONCILING
from hedgescore.transforms.parsing.units.thresholds import Limit
from hedgescore.transforms.parsing.units.unit_rules import percent_sized

_NAMED = "is named as a rate for a year or as a moving average, and moves as one does"
_TOO_STEADY = "is too high and steady for returns, like a yield or a NAV"
_WANDERS = "moves in small steps, as a yield, a NAV or a cumulative return does"
_says_mtd = s.header_says("says_mtd", "MTD", r"\bmtd\b|month.to.date")

# fmt: off
# Tested before the units are known.
FREQUENCY = (
    rule(
        "not_monthly", "error",
        "is {period}: its returns cannot be split into months, and scored as months they would "
        "overstate every annual figure",
        (s.shortest_step >= Limit.quarterly_step) & (s.off_period <= Limit.period_slack)
        & ((s.steps >= Limit.few_values) | (s.steps > 1) & ~s.beside_monthly),
        "every 85 days 1 -2 3; percents | every 365 days 1 -2 3 1",
        "every 97 days 1 -2 3; percents | every 91 days 1 -2 3; 1 _ 2 _ _ 3 _ _ 1 _ _ 2",
        remedy="Ask for monthly returns",
    ),
    rule(
        "month_to_date", "error",
        "has month-to-date figures, which cannot be compounded as daily or weekly returns are",
        _says_mtd & (s.steps >= Limit.few_values) & (s.usual_step <= Limit.weekly_step),
        "MTD: every 17 days 1 -2 3 1", "MTD: every 18 days 1 -2 3 1",
        remedy="Name the column of levels or of daily returns with --use or --columns",
    ),
)
BESIDE_RETURNS = (
    rule(
        "price_among_returns", "wrong",
        "is too large for a return, like a price, assets or a count",
        s.price_like | s.erratic & s.enough & (s.typical >= Limit.smallest_price),
        "percents | 25 31; percents | 25 90 x3", "percents | 24 25; percents | 24 90 x3",
    ),
)
_named_as_rate = s.rate_word | s.cash_name | s.headed_return | s.headed_level
_counts = s.whole_numbers & (s.typical > Limit.largest_rate_percent)
_prices = s.price_like & (s.lowest >= Limit.smallest_price) & ~s.percent_sign
BESIDE_RATE = (
    rule(
        "volume_beside_rate", "wrong", "is a volume, a count or another figure beside a rate",
        s.beside_rate & (s.volume_name | ~_named_as_rate & (_counts | _prices)),
        "Rate: 4.1 4.2 | 31 12; Rate: 4.1 4.2 | Turnover: 3.5 3.1; Rate: 4.1 4.2 | 60.5 70.1",
        "Rate: 4.1 4.2 | 4.3 4.4; Rate: 4.1 4.2 | Repo rate: 4 4",
    ),
)

_cash = s.cash_name & (s.peak_return <= Limit.lender_gain) & ~s.says_yield
_one_sided = ~s.changes_sign & (s.highest > s.lowest) & ~_cash
_gains = (s.lowest > 0) & _one_sided
_bare_percent = s.in_percent & ~s.percent_sign
_steady_percent, _said_returns = s.persistent & _bare_percent, s.percent_sign | s.headed_return
_moves_as_rate = _one_sided & (s.persistent | s.wanders) & s.rate_name
_above_cash = (s.typical_return > Limit.cash_gain) | (s.peak_return > Limit.lender_gain)
_wide_yield = (
    (s.persistence >= Limit.high_persistence) & (s.count >= Limit.one_year)
    & (s.highest > s.lowest * Limit.near_factor) & (s.peak_return > Limit.lender_gain)
)
_reconciled = statistic("reconciled", "A NAV or YTD agrees.", lambda p: p["rule"] in RECONCILING)
_several, _a_year = s.count >= Limit.few_values, s.count >= Limit.one_year
_two_years = s.count >= Limit.two_years
_huge, _large = s.typical > Limit.absurd_gain, s.typical > Limit.largest_decimal
_beats_lenders = s.typical_return > Limit.lender_gain
_beats_inflation = s.typical_return > Limit.inflation_gain
_high_yield = s.smooth & _beats_inflation & (s.lowest > 0)
_no_fund = s.typical_return > Limit.no_fund_gain
_short_nav = s.short & ((s.drift < Limit.nav_drift) | s.has_base)
_smooth_gains = s.smooth & (s.typical_return > Limit.cash_gain)

AMONG_RETURNS = (
    rule(
        "not_returns", "impossible",
        "is far too large for returns, as NAVs, prices, yields or unconverted percentages are",
        (s.lowest_return > Limit.largest_decimal) & (s.typical_return > Limit.absurd_gain)
        & (s.persistent & _several | s.price_like & s.in_decimals | s.enough & s.flat)
        | (s.typical >= Limit.smallest_percent) & (s.growth >= Limit.smallest_percent)
        & s.in_decimals & _a_year & ~s.follows_table,
        "--units decimal 0.26 0.27 0.26; --units decimal 100 120; --units decimal 1 x6; "
        "--units decimal 2.1 -0.4 x6",
        "--units decimal 0.24 0.245 0.24; --units decimal 1.01 1.02; --units decimal 2 -0.4 x6; "
        "--units decimal 2.1 -0.4 x5",
    ),
    rule(
        "named_rate", "wrong", _NAMED,
        s.wanders & s.chart_name | _moves_as_rate & (s.yield_name | _above_cash),
        "percents | T-bill: 0.71 0.72; percents | US 10Y: 0.3 0.31; percents | HWM: -1 to 1 in 6",
        "percents | T-bill: 0.68 0.69; percents | HWM: -1 1 x3",
    ),
    rule(
        "yield_among_returns", "wrong", _WANDERS,
        _one_sided & (_high_yield | _wide_yield & ~s.units_stated) & ~s.fund_name & ~s.cash_name,
        "percents | 4.1 to 4.6 in 6; percents | 0.5 to 1.6 in 12",
        "percents | 3.5 to 4 in 6; percents | 0.6 to 1.6 in 12; percents | 0.4 to 1.4 in 12",
    ),
    rule(
        "nav_among_returns", "wrong", _TOO_STEADY,
        _gains & (
            s.enough & _no_fund & (s.persistent | _two_years & ~s.units_stated)
            | s.enough & (s.typical_return > Limit.absurd_gain)
            | _short_nav & (s.typical_return > Limit.wild_value) & ~_said_returns
            | s.first.equals(1) & (s.count > Limit.few_values) & _steady_percent & ~s.two_decimals
        ),
        "percents | 8.1 8.2 x3; percents | 9 15 x12; decimals | 1.01 1.15; percents | 1 1.012 x2",
        "percents | 7.9 8 x3; percents | 9 15 x11; decimals | 1.01 1.2; percents | 1 1.01 x2",
    ),
    rule(
        "other_units_than_table", "unclear",
        "has a typical month of {typical:.3g}, but most series are in {units}",
        s.follows_table & (
            s.in_percent & (s.typical < Limit.tiny) & s.changes_sign & s.enough & (s.lowest >= -1)
            | s.in_decimals & _several & percent_sized
        ),
        "percents | 0.03 -0.03 x3; decimals | 0.6 -0.6 0.6",
        "percents | 0.05 -0.05 x3; percents | 0.03 0.01 x3; decimals | 0.5 -0.5 0.5",
    ),
    rule(
        "may_be_rate", "ambiguous", _NAMED,
        (_moves_as_rate | _one_sided & s.smooth & s.rate_word) & (s.peak_return > Limit.cash_gain)
        | s.wanders & s.chart_code,
        "percents | CDOR3M: 0.5 to 0.71 in 6; percents | SMA 12: -1 to 1 in 6",
        "percents | CDOR3M: 0.5 to 0.69 in 6; percents | SMA 12: -1 1 x3",
    ),
    rule(
        "may_be_yield", "ambiguous", _WANDERS,
        _one_sided & _wide_yield
        | _gains & _smooth_gains
        & (_beats_lenders | _bare_percent & (s.persistence >= Limit.high_persistence)),
        "decimals | 0.016 to 0.018 in 6; percents | 0.7 to 0.8 in 6",
        "decimals | 0.012 to 0.014 in 6; percents | 0.6 to 0.7 in 6",
    ),
    rule(
        "may_be_nav", "ambiguous", _TOO_STEADY,
        _gains & (
            _no_fund & (_short_nav | s.enough & _bare_percent | _two_years)
            | _beats_inflation & _steady_percent & _several
        ),
        "percents | 9 10; percents | 9 15 x3; percents | 4.1 4.2 4.1",
        "percents | 9 11; percents | 7 15 x3; percents | 3.9 4 3.9",
    ),
    rule(
        "outlier_in_column", "ambiguous",
        "is far larger than the other funds' returns, as a price would be",
        s.outlier & (s.typical_return > Limit.small_price),
        "-3 | 3 | 81", "-3 | 3 | 79; -4 | 4 | 99",
    ),
    rule(
        "may_be_percent", "suspect", "is so large that some returns may be in percent, or NAVs",
        (s.highest_return >= Limit.smallest_price)
        | s.in_decimals & ~_reconciled & (
            s.enough & (_huge | _large & (s.growth > Limit.largest_decimal))
            | _huge & (s.peak >= Limit.smallest_short_percent) & (s.lowest > -1) & ~s.database
        ),
        "--units decimal 0.3 -0.6; --units decimal 0.4 -0.11 x3; 0.01 -0.01 25",
        "--units decimal 0.3 -0.5; --units decimal 0.3 -0.11 x3; 0.01 -0.01 24",
    ),
    rule(
        "steady_gains", "suspect", _TOO_STEADY,
        _gains & (~s.units_given | s.in_percent) & (
            s.persistent & _beats_lenders
            | _steady_percent & (s.typical_return > Limit.cash_gain) & s.short
            | _smooth_gains & (_bare_percent | _a_year)
            | _beats_inflation & _a_year
        ),
        "0.016 0.0161; percents | 0.71 0.72; 0.008 to 0.009 in 12; 0.041 0.09 x6",
        "0.014 0.0141; percents | 0.68 0.69; 0.008 to 0.009 in 11; 0.039 0.09 x6",
    ),
    rule(
        "may_be_cash_yield", "suspect", "is named as a rate, and may be a low yield for the year",
        _moves_as_rate,
        "percents | T-bill: 0.3 0.31", "percents | T-bill: 0.3 0.4; percents | RF: 0.3 0.31",
    ),
    rule(
        "never_monthly", "suspect",
        "has no two months in a row, so its returns may be for longer periods",
        (s.shortest_step > Limit.monthly_step) & (s.steps > Limit.few_values),
        "every 61 days 1 -2 3 1 2", "every 61 days 1 -2 3 1; every 40 days 1 -2 3 1 2",
    ),
)

# A positive series stays a price unless it plainly cannot be one: to drop the funds that fell
# fast would flatter the rest.
_no_nav = ~(s.has_base & ((s.first > 1) | ~s.erratic | s.short))
_large_price = s.typical >= s.usual_price * Limit.near_factor
_odd_size = _large_price | (s.usual_price >= s.typical * Limit.near_factor)
_low_rate = s.rate_name & (s.typical < Limit.smallest_price)
_mean_reverting = s.enough & (
    (s.persistence < Limit.no_persistence) | (s.persistence < Limit.some_persistence) & _two_years
)
_no_price = (s.highest < Limit.tiny_price) | _mean_reverting & s.erratic

AMONG_PRICES = (
    rule(
        "returns_among_prices", "wrong",
        "is negative, too small or too changeable for a price or a NAV",
        (s.lowest < 0) & s.erratic | _no_nav & _no_price & ~s.units_stated,
        "prices | 1.2 -0.5; prices | 0.018 0.019; prices | 5 8 16 9 14 6 4",
        "prices | 1.2 0.5; prices | 0.02 0.021; prices | 5 8 16 10 14 6 4",
    ),
    rule(
        "figure_among_prices", "wrong",
        "is named as a rate, a statistic or a figure such as earnings, and is unlike the prices",
        _no_nav & (_odd_size & (_low_rate | s.figure_name) | s.chart_name & (_odd_size | s.glides)),
        "prices | Earnings: 30 31; prices | US 10Y: 4 4.1; prices | Moving average: 99 101 102",
        "prices | Earnings: 40 41; prices | Moving average: 99 101 100",
    ),
    rule(
        "may_be_figure", "ambiguous", "is named as a rate or a statistic, such as a moving average",
        _no_nav & (_low_rate | s.chart_name | s.chart_code & (s.glides | _odd_size)),
        "prices | SMA 50: 99 101 102", "prices | SMA 50: 99 101 100",
    ),
    rule(
        "may_be_returns", "ambiguous", "is so small that it may be returns or a yield, not a NAV",
        _no_nav & (
            _no_price
            | (s.highest < Limit.percent_sized_price)
            & (s.erratic | _mean_reverting & (s.drift > Limit.moving_drift))
            | (s.highest < Limit.small_price) & ~s.units_stated
        ),
        "prices | 0.7 0.79; prices | 4.8 4.87 x3",
        "prices | 0.7 0.8; prices | 4.8 4.84 x3; prices | 5 5.1 x3",
    ),
    rule(
        "may_be_assets", "ambiguous", "is so large that it may be assets or a count of shares",
        (s.typical > Limit.largest_price) & (s.typical > s.usual_price * Limit.assets_factor)
        & _no_nav & ~s.units_stated & ~s.database,
        "prices | 51000 52000; 190 200 | 61000 62000",
        "prices | 49000 50000; 210 220 | 61000 62000",
    ),
    rule(
        "unusual_price", "suspect", "is unlike the other prices in its name or its size",
        _no_nav & s.figure_name
        | _no_nav & (s.highest < Limit.yield_sized_price) & ~s.units_stated
        & (s.usual_price >= Limit.smallest_price),
        "prices | 7.8 7.9; prices | Earnings: 40 41", "prices | 8 8.1; prices | 1 1.1",
    ),
)

_per_period = s.in_decimals | s.in_percent
_by_size = statistic("by_size", "Only its size says what its units are.")
AMONG_RATES = (
    rule(
        "absurd_rate", "impossible",
        "cannot be a risk-free rate: it would pay {peak_return:,.0%} in a month",
        (s.typical_return >= Limit.smallest_percent) | _per_period & (s.peak_return > 1),
        "--units yield 420 430; --units decimal 0.01 0.01 1.1",
        "--units yield 400 410; --units decimal 0.01 0.01 0.9",
        remedy="Name the column of the rate with --use, or give other --units",
    ),
    rule(
        "high_rate", "suspect",
        "pays {peak_return:.1%} in a month, so it may be a rate for a year or in percent",
        _per_period & (s.peak_return > Limit.lender_gain)
        | s.in_decimals & s.two_decimals & (s.peak > 0),
        "--units percent 1.5 1.6; --units decimal 0.01 0.01",
        "--units percent 1.4 1.5; --units yield 19 20",
        remedy="If it is a rate for a year, give --units yield or --units decimal-yield",
    ),
    rule(
        "may_be_annual_rate", "suspect",
        "is taken for each period's return in decimals, though it may be a low rate for a year",
        _by_size & s.in_decimals & ~s.headed_return & (s.peak > 0),
        "0.003 0.004", "Return: 0.003 0.004; --units decimal 0.003 0.004",
        remedy="--units decimal confirms it, and --units decimal-yield says otherwise",
    ),
)
# fmt: on
