"""Build the tables of stress tests, for series and for portfolios as they are weighted today."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from hedgescore.schemas.analyses.stress import STRESS_CONTRIBUTIONS, STRESS_TESTS
from hedgescore.schemas.portfolios import IS_PORTFOLIO, IS_SERIES
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.stress.forecasts import Calibration, Forecaster, combined
from hedgescore.transforms.analysis.stress.scenarios import MIN_MONTHS, Factors, Path
from hedgescore.transforms.parsing.notes import some

WEAK_FIT = 0.3
_MOST_UNFITTED, _RECENT_MONTHS = 0.4, 12
_UNKNOWN_BETA = 0.5  # the deviation of a fund's beta about that of other funds
_ID, _WEIGHT, _EXPECTED = pl.col("series_id"), pl.col("weight"), pl.col("expected_return")
_R_SQUARED = pl.col("r_squared")
_WEAK = pl.when(_R_SQUARED < WEAK_FIT).then(
    pl.format(
        "The model explains only {}% of its returns, so it says little about this scenario. Go by "
        "the interval.",
        (100 * _R_SQUARED).floor().cast(pl.Int32),
    )
)
_ENOUGH = f"{MIN_MONTHS} months that the factors and the risk-free rate have too"
_TOO_SHORT = f"It needs {_ENOUGH}."
_NO_PATH = f"The shocked series need {MIN_MONTHS} months that the factors have too."
_IS_OLD = pl.col("months_behind") > _RECENT_MONTHS
_OLD = pl.format(
    "Its exposures end {} months ago, with its returns or the factors'.", "months_behind"
)


def stress_tables(
    universe: Universe,
    settings: Settings,
    series_ids: Sequence[str] | pl.Series,
    weights: pl.DataFrame,
    *,
    splits_series: bool = False,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Build STRESS_TESTS and STRESS_CONTRIBUTIONS for some series, and for each portfolio.

    `weights` has `portfolio`, `series_id` (null for cash) and `weight`. The factor models are
    those of the settings alone.
    """
    factors = Factors(universe, settings.factor_models)
    wanted = pl.Series(series_ids, dtype=pl.String)
    ids = pl.concat([wanted, weights.filter(IS_SERIES)["series_id"]]).unique().sort()
    if ids.is_empty() and len(weights):  # for cash alone, any fund shows which scenarios there are
        ids = universe.funds.filter(~IS_PORTFOLIO)["series_id"].head(1)
    facts = universe.funds.select(_ID, "rate_currency", "benchmark", is_scored=True)
    subjects = ids.to_frame("series_id").join(facts, "series_id", "left", maintain_order="left")
    # A benchmark that is held is its own.
    subjects = subjects.with_columns(
        benchmark=pl.when("is_scored").then("benchmark").otherwise(_ID)
    )
    factors.names = sorted({*factors.names, *subjects["benchmark"].drop_nulls()})
    results, splits = [STRESS_TESTS.empty()], [STRESS_CONTRIBUTIONS.empty()]
    forecaster = (
        Forecaster(universe, subjects, factors) if len(subjects) and factors.names else None
    )
    for path in factors.paths(settings) if forecaster else ():
        if not forecaster or (found := forecaster.forecast(path)).is_empty():
            if path.start is None and set(factors.names) - path.moves.keys():
                rows = pl.concat([wanted, weights["portfolio"].unique()]).to_frame("series_id")
                rows = rows.with_columns(
                    scenario=pl.lit(path.name), scenario_months=path.months, note=pl.lit(_NO_PATH)
                )
                results.append(pl.concat([STRESS_TESTS.empty(), rows], how="diagonal"))
            continue
        own = found.filter(_ID.is_in(wanted.implode()))
        why = pl.when(_EXPECTED.is_null()).then(pl.lit(_TOO_SHORT)).when(_IS_OLD).then(_OLD)
        parts = [own.with_columns(note=why)]
        if splits_series:
            whole = own.drop_nulls("expected_return").with_columns(weight=1.0, portfolio=_ID)
            splits.append(_by_factor(whole, whole))
        for (name,), held in weights.group_by("portfolio", maintain_order=True):
            currency = next(iter(universe.funds.filter(series_id=name)["rate_currency"]), None)
            now, then = factors.cash_now(currency), factors.cash_in(path, currency)
            cash = (1 + now) ** path.months - 1, float(np.prod(1 + then) - 1)
            result, split = _portfolio(held, found, forecaster, cash, path)
            parts.append(result)
            splits.append(split)
        rows = Calibration().interval(pl.concat(parts, how="diagonal_relaxed"))
        note = pl.concat_str(_WEAK, "note", separator=" ", ignore_nulls=True).replace("", None)
        results.append(STRESS_TESTS.conform(rows.with_columns(note=note)))
    return (
        pl.concat(results).sort(_ID, maintain_order=True),
        pl.concat(splits).sort(_ID, maintain_order=True),
    )


def _portfolio(
    weights: pl.DataFrame,
    found: pl.DataFrame,
    forecaster: Forecaster,
    rates: tuple[float, float],
    path: Path,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Forecast one portfolio. Holdings that have no forecast are taken to be like its other funds.

    `rates` are what cash would earn in the scenario today, and what it did earn.
    """
    held = weights.filter(IS_SERIES).join(found, on="series_id", maintain_order="left")
    fitted, unfitted = held.drop_nulls("expected_return"), held.filter(_EXPECTED.is_null())
    cash, lacking = 1 - float(held["weight"].sum()), float(unfitted["weight"].abs().sum())
    row = found.select("scenario", "scenario_months", "market_return").head(1)
    row = row.with_columns(series_id=pl.lit(weights["portfolio"][0]))
    whose = f"{some(unfitted['series_id'])}, {lacking:.0%} of it, cannot be fitted"
    if lacking > _MOST_UNFITTED * min(float(held["weight"].abs().sum()), 1):
        note = pl.lit(f"{whose}. Each needs {_ENOUGH}.")
        return row.with_columns(note=note), STRESS_CONTRIBUTIONS.empty()
    own = fitted["weight"].to_numpy()
    # A hedge or a benchmark is no guide to a fund, unless there is no other.
    guides = own.clip(0) * fitted["is_scored"].fill_null(False).to_numpy()
    guides = guides if guides.any() else np.abs(own)
    typical = guides / max(guides.sum(), 1e-12)
    effective = own + float(unfitted["weight"].sum()) * typical
    figures = combined(fitted, effective[None], *forecaster.unexplained(fitted))
    idle = cash * rates[0]
    expected = figures["expected_return"][0] + idle
    # Neither a young fund's own error nor its exposure is known.
    exposed = _UNKNOWN_BETA * (row["market_return"][0] or 0)
    each = np.hypot(typical @ fitted["error"].to_numpy(), exposed)
    unknown = np.linalg.norm(unfitted["weight"].to_numpy()) * each
    actual = float((held["weight"] * held["actual_return"]).sum()) + cash * rates[1]
    notes = [f"{whose}, and is taken to be like its other funds."] * bool(lacking)
    if len(weak := fitted.filter(_R_SQUARED < WEAK_FIT)):
        share = weak["weight"].abs().sum()
        notes.append(f"The model explains little of {some(weak['series_id'])}, {share:.0%} of it.")
    if len(old := fitted.filter(_IS_OLD)):
        notes.append(f"The exposures of {some(old['series_id'])} are over a year old.")
    if len(weights.filter(~IS_SERIES).drop_nulls("series_id")):
        notes.append("Its cash in other currencies is taken not to move.")
    row = row.with_columns(**{name: float(each[0]) for name, each in figures.items()}).with_columns(
        expected_return=max(expected, -1),
        error=np.hypot(figures["error"][0], unknown),
        actual_return=None
        if path.start is None or held["actual_return"].has_nulls() or np.isnan(actual)
        else max(actual, -1),
        model=pl.lit(", ".join(fitted["model"].unique().sort()) or None, pl.String),
        r_squared=_R_SQUARED if len(fitted) else None,
        n_months=fitted["n_months"].min(),
        note=pl.lit(" ".join(notes)),
    )
    by_holding = held.select(
        part=_ID,
        exposure=_WEIGHT,
        contribution=_WEIGHT * _EXPECTED.fill_null(typical @ fitted["expected_return"].to_numpy()),
    ).sort("contribution", "part")
    rest = pl.DataFrame({"part": ["cash"] * (abs(cash) > 1e-9)}, {"part": pl.String})
    rest = rest.with_columns(exposure=cash, contribution=idle)
    labels = {"series_id": pl.lit(weights["portfolio"][0]), "scenario": pl.lit(path.name)}
    by_holding = pl.concat([by_holding, rest]).with_columns(**labels, split=pl.lit("holding"))
    total = row.with_columns(expected_return=expected)
    by_factor = _by_factor(fitted.with_columns(weight=effective), total)
    return row, pl.concat([STRESS_CONTRIBUTIONS.conform(by_holding), by_factor])


def _by_factor(held: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    """Split each of `totals` by the factors of its `held` forecasts. The rest is cash's."""
    parts = (
        held.explode("factors", "slopes", "parts")
        .group_by("scenario", series_id="portfolio", part="factors", maintain_order=True)
        .agg(
            exposure=(_WEIGHT * pl.col("slopes")).sum(),
            contribution=(_WEIGHT * pl.col("parts")).sum(),
        )
    )
    explained = parts.group_by("series_id").agg(pl.sum("contribution"))
    rest = totals.join(explained, on="series_id", how="left", maintain_order="left").select(
        _ID,
        "scenario",
        part=pl.lit("cash"),
        contribution=_EXPECTED - pl.col("contribution").fill_null(0),
    )
    both = pl.concat([parts, rest], how="diagonal").with_columns(split=pl.lit("factor"))
    return STRESS_CONTRIBUTIONS.conform(both)
