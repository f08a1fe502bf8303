"""Factor models: each window's excess returns regressed on named series."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from hedgescore.schemas.analyses import FACTOR_FITS
from hedgescore.schemas.errors import SettingsError, suggest
from hedgescore.schemas.months import month_index
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.arrays import nan_to_null
from hedgescore.transforms.analysis.regression import MONTHS_PER_FACTOR, regress
from hedgescore.transforms.array_types import Floats, Integers

DEFAULT_MODELS = {
    "carhart": ("Mkt-RF", "SMB", "HML", "Mom"),
    "fama_french": ("Mkt-RF", "SMB", "HML"),
}
# What WRDS and others call the same factors, without case or punctuation.
_ALIASES = {"Mkt-RF": ("mktrf", "rmrf"), "Mom": ("umd", "wml")}
_PADDING = 12
_BATCH_MONTHS = 20_000  # keeps a batch's arrays in the processor's cache
_MONTH = month_index(pl.col("month"))


def factor_models(
    series_ids: Iterable[str], settings: Settings, scored: Iterable[str] = ()
) -> dict[str, tuple[str, ...]]:
    """The models that apply, each with the series ids of its factors.

    A default model appears when each of its factors matches one series, whatever its case or
    `source:` prefix. It never takes one of the `scored` ids: a fund may well be called MOM.
    """
    known = set(series_ids)
    candidates = known - set(scored)
    models = {}
    for model, names in DEFAULT_MODELS.items():
        matches = [matching_series(name, candidates) for name in names]
        if all(len(found) == 1 for found in matches):
            models[model] = tuple(found[0] for found in matches)
    for model, names in settings.factor_models.items():
        for name in names:
            if name not in known:
                raise SettingsError(
                    f"settings: factor_models.{model}: there is no series {name!r}",
                    "Ingest its file or mend the name. "
                    f"{suggest(name, matching_series(name, known) or known)}",
                )
            if name == "alpha":
                raise SettingsError(
                    f"settings: factor_models.{model}: 'alpha' is the name of the intercept",
                    "Ingest that series with --source or --name, to give it another id",
                )
        models[model] = names
    return models


def matching_series(name: str, series_ids: set[str]) -> list[str]:
    """Find the series that a factor's name may mean, whatever its case, source or spelling."""
    if name in series_ids:
        return [name]
    bare = {each: each.rpartition(":")[2].lower() for each in series_ids}
    aliases = _ALIASES.get(name, ())
    return [each for each in bare if bare[each] == name.lower()] or [
        each for each in bare if re.sub(r"[\W_]", "", bare[each]) in aliases
    ]


def factor_fits(
    universe: Universe, windows: pl.DataFrame, models: Mapping[str, tuple[str, ...]]
) -> pl.DataFrame:
    """Build FACTOR_FITS: regress each window on each model, over its factors' months."""
    if windows.is_empty() or not models:
        return FACTOR_FITS.empty()
    panel = _WindowedReturns.of(universe, windows)
    fits = [_fit(universe, panel, model, factors) for model, factors in models.items()]
    rows = pl.concat(fits).sort("window", maintain_order=True)
    labels = windows.select("series_id", "window_name")[rows["window"]]
    return FACTOR_FITS.conform(nan_to_null(rows.hstack(labels)))


@dataclass(frozen=True)
class _WindowedReturns:
    """The funds' calendars laid end to end, NaN in a gap, so that a window is a slice."""

    returns: Floats
    months: range
    # For each window: where it starts in `returns`, where in `months`, and how long it is.
    offset: Integers
    start: Integers
    length: Integers
    rate_currency: pl.Series

    @classmethod
    def of(cls, universe: Universe, windows: pl.DataFrame) -> "_WindowedReturns":
        spans = windows.select(
            "series_id",
            start=month_index(pl.col("window_start")).cast(pl.Int64),
            stop=month_index(pl.col("window_end")).cast(pl.Int64) + 1,
        )
        calendars = (
            spans.group_by("series_id")
            .agg(low=pl.col("start").min(), high=pl.col("stop").max())
            .with_columns(shift=(pl.col("high") - pl.col("low")).cum_sum() - pl.col("high"))
        )
        placed = (
            universe.returns.select("series_id", "ret", month=_MONTH)
            .join(calendars, on="series_id")
            .filter(pl.col("month").is_between("low", "high", closed="left"))
        )
        returns = np.full(int((calendars["high"] - calendars["low"]).sum()) + _PADDING, np.nan)
        returns[(placed["month"] + placed["shift"]).to_numpy()] = placed["ret"].to_numpy()
        spans = spans.join(calendars, on="series_id", maintain_order="left")
        start, stop, shift = (spans[name].to_numpy() for name in ("start", "stop", "shift"))
        months = range(start.min(), stop.max() + _PADDING)
        funds = spans.select("series_id").join(
            universe.funds.select("series_id", "rate_currency"),
            on="series_id",
            how="left",
            maintain_order="left",
        )
        places = start + shift, start - months.start, stop - start
        return cls(returns, months, *places, funds["rate_currency"])

    def by_month(self, series: pl.DataFrame) -> Floats:
        """A series' return in each of `months`; NaN where it has none."""
        inside = series.select("ret", at=_MONTH - self.months.start).filter(
            pl.col("at").is_between(0, len(self.months) - 1)
        )
        values = np.full(len(self.months), np.nan)
        values[inside["at"].to_numpy()] = inside["ret"].to_numpy()
        return values

    def batches(self) -> Iterator[tuple[int, Integers]]:
        """Yield batches of windows of similar length, with the length that they are padded to.

        That follows from a window's own length, so no fund's result depends on another.
        """
        padded = np.where(self.length > 12, -(-self.length // _PADDING) * _PADDING, self.length)
        order = np.argsort(padded, kind="stable")
        lengths, firsts = np.unique(padded[order], return_index=True)
        for length, rows in zip(lengths, np.split(order, firsts[1:]), strict=True):
            for batch in np.array_split(rows, len(rows) * length // _BATCH_MONTHS + 1):
                yield int(length), batch


def _fit(
    universe: Universe, panel: _WindowedReturns, model: str, factors: tuple[str, ...]
) -> pl.DataFrame:
    """Fit one model to every window: a row per term, with the window's number in `window`."""
    returns = universe.returns_of(list(factors))
    x = np.column_stack([panel.by_month(returns.filter(series_id=name)) for name in factors])
    uncovered = np.isnan(x.sum(axis=1))
    x[uncovered] = 0
    currencies = universe.funds["rate_currency"].unique().to_list()
    risk_free = np.stack([panel.by_month(universe.rate_in(each)) for each in currencies])
    cash_of = panel.rate_currency.replace_strict(currencies, range(len(currencies))).to_numpy()

    n_windows, terms = len(panel.length), ("alpha", *factors)
    estimate, t_stat, t_robust = np.full((3, n_windows, len(terms)), np.nan)
    r_squared, n_months = np.full(n_windows, np.nan), np.zeros(n_windows, dtype=np.int32)
    for length, rows in panel.batches():
        months = panel.start[rows, None] + np.arange(length)
        y = sliding_window_view(panel.returns, length)[panel.offset[rows]]
        y[uncovered[months] | (np.arange(length) >= panel.length[rows, None])] = np.nan
        n_months[rows] = n = length - np.isnan(y).sum(axis=1)
        y -= risk_free[cash_of[rows, None], months]
        # As with the measures, a month with no risk-free rate nulls the window.
        fit = (n >= MONTHS_PER_FACTOR * len(factors)) & (np.isfinite(y).sum(axis=1) == n)
        if fit.any():
            rows = rows[fit]
            design = sliding_window_view(x, length, axis=0)[panel.start[rows]]
            fits = regress(y[fit], np.ascontiguousarray(design))
            estimate[rows], r_squared[rows] = fits.estimate, fits.r_squared
            t_stat[rows], t_robust[rows] = fits.t_stat, fits.t_stat_newey_west
    estimate[:, 0] *= 12

    window = np.repeat(np.arange(n_windows), len(terms))
    return pl.DataFrame(
        {
            "window": window,
            "term": pl.Series(terms).gather(np.tile(np.arange(len(terms)), n_windows)),
            "estimate": estimate.ravel(),
            "t_stat": t_stat.ravel(),
            "t_stat_newey_west": t_robust.ravel(),
            "r_squared": r_squared[window],
            "n_months": n_months[window],
        }
    ).with_columns(model=pl.lit(model))
