"""A seeded, synthetic vendor database."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from hedgescore.schemas.months import month_end, months_between

MONTHS = pl.Series("month", months_between(month_end(1996, 1), month_end(2025, 12)))
WINDOW_MONTHS = (6, 12, 24, 36, 60, 120)
WINDOWS = [*(f"{months}m" for months in WINDOW_MONTHS), "itd"]
_MEAN_LIFE_MONTHS = 170
_CLASS_SHARE = 0.05


@dataclass(frozen=True)
class Workload:
    returns: pl.DataFrame
    master: pl.DataFrame
    benchmark: pl.DataFrame
    risk_free: pl.DataFrame
    factors: pl.DataFrame
    share_classes: pl.DataFrame
    """`series_id` and `other_id` of each pair that was planted."""

    def write_inbox(self, inbox: Path) -> None:
        files = {
            "funds": self.returns,
            "master": self.master,
            "benchmarks": self.benchmark,
            "riskfree": self.risk_free,
            "factors": self.factors,
        }
        for folder, frame in files.items():
            (inbox / folder).mkdir(parents=True, exist_ok=True)
            frame.write_csv(inbox / folder / f"{folder}.csv")


def workload(n_funds: int, seed: int = 1) -> Workload:
    """Generate funds that start evenly over 30 years and die at random; about half survive.

    One in twenty is a share class of another, with which it has 24 months or more.
    """
    rng = np.random.default_rng(seed)
    span = len(MONTHS)
    market = rng.normal(0.007, 0.043, span)
    start = rng.integers(0, span - 6, n_funds)
    life = np.minimum(6 + rng.exponential(_MEAN_LIFE_MONTHS, n_funds).astype(int), span - start)
    fund = np.repeat(np.arange(n_funds), life)
    month = np.arange(len(fund)) - np.repeat(np.cumsum(life) - life - start, life)
    shock = rng.standard_t(5, len(fund)) * rng.uniform(0.005, 0.04, n_funds)[fund]
    ret = 0.003 + rng.uniform(-0.2, 0.8, n_funds)[fund] * market[month] + shock
    lag = rng.uniform(0, 0.3, n_funds)[fund]
    ret = np.clip((1 - lag) * ret + lag * np.roll(ret, 1), -0.95, None)
    ret, planted = _with_share_classes(np.random.default_rng([seed, 1]), ret, start, life)
    ids = pl.Series("series_id", [f"F{number:06}" for number in range(n_funds)])
    listed = np.minimum(start + rng.integers(0, 36, n_funds), start + life - 1)

    def reference(name: str, values: np.ndarray) -> pl.DataFrame:
        return pl.DataFrame({"series_id": name, "month": MONTHS, "ret": values.round(6)})

    factors = {name: rng.normal(0.002, 0.03, span) for name in ("SMB", "HML", "Mom")}
    return Workload(
        returns=pl.DataFrame(
            {
                "series_id": ids.gather(fund),
                "month": MONTHS.gather(month),
                "ret": ret.round(6),
                "aum": (rng.lognormal(18, 1.5, n_funds)[fund] * (1 + ret)).round(),
            }
        ),
        master=pl.DataFrame(
            {
                "series_id": ids,
                "strategy": [f"Strategy {number}" for number in rng.integers(1, 11, n_funds)],
                "date_added": MONTHS.gather(listed),
            }
        ),
        benchmark=reference("market", market),
        risk_free=reference("bills", 0.002 + 0.0015 * np.sin(np.arange(span) / 30)),
        factors=pl.concat(
            reference(name, values)
            for name, values in {"Mkt-RF": market - 0.002, **factors}.items()
        ),
        share_classes=pl.DataFrame(
            {
                "series_id": ids.gather(planted.min(axis=1)),
                "other_id": ids.gather(planted.max(axis=1)),
            }
        ),
    )


def _with_share_classes(
    rng: np.random.Generator, ret: np.ndarray, start: np.ndarray, life: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Pair funds off. While both live, one gets the other's returns, less a fee and with noise."""
    pairs = rng.permutation(len(life))[: len(life) // 2 * 2].reshape(-1, 2)
    first, stop = start[pairs].max(axis=1), (start + life)[pairs].min(axis=1)
    chosen = np.flatnonzero(stop - first >= 24)[: round(_CLASS_SHARE * len(life))]
    rows = np.cumsum(life) - life - start
    ret = ret.copy()
    for at in chosen:
        original, copy = rows[pairs[at], None] + np.arange(first[at], stop[at])
        noise = rng.normal(0, rng.uniform(0.01, 0.08) * ret[original].std(), len(copy))
        ret[copy] = np.clip(ret[original] - 0.0004 + noise, -0.95, None)
    return ret, pairs[chosen]
