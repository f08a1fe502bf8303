"""Test predictive power: correlate each measure's ranks with the next period's outcomes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from hedgescore.schemas.analyses.studies import PREDICTIVE_PERIODS, PREDICTIVENESS
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.months import index_month, index_of, month_index
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.arrays import NEGLIGIBLE
from hedgescore.transforms.analysis.rank_order import MIN_SERIES, rank_correlation, signed_measure
from hedgescore.transforms.analysis.selection import listed_only, measure_names
from hedgescore.transforms.scores.measuring import measure_windows

OUTCOMES = ("total_return", "max_drawdown")
_MONTH = month_index(pl.col("month"))


@dataclass(frozen=True)
class Predictiveness:
    """The tables PREDICTIVENESS and PREDICTIVE_PERIODS."""

    summary: pl.DataFrame
    periods: pl.DataFrame


def predictiveness(
    universe: Universe,
    settings: Settings,
    *,
    measures: Sequence[str] | None = None,
    lookback: int = 36,
    horizon: int = 12,
    exit_return: float | None = None,
) -> Predictiveness:
    """Build PREDICTIVENESS and PREDICTIVE_PERIODS, leaving out backfilled months.

    Horizons are counted back from `as_of` and do not overlap, so their correlations are separate
    pieces of evidence. A series needs every month of the lookback. One that dies in the horizon
    is judged on the months that it reported there, followed by `exit_return` if that is given.
    """
    names = measure_names(measures, settings)
    if lookback < 2 or horizon < 1:
        raise SettingsError("give a lookback of at least 2 months, and a horizon of at least 1.")
    if exit_return is not None and not -1 <= exit_return <= 1:
        raise SettingsError(f"exit return: {exit_return:g} is implausible", "Write -25% as -0.25")
    universe = listed_only(universe)
    cases = _testable_periods(universe, lookback, horizon, exit_return is not None)
    if cases.filter(pl.len().over("cut") >= MIN_SERIES).is_empty():
        raise DataError(
            f"in no period do {MIN_SERIES} series have {lookback} listed months and a horizon of "
            f"{horizon} after them",
            "Shorten the lookback or the horizon, or choose more series",
        )

    cut, key = pl.col("cut"), ["series_id", "cut"]
    before = cases.with_columns(
        window_start=index_month(cut - lookback + 1), window_end=index_month(cut)
    )
    after = cases.select(
        *key, window_start=index_month(cut + 1), window_end=index_month(cut + pl.col("n_after"))
    )
    outcomes = measure_windows(_with_exits(universe, exit_return), after, settings, list(OUTCOMES))
    pairs = measure_windows(universe, before, settings, names).join(
        outcomes.select(*key, *(signed_measure(name).alias(f"next_{name}") for name in OUTCOMES)),
        on=key,
    )
    periods = PREDICTIVE_PERIODS.validate(
        pl.concat(_correlations(pairs, name, outcome) for outcome in OUTCOMES for name in names)
    )
    asked = pl.DataFrame({"outcome": OUTCOMES}).join(
        pl.DataFrame({"measure": names}), how="cross", maintain_order="left_right"
    )
    return Predictiveness(_summary(asked, periods), periods)


def _testable_periods(
    universe: Universe, lookback: int, horizon: int, exit_month: bool
) -> pl.DataFrame:
    """List each series and `cut` (a lookback's last month) with a full lookback and horizon."""
    as_of, cut = index_of(universe.as_of), pl.col("cut")
    funds = universe.funds.select(
        "series_id", "is_survivor", last=month_index(pl.col("last_month"))
    )
    months = universe.returns.select("series_id", cut=_MONTH).join(
        funds, on="series_id", maintain_order="left"
    )

    def unbroken(step: pl.Expr | int) -> pl.Expr:
        """Whether the series has every month from this one to the one `step` away."""
        there = (pl.int_range(pl.len()) + step).clip(0, pl.len() - 1)
        same_series = pl.col("series_id").gather(there) == pl.col("series_id")
        return (
            same_series
            & (cut.gather(there) == cut + step)
            & (there - pl.int_range(pl.len()) == step)
        )

    exits = ~pl.col("is_survivor") & (pl.col("last") < cut + horizon)
    n_after = pl.when(exits).then(pl.col("last") - cut).otherwise(horizon)
    return (
        months.filter(
            (cut < as_of)
            & ((as_of - cut) % horizon == 0)
            & unbroken(1 - lookback)
            & unbroken(n_after)
        )
        .select("series_id", cut, exits=exits, n_after=n_after + (exits & exit_month))
        .filter(pl.col("n_after") > 0)
    )


def _with_exits(universe: Universe, exit_return: float | None) -> Universe:
    """Append a month of `exit_return` to each dead series."""
    if exit_return is None:
        return universe
    dead, last = ~pl.col("is_survivor"), pl.col("last_month")
    funds = universe.funds.with_columns(
        last_month=pl.when(dead).then(index_month(month_index(last) + 1)).otherwise(last)
    )
    exits = funds.filter(dead).select("series_id", month=last, ret=pl.lit(exit_return, pl.Float64))
    returns = pl.concat([universe.returns, exits], how="diagonal").sort("series_id", "month")
    return replace(universe, funds=funds, returns=returns)


def _correlations(pairs: pl.DataFrame, measure: str, outcome: str) -> pl.DataFrame:
    return (
        pairs.select(
            "exits", scored_at="window_end", score=signed_measure(measure), next=f"next_{outcome}"
        )
        .drop_nulls()
        .group_by("scored_at")
        .agg(
            rank_correlation=rank_correlation("score", "next"),
            n_series=pl.len(),
            n_exits=pl.col("exits").sum(),
        )
        .with_columns(measure=pl.lit(measure), outcome=pl.lit(outcome))
        .sort("scored_at")
    )


def _summary(asked: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    correlation = pl.col("rank_correlation")
    error = correlation.std() / pl.len().sqrt()
    found = (
        periods.drop_nulls("rank_correlation")
        .group_by(PREDICTIVENESS.key)
        .agg(
            correlation.mean(),
            pl.col("n_exits").sum(),
            t_stat=pl.when((pl.len() >= 3) & (error > NEGLIGIBLE)).then(correlation.mean() / error),
            positive_share=(correlation > 0).mean(),
            n_periods=pl.len(),
            mean_series=pl.col("n_series").mean(),
        )
    )
    summary = asked.join(found, on=PREDICTIVENESS.key, how="left", maintain_order="left")
    return PREDICTIVENESS.validate(
        summary.with_columns(pl.col("n_periods", "n_exits").fill_null(0))
    )
