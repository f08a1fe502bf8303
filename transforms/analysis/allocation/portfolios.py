"""Build each method's portfolio, and score it in sample and in a walk-forward backtest."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from hedgescore.schemas.analyses.allocation import (
    ADDITION,
    ASSETS,
    CORRELATIONS,
    FRONTIER,
    METHODS,
    PORTFOLIOS,
    WALK_FORWARD,
    WEIGHTS,
)
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.allocation import optimisers
from hedgescore.transforms.analysis.allocation.assets import (
    CommonHistory,
    min_common_months,
    with_measures,
)
from hedgescore.transforms.analysis.allocation.modified_var import is_at_edge, min_modified_var
from hedgescore.transforms.analysis.allocation.optimisers import WeightLimits
from hedgescore.transforms.analysis.arrays import NEGLIGIBLE, nan_to_null, ratio
from hedgescore.transforms.analysis.attribution import WEIGHT_TOLERANCE
from hedgescore.transforms.analysis.rank_order import signed_measure
from hedgescore.transforms.analysis.selection import measure_names
from hedgescore.transforms.array_types import Floats

FRONTIER_POINTS = 41


@dataclass(frozen=True)
class MethodWeights:
    """The weights that each method found, and why the other methods found none."""

    weights: dict[str, Floats]
    unsolved: dict[str, str]


@dataclass(frozen=True)
class InSamplePortfolios:
    portfolios: pl.DataFrame
    weights: pl.DataFrame
    frontier: pl.DataFrame
    assets: pl.DataFrame
    unsolved: dict[str, str]
    caveats: list[str]


def solve_methods(
    history: CommonHistory, limits: WeightLimits, settings: Settings
) -> MethodWeights:
    """Optimise the weights by each of the METHODS, noting why any has no solution."""
    returns, rates, bounds = history.returns, history.risk_free, limits.bounds(history.series_ids)
    threshold = (1 + settings.mar) ** (1 / 12) - 1
    solvers: dict[str, Callable[[], Floats]] = {
        "equal_weight": bounds.even,
        "min_variance": lambda: optimisers.min_variance(returns, bounds),
        "tangency": lambda: optimisers.tangency(returns, float(rates.mean()), bounds),
        "max_omega": lambda: optimisers.max_omega(returns, threshold, bounds),
        "max_airap": lambda: optimisers.max_airap(
            returns, rates, bounds, settings.risk_aversion, limits.max_leverage
        ),
        "min_modified_var": lambda: min_modified_var(returns, bounds),
    }
    choices = MethodWeights({}, {})
    for method in METHODS:
        try:
            # Rounded to drop the solver's noise; adding 0 turns −0 into 0.
            choices.weights[method] = solvers[method]().round(10) + 0.0
        except optimisers.NoSolution as reason:
            choices.unsolved[method] = str(reason)
    return choices


def in_sample_portfolios(
    history: CommonHistory, limits: WeightLimits, settings: Settings
) -> InSamplePortfolios:
    """Build PORTFOLIOS, WEIGHTS, FRONTIER and ASSETS. In-sample scores are optimistic."""
    choices = solve_methods(history, limits, settings)
    earned = {name: history.portfolio_returns(w) for name, w in choices.weights.items()}
    axes = _risk_and_return(np.column_stack(list(earned.values())), settings).with_columns(
        portfolio=pl.Series(list(earned)),
        leverage=pl.Series([round(weights.sum(), 8) for weights in choices.weights.values()]),
    )
    portfolios = axes.join(history.score(earned, settings), on="portfolio", maintain_order="left")
    weights = pl.concat(
        history.funds.select("series_id", portfolio=pl.lit(name), weight=weights)
        for name, weights in choices.weights.items()
    )
    caveats = [f"there is no {name} portfolio: {why}" for name, why in choices.unsolved.items()]
    if "min_modified_var" in earned and is_at_edge(earned["min_modified_var"]):
        caveats.append(
            "min_modified_var stops where the Cornish-Fisher expansion ceases to be valid, so its "
            "modified VaR may understate its risk"
        )
    return InSamplePortfolios(
        portfolios=with_measures(PORTFOLIOS, settings).validate(portfolios),
        weights=WEIGHTS.validate(weights),
        frontier=_frontier(history, limits, axes, settings),
        assets=ASSETS.validate(history.funds.hstack(_risk_and_return(history.returns, settings))),
        unsolved=choices.unsolved,
        caveats=caveats,
    )


def correlations(history: CommonHistory) -> pl.DataFrame:
    """Build CORRELATIONS: Pearson's and Spearman's for each pair, over the common months."""
    ids = history.series_ids
    ranks = pl.DataFrame(history.returns, orient="row").select(pl.all().rank()).to_numpy()
    pairs = {
        "series_id": [each for each in ids for _ in ids],
        "other_id": ids * len(ids),
        "pearson": _pearson(history.returns).ravel(),
        "spearman": _pearson(ranks).ravel(),
    }
    return CORRELATIONS.validate(nan_to_null(pl.DataFrame(pairs)))


def _pearson(columns: Floats) -> Floats:
    standard = ratio(columns - columns.mean(axis=0), columns.std(axis=0))
    matrix: Floats = np.clip(standard.T @ standard / len(columns), -1, 1)
    return matrix


def _risk_and_return(returns: Floats, settings: Settings) -> pl.DataFrame:
    """Where each column of returns lies on the chart of the frontier."""
    deviation = returns.std(axis=0, ddof=1 if settings.std_dev == "sample" else 0)
    return pl.DataFrame(
        {
            "expected_return": returns.mean(axis=0) * 12,
            "volatility": np.where(deviation > NEGLIGIBLE, deviation, 0) * np.sqrt(12),
        }
    )


def _frontier(
    history: CommonHistory, limits: WeightLimits, portfolios: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    bounds = limits.bounds(history.series_ids)
    weights = optimisers.frontier(history.returns, bounds, FRONTIER_POINTS)
    lines = {"frontier": _risk_and_return(history.returns @ weights.T, settings)}
    tangency = portfolios.filter(portfolio="tangency")
    if tangency.height:
        rate = float(history.risk_free.mean()) * 12
        slope = (tangency["expected_return"].item() - rate) / tangency["volatility"].item()
        ends = np.array([0, lines["frontier"]["volatility"][-1]])
        lines["capital_market_line"] = pl.DataFrame(
            {"expected_return": rate + slope * ends, "volatility": ends}
        )
    return FRONTIER.validate(
        pl.concat(
            points.with_row_index("point").with_columns(line=pl.lit(line))
            for line, points in lines.items()
        )
    )


# Out of sample: choose weights on past months, hold them, and move on

MIN_TEST_MONTHS = 12


def rebalance_rows(history: CommonHistory, lookback: int, hold: int) -> range:
    """The first row of each period in which weights are held."""
    n_months, n_series = history.returns.shape
    if lookback < min_common_months(n_series) or hold < 1:
        raise SettingsError(
            f"walk-forward: {n_series} series need a lookback of at least "
            f"{min_common_months(n_series)} months, and a hold of at least 1",
            "Raise them",
        )
    if n_months < lookback + MIN_TEST_MONTHS:
        raise DataError(
            f"walk-forward: the series share {n_months} months, and it needs {lookback} to choose "
            f"on and {MIN_TEST_MONTHS} more to test on",
            "Shorten the lookback, or leave out the series with the shortest histories",
        )
    return range(lookback, n_months, hold)


def walk_forward(
    history: CommonHistory,
    limits: WeightLimits,
    settings: Settings,
    lookback: int = 36,
    hold: int = 12,
) -> pl.DataFrame:
    """Backtest each method: fit on `lookback` months, hold for `hold` months, and repeat."""
    cuts = rebalance_rows(history, lookback, hold)
    choices = [solve_methods(history[cut - lookback : cut], limits, settings) for cut in cuts]

    earned, records = {}, []
    for method in METHODS:
        held = [each.weights.get(method, each.weights["min_variance"]) for each in choices]
        earned[method] = np.concatenate(
            [history[c : c + hold].portfolio_returns(w) for c, w in zip(cuts, held, strict=True)]
        )
        traded = np.abs(np.diff(held, axis=0)).sum(axis=1) / 2
        records.append(
            {
                "portfolio": method,
                "n_periods": len(cuts),
                "n_fallbacks": sum(method in each.unsolved for each in choices),
                "turnover": float(traded.mean()) if len(traded) else None,
            }
        )
    scores = history[lookback:].score(earned, settings)
    return with_measures(WALK_FORWARD, settings).validate(
        pl.DataFrame(records).join(scores, on="portfolio", maintain_order="left")
    )


# What one more fund does to a given portfolio


def add_fund(
    history: CommonHistory,
    holdings: Mapping[str, float],
    fund: str,
    share: float,
    settings: Settings,
) -> pl.DataFrame:
    """Build ADDITION: the scores before and after `share` of every holding moves to `fund`.

    `history` covers the holdings and the fund, so both portfolios are scored on the same months.
    """
    total = sum(holdings.values())
    if not abs(total - 1) <= WEIGHT_TOLERANCE:
        raise SettingsError(
            f"holdings: the weights sum to {total:.2%}, not 100%", "Mend them; write 25% as 0.25"
        )
    if not 0 < share <= 1:
        raise SettingsError(f"share: {share:g} is not above 0 and up to 1", "Write 10% as 0.1")
    before = np.array([holdings.get(each, 0) / total for each in history.series_ids])
    after = before * (1 - share)
    after[history.series_ids.index(fund)] += share

    earned = {
        "before": history.portfolio_returns(before),
        "after": history.portfolio_returns(after),
    }
    scores = history.score(earned, settings)
    rows = []
    for name in measure_names(None, settings):
        value, gain = (
            pl.col(name).cast(pl.Float64),
            signed_measure(name).last() - signed_measure(name).first(),
        )
        rows.append(
            scores.select(
                measure=pl.lit(name),
                before=value.first(),
                after=value.last(),
                change=value.last() - value.first(),
                is_better=pl.when(gain != 0).then(gain > 0),
            )
        )
    return ADDITION.validate(pl.concat(rows))
