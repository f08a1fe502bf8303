"""Refit the four GSRA weights to a team's own risk scores."""

import numpy as np
import polars as pl

from hedgescore.schemas.analyses.worksheets import CALIBRATION, GSRA_FACTORS, RISK_SCORES
from hedgescore.schemas.errors import DataError
from hedgescore.schemas.settings import Settings

LEAST_FUNDS = 8  # two for each weight
_COLLINEAR = 1e-6  # the ratio of the least singular value to the greatest


def calibrate(risk_scores: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """CALIBRATION, from RISK_SCORES, by least squares on score = 1 + Σ weight·factor.

    The constant stays at 1, as in `gsra`, so that the fitted weights reproduce the fit.
    """
    risk_scores = RISK_SCORES.validate(risk_scores)
    x = risk_scores.select(*GSRA_FACTORS).to_numpy()
    y = risk_scores["score"].to_numpy() - 1
    if len(y) < LEAST_FUNDS:
        raise DataError(
            f"{len(y)} funds are too few to fit four weights. Score at least {LEAST_FUNDS}."
        )
    if np.ptp(y) == 0:
        raise DataError("every fund has the same score. Add funds that are riskier or safer.")
    weights, _, rank, _ = np.linalg.lstsq(x, y, rcond=_COLLINEAR)
    if rank < len(GSRA_FACTORS):
        raise DataError(
            "the four factors do not vary apart among these funds, so their weights cannot be "
            "told apart. Add funds of other kinds."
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


def settings_lines(calibration: pl.DataFrame) -> str:
    """The TOML that puts the fitted weights to use."""
    weights = calibration.select("factor", "weight").iter_rows()
    return "\n".join(["[gsra_weights]", *(f"{key} = {weight:.4f}" for key, weight in weights)])
