"""The publication gate: detect losses since the last snapshot that are probably mistakes."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from hedgescore.schemas.options import SCORED_ROLES
from hedgescore.schemas.portfolios import IS_PORTFOLIO
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe

MAX_LOST_SHARE = 0.2
MIN_LOST_FUNDS = 10


def lost_rate(old: Universe, new: Universe, settings: Settings) -> Iterator[str]:
    """Yield a message for each risk-free rate that the old universe had and the new one lacks."""
    old, new = old.without_portfolios(), new.without_portfolios()
    key = ("series_id", "rate_currency")
    pairs = old.funds.select(key).join(new.funds.select(key), on="series_id", how="right")
    changes = pairs.drop("series_id").unique().sort(pl.all()).rows()
    losses = (_lost_rate(old, was, new, now, settings) for was, now in changes)
    yield from dict.fromkeys(filter(None, losses))


def _lost_rate(
    old: Universe, was: str | None, new: Universe, now: str | None, settings: Settings
) -> str | None:
    """Describe the loss, if any, for funds whose `rate_currency` went from `was` to `now`."""
    before, after = old.rate_in(was), new.rate_in(now)
    if not (before["ret"] != 0).any():
        return None
    if new.as_of not in after["month"]:
        if old.as_of not in before["month"]:
            return None
        return (
            f"The risk-free rate{f' of {now}' if now else ''} would be lost: there is none for "
            f"{new.as_of:%Y-%m}. Supply a longer series in inbox/riskfree, or set "
            f"risk_free{'_by_currency' if now else ''}."
        )
    if now is None and settings.risk_free is None and (after["ret"] == 0).all():
        return (
            "The risk-free rate would be lost, and taken as 0: there is no longer exactly one "
            "risk-free series. Set risk_free to a series or a rate, or retract the stray file."
        )
    return None


def lost_benchmark(old: Universe, new: Universe) -> Iterator[str]:
    """Yield a message if the default benchmark is gone, or many series have lost theirs."""
    both = (
        _benchmark_coverage(old)
        .filter("has_returns")
        .join(_benchmark_coverage(new), on="series_id", suffix="_new")
    )
    lost = both.filter(~pl.col("has_returns_new"))
    # One fund's misspelt benchmark in the master is a data issue; the loss of the default is more.
    if lost["benchmark_new"].has_nulls() or len(lost) > MAX_LOST_SHARE * len(both):
        yield (
            f"The benchmark {lost['benchmark'].mode().sort()[0]!r} would be lost for "
            f"{len(lost):,} series. Set benchmark if there are now several, retract the stray "
            "file, or supply the one that is missing."
        )


def lost_funds(old: Universe, new: Universe) -> Iterator[str]:
    """Yield a message if many funds die or vanish at once. One living record keeps a fund alive."""
    lives = pl.col("is_survivor").any().over("fund_group")
    records = old.funds.filter(lives).join(
        new.funds.select("series_id", lives_on=lives), on="series_id", how="left"
    )
    for role in SCORED_ROLES:
        living = (
            records.filter(role=role)
            .group_by("fund_group")
            .agg(pl.col("series_id").min(), pl.col("lives_on").any(), n=pl.col("lives_on").count())
        )
        lost = living.filter(~pl.col("lives_on"))
        if len(lost) >= MIN_LOST_FUNDS and len(lost) > MAX_LOST_SHARE * len(living):
            n_dead = len(lost.filter(pl.col("n") > 0))
            yield (
                f"Of {len(living):,} living {'funds' if role == 'fund' else 'indices'}, "
                f"{n_dead:,} would die and {len(lost) - n_dead:,} vanish at once, such as "
                f"{lost['series_id'].min()!r}. Look for a file that is missing or retracted, a "
                "wrong master, or ids that have changed."
            )


def _benchmark_coverage(universe: Universe) -> pl.DataFrame:
    month = pl.col("month")
    benchmarks = universe.returns_of(universe.funds["benchmark"].unique())
    spans = benchmarks.group_by(benchmark="series_id").agg(start=month.min(), end=month.max())
    overlaps = (pl.col("start") <= pl.col("last_month")) & (pl.col("end") >= pl.col("first_month"))
    funds = universe.without_portfolios().funds.join(spans, on="benchmark", how="left")
    return funds.select("series_id", "benchmark", has_returns=overlaps.fill_null(False))


def rests_on_retracted_returns(funds: pl.DataFrame, returns: pl.DataFrame, after: date) -> bool:
    """Whether some fund's `last_month`, later than `after`, is no longer in `returns`."""
    reported = funds.filter(pl.col("last_month") > after, ~IS_PORTFOLIO).select(
        "series_id", month="last_month"
    )
    return not reported.join(returns, on=["series_id", "month"], how="anti").is_empty()
