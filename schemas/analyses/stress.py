"""The tables of stress tests."""

import polars as pl

from hedgescore.schemas.columns import SERIES_ID
from hedgescore.schemas.table import Column, Table

_SCENARIO = Column("scenario", pl.String, "An event, or a set of shocks.", nullable=False)


def _return(name: str, description: str) -> Column:
    return Column(name, pl.Float64, description, "decimal", minimum=-1)


STRESS_TESTS = Table(
    "stress_tests",
    "What each living series, and each portfolio as it is weighted today, would return in a "
    "scenario.",
    ("series_id", "scenario"),
    (
        SERIES_ID,
        _SCENARIO,
        _return("expected_return", "Cash, plus its exposures times the factors' moves; no alpha."),
        _return("low", "The lower end of a 90% interval, as calibrated on real crises."),
        _return("high", "Its upper end."),
        _return("actual_return", "What it, or today's holdings, returned in the event, if known."),
        Column(
            "model", pl.String, "The factor model, or `benchmark`; a portfolio lists its funds'."
        ),
        Column("r_squared", pl.Float64, "How much the model explains, adjusted.", "share, 0 to 1"),
        Column("n_months", pl.Int32, "The months that the exposures are from.", "months"),
        Column("scenario_months", pl.Int32, "The scenario's length.", "months", False),
        Column("market_return", pl.Float64, "The market's move in it.", "decimal"),
        Column("note", pl.String, "Why there is no result, or what to know before believing it."),
    ),
)

STRESS_CONTRIBUTIONS = Table(
    "stress_contributions",
    "Each portfolio's expected_return in stress_tests, split once by holding and once by factor.",
    ("series_id", "scenario", "split", "part"),
    (
        SERIES_ID,
        _SCENARIO,
        Column("split", pl.String, "Which split.", nullable=False, values=("holding", "factor")),
        Column("part", pl.String, "A holding's or a factor's id, or `cash`.", nullable=False),
        Column(
            "exposure", pl.Float64, "The holding's weight, or the slope on the factor.", "ratio"
        ),
        Column("contribution", pl.Float64, "Its part of expected_return.", "decimal", False),
    ),
)
