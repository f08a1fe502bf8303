"""The statistics of a series that the reading rules test, computed once for each table."""

import re
from collections.abc import Callable, Collection, Sequence
from statistics import median_low

import polars as pl

from hedgescore.transforms.parsing.cells import names
from hedgescore.transforms.parsing.cells.vocabulary import words
from hedgescore.transforms.parsing.units import declarations
from hedgescore.transforms.parsing.units.declarations import Profile, Term, pattern, statistic
from hedgescore.transforms.parsing.units.thresholds import Limit

# A series' rows are together and in order of date, so a shift finds its neighbours.
FIRST = pl.col("series").ne_missing(pl.col("series").shift(1))
LAST = pl.col("series").ne_missing(pl.col("series").shift(-1))
DAYS_SINCE = pl.when(~FIRST).then(pl.col("date").cast(pl.Int32).diff())
BASES = (1.0, 10.0, 100.0, 1e3, 1e4, 1e5, 1e6)
PERIOD_DAYS = {"quarterly": 90, "half-yearly": 182, "annual": 365}
_PER_MONTH = {"daily": 21, "weekly": 4.3, "monthly": 1}
# A month's return is larger than a day's by a little more than the root of the days in it.
_TO_MONTHLY_SIZE = {"daily": 6.0, "weekly": 2.5, "monthly": 1.0}
_FALSE_AT_FIRST = ("whole_column", "outlier", "follows_table", "rare", "dispensable")
_X, _BEFORE, _DAYS = pl.col("number"), pl.col("before"), pl.col("days")
_STEP = _X - _BEFORE

# fmt: off
count = statistic("count", "The number of values.", pl.len())
typical = statistic(
    "typical",
    "The median size of the non-zero values, scaled up to a month if they are daily or weekly.",
    _X.abs().replace(0, None).quantile(0.5, "lower"),
)
first = statistic("first", "The first value.", _X.first())
lowest = statistic("lowest", "The lowest value.", _X.min())
highest = statistic("highest", "The highest value.", _X.max())
growth = statistic("growth", "The compound mean, in decimals.", pl.mean("log_gain").exp() - 1)
peak = statistic("peak", "The largest size.", lambda s: max(s["highest"], -s["lowest"]))
losses = statistic("losses", "The number of negative values.", (_X < 0).sum())
ruins = statistic("ruins", "The number of values below -1.", (_X < -1).sum())
wilds = statistic("wilds", "The number of values beyond wild_value, -1 aside.", pl.sum("is_wild"))
falls = statistic("falls", "The number of steps down.", (_STEP < 0).sum())
drift = statistic(
    "drift", "The median relative change from one value to the next.",
    (_X / _BEFORE - 1).abs().fill_nan(None).median(),
)
sign_change_rate = statistic(
    "sign_change_rate", "The share of steps that cross zero.", (_X * _BEFORE < 0).mean()
)
reversal_rate = statistic(
    "reversal_rate", "The share of steps that reverse the last.", pl.mean("reverses")
)
persistence = statistic(
    "persistence",
    "One less half the von Neumann ratio: about 0 for returns, and near 1 for a price or a yield.",
    (1 - (_STEP**2).mean() / (2 * _X.var())).fill_nan(None),
)
two_decimals = statistic(
    "two_decimals", "No value has more than two decimals.", ((_X - _X.round(2)).abs() < 1e-12).all()
)
whole_numbers = statistic("whole_numbers", "No value has decimals.", (_X.round() == _X).all())
percent_sign = statistic("percent_sign", "A value has a % sign or format.", pl.col("percent").any())
on_firsts = statistic("on_firsts", "Every date is a month's first.", pl.all("is_first_day"))
steps = statistic("steps", "The number of steps between dates.", _DAYS.count())
usual_step = statistic("usual_step", "The median step, in days.", _DAYS.median())
shortest_step = statistic("shortest_step", "The shortest step, in days.", _DAYS.min())
off_period = statistic(
    "off_period", "The days from the usual step to a quarter, a half-year or a year.",
    lambda s: min(abs(s["usual_step"] - days) for days in PERIOD_DAYS.values()),
)
monthly_peak = statistic(
    "monthly_peak", "The peak, times the reports in a month.",
    lambda s: s["peak"] * _PER_MONTH[s["frequency"]],
)
statistic(
    "period", "Quarterly, half-yearly or annual: the nearest to the usual step.",
    lambda s: min(PERIOD_DAYS, key=lambda name: abs(s["usual_step"] - PERIOD_DAYS[name])),
)
round_start = statistic("round_start", "It starts at 1, 10, 100...", lambda s: s["first"] in BASES)
# fmt: on


def _as_return(size: Term) -> Term:
    meaning = f"The same as {size.text}, as a month's return in decimals."
    return statistic(f"{size.text}_return", meaning, lambda s: size.of(s) / s["scale"])


typical_return, peak_return = _as_return(typical), _as_return(peak)
lowest_return, highest_return = _as_return(lowest), _as_return(highest)

database = statistic("database", "Its table has more series than database_series.")
beside_monthly = statistic("beside_monthly", "Its table has a series that reports more often.")
beside_returns = statistic("beside_returns", "Its table has a series that often changes sign.")
beside_rate = statistic("beside_rate", "Its table has a series that may be a rate.")
usual_price = statistic("usual_price", "The typical size of its table's prices.")
whole_column = statistic("whole_column", "It is judged by its column's sizes, not its own.")
outlier = statistic("outlier", "It is short, and over column_outlier times its column's size.")
dispensable = statistic(
    "dispensable",
    "It can be left out: others remain, and neither an option nor a header Return chose it.",
)
rare = statistic("rare", "At most stray_share of its table's series meet the rule.")
follows_table = statistic("follows_table", "Its units are those of several series together.")
in_percent = statistic("in_percent", "It is in percent.")
in_decimals = statistic("in_decimals", "It is in decimals.")
units_given = statistic("units_given", "--units is given. A frame's are given as decimal.")
units_stated = statistic("units_stated", "An option, a % sign or a header says what it holds.")
headed_return = statistic("headed_return", "It is headed Return.", lambda s: s["holds"] == "ret")
headed_level = statistic("headed_level", "It is headed NAV.", lambda s: s["holds"] == "level")


def header_says(name: str, examples: str, spelling: str) -> Term:
    """Declare the fact that a series' header matches a regular expression."""
    meaning = f"Its header has a word like {examples}."
    return statistic(name, meaning, lambda p: bool(re.search(spelling, words(p["header"] or ""))))


says_yield = header_says("says_yield", "p.a. or yield", r"yield|annual|\bp\.? ?a\b|per year|ytm")


def _named(name: str, examples: str, test: Callable[[str], bool]) -> Term:
    return statistic(name, f"Its name is like {examples}.", lambda s: test(s["name"] or s["id"]))


rate_name = _named("rate_name", "T-bill or US 10Y", names.is_rate)
yield_name = _named("yield_name", "US 10Y or Bund yield", names.is_yield)
rate_word = _named("rate_word", "CDOR3M or Repo rate Canada", names.mentions_rate)
cash_name = _named("cash_name", "RF or Cash", names.is_cash)
fund_name = _named("fund_name", "Alder Fund or Class A", names.is_fund)
chart_name = _named("chart_name", "Moving average", names.is_chart_line)
chart_code = _named("chart_code", "SMA 50", names.is_chart_code)
figure_name = _named("figure_name", "Earnings or Shares in issue", names.is_company_figure)
volume_name = _named("volume_name", "Turnover, Deals or 25th percentile", names.is_market_figure)

enough = count >= Limit.enough_values
short = count < Limit.enough_values
flat = lowest.equals(highest)
# fmt: off
changes_sign = pattern(
    "changes_sign", "It often crosses zero, as returns do.",
    sign_change_rate >= Limit.sign_changes,
    "-1 1 to 6 in 6", "-1 1 to 7 in 7",
)
has_base = pattern(
    "has_base", "It starts as a NAV does.", (lowest >= 0) & round_start, "10 9", "11 9; 10 -9"
)
persistent = pattern(
    "persistent", "Each value stays near the last, as prices and yields do.",
    ~flat & ((drift < Limit.short_steady_drift) | enough & (drift < Limit.steady_drift)),
    "100 103; 100 109 x3", "100 105; 100 109 x2; 100 112 x3; 5 5",
)
wanders = pattern(
    "wanders", "Its steps are small beside its range. A steady fund keeps to its mean instead.",
    enough & (persistence >= Limit.some_persistence),
    "1 2 4 3 4 5", "1 3 2 4 3 5; 1 to 5 in 5",
)
smooth = pattern(
    "smooth", "It wanders more gently than any fund's returns.",
    wanders & (persistent | (persistence >= Limit.high_persistence) & (count >= Limit.one_year)),
    "11 to 16 in 6; 1 2 3 5 4 6 8 7 9 11 10 12", "1 to 11 in 11; 1 4 2 5 3 6 8 5 9 11 8 12",
)
glides = pattern(
    "glides", "It seldom changes direction, as an average does.",
    reversal_rate < Limit.few_reversals,
    "1 2 3 4 3 2", "1 2 3 2 1 2",
)
erratic = pattern(
    "erratic", "It goes below zero or jumps about, as returns do.",
    (lowest < 0) & ~persistent | (count >= Limit.few_values) & (drift >= Limit.erratic_drift),
    "1 -1; 10 14 20", "10 20; 10 13 17",
)
price_like = pattern(
    "price_like", "It is large, positive and steady.",
    (lowest >= 0) & (count > 1) & (typical >= Limit.smallest_price) & (drift < Limit.price_drift),
    "25 31", "24 25; 25 32; 100",
)
pattern(
    "return_like",
    "It is small or erratic, and does not start as a NAV does, which may fall as fast.",
    ~(has_base & (first > 1)) & (
        (typical > 0) & (typical <= Limit.largest_decimal)
        | erratic & (typical < Limit.smallest_price)
    ),
    "0.1 0.1; 24 -24", "0.11 0.11; 25 -25; 10 5 2",
)
may_be_price = pattern(
    "may_be_price", "It could be a price or a yield as well as returns.",
    (lowest >= 0) & (
        persistent & (typical > Limit.largest_decimal)
        | enough & (typical > Limit.smallest_steady_price) & ~whole_column
        | (lowest >= Limit.smallest_price)
    ),
    "0.11 0.111; 5 9 x3; 25", "0.09 0.091; 3 9 x3; 24",
)
# fmt: on


def profiles_of(rows: pl.DataFrame, series: pl.DataFrame) -> dict[int, Profile]:
    """Each series' statistics and `frequency`, with the columns of its row in `series`."""
    found = (
        rows.lazy()
        .select(
            "series",
            "number",
            "percent",
            before=pl.when(~FIRST).then(_X.shift()),
            days=DAYS_SINCE.replace(0, None),
            is_first_day=pl.col("date").dt.day() == 1,
            log_gain=_X.clip(-1).log1p(),
            is_wild=(_X.abs() > Limit.wild_value.value) & (_X != -1),
        )
        .with_columns(reverses=_STEP * _STEP.shift() < 0)
        .group_by("series")
        .agg(**declarations.AGGREGATES)
        .fill_null(0)
        .join(series.lazy(), on="series")
        .sort("series")
        .collect(engine="in-memory")
    )
    plain = dict.fromkeys(_FALSE_AT_FIRST, False)
    profiles = {row["series"]: Profile(row, **plain) for row in found.iter_rows(named=True)}
    for s in profiles.values():
        step = s["usual_step"] if s["steps"] >= Limit.few_values.value else float("inf")
        is_daily, is_weekly = step <= Limit.daily_step.value, step <= Limit.weekly_step.value
        s["frequency"] = "daily" if is_daily else "weekly" if is_weekly else "monthly"
        s["typical"] *= _TO_MONTHLY_SIZE[s["frequency"]]
    return profiles


def table_facts(profiles: Collection[Profile]) -> dict[str, bool]:
    """The facts about a table that each of its series' profiles gets."""
    may_be_rate = (lowest < Limit.smallest_price) & ~whole_numbers & ~volume_name | rate_name
    return {
        "database": len(profiles) > Limit.database_series.value,
        "beside_monthly": any(0 < s["usual_step"] < Limit.quarterly_step.value for s in profiles),
        "beside_returns": any(map(changes_sign.of, profiles)),
        "beside_rate": any(map(may_be_rate.of, profiles)),
    }


def pool_short_series(profiles: Sequence[Profile]) -> None:
    """In a table of a month or a few, give the series the sizes of their whole column.

    One fund's 30% looks like a price, but not among 800 gains and losses. `own` keeps its profile.
    """
    brief = [s for s in profiles if short.of(s) and s["said"] != "level" and not s["rate_name"]]
    single = sum(s["count"] == 1 for s in brief)
    if len(brief) <= 1 or 2 * (len(brief) if brief[0]["database"] else single) <= len(profiles):
        return
    column, prices = pooled(brief), sum(map(may_be_price.of, brief))
    has_losses = column["losses"] >= Limit.stray_share.value * column["count"]
    is_returns = has_losses or all(s["said"] for s in brief)
    is_one_month = has_losses and single == len(brief)
    if (2 * prices > len(brief) and not is_one_month) or (prices and not is_returns):
        return
    # Values of different funds are in no order, so they show no pattern.
    column.update(whole_column=True, drift=float("inf"), persistence=0, sign_change_rate=1)
    del column["highest"]
    for s in brief:
        s.update(beside_returns=is_returns, own=Profile(s))
        if s["lowest"] > Limit.column_outlier.value * column["typical"] > 0:
            s["outlier"] = True
        else:
            for name in s.keys() & declarations.DERIVED.keys():
                del s[name]
            s.update(column)


def pooled(profiles: Sequence[Profile]) -> Profile:
    """The sizes of several series taken as one. `typical` is that of the middle value's series."""
    moving = sorted(filter(typical.of, profiles), key=typical.of) or profiles
    values_left = sum(map(count.of, moving)) / 2
    for middle in moving:
        values_left -= middle["count"]
        if values_left <= 0:
            break
    return Profile(
        {name: sum(s[name] for s in profiles) for name in ("count", "losses", "ruins", "wilds")},
        typical=middle["typical"],
        growth=median_low(map(growth.of, profiles)),
        lowest=min(map(lowest.of, profiles)),
        highest=max(map(highest.of, profiles)),
        two_decimals=all(map(two_decimals.of, profiles)),
    )
