"""Declare each kind of caution: a warning shown beside a fund's scores, for due diligence."""

from dataclasses import dataclass

import polars as pl

from hedgescore.transforms.scores.measuring import SHORT_HISTORY_MONTHS

_SIGNIFICANT = 0.05
_Z_95 = 1.96
_MIN_MONTHS_FOR_A_PATTERN = 24
_SMOOTH_AUTOCORRELATION = 0.25
_LEFT_SKEW = -0.5
_FAT_TAILS = 2.0
_FEW_LOSSES = 0.9
_DEEP_DRAWDOWN = 0.15
_EXTREME_MONTH = 0.5
# From real funds, of which about one in a hundred is over it. A normal curve flags a quarter.
_HIGH_BIAS_RATIO = 4.0


@dataclass(frozen=True, eq=False)
class Caution:
    """A kind of caution. `holds` and `detail` read `scores` and the facts that `cautions` joins."""

    kind: str
    meaning: str
    """Its general description, with no figures of a particular series."""
    holds: pl.Expr
    detail: pl.Expr
    is_common: bool
    """Whether it is stated once for a window when every series has it."""
    on_every_basis: bool
    """Whether it describes the returns as reported, and so is shown on every basis."""
    funds_only: bool


CAUTION_KINDS: dict[str, Caution] = {}


def _caution(
    kind: str,
    holds: pl.Expr,
    meaning: str,
    detail: str | None = None,
    *values: pl.Expr,
    is_common: bool = False,
    on_every_basis: bool = False,
    funds_only: bool = False,
) -> None:
    said = pl.format(detail, *values) if detail else pl.lit(meaning)
    CAUTION_KINDS[kind] = Caution(kind, meaning, holds, said, is_common, on_every_basis, funds_only)


def _months(count: pl.Expr) -> pl.Expr:
    return pl.format("{} month{}", count, _one_or_many(count, "", "s"))


def _one_or_many(count: pl.Expr, one: str, many: str) -> pl.Expr:
    return pl.when(count == 1).then(pl.lit(one)).otherwise(pl.lit(many))


def _fixed(value: pl.Expr, digits: int) -> pl.Expr:
    plain = value.cast(pl.Decimal(38, digits), strict=False).cast(pl.String)
    return pl.coalesce(plain, value.cast(pl.String)).str.replace("-", "−")


def _percent(value: pl.Expr, digits: int = 1) -> pl.Expr:
    return pl.format("{}%", _fixed(100 * value, digits))


_N, _STATUS, _BASIS = pl.col("n_months"), pl.col("status"), pl.col("listing_basis")
_LAST = pl.col("last_month").dt.strftime("%B %Y")
_BACKFILLED, _SHARED = pl.col("n_backfilled_months"), pl.col("n_benchmark_months")
_OF_THESE = _BACKFILLED, _months(_N), _one_or_many(_BACKFILLED, "was", "were")
_RETURN, _CASH, _SKEW = pl.col("annual_return"), pl.col("annual_risk_free"), pl.col("skewness")
_BEST, _WORST, _REVISED = pl.col("best_month"), pl.col("worst_month"), pl.col("n_revised")
_CURRENCY, _BASE = pl.col("own_currency"), pl.col("base_currency")
# Smoothing and the like are judged on the fund's longest window, as a short one can hide them.
_LONGEST, _RHO, _BIAS = (
    pl.col(f"longest_{n}") for n in ("n_months", "autocorrelation", "bias_ratio")
)
_IS_LONG = _N >= _MIN_MONTHS_FOR_A_PATTERN
_HAS_HISTORY = _LONGEST >= _MIN_MONTHS_FOR_A_PATTERN
_IS_NOT_NORMAL = _IS_LONG & (pl.col("jarque_bera_p") < _SIGNIFICANT)
# Another record must be longer by more than this to be worth a caution.
_FEW_MONTHS = 6
_UNSTABLE = f"Under {SHORT_HISTORY_MONTHS} months, Omega and the measures of the tail are unstable."
_MISLEADS = (
    "Below cash, more risk makes the Sharpe ratio and its relatives look better, so their order "
    "misleads. AIRAP's does not."
)

# fmt: off
_caution(
    "other_record", ~pl.col("is_primary"),
    "It is one of several records of a fund, of which only the primary one can be ranked.",
    "It is one of several records of a fund, of which only {} can be ranked.", pl.col("primary"),
)
_caution(
    "fuller_record", pl.col("is_primary") & (pl.col("most_months") > _LONGEST + _FEW_MONTHS),
    "Another record of this fund has more of its history, which these figures leave out.",
    "{}, another record of this fund, has {} to this one's {}. To rank the fund on them, prefer "
    "its source, or join the two with links.continues.",
    pl.col("fullest"), _months(pl.col("most_months")), _LONGEST, on_every_basis=True,
)
_caution(
    "joined", pl.col("window_start") < pl.col("joined_at"),
    "Its earlier months are those of another series, which the settings say that it continues.",
    "Its months before {} are those of {}, which the settings say that it continues.{}",
    pl.col("joined_at").dt.strftime("%B %Y"), pl.col("continues"),
    pl.when((pl.col("earlier_currency") != _CURRENCY) & _BASE.is_null())
    .then(pl.format(" They are in {}, and are not converted.", "earlier_currency"))
    .otherwise(pl.lit("")),
)
_caution(
    "dead", _STATUS == "dead",
    "It is dead, and its figures end with its last return.",
    "It is dead ({}). Its last return is for {}.{}",
    pl.col("exit_reason").str.replace_all("_", " "), _LAST,
    pl.when("fund_lives").then(pl.lit(" The fund lives on in another record."))
    .otherwise(pl.lit("")),
)
_caution(
    "stale", _STATUS == "stale",
    "It has yet to report the month, and is not ranked.",
    "It is stale, and not ranked: its last return is for {}, {} behind the month scored.",
    _LAST, _months(pl.col("months_stale")),
)
_caution(
    "backfill", (_BACKFILLED > 0) & (_BASIS != "assumed"),
    "Some months were reported after the fact, and such months tend to be better than later ones.",
    "{} of these {} {} reported after the fact, when the fund was listed. "
    "Such months tend to be better than later ones.",
    *_OF_THESE,
)
_caution(
    "assumed_backfill", (_BACKFILLED > 0) & (_BASIS == "assumed"),
    "Its listing date is not known, and its first months are taken to be reported after the fact.",
    "{} of these {} {} taken to be reported after the fact. That is an assumption: "
    "the listing date is not known.",
    *_OF_THESE,
)
_caution(
    "unknown_listing", _BASIS == "unknown",
    "The listing date is not known, so any month may have been reported after the fact.",
    is_common=True, funds_only=True,
)
_caution(
    "revised_history", _REVISED > 0,
    "Later deliveries changed months that were more than three months old.",
    "Later deliveries changed {} that {} more than three months old, by {} points in all. The "
    "largest change took {} from {} to {}. Ask why.",
    _months(_REVISED), _one_or_many(_REVISED, "was", "were"),
    _fixed(100 * pl.col("revised_by"), 2), pl.col("most_revised").dt.strftime("%B %Y"),
    _percent(pl.col("old_ret"), 2), _percent(pl.col("new_ret"), 2), on_every_basis=True,
)
_caution(
    "gaps", pl.col("n_missing_months") > 0,
    "The window lacks some months. The figures skip the gap, and are not ranked.",
    "The window lacks {}. The figures skip the gap, and are not ranked.",
    _months(pl.col("n_missing_months")),
)
_caution(
    "short_history", pl.col("short_history"),
    _UNSTABLE, f"These figures rest on {{}}. {_UNSTABLE}", _months(_N), is_common=True,
)
_caution(
    "young",
    (pl.col("age") < SHORT_HISTORY_MONTHS) & (pl.col("window_start") > pl.col("first_month")),
    f"Its whole record is under {SHORT_HISTORY_MONTHS} months.",
    "Its whole record is only {}.", _months(pl.col("age")),
)
_caution(
    "under_a_year", _N < 12,
    "Annual figures are scaled up from less than a year, and ratios on so few months are mostly "
    "chance.",
    is_common=True,
)
_caution(
    "partial_benchmark", (_SHARED > 0) & (_SHARED < _N),
    "The benchmark lacks some of these months, and comparisons with it use only the rest.",
    "The benchmark has only {} of these {}, and comparisons with it use only those.",
    _SHARED, _months(_N), is_common=True,
)
_caution(
    "no_risk_free", _CASH.is_null(),
    "The risk-free rate is missing for some of these months, so there is no Sharpe ratio, nor any "
    "other measure that needs it.",
    is_common=True,
)
_caution(
    "risk_free_carried", pl.col("risk_free_carried") & _CASH.is_not_null(),
    "The risk-free rate of the latest months is carried forward from an earlier one.",
    is_common=True,
)
_caution(
    "zero_risk_free", pl.col("may_lack_rate") & (_CASH == 0),
    "Cash is taken to earn 0. If that is for want of a risk-free rate, it flatters every ratio "
    "and the test of skill: set risk_free.",
    is_common=True,
)
_caution(
    "no_currency_rate", pl.col("lacks_own_rate"),
    "Its currency has no risk-free rate of its own, so it is scored against the default one.",
    "{}, so it is scored against the default risk-free rate, which may be another currency's. {}.",
    pl.format("risk_free_by_currency has no rate for {}", _CURRENCY)
    .fill_null("Its currency is not known"),
    pl.when(_CURRENCY.is_null())
    .then(pl.lit("Give its currency in the master")).otherwise(pl.lit("Add one")),
)
_caution(
    "assumed_base_rate", _BASE.is_not_null() & pl.col("may_lack_base_rate") & (_CASH != 0),
    "The default risk-free series is taken to be that of the base currency. Name the right one for "
    "it in risk_free_by_currency.",
    is_common=True,
)
_caution(
    "unknown_currency", _BASE.is_not_null() & _CURRENCY.is_null(),
    "Its currency is not known, so it is taken to be in the base currency, and is not converted.",
    "Its currency is not known, so it is taken to be in {}, and is not converted.", _BASE,
    on_every_basis=True,
)
_caution(
    "unknown_benchmark_currency",
    _BASE.is_not_null() & (_SHARED > 0) & pl.col("benchmark_currency").is_null(),
    "The benchmark's currency is not known, so it is taken to be in the base currency, and is not "
    "converted.",
    is_common=True,
)
_caution(
    "no_exchange_rate",
    (pl.col("n_unconverted_months") > 0)
    & pl.any_horizontal(
        pl.col("window_name") == "itd", pl.col("n_missing_months", "months_stale") > 0
    ),
    "Some of its months are left out, as there is no rate to convert them to the base currency.",
    "Its record lacks {} that it reported, as there is no rate to convert them from {} to {}.",
    _months(pl.col("n_unconverted_months")), _CURRENCY.fill_null("their currency"), _BASE,
    on_every_basis=True,
)
_caution(
    "below_cash", _RETURN < _CASH - 1e-12,
    f"It earned less than cash. {_MISLEADS}",
    f"It earned less than cash: {{}} a year against {{}}. {_MISLEADS}",
    _percent(_RETURN, 2), _percent(_CASH, 2),
)
_caution(
    "below_target", (pl.col("mar") - 1e-12 > _RETURN) & ~(_RETURN < _CASH - 1e-12).fill_null(False),
    "It earned less than the target, mar. There, more risk makes the Sortino and Omega ratios look "
    "better, so their order misleads. AIRAP's does not.",
)
_caution(
    "constant", (_BEST - _WORST <= 1e-12) & (_N >= 3),
    "Every month has the same return, as when a fund has stopped trading or is not being valued.",
)
_caution(
    "extreme_month", (_BEST >= _EXTREME_MONTH) | (_WORST <= -_EXTREME_MONTH),
    f"A month moved by {_EXTREME_MONTH:.0%} or more. Check it, as it decides most figures.",
    "One of its months was {}. Check it, as it decides most figures.",
    _percent(pl.when(_BEST > -_WORST).then(_BEST).otherwise(_WORST)),
)
_caution(
    "smoothing",
    _HAS_HISTORY & (_RHO > _SMOOTH_AUTOCORRELATION) & (_RHO * _LONGEST.sqrt() > _Z_95),
    "Each month tends to follow the last, so volatility may be understated.",
    "Each month tends to follow the last (autocorrelation {} over {}), as when holdings are hard "
    "to price. Volatility may be understated: compare the unsmoothed figures.",
    _fixed(_RHO, 2), _months(_LONGEST), on_every_basis=True,
)
_caution(
    "bias_ratio", _HAS_HISTORY & (_BIAS > _HIGH_BIAS_RATIO) & (pl.col("longest_volatility") > 0),
    "Small losses are oddly rare beside small gains. Ask who values the holdings.",
    "Small losses are oddly rare beside small gains (bias ratio {} over {}; few funds are over "
    f"{_HIGH_BIAS_RATIO:g}). Ask who values the holdings.",
    _fixed(_BIAS, 1), _months(_LONGEST), on_every_basis=True,
)
_GAINS, _GAINS_EVER = pl.col("positive_share"), pl.col("longest_positive_share")
_FEW_NOW = _IS_LONG & (_GAINS >= _FEW_LOSSES)
_caution(
    "few_losses", _FEW_NOW | (_HAS_HISTORY & (_GAINS_EVER >= _FEW_LOSSES)),
    "Nearly all of its months were gains. Ask what risk has yet to show.",
    "{} of its months were gains (over {}), which is unusual. Ask how holdings are valued, and "
    "what risk has yet to show.",
    _percent(pl.when(_FEW_NOW).then(_GAINS).otherwise(_GAINS_EVER)),
    _months(pl.when(_FEW_NOW).then(_N).otherwise(_LONGEST)),
)
_caution(
    "left_skew", _IS_NOT_NORMAL & (_SKEW < _LEFT_SKEW),
    "Its surprises have been mostly bad ones, which the Sharpe ratio does not see.",
    "Its surprises have been mostly bad ones (skewness {}), which the Sharpe ratio does not see. "
    "Its worst month was {}.",
    _fixed(_SKEW, 2), _percent(_WORST, 2),
)
_caution(
    "fat_tails", _IS_NOT_NORMAL & (_SKEW >= _LEFT_SKEW) & (pl.col("excess_kurtosis") > _FAT_TAILS),
    "Extreme months are more common than its volatility suggests.",
    "Extreme months are more common than its volatility suggests (excess kurtosis {}).",
    _fixed(pl.col("excess_kurtosis"), 1),
)
_caution(
    "invalid_expansion", ~pl.col("cornish_fisher_valid"),
    "Its returns are too far from normal for modified VaR and the modified Sharpe ratio to be "
    "trusted.",
)
_caution(
    "chance",
    pl.col("sharpe_ratio_arithmetic").is_between(
        0, _Z_95 * pl.coalesce("sharpe_standard_error_serial", "sharpe_standard_error"), "right"
    ),
    "Its average return above cash could be chance: the 95% interval of its Sharpe ratio includes "
    "zero.",
)
_caution(
    "drawdown", pl.col("current_drawdown") >= _DEEP_DRAWDOWN,
    f"It ends the window {_DEEP_DRAWDOWN:.0%} or more below its peak.",
    "It ends the window {} below its peak.", _percent(pl.col("current_drawdown")),
)
# fmt: on
