"""Score series on given months, as if they had no others, and test each pair's Sharpe ratios."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import polars as pl

from hedgescore.schemas.analyses.comparison import PAIRS
from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.arrays import NEGLIGIBLE
from hedgescore.transforms.analysis.comparison.prospects import TrackRecords, add_prospects
from hedgescore.transforms.array_types import Floats
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.cautions import caution_measures, cautions
from hedgescore.transforms.scores.bases import with_returns
from hedgescore.transforms.scores.measuring import (
    flag_windows,
    measure_windows,
    score_universe,
    scores_schema,
    with_fund_columns,
)

WINDOW = "shared"
_MOST_LEVERAGE = 20
_TRUE_OF_RUIN = ("n_months", "total_return", "annual_return", "max_drawdown", "worst_month")
_ID = pl.col("series_id")


def with_levered_copy(
    universe: Universe, series_id: str, leverage: float, months: pl.Series, settings: Settings
) -> tuple[Universe, str]:
    """Add a levered copy of a series, f + leverage·(r − f); return the universe and its id."""
    if not 0 < leverage <= _MOST_LEVERAGE:
        raise SettingsError(f"leverage: {leverage:g} cannot be used", "Give over 0 and up to 20")
    own = universe.funds.filter(series_id=series_id)
    rates = universe.rate_in(own["rate_currency"].item()).select("month", rate="ret")
    rate, name = pl.col("rate"), f"{series_id} ×{leverage:g}"
    returns = (
        universe.returns_of([series_id])
        .filter(pl.col("month").is_in(months.implode()))
        .join(rates, on="month", maintain_order="left")
        .select("month", series_id=pl.lit(name), ret=rate + leverage * (pl.col("ret") - rate))
    )
    if len(returns) < len(months):
        raise SettingsError(
            "leverage: it is financed at the risk-free rate, which some of these months lack",
            "Give a longer series, or an annual rate",
        )
    # After a month that takes everything, there is nothing left to earn on.
    is_ruined = pl.col("ret").cum_min().shift(fill_value=0) <= -1
    returns = returns.with_columns(
        ret=pl.when(is_ruined).then(0.0).otherwise(pl.col("ret").clip(-1))
    )
    facts = own.select(
        "strategy", "currency", series_id=pl.lit(name), name=pl.col("name") + f" ×{leverage:g}"
    )
    copy = TrackRecords("levered", returns, facts).with_unused_ids(
        set(universe.returns["series_id"].unique())
    )
    joined = add_prospects(universe, copy, own["role"].item(), settings)
    alike = own.select("rate_currency", "base_currency", series_id=pl.lit(copy.ids[0]))
    funds = joined.funds.update(alike, on="series_id", include_nulls=True).sort(_ID)
    return replace(joined, funds=funds), copy.ids[0]


def null_figures_after_ruin(
    scores: pl.DataFrame, pairs: pl.DataFrame, ruined: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Null the figures of a copy that lost everything, which its later zeros would distort."""
    idle = [name for name in MEASURES if name not in _TRUE_OF_RUIN]
    is_of_others = (ruined != _ID) & (pl.col("other_id") != ruined)
    figures = pl.col("correlation", "sharpe_difference")
    return (
        scores.with_columns(pl.when(ruined != _ID).then(pl.col(idle)).name.keep()),
        pairs.with_columns(pl.when(is_of_others).then(figures).name.keep()),
    )


def scores_on(
    universe: Universe, ids: Sequence[str], months: pl.Series, settings: Settings
) -> pl.DataFrame:
    """Score each series on exactly these months, in the order of `ids`."""
    funds = universe.funds.filter(_ID.is_in(ids))
    returns = universe.returns_of(list(ids)).filter(pl.col("month").is_in(months.implode()))
    cut = with_returns(universe, funds, returns)
    windows = pl.DataFrame({"series_id": ids}).with_columns(
        window_name=pl.lit(WINDOW), window_start=months[0], window_end=months[-1]
    )
    scores = measure_windows(cut, flag_windows(cut, windows), settings)
    return scores_schema().conform(with_fund_columns(scores, cut))


def cautions_on(universe: Universe, shared: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Build CAUTIONS for these scores. Smoothing and the like are judged on the whole history."""
    compared = universe.only(_ID.is_in(shared["series_id"].implode()))
    whole = score_universe(
        compared, settings.model_copy(update={"windows": ("itd",)}), caution_measures()
    )
    # Months that the comparison leaves out are no fault of the series that has them.
    own_gaps = flag_windows(compared, shared)["n_missing_months"]
    rows = pl.concat([shared.select(whole.columns).with_columns(own_gaps), whole])
    found = cautions(rows, universe.funds, settings)
    return found.filter(window_name=WINDOW)


# How two series move together, and whether their Sharpe ratios can be told apart

MIN_SHARPE_TEST_MONTHS = 24
LEVEL = 0.05
_MOST_SMOOTHING = 0.9
_SAME = 1e-9


def pairwise_tests(
    shared: pl.DataFrame, untested: Collection[str] = (), same: Collection[frozenset[str]] = ()
) -> pl.DataFrame:
    """Build PAIRS: each pair's correlation, and a test of the difference in Sharpe ratios.

    A levered copy is `untested`, as it has its original's Sharpe ratio. So are the `same` pairs,
    which are records of one fund: a fee alone would tell them apart.
    """
    by_id = shared.group_by("series_id", maintain_order=True)
    returns = {str(name): rows["ret"].to_numpy() for (name,), rows in by_id}
    excess = {str(name): (rows["ret"] - rows["risk_free"]).to_numpy() for (name,), rows in by_id}
    rows = []
    for one, other in combinations(returns, 2):
        is_same = {one, other} in same
        is_tested = one not in untested and other not in untested and not is_same
        test = sharpe_test(excess[one], excess[other]) if is_tested else (None, None, None)
        rows.append((one, other, _correlation(returns[one], returns[other]), *test, None, is_same))
    found = pl.DataFrame(rows, PAIRS.dtypes, orient="row")
    return found.with_columns(differ=pl.col("p_value") < LEVEL)


def sharpe_test(one: Floats, other: Floats) -> tuple[float | None, float | None, float | None]:
    """The difference of two annual Sharpe ratios, its error and p, from excess returns.

    Each month's share of the difference is taken as AR(1). Its own autocorrelation reads low in a
    short sample, so the series' mean one stands in where that is higher.
    """
    from scipy.special import stdtr  # slow to import

    n = len(one)
    if n < MIN_SHARPE_TEST_MONTHS or not (one.std() > NEGLIGIBLE and other.std() > NEGLIGIBLE):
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
