"""Data quality checks: find outliers, stale runs, duplicates and other suspicious stored data.

All of it is possible, so none is refused. docs/data-issues.md explains each kind of issue.
"""

import polars as pl

from hedgescore.schemas.inputs import ISSUES
from hedgescore.schemas.options import SCORED_ROLES
from hedgescore.transforms.parsing.cells.currencies import currency_codes

EXTREME_LOSS, EXTREME_GAIN = -0.3, 0.5
EXTREME_RISK_FREE = 0.02
ZERO_RUN, REPEATED_RUN = 3, 3
# A thousandfold, less what real flows can hide of a change of unit.
AUM_JUMP = 500

_ID, _MONTH, _RET = pl.col("series_id"), pl.col("month"), pl.col("ret")
_SERIES = pl.col("series")
_CONTINUES = _SERIES.shift() == _SERIES


def find_issues(
    returns: pl.DataFrame, facts: pl.DataFrame, is_converted: bool = False
) -> pl.DataFrame:
    """Run the data quality checks on `returns`, sorted by series and month, and return ISSUES.

    `facts` has each series' `series_id`, `role`, `currency` and `benchmark`.
    """
    rows = returns.with_columns(series=_ID.rle_id())
    roles = (
        rows.filter(~_CONTINUES.fill_null(False))
        .select("series_id")
        .join(facts.select("series_id", "role"), on="series_id", how="left", maintain_order="left")
    )["role"]
    rows = rows.with_columns(
        is_rate=pl.lit(roles.eq_missing("riskfree")).gather(_SERIES),
        is_factor=pl.lit(roles.eq_missing("factor")).gather(_SERIES),
        is_scored=pl.lit(roles.is_in(SCORED_ROLES).fill_null(False)).gather(_SERIES),
    )
    found = [
        _extreme_months(rows),
        _runs(rows),
        _aum_jumps(rows),
        _duplicates(rows),
        _after_total_loss(rows),
        _currencies(facts.clear() if is_converted else facts),
    ]
    return pl.concat(map(ISSUES.conform, found)).sort("series_id", "month", "kind")


def _issues(found: pl.DataFrame, kind: str | pl.Expr, detail: pl.Expr) -> pl.DataFrame:
    named = pl.lit(kind) if isinstance(kind, str) else kind
    return found.with_columns(kind=named, detail=detail)


def _percent(value: pl.Expr) -> pl.Expr:
    return pl.format("{}%", (value * 100).round(2))


def _extreme_months(rows: pl.DataFrame) -> pl.DataFrame:
    extreme = (_RET <= EXTREME_LOSS) | (_RET >= EXTREME_GAIN)
    found = rows.filter(extreme | (pl.col("is_rate") & (_RET.abs() > EXTREME_RISK_FREE)))
    return _issues(
        found, "extreme_return", pl.format("A return of {} in one month.", _percent(_RET))
    )


def _runs(rows: pl.DataFrame) -> pl.DataFrame:
    """Flag each run of repeated returns at its first month.

    Cash rates repeat, and factor files hold one too.
    """
    next_month = _MONTH.cast(pl.Int32).diff() <= 31
    repeats = (_CONTINUES & next_month & (_RET.shift() == _RET)).fill_null(False)
    found = (
        rows.with_columns(run=(~repeats).cum_sum())
        .filter((repeats | repeats.shift(-1)) & ~pl.col("is_rate") & ~pl.col("is_factor"))
        .group_by("run")
        .agg(_ID.first(), _RET.first(), _MONTH.min(), last=_MONTH.max(), months=pl.len())
        .filter(pl.col("months") >= pl.when(_RET == 0).then(ZERO_RUN).otherwise(REPEATED_RUN))
    )
    return _issues(
        found,
        pl.when(_RET == 0).then(pl.lit("zero_returns")).otherwise(pl.lit("repeated_returns")),
        pl.format(
            "The return is {} for {} months in a row, to {}.",
            _percent(_RET),
            "months",
            pl.col("last").dt.strftime("%Y-%m"),
        ),
    )


def _aum_jumps(rows: pl.DataFrame) -> pl.DataFrame:
    aum, before = pl.col("aum"), pl.col("before")
    found = (
        rows.lazy()
        .select("series", "series_id", "month", "aum")
        .filter(aum > 0)
        .with_columns(before=pl.when(_CONTINUES).then(aum.shift()))
        .filter((aum >= before * AUM_JUMP) | (before >= aum * AUM_JUMP))
        .collect()
    )
    detail = pl.format("AUM goes from {} to {}, as if its unit had changed.", before, aum)
    return _issues(found, "aum_jump", detail)


def _duplicates(rows: pl.DataFrame) -> pl.DataFrame:
    """Flag series that have another's returns. Each names one match, however many there are."""
    pairs = (
        duplicate_stretches(rows.select("series", "month", "ret").filter(rows["is_scored"]))
        .with_columns(first=_SERIES.min().over("print"), second=_SERIES.sort().get(1).over("print"))
        .with_columns(other=pl.when(pl.col("first") == _SERIES).then("second").otherwise("first"))
        .group_by("series", "other")
        .agg(_MONTH.max())
    )
    ids = pl.lit(rows.filter(~_CONTINUES.fill_null(False))["series_id"])
    return _issues(
        pairs.with_columns(series_id=ids.gather(_SERIES), other=ids.gather(pl.col("other"))),
        "duplicate_fund",
        pl.format(
            f"Its returns match those of {{}} for {EQUAL_MONTHS} months or more, to {{}}.",
            "other",
            _MONTH.dt.strftime("%Y-%m"),
        ),
    )


def _after_total_loss(rows: pl.DataFrame) -> pl.DataFrame:
    found = rows.filter(_CONTINUES & (_RET.shift() <= -1))
    detail = pl.lit("Returns go on after a month of -100%, which left nothing to earn them.")
    return _issues(found, "returns_after_total_loss", detail)


def _currencies(facts: pl.DataFrame) -> pl.DataFrame:
    facts = facts.with_columns(currency_codes(facts["currency"]))
    currency = pl.col("currency").str.strip_chars().str.to_uppercase()
    benchmarks = facts.select(benchmark="series_id", theirs=currency)
    found = (
        facts.filter(pl.col("role").is_in(SCORED_ROLES))
        .select("series_id", currency, pl.col("benchmark").cast(pl.String))
        .join(benchmarks, on="benchmark")
        .filter(pl.col("currency") != pl.col("theirs"))
        .with_columns(month=None)
    )
    detail = pl.format(
        "It is in {}, but its benchmark {} is in {}.", "currency", "benchmark", "theirs"
    )
    return _issues(found, "currency_mismatch", detail)


# The rule of equal returns: two series agree for twelve months in a row, to 0.01%

EQUAL_MONTHS = 12


def duplicate_stretches(rows: pl.DataFrame) -> pl.DataFrame:
    """Find the stretches of returns that two series share: `series`, last `month` and `print`.

    `rows` has `series` (a number), `month` and `ret`, sorted. Each stretch is hashed, so no two
    series are ever compared month by month. One whose return mostly stands still shows nothing.
    """
    lag = EQUAL_MONTHS - 1
    points = (pl.col("ret") * 10_000).round().clip(-1e9, 1e9).cast(pl.Int64)
    # Cut to 59 bits, so that twelve of them add up without overflow.
    mixed = (points * 2**20 + pl.col("month").cast(pl.Int64)).hash() // 32
    moves = (points != points.shift()).cast(pl.Int8).rolling_sum(lag)
    stretches = (
        rows.select("series", "month", "ret")
        .with_columns(mixed=mixed.cast(pl.Int64))
        .with_columns(print=pl.sum_horizontal(pl.col("mixed").shift(at) for at in range(lag + 1)))
        .filter((_SERIES.shift(lag) == _SERIES) & (moves > lag // 2))
        .select("series", "month", "print")
    )
    prints = stretches["print"].sort()
    shared = prints.filter(prints == prints.shift()).unique()
    return stretches.filter(pl.col("print").is_in(shared.implode()))
