"""Modified VaR and modified Sharpe with a mean and a volatility that change: AR(1)-GARCH(1,1)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import polars as pl

from hedgescore.schemas.analyses.studies import GARCH_FORECASTS, GARCH_PATHS
from hedgescore.schemas.months import index_month, month_index
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.arrays import NEGLIGIBLE
from hedgescore.transforms.analysis.resampling import check_confidence
from hedgescore.transforms.array_types import Floats
from hedgescore.transforms.measures.tail import cornish_fisher

MIN_GARCH_MONTHS = 60
_PERSISTENT = 0.999
_MONTH = month_index(pl.col("month"))


@dataclass(frozen=True)
class GarchRisk:
    """The tables GARCH_FORECASTS and GARCH_PATHS."""

    forecasts: pl.DataFrame
    paths: pl.DataFrame


@dataclass(frozen=True)
class _Fit:
    """A fitted model. `mean` and `volatility` run from the second month to one past the last."""

    mean: Floats
    volatility: Floats
    parameters: dict[str, float]


def garch_risk(
    universe: Universe,
    series_ids: Sequence[str],
    *,
    confidence: float = 0.975,
    max_iterations: int = 500,
) -> GarchRisk:
    """Fit each series' latest gap-free run of months, as GARCH_FORECASTS and GARCH_PATHS.

    The Cornish-Fisher terms take the skewness and kurtosis of the standardised residuals: those of
    the raw returns would count the changing volatility twice.
    """
    check_confidence(confidence)
    forecasts, paths = [GARCH_FORECASTS.empty()], [GARCH_PATHS.empty()]
    for series_id in dict.fromkeys(series_ids):
        history = universe.returns.filter(series_id=series_id)
        run = _MONTH - pl.int_range(pl.len())
        history = history.filter(run == run.last())
        fund = universe.funds.filter(series_id=series_id).row(0, named=True)
        fit = _fit(history["ret"].to_numpy(), max_iterations)
        forecast = history.select(
            series_id=pl.lit(series_id),
            name=pl.lit(fund["name"], pl.String),
            month=index_month(_MONTH.last() + 1),
            n_months=pl.len(),
            fit=pl.lit(fit if isinstance(fit, str) else "converged"),
            confidence=confidence,
        )
        if isinstance(fit, _Fit):
            path = _path(history, fit, universe.rate_in(fund["rate_currency"]), confidence)
            paths.append(GARCH_PATHS.conform(path.head(-1)))
            forecast = forecast.join(path.drop("ret"), on=["series_id", "month"])
        forecasts.append(forecast)
    return GarchRisk(
        GARCH_FORECASTS.validate(pl.concat(forecasts, how="diagonal_relaxed")),
        GARCH_PATHS.validate(pl.concat(paths)),
    )


def garch_warnings(forecasts: pl.DataFrame) -> Iterator[str]:
    failures = {
        "not_converged": "the fit did not converge. Raise --max-iterations, or use `var`",
        "too_short": f"a fit needs {MIN_GARCH_MONTHS} months since the last gap",
        "constant": "its returns never change, so there is nothing to fit",
    }
    for row in forecasts.iter_rows(named=True):
        name = repr(row["series_id"])
        if row["fit"] in failures:
            yield f"{name} has no result: {failures[row['fit']]}."
            continue
        if not row["cornish_fisher_valid"]:
            yield f"{name}: its tails are too extreme for modified VaR to be trusted."
        if row["arch"] + row["garch"] >= _PERSISTENT:
            yield f"{name}: arch + garch is at its limit of 1, so the fit is doubtful."


def _fit(returns: Floats, max_iterations: int) -> _Fit | str:
    """The fit by normal quasi-likelihood, or the reason why there is none."""
    if len(returns) < MIN_GARCH_MONTHS:
        return "too_short"
    scale = returns.std()  # the optimiser needs data of about unit variance
    if scale <= NEGLIGIBLE:
        return "constant"
    from arch.univariate import ARX, GARCH  # takes seconds to import

    model = ARX(returns / scale, lags=1, volatility=GARCH(1, 0, 1), rescale=False)
    result = model.fit(disp="off", show_warning=False, options={"maxiter": max_iterations})
    if result.convergence_flag != 0:
        return "not_converged"
    constant, ar, omega, arch, garch = np.asarray(result.params)
    shocks, deviations = np.asarray(result.resid)[1:], np.asarray(result.conditional_volatility)[1:]
    next_variance = omega + arch * shocks[-1] ** 2 + garch * deviations[-1] ** 2
    residuals = pl.Series(shocks / deviations)
    moments = residuals.to_frame("z").select(
        skewness=pl.col("z").skew(), excess_kurtosis=pl.col("z").kurtosis()
    )
    return _Fit(
        mean=constant * scale + ar * returns,
        volatility=np.append(deviations, np.sqrt(next_variance)) * scale,
        parameters={"ar": ar, "arch": arch, "garch": garch, **moments.row(0, named=True)},
    )


def _path(
    history: pl.DataFrame, fit: _Fit, risk_free: pl.DataFrame, confidence: float
) -> pl.DataFrame:
    """A row for each month that the fit forecasts. Each uses the rate of the month before it."""
    z = NormalDist().inv_cdf(1 - confidence)
    shape = pl.lit(fit.parameters["skewness"]), pl.lit(fit.parameters["excess_kurtosis"])
    var = -(fit.mean + pl.select(cornish_fisher(z, *shape)).item() * fit.volatility)
    # The expansion is a quantile only where it rises; as for `cornish_fisher_valid` in the scores.
    grid = np.linspace(min(z, NormalDist().inv_cdf(0.01)), 0, 100).tolist()
    rising = np.diff(pl.select(cornish_fisher(at, *shape).alias(str(at)) for at in grid).row(0)) > 0
    rates = risk_free.select("month", rate="ret")
    return (
        history.join(rates, on="month", how="left", maintain_order="left")
        .with_columns(
            month=index_month(_MONTH + 1),
            ret=pl.col("ret").shift(-1),
            mean=fit.mean,
            volatility=fit.volatility,
            var_modified=var,
            cornish_fisher_valid=bool(rising.all()),
            **{name: float(value) for name, value in fit.parameters.items()},
        )
        .with_columns(
            modified_sharpe=pl.when(pl.col("var_modified") > NEGLIGIBLE).then(
                (pl.col("mean") - pl.col("rate")) / pl.col("var_modified")
            )
        )
    )
