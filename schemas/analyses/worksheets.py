"""The input and result tables of attribution and of GSRA calibration."""

import polars as pl

from hedgescore.schemas.columns import SERIES_ID
from hedgescore.schemas.settings import GsraWeights
from hedgescore.schemas.table import Column, Table

TOTAL = "Total"
GSRA_FACTORS = {f"gsra_{weight}": weight for weight in GsraWeights.model_fields}

_SEGMENT = Column("segment", pl.String, "A country, sector or strategy.", nullable=False)

SEGMENTS = Table(
    "segments",
    "A portfolio and its benchmark over one period, by segment.",
    ("segment",),
    (
        _SEGMENT,
        Column("portfolio_weight", pl.Float64, "Sums to 1.", "decimal", False),
        Column("benchmark_weight", pl.Float64, "Sums to 1.", "decimal", False),
        Column("portfolio_return", pl.Float64, "Over the period.", "decimal", False, minimum=-1),
        Column("benchmark_return", pl.Float64, "Over the period.", "decimal", False, minimum=-1),
        Column(
            "beta", pl.Float64, "The holding's beta to the segment's benchmark.", "ratio", False
        ),
        Column(
            "risk_free",
            pl.Float64,
            "The segment's risk-free return over the period.",
            "decimal",
            False,
            -1,
        ),
    ),
)

ATTRIBUTION = Table(
    "attribution",
    f"Geometric risk-adjusted attribution: a row per segment, then their sums as {TOTAL}.",
    ("segment",),
    (
        _SEGMENT,
        Column(
            "allocation",
            pl.Float64,
            "The return from weights unlike the benchmark's.",
            "decimal",
            False,
        ),
        Column(
            "systematic_risk", pl.Float64, "The return from a beta other than 1.", "decimal", False
        ),
        Column(
            "selectivity",
            pl.Float64,
            "The return beyond what that beta explains.",
            "decimal",
            False,
        ),
        Column("excess_return", pl.Float64, "The three totals, compounded.", "decimal"),
    ),
)

RISK_SCORES = Table(
    "risk_scores",
    "A team's own risk score for each fund, beside the fund's four GSRA factors.",
    ("series_id",),
    (
        SERIES_ID,
        Column("score", pl.Float64, "From 1, the safest, to 100.", "score", False, 0, 101),
        *(
            Column(name, pl.Float64, "As in scores.", "score", False, 0, 100)
            for name in GSRA_FACTORS
        ),
    ),
)

CALIBRATION = Table(
    "calibration",
    "The GSRA weights that best fit a team's scores. The last four columns describe the whole fit.",
    ("factor",),
    (
        Column("factor", pl.String, "The key under gsra_weights.", nullable=False),
        Column("weight", pl.Float64, "The fitted weight.", "ratio", False),
        Column(
            "standard_error",
            pl.Float64,
            "The standard error of that weight.",
            "ratio",
            False,
            minimum=0,
        ),
        Column("current_weight", pl.Float64, "The weight in the settings.", "ratio", False),
        Column("n_funds", pl.Int32, "Funds in the fit.", "count", False),
        Column(
            "r_squared",
            pl.Float64,
            "The share of the scores' variance that the fit explains.",
            "ratio",
            False,
        ),
        Column(
            "rms_error",
            pl.Float64,
            "The root mean square error with the fitted weights.",
            "score",
            False,
            minimum=0,
        ),
        Column(
            "current_rms_error",
            pl.Float64,
            "The same error with the current weights.",
            "score",
            False,
        ),
    ),
)
