"""Monte Carlo VaR and CVaR of the compounded return over a horizon."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from hedgescore.schemas.analyses.studies import SIMULATED_VAR
from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.resampling import block_draws, check_confidence, default_block
from hedgescore.transforms.array_types import Floats

MIN_VAR_MONTHS = 24
_LEAST_TAIL_PATHS = 20


def simulated_var(
    universe: Universe,
    series_ids: Sequence[str],
    *,
    horizon: int = 12,
    confidence: float = 0.95,
    paths: int = 100_000,
    block: int | None = None,
    seed: int = 0,
) -> pl.DataFrame:
    """Build SIMULATED_VAR, by normal draws and by a block bootstrap of each whole history.

    Every series starts from the same seed, so its result does not depend on what else is asked.
    """
    check_confidence(confidence)
    if horizon < 1:
        raise SettingsError(f"horizon: {horizon} is not a number of months", "Give 1 or more")
    # Rounded first: 100000 × (1 − 0.95) is a shade over 5000.
    tail = math.ceil(round(paths * (1 - confidence), 6))
    if tail < _LEAST_TAIL_PATHS:
        raise SettingsError(
            f"paths: {paths} leave only {tail} beyond the VaR",
            f"Give at least {math.ceil(round(_LEAST_TAIL_PATHS / (1 - confidence), 6))}",
        )

    rows = []
    for series_id in dict.fromkeys(series_ids):
        returns = universe.returns.filter(series_id=series_id)["ret"].to_numpy()
        outcomes = {
            "normal": _normal(returns, horizon, paths, seed),
            "resampled": _resampled(returns, horizon, paths, block, seed),
        }
        for method, outcome in outcomes.items():
            var = cvar = None
            if outcome is not None:
                var = -float(np.quantile(outcome, 1 - confidence))
                cvar = -float(np.sort(outcome)[:tail].mean())
            rows.append((series_id, method, len(returns), var, cvar))
    schema = ["series_id", "method", "n_months", "var", "cvar"]
    return SIMULATED_VAR.validate(
        pl.DataFrame(rows, {name: SIMULATED_VAR[name].dtype for name in schema}, orient="row")
        .join(universe.funds, on="series_id", maintain_order="left")
        .with_columns(horizon=horizon, confidence=confidence)
    )


def _normal(returns: Floats, horizon: int, paths: int, seed: int) -> Floats | None:
    """Independent normal log returns, whose sum is one normal draw. A total loss has no log."""
    if len(returns) < MIN_VAR_MONTHS or returns.min() <= -1:
        return None
    logs = np.log1p(returns)
    mean, deviation = logs.mean() * horizon, logs.std(ddof=1) * np.sqrt(horizon)
    return np.expm1(np.random.default_rng(seed).normal(mean, deviation, paths))


def _resampled(
    returns: Floats, horizon: int, paths: int, block: int | None, seed: int
) -> Floats | None:
    n = len(returns)
    if n < MIN_VAR_MONTHS:
        return None
    months = block_draws(n, horizon, paths, default_block(n) if block is None else block, seed)
    growth: Floats = (1 + returns)[months].prod(axis=1)
    return growth - 1


def var_warnings(found: pl.DataFrame) -> list[str]:
    short = found.filter(pl.col("n_months") < MIN_VAR_MONTHS, method="normal")
    return [
        f"{name!r} has {n_months} months, and a VaR needs {MIN_VAR_MONTHS}."
        for name, n_months in short["series_id", "n_months"].rows()
    ]
