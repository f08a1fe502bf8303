"""Each method's portfolio on one history, beside the frontier and the series themselves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from hedgescore.schemas.analyses.allocation import (
    ASSETS,
    CORRELATIONS,
    FRONTIER,
    METHODS,
    PORTFOLIOS,
    WEIGHTS,
)
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.allocation import optimisers
from hedgescore.transforms.analysis.allocation.bounds import Limits
from hedgescore.transforms.analysis.allocation.common_months import History, with_measures
from hedgescore.transforms.analysis.allocation.modified_var import is_at_edge, min_modified_var
from hedgescore.transforms.analysis.arrays import NEGLIGIBLE, Floats, nan_to_null, ratio

FRONTIER_POINTS = 41


@dataclass(frozen=True)
class Choices:
    """By method: its weights, or else why it has none."""

    weights: dict[str, Floats]
    unsolved: dict[str, str]


@dataclass(frozen=True)
class Allocation:
    portfolios: pl.DataFrame
    weights: pl.DataFrame
    frontier: pl.DataFrame
    assets: pl.DataFrame
    unsolved: dict[str, str]
    caveats: list[str]


def choose(history: History, limits: Limits, settings: Settings) -> Choices:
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
    choices = Choices({}, {})
    for method in METHODS:
        try:
            # Rounded to clear the solver's dust; adding 0 turns −0 into 0.
            choices.weights[method] = solvers[method]().round(10) + 0.0
        except optimisers.NoSolution as reason:
            choices.unsolved[method] = str(reason)
    return choices


def allocate(history: History, limits: Limits, settings: Settings) -> Allocation:
    """PORTFOLIOS, WEIGHTS, FRONTIER and ASSETS. The scores are in sample, and so flatter."""
    choices = choose(history, limits, settings)
    earned = {name: history.portfolio_returns(w) for name, w in choices.weights.items()}
    axes = _axes(np.column_stack(list(earned.values())), settings).with_columns(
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
    return Allocation(
        portfolios=with_measures(PORTFOLIOS, settings).validate(portfolios),
        weights=WEIGHTS.validate(weights),
        frontier=_frontier(history, limits, axes, settings),
        assets=ASSETS.validate(history.funds.hstack(_axes(history.returns, settings))),
        unsolved=choices.unsolved,
        caveats=caveats,
    )


def correlations(history: History) -> pl.DataFrame:
    """CORRELATIONS, over the common months."""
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


def _axes(returns: Floats, settings: Settings) -> pl.DataFrame:
    """Where each column of returns lies on the chart of the frontier."""
    deviation = returns.std(axis=0, ddof=1 if settings.std_dev == "sample" else 0)
    return pl.DataFrame(
        {
            "expected_return": returns.mean(axis=0) * 12,
            "volatility": np.where(deviation > NEGLIGIBLE, deviation, 0) * np.sqrt(12),
        }
    )


def _frontier(
    history: History, limits: Limits, portfolios: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    bounds = limits.bounds(history.series_ids)
    weights = optimisers.frontier(history.returns, bounds, FRONTIER_POINTS)
    lines = {"frontier": _axes(history.returns @ weights.T, settings)}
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
