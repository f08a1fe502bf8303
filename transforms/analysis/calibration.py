"""Refit the four GSRA weights to a team's own risk scores."""

import numpy as np
import polars as pl

from hedgescore.schemas.analyses.worksheets import CALIBRATION, GSRA_FACTORS, RISK_SCORES
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.selection import resolve_ids
from hedgescore.transforms.scores.measuring import measure_windows

MIN_FUNDS = 8  # two for each weight
_COLLINEAR = 1e-6  # the ratio of the least singular value to the greatest


def with_factors(scores: pl.DataFrame, universe: Universe, settings: Settings) -> pl.DataFrame:
    """Build RISK_SCORES by adding each series' four GSRA factors to its `score`."""
    try:
        scores = scores.with_columns(
            series_id=pl.Series(resolve_ids(universe, scores["series_id"]))
        )
    except SettingsError as error:
        raise DataError(error.cause, error.remedy) from None
    if twice := scores.filter(pl.col("series_id").is_duplicated())["series_id"].to_list():
        raise DataError(f"{twice[0]!r} is listed by its id and by its name", "Keep one row")
    spans = universe.funds.select("series_id", window_start="first_month", window_end="last_month")
    histories = scores.join(spans, on="series_id", maintain_order="left")
    found = measure_windows(universe, histories, settings, list(GSRA_FACTORS))
    if short := found.filter(pl.any_horizontal(pl.col(*GSRA_FACTORS).is_null()))[
        "series_id"
    ].to_list():
        raise DataError(f"{short[0]!r} has too few months for GSRA", "Remove its row")
    return RISK_SCORES.conform(found)


def calibrate(risk_scores: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Fit score = 1 + Σ weight·factor to RISK_SCORES by least squares, as CALIBRATION.

    The constant stays at 1, as in `gsra`, so that the fitted weights reproduce the fit.
    """
    risk_scores = RISK_SCORES.validate(risk_scores)
    x = risk_scores.select(*GSRA_FACTORS).to_numpy()
    y = risk_scores["score"].to_numpy() - 1
    if len(y) < MIN_FUNDS:
        raise DataError(
            f"{len(y)} funds are too few to fit four weights", f"Score at least {MIN_FUNDS}"
        )
    if np.ptp(y) == 0:
        raise DataError("every fund has the same score", "Add funds that are riskier or safer")
    weights, _, rank, _ = np.linalg.lstsq(x, y, rcond=_COLLINEAR)
    if rank < len(GSRA_FACTORS):
        raise DataError(
            "the four factors do not vary apart among these funds, so their weights cannot be "
            "told apart",
            "Add funds of other kinds",
        )
    current = np.array([getattr(settings.gsra_weights, key) for key in GSRA_FACTORS.values()])
    squares = float(np.square(y - x @ weights).sum())
    variances = np.diag(np.linalg.inv(x.T @ x)) * squares / (len(y) - len(weights))
    fit = {
        "factor": list(GSRA_FACTORS.values()),
        "weight": weights,
        "standard_error": np.sqrt(variances),
        "current_weight": current,
        "n_funds": len(y),
        "r_squared": 1 - squares / np.square(y - y.mean()).sum(),
        "rms_error": np.sqrt(squares / len(y)),
        "current_rms_error": np.sqrt(np.square(y - x @ current).mean()),
    }
    return CALIBRATION.validate(pl.DataFrame(fit))


def calibration_warnings(calibration: pl.DataFrame) -> list[str]:
    """Reasons to think twice before using the fitted weights."""
    found = [
        f"the weight of {factor} is negative: more of that risk would make a fund look safer. "
        "Score more funds before you use it."
        for factor in calibration.filter(pl.col("weight") < -5e-5)["factor"]
    ]
    if not 0.5 <= (total := float(calibration["weight"].sum())) <= 1.5:
        found.append(
            f"the weights sum to {total:.2f}, far from 1. Check that the scores run from 1 to 100: "
            "the Greenberg ratio assumes that scale."
        )
    if (r_squared := calibration["r_squared"][0]) < 0.5:
        found.append(
            f"the factors explain little of these scores (R² {r_squared:.2f}). Check that a higher "
            "score means more risk."
        )
    return found


def settings_lines(calibration: pl.DataFrame) -> str:
    """The TOML that puts the fitted weights to use."""
    weights = calibration.select("factor", "weight").iter_rows()
    return "\n".join(["[gsra_weights]", *(f"{key} = {weight:.4f}" for key, weight in weights)])
