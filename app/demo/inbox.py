"""Write the synthetic universe as the files that a vendor would send."""

from pathlib import Path

import numpy as np
import polars as pl

from hedgescore.demo.funds import Life, draw_assets, draw_life, draw_returns, draw_share_class
from hedgescore.demo.markets import FACTORS, MONTHS, Markets, simulate_markets
from hedgescore.demo.portfolio import portfolio_rows
from hedgescore.demo.strategies import (
    STRATEGIES,
    Strategy,
    smoothed,
    style_shocks,
    systematic_excess,
)
from hedgescore.schemas.inputs import MASTER
from hedgescore.transforms.array_types import Floats

DEFAULT_SEED = 1949

_VETERANS_PER_STRATEGY = 3
_N_MANAGERS = 90


def write_inbox(inbox: Path, seed: int = DEFAULT_SEED) -> None:
    """Write a CSV file into each folder of an inbox. One seed always gives the same bytes."""
    rng = np.random.default_rng(seed)
    markets = simulate_markets(rng)
    funds, indices = [], []
    master: list[dict[str, object]] = []
    for strategy in STRATEGIES:
        systematic = systematic_excess(strategy, markets, style_shocks(rng, strategy))
        index = smoothed(markets.risk_free + strategy.alpha / 12 + systematic, strategy.smoothing)
        index_id, index_name = f"{strategy.code}-INDEX", f"Synthetic {strategy.name} Index"
        indices.append(_series(index_id, index_name, index))
        master.append({"series_id": index_id, "name": index_name, "strategy": strategy.name})
        for number in range(1, strategy.n_funds + 1):
            returns, facts = _fund(rng, strategy, number, markets, systematic)
            funds.append(returns)
            master.append(facts)
    for returns, facts in _share_classes(rng, pl.concat(funds), master):
        funds.append(returns)
        master.append(facts)
    factors = [
        _series(factor, f"Synthetic {factor}", markets.factors[:, column])
        for column, factor in enumerate(FACTORS)
    ]
    files = {
        "funds": pl.concat(funds),
        "indices": pl.concat(indices),
        "benchmarks": _series("market", "Synthetic Market", markets.market),
        "riskfree": _series("bills", "Synthetic Bills", markets.risk_free),
        "factors": pl.concat(factors),
        "master": pl.from_dicts(master, schema=MASTER.dtypes).drop("benchmark"),
        "portfolios": portfolio_rows(pl.concat(funds)),
    }
    for folder, frame in files.items():
        (inbox / folder).mkdir(parents=True, exist_ok=True)
        frame.write_csv(inbox / folder / f"synthetic_{folder}.csv", float_scientific=False)


def _series(series_id: str, name: str, returns: Floats, first: int = 0) -> pl.DataFrame:
    return pl.select(
        series_id=pl.lit(series_id),
        name=pl.lit(name),
        month=pl.Series(MONTHS[first : first + len(returns)]),
        ret=pl.Series(returns).round(6),
    )


def _fund(
    rng: np.random.Generator, strategy: Strategy, number: int, markets: Markets, systematic: Floats
) -> tuple[pl.DataFrame, dict[str, object]]:
    """A fund's returns, and its row of the master."""
    is_veteran = number <= _VETERANS_PER_STRATEGY
    series_id, name = f"{strategy.code}{number:02}", f"Synthetic {strategy.name} {number:02}"
    life = draw_life(rng, is_veteran)
    returns = draw_returns(rng, strategy, markets, systematic, life)
    assets = pl.Series(draw_assets(rng, returns).round(-3)).cast(pl.Int64)
    reports_assets = is_veteran or rng.random() < 0.93
    frame = _series(series_id, name, returns, life.first).with_columns(
        aum=assets if reports_assets else pl.lit(None, pl.Int64)
    )
    facts = {"series_id": series_id, "name": name, "strategy": strategy.name, "currency": "USD"}
    return frame, facts | _master_facts(rng, strategy, life, is_veteran)


def _share_classes(
    rng: np.random.Generator, funds: pl.DataFrame, master: list[dict[str, object]]
) -> list[tuple[pl.DataFrame, dict[str, object]]]:
    """An offshore class of each strategy's first fund, opened later: its returns and master row."""
    facts = {row["series_id"]: row for row in master}
    classes = []
    for strategy in STRATEGIES:
        onshore = facts[f"{strategy.code}01"]
        series_id, name = f"{onshore['series_id']}-OFF", f"{onshore['name']} Offshore"
        first = int(rng.integers(12, len(MONTHS) - 48))
        original = funds.filter(series_id=onshore["series_id"])["ret"].to_numpy()
        returns = draw_share_class(rng, original[first:])
        assets = pl.Series(draw_assets(rng, returns).round(-3)).cast(pl.Int64)
        own = {"series_id": series_id, "name": name, "date_added": MONTHS[first].replace(day=15)}
        frame = _series(series_id, name, returns, first).with_columns(aum=assets)
        classes.append((frame, onshore | own))
    return classes


def _master_facts(
    rng: np.random.Generator, strategy: Strategy, life: Life, is_veteran: bool
) -> dict[str, object]:
    facts: dict[str, object] = {"manager": f"Synthetic Manager {rng.integers(_N_MANAGERS) + 1:02}"}
    if is_veteran or rng.random() < 0.85:
        facts["date_added"] = MONTHS[life.listed].replace(day=15)
    if life.exit_reason:
        facts |= {"status": "dead", "date_dead": MONTHS[life.last], "exit_reason": life.exit_reason}
    elif life.exit_reason is None:
        facts["status"] = "live"
    if is_veteran or rng.random() < 0.3:
        facts["target_beta"] = round(strategy.loadings[0], 1)
        facts["forecast_tracking_error"] = round(rng.uniform(0.11, 0.17), 2)
        if strategy.holds_bonds:
            facts |= {"duration": round(rng.uniform(1.5, 6), 1), "benchmark_duration": 5.0}
    return facts
