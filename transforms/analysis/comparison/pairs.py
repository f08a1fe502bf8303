"""How two series move together, and whether their Sharpe ratios can be told apart."""

import math
from collections.abc import Collection
from itertools import combinations

import numpy as np
import polars as pl

from hedgescore.schemas.analyses.comparison import PAIRS
from hedgescore.transforms.analysis.arrays import NEGLIGIBLE, Floats

LEAST_MONTHS = 24
LEVEL = 0.05
_MOST_SMOOTHING = 0.9
_SAME = 1e-9


def pairs(shared: pl.DataFrame, untested: Collection[str] = ()) -> pl.DataFrame:
    """PAIRS, from `series_id`, `ret` and `risk_free` in the same months.

    A levered copy is `untested`, as it has its original's Sharpe ratio.
    """
    by_id = shared.group_by("series_id", maintain_order=True)
    returns = {str(name): rows["ret"].to_numpy() for (name,), rows in by_id}
    excess = {str(name): (rows["ret"] - rows["risk_free"]).to_numpy() for (name,), rows in by_id}
    rows = []
    for one, other in combinations(returns, 2):
        is_tested = one not in untested and other not in untested
        test = sharpe_test(excess[one], excess[other]) if is_tested else (None, None, None)
        rows.append((one, other, _correlation(returns[one], returns[other]), *test, None))
    found = pl.DataFrame(rows, PAIRS.dtypes, orient="row")
    return found.with_columns(differ=pl.col("p_value") < LEVEL)


def sharpe_test(one: Floats, other: Floats) -> tuple[float | None, float | None, float | None]:
    """The difference of two annual Sharpe ratios, its error and p, from excess returns.

    Each month's share of the difference is taken as AR(1). Its own autocorrelation reads low in a
    short sample, so the series' mean one stands in where that is higher.
    """
    from scipy.special import stdtr  # slow to import

    n = len(one)
    if n < LEAST_MONTHS or not (one.std() > NEGLIGIBLE and other.std() > NEGLIGIBLE):
        return None, None, None
    (first, of_first), (second, of_second) = _sharpe(one), _sharpe(other)
    shares, difference = of_first - of_second, first - second
    if shares.std() < _SAME and abs(difference) < _SAME:  # one record, given twice
        return 0.0, 0.0, 1.0
    rho = max(_autocorrelation(shares), (_autocorrelation(one) + _autocorrelation(other)) / 2)
    rho = min(max(rho + (1 + 4 * rho) / n, 0), _MOST_SMOOTHING)
    inflation = (1 + rho) / (1 - rho)
    error = math.sqrt(shares.var() * inflation / (n - inflation))
    freedom = max(math.floor(n / inflation - 1), 1)
    p_value = 2 * float(stdtr(freedom, -abs(difference) / max(error, NEGLIGIBLE)))
    return difference * math.sqrt(12), error * math.sqrt(12), p_value


def _sharpe(excess: Floats) -> tuple[float, Floats]:
    """The monthly ratio, and each month's influence on it."""
    spread = excess.std(ddof=1)
    ratio, z = float(excess.mean() / spread), (excess - excess.mean()) / spread
    return ratio, z - ratio / 2 * z**2


def _autocorrelation(values: Floats) -> float:
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / max(centred @ centred, NEGLIGIBLE**2))


def _correlation(one: Floats, other: Floats) -> float | None:
    is_defined = len(one) >= 3 and min(one.std(), other.std()) > NEGLIGIBLE
    return float(np.corrcoef(one, other)[0, 1]) if is_defined else None
