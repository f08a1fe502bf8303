"""How often `intervals` holds the true values of synthetic funds.

python -m benchmarks.interval_coverage sharpe    the Sharpe ratio, case by case, with widths
python -m benchmarks.interval_coverage ranks     its ranks, among funds with a common factor
python -m benchmarks.interval_coverage measures  the rows of `COVERAGE`, for every measure
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import polars as pl
from scipy.signal import lfilter

from hedgescore.schemas.months import index_month, month_at
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import FUNDS, Universe
from hedgescore.transforms.analysis.interval_reliability import MONTHS
from hedgescore.transforms.analysis.rank_intervals import rank_intervals
from hedgescore.transforms.array_types import Floats
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.scores.measuring import measure_windows

CASH, DEVIATION = 0.002, 0.025  # a month
EARLIER = 36  # months before the window, which GSRA reads
MOVING_AVERAGE = (0.6, 0.25, 0.15)
_FIRST_MONTH, _BURN_IN = 12 * 100, 40

# These depend on the length of the record, so they have no long-run value. Their true value is
# their median over fresh records as long as the fund's.
_PATH_FAMILIES = {MEASURES["max_drawdown"].family, MEASURES["gsra"].family}
_PATH_MEASURES = {
    "total_return",
    "best_month",
    "worst_month",
    "margin_of_error",
    "alpha_t_stat",
    "sharpe_standard_error",
    "sharpe_standard_error_serial",
    "probabilistic_sharpe",
    "probabilistic_sharpe_serial",
    "min_track_record_months",
}


@dataclass(frozen=True)
class FundType:
    """A kind of fund. `smoothing` is an AR(1) coefficient, or the weights of a moving average."""

    sharpe: float = 1.0
    smoothing: float | tuple[float, ...] = 0.0
    shocks: str = "normal"
    market_share: float = 0.3  # of the variance

    def returns(self, rng: np.random.Generator, market: Floats) -> Floats:
        """A fund for each column of the market's shocks, less the first `_BURN_IN` months."""
        mixed = self.market_share**0.5 * market
        mixed += (1 - self.market_share) ** 0.5 * self.noise(rng, market.shape)
        if isinstance(self.smoothing, tuple):
            filters = np.array(self.smoothing) / np.linalg.norm(self.smoothing), [1.0]
        else:
            filters = [(1 - self.smoothing**2) ** 0.5], [1.0, -self.smoothing]
        smoothed = lfilter(*filters, mixed, axis=0)[_BURN_IN:]
        return CASH + DEVIATION * (self.sharpe / 12**0.5 + smoothed)

    def noise(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Of mean 0 and variance 1."""
        if self.shocks == "fat":
            return rng.standard_t(5, shape) * 0.6**0.5
        if self.shocks == "skewed":  # a skewness of −1.4, and an excess kurtosis of 3
            return (2 - rng.gamma(2, size=shape)) / 2**0.5
        return rng.normal(size=shape)

    def sample(self, rng: np.random.Generator, months: int, funds: int) -> tuple[Floats, Floats]:
        """Independent funds, and the benchmark of each."""
        market = self.noise(rng, (months + _BURN_IN, funds))
        return self.returns(rng, market), 0.007 + 0.04 * market[_BURN_IN:]

    def true_sharpe(self) -> float:
        """`sharpe_ratio`, which compounds, restated in NumPy over two million months."""
        returns, _ = self.sample(np.random.default_rng(0), 2000, 1000)
        annual = np.exp(12 * np.log1p(returns).mean())
        return float((annual - (1 + CASH) ** 12) / (DEVIATION * 12**0.5))


def universe(funds: Floats, benchmarks: Floats) -> Universe:
    """A fund for each column, in the order of the ids."""
    months, count = funds.shape
    calendar = pl.select(index_month(pl.int_range(months) + _FIRST_MONTH)).to_series()
    ids = pl.Series([f"{role}{number:05}" for role in "bf" for number in range(count)])
    returns = {
        "series_id": ids.gather(np.arange(2 * count).repeat(months)),
        "month": pl.concat([calendar] * 2 * count),
        "ret": np.hstack([benchmarks, funds]).T.ravel(),
    }
    facts = pl.DataFrame({"series_id": ids[count:], "benchmark": ids[:count], "target_beta": 0.5})
    return Universe(
        month_at(_FIRST_MONTH + months - 1),
        pl.concat([FUNDS.empty(), facts], how="diagonal"),
        pl.DataFrame(returns),
        pl.DataFrame({"month": calendar, "ret": CASH, "is_carried": False}),
    )


def _is_held(true: pl.Expr) -> pl.Expr:
    return true.is_between(pl.col("value_low") - 1e-9, pl.col("value_high") + 1e-9)


def sharpe_coverage(
    kind: FundType, months: int, funds: int = 2000, draws: int = 100, confidence: float = 0.9
) -> tuple[float, float, float]:
    """The share held, the median width, and the width that one who knew the kind would need."""
    rng = np.random.default_rng(1)
    found = pl.concat(
        rank_intervals(
            universe(*kind.sample(rng, months, 250)),
            Settings(),
            measures=["sharpe_ratio"],
            window=f"{months}m",
            draws=draws,
            confidence=confidence,
            seed=seed,
        )
        for seed in range(funds // 250)
    )
    value, tail = pl.col("value"), (1 - confidence) / 2
    return found.select(
        held=_is_held(pl.lit(kind.true_sharpe())).mean(),
        width=(pl.col("value_high") - pl.col("value_low")).median(),
        needed=value.quantile(1 - tail) - value.quantile(tail),
    ).row(0)


def rank_coverage(kind: FundType, worlds: int = 60, draws: int = 200) -> tuple[float, float]:
    """The share of true ranks held, and the mean width: 21 funds, Sharpe ratios from 2 to 0."""
    rng, found = np.random.default_rng(2), []
    for seed in range(worlds):
        market = kind.noise(rng, (36 + _BURN_IN, 1))
        funds = np.hstack(
            [replace(kind, sharpe=sharpe).returns(rng, market) for sharpe in np.linspace(2, 0, 21)]
        )
        ranks = rank_intervals(
            universe(funds, funds), Settings(), measures=["sharpe_ratio"], draws=draws, seed=seed
        )
        found.append(ranks.sort("series_id").with_row_index("true", offset=1))
    best, worst = pl.col("rank_best"), pl.col("rank_worst")
    held = pl.col("true").is_between(best, worst)
    return pl.concat(found).select(held=held.mean(), width=(worst - best).mean()).row(0)


def _medians(
    kinds: list[FundType], names: list[str], months: int, earlier: int, records: int
) -> pl.DataFrame:
    """`kind`, `measure` and `true`: the median over fresh records."""
    world = _mixture(kinds, np.random.default_rng(3), earlier + months, records)
    windows = world.funds.select(
        "series_id", window_start=month_at(_FIRST_MONTH + earlier), window_end=world.as_of
    )
    return (
        measure_windows(world, windows, Settings(), names)
        .group_by(kind=_kind(records))
        .agg(pl.col(names).cast(pl.Float64).median())
        .unpivot(index="kind", variable_name="measure", value_name="true")
    )


def _mixture(kinds: list[FundType], rng: np.random.Generator, months: int, each: int) -> Universe:
    samples = [kind.sample(rng, months, each) for kind in kinds]
    return universe(*map(np.hstack, zip(*samples, strict=True)))


def _kind(each: int) -> pl.Expr:
    return pl.col("series_id").str.slice(1).cast(pl.Int32) // each


def measure_coverage(
    names: Sequence[str], worlds: int = 3, draws: int = 60, seed: int = 4
) -> dict[str, tuple[float | None, ...]]:
    """By window, the percentage held: the worse of no smoothing and an autocorrelation of 0.5.

    A world has 600 funds of each smoothing: Sharpe ratios of 0, 1 and 2, normal and skewed.
    """
    path = [n for n in names if n in _PATH_MEASURES or MEASURES[n].family in _PATH_FAMILIES]
    rng, each, shares = np.random.default_rng(seed), 100, []
    for smoothing in (0.0, 0.5):
        kinds = [
            FundType(s, smoothing, shocks) for s in (0, 1, 2) for shocks in ("normal", "skewed")
        ]
        long_run = _medians(kinds, [n for n in names if n not in path], 40_000, 0, 1)
        for months in MONTHS:
            truth = pl.concat([long_run, _medians(kinds, path, months, EARLIER, 400)])
            found = pl.concat(
                rank_intervals(
                    _mixture(kinds, rng, EARLIER + months, each),
                    Settings(),
                    measures=names,
                    window=f"{months}m",
                    draws=draws,
                    seed=int(rng.integers(2**31)),
                )
                for _ in range(worlds)
            )
            # A null interval claims nothing, and is not counted.
            shares.append(
                found.with_columns(kind=_kind(each))
                .join(truth, on=["kind", "measure"])
                .group_by("measure")
                .agg(months=months, held=100 * _is_held(pl.col("true")).mean())
            )
    worse = pl.concat(shares).group_by("measure", "months").agg(pl.col("held").min()).sort("months")
    return {name: tuple(worse.filter(measure=name)["held"]) for name in names}


def sharpe() -> Iterator[str]:
    yield "months, smoothing, shocks, Sharpe ratio, confidence: held, width, width needed"
    cases = [
        *product(MONTHS, (0.0, 0.25, 0.5, 0.7), ["normal"], [1], [0.9]),
        *product([36], (0.0, 0.5), ("normal", "fat", "skewed"), (0, 2), [0.9]),
        *product([36], [MOVING_AVERAGE], ("normal", "skewed"), [1], [0.9]),
        *product([36], (0.0, 0.5), ["normal"], [1], (0.8, 0.95)),
    ]
    for case in cases:
        months, smoothing, shocks, ratio, confidence = case
        held, width, needed = sharpe_coverage(
            FundType(ratio, smoothing, shocks), months, confidence=confidence
        )
        yield f"{', '.join(map(str, case))}: {held:.1%}, {width:.2f}, {needed:.2f}"


def ranks() -> Iterator[str]:
    yield "smoothing, the common factor's share of the variance: held, width in places"
    for smoothing, share in product((0.0, 0.5), (0.0, 0.5, 0.9)):
        held, width = rank_coverage(FundType(smoothing=smoothing, market_share=share))
        yield f"{smoothing}, {share}: {held:.1%}, {width:.1f}"


def measures() -> Iterator[str]:
    found = measure_coverage([name for name, measure in MEASURES.items() if measure.better])
    for name, shares in found.items():
        # Rounded down, so that 84.6% does not pass for 85%.
        yield f'    "{name}": {tuple(None if held is None else int(held) for held in shares)},'


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sharpe, ranks, measures)}
    for name in sys.argv[1:] or parts:
        for line in parts[name]():
            print(line, flush=True)
