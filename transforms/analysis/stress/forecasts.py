"""Forecast each series' return in a scenario, and combine such forecasts for a portfolio."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from hedgescore.schemas.months import month_index
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.stress import exposures
from hedgescore.transforms.analysis.stress.exposures import FIT_MONTHS, LAGS, Exposures
from hedgescore.transforms.analysis.stress.scenarios import Factors, Path
from hedgescore.transforms.array_types import Floats, Integers

BENCHMARK_MODEL = "benchmark"
# A fund's benchmark displaces a factor model only if its R² is higher by this much.
_CLEARLY_BETTER = 0.15
_ORDINARY_MONTH = 0.04  # of the market: the unit in which a scenario's severity is counted
_Z_90 = 1.6449
_ID = pl.col("series_id")


@dataclass(frozen=True)
class Calibration:
    """How forecasts go wrong in real crises. `python -m benchmarks.stress` finds these values."""

    noise: float = 1.36
    """The multiple of the regression's own forecast error."""
    hidden: float = 0.12
    """What is unexplained tends to be lost too: so many of its deviations for each ordinary month
    that the market falls. That loss is as uncertain as it is large, and all funds share it."""
    drift: float = 0.2
    """The error in the factors' effect, as a share of it, which all funds share too."""

    def interval(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add `low` and `high` to forecasts, which have `error`, `noise` and `systematic`."""
        severity = pl.col("market_return").fill_null(0) / _ORDINARY_MONTH
        hidden = self.hidden * severity * pl.col("noise")
        own, drift = self.noise * pl.col("error"), self.drift * pl.col("systematic")
        centre = pl.col("expected_return") + pl.when(severity < 0).then(hidden).otherwise(0)
        reach = _Z_90 * (own**2 + hidden**2 + drift**2).sqrt()
        return rows.with_columns(low=(centre - reach).clip(-1), high=(centre + reach).clip(-1))


@dataclass(frozen=True, eq=False)
class _Group:
    """Series that are fitted to the same factors over the same months."""

    model: str
    factors: tuple[str, ...]
    rows: Integers
    months: slice
    fit: Exposures


class Forecaster:
    """Fits some series to each model once, and then forecasts any scenario.

    `subjects` has `series_id`, `rate_currency` and `benchmark`. Each is fitted on the last months
    that it and the model both have.
    """

    def __init__(self, universe: Universe, subjects: pl.DataFrame, factors: Factors) -> None:
        self._factors, self._subjects = factors, subjects.with_row_index("row")
        at = month_index(pl.col("month")) - factors.first
        self._returns = universe.returns.join(self._subjects.select("row", _ID), on="series_id")
        self._returns = self._returns.select("row", "ret", at=at)
        currencies = subjects["rate_currency"].unique().to_list()
        self._rates = np.array([factors.on_calendar(universe.rate_in(c)) for c in currencies])
        self._rate_of = (
            subjects["rate_currency"].replace_strict(currencies, range(len(currencies))).to_numpy()
        )
        self._cash = np.array([factors.cash_now(each) for each in currencies])[self._rate_of]
        self._groups: list[_Group] = []
        for model, names in factors.models.items():
            self._groups += self._fitted(model, factors.market_first(names), self._subjects)
        for (name,), users in self._subjects.drop_nulls("benchmark").group_by("benchmark"):
            self._groups += self._fitted(BENCHMARK_MODEL, (name,), users)

    def _fitted(self, model: str, names: tuple[str, ...], users: pl.DataFrame) -> Iterator[_Group]:
        is_covered = np.isfinite(sum(self._factors[name] for name in names))
        usable = self._returns.filter(pl.lit(pl.Series(is_covered)).gather(pl.col("at")))
        ends = usable.group_by("row").agg(pl.max("at")).join(users, on="row", how="semi")
        for (end,), alike in ends.sort("row").group_by("at"):
            rows, months = alike["row"].to_numpy(), slice(max(end + 1 - FIT_MONTHS, 0), end + 1)
            fit = exposures.fit_exposures(self._excess(rows, months), self._design(names, months))
            yield _Group(model, names, rows, months, fit)

    def _matrix(self, rows: Integers, months: slice) -> Floats:
        """The returns of some series, whose rows ascend, in some months."""
        is_inside = pl.col("at").is_between(months.start, months.stop - 1)
        cells = self._returns.filter(is_inside, pl.col("row").is_in(pl.Series(rows).implode()))
        values = np.full((len(rows), months.stop - months.start), np.nan)
        row, at, ret = (cells[name].to_numpy() for name in ("row", "at", "ret"))
        values[rows.searchsorted(row), at - months.start] = ret
        return values

    def _excess(self, rows: Integers, months: slice) -> Floats:
        return np.asarray(self._matrix(rows, months) - self._rates[self._rate_of[rows], months])

    def _design(self, names: tuple[str, ...], months: slice) -> Floats:
        whole = np.column_stack([self._factors[name] for name in names])
        padded = np.vstack([np.full((LAGS, len(names)), np.nan), whole])
        return padded[months.start : months.stop + LAGS]

    def forecast(self, path: Path) -> pl.DataFrame:
        """Forecast each series by its best model of those that the scenario moves.

        A row has the columns of STRESS_TESTS, but no interval or note; what `Calibration` needs;
        and lists of its `factors`, their `slopes` and their `parts` of the return.
        """
        groups = [g for g in self._groups if path.moves.keys() >= set(g.factors)]
        if not groups:
            return pl.DataFrame()
        found = pl.concat(
            self._of_group(group, path).with_columns(group=self._groups.index(group))
            for group in groups
        )
        is_own = self._subjects.select(pl.col("benchmark") == _ID).to_series().gather(found["row"])
        is_second = (pl.col("model") == BENCHMARK_MODEL) & ~is_own.fill_null(False)
        merit = pl.col("r_squared") - _CLEARLY_BETTER * is_second
        best = found.sort(merit, "model", descending=True, nulls_last=True)
        rows = self._subjects.join(
            best.unique("row", keep="first"), "row", "left", maintain_order="left"
        )
        actual = np.full(len(rows), np.nan)
        if path.start is not None:
            start = path.start - self._factors.first
            months = slice(start, start + path.months)
            actual = (1 + self._matrix(np.arange(len(rows)), months)).prod(axis=1) - 1
        return rows.with_columns(
            scenario=pl.lit(path.name),
            scenario_months=path.months,
            market_return=pl.lit(self._factors.market_return(path), pl.Float64),
            actual_return=pl.Series(actual, nan_to_null=True),
        )

    def _of_group(self, group: _Group, path: Path) -> pl.DataFrame:
        fit, moves = group.fit, np.column_stack([path.moves[name] for name in group.factors])
        monthly = self._cash[group.rows, None] + fit.slopes @ moves.T
        wealth = np.cumprod((1 + monthly).clip(0), axis=1)
        before = np.column_stack([np.ones(len(wealth)), wealth[:, :-1]])
        # A month can take no more than all, so in such a month each part shrinks alike.
        parts = fit.slopes * (before / np.maximum(-monthly, 1) @ moves)
        total = moves.sum(axis=0)
        figures = {
            "expected_return": wealth[:, -1] - 1,
            "r_squared": fit.r_squared,
            "noise": fit.noise,
            "error": np.sqrt(path.months * fit.noise**2 + (total @ fit.covariance @ total).clip(0)),
            "systematic": fit.slopes @ total,
            "slopes": fit.slopes,
            "parts": parts,
        }
        return pl.DataFrame(figures, nan_to_null=True).with_columns(
            pl.col("slopes", "parts").cast(pl.List(pl.Float64)),
            row=pl.Series(group.rows, dtype=pl.UInt32),
            n_months=fit.n_months,
            months_behind=self._factors.count - group.months.stop,
            model=pl.when(pl.col("noise").is_not_null()).then(pl.lit(group.model)),
            factors=pl.lit(list(group.factors)),
        )

    def unexplained(self, held: pl.DataFrame) -> tuple[Floats, Floats]:
        """Return what the model leaves of each forecast series' months, and their whole moves.

        A month that a series lacks is 0 in both.
        """
        left, whole = np.zeros((2, len(held), self._factors.count))
        for at, (row, number) in enumerate(held.select("row", "group").rows()):
            group = self._groups[number]
            excess = self._excess(np.array([row]), group.months)[0]
            design = self._design(group.factors, group.months)
            left[at, group.months] = np.nan_to_num(exposures.residuals(excess, design))
            whole[at, group.months] = np.nan_to_num(excess - np.nanmean(excess))
        return left, whole


def combined(held: pl.DataFrame, weights: Floats, left: Floats, whole: Floats) -> dict[str, Floats]:
    """Combine holdings' forecasts, for each row of `weights`, into the figures of a portfolio.

    Their own errors are as correlated as what the model `left` of their past returns was.
    """
    figures = {
        name: weights @ held[name].to_numpy() for name in ("expected_return", "noise", "systematic")
    }
    directions = left / np.maximum(np.linalg.norm(left, axis=1, keepdims=True), 1e-12)
    error = np.linalg.norm(weights * held["error"].to_numpy() @ directions, axis=1)
    unexplained, total = (((weights @ each) ** 2).sum(axis=1) for each in (left, whole))
    return figures | {"error": error, "r_squared": (1 - unexplained / (total + 1e-24)).clip(0)}
