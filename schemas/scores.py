"""The tables of scores, ranks, drawdowns, Omega curves and measures."""

from collections.abc import Iterable

import polars as pl

from hedgescore.schemas.columns import AS_OF, NAME, ROLE, SERIES_ID, STRATEGY, WINDOW_NAME
from hedgescore.schemas.table import Column, Table
from hedgescore.schemas.universe import FUNDS

GROUP_LABELS = ("fund_group", "is_primary", "continues")
FUND_FLAGS = ("status", "is_survivor", "months_stale", "exit_reason", "listing_basis")

WINDOW_DATES = (
    Column("window_start", pl.Date, "The window's first month.", nullable=False),
    Column("window_end", pl.Date, "The series' last reported month up to as_of.", nullable=False),
)
WINDOW_FLAGS = (
    Column(
        "n_backfilled_months",
        pl.Int32,
        "The window's reported months from before the listing; null if that is unknown.",
        "months",
        minimum=0,
    ),
    Column(
        "has_backfill",
        pl.Boolean,
        "Whether the window has backfilled months; null if that is unknown.",
    ),
    Column("n_missing_months", pl.Int32, "Gaps in the window.", "months", False, minimum=0),
    Column(
        "short_history",
        pl.Boolean,
        "The window has under 40 reported months, too few for a stable Omega.",
        nullable=False,
    ),
    Column(
        "risk_free_carried",
        pl.Boolean,
        "The risk-free rate of a month in the window was carried forward from an earlier one.",
        nullable=False,
    ),
)

UNSMOOTHING_RHO = Column(
    "unsmoothing_rho", pl.Float64, "The ρ that was applied; null where none was.", "ratio"
)

BASES = {
    "scores": "Each fund, index and portfolio, by window, on all its reported months.",
    "scores_ex_backfill": "The scores on listed months only. No rows where the listing is unknown.",
    "scores_unsmoothed": "The scores on returns with Geltner's correction for smoothing.",
}


def scores_table(measures: Iterable[Column], name: str = "scores") -> Table:
    return Table(
        name,
        BASES[name],
        ("series_id", "window_name"),
        (
            AS_OF,
            SERIES_ID,
            NAME,
            ROLE,
            STRATEGY,
            WINDOW_NAME,
            *WINDOW_DATES,
            *FUNDS.pick(FUND_FLAGS),
            *FUNDS.pick(GROUP_LABELS),
            *WINDOW_FLAGS,
            *([UNSMOOTHING_RHO] if name == "scores_unsmoothed" else []),
            *measures,
            Column(
                "currency",
                pl.String,
                "The currency of these figures: base_currency, or else the series' own if known.",
            ),
        ),
    )


RANKS = Table(
    "ranks",
    "Ranks on the headline measures, of the values that are fit to rank. unranked has the rest.",
    ("series_id", "window_name", "measure", "peer_group"),
    (
        SERIES_ID,
        ROLE,
        WINDOW_NAME,
        Column("measure", pl.String, "The measure that is ranked.", nullable=False),
        Column(
            "peer_group",
            pl.String,
            "The group ranked: all of its role, or those of its role and strategy.",
            nullable=False,
        ),
        Column("value", pl.Float64, "The measure's value.", nullable=False),
        Column("rank", pl.Int32, "1 is best; ties share the better rank.", "", False, minimum=1),
        Column("peer_count", pl.Int32, "How many were ranked.", nullable=False, minimum=1),
        Column(
            "percentile",
            pl.Float64,
            "100·(peer_count − rank)/(peer_count − 1): 100 is best, as is a group of one.",
            "percent",
            nullable=False,
            minimum=0,
            maximum=100,
        ),
    ),
)

DRAWDOWNS = Table(
    "drawdowns",
    "The deepest drawdown episodes in each series' whole history.",
    ("series_id", "depth_rank"),
    (
        SERIES_ID,
        Column("depth_rank", pl.Int32, "1 is the deepest.", nullable=False, minimum=1),
        Column("start", pl.Date, "The first month that ended below the peak.", nullable=False),
        Column("trough", pl.Date, "The month of the lowest point.", nullable=False),
        Column("recovery", pl.Date, "The month that regained the peak; null while open."),
        Column("depth", pl.Float64, "The loss from peak to trough.", "decimal", False, 0, 1),
        Column("length", pl.Int32, "Reported months that ended below the peak.", "months", False),
    ),
)

OMEGA_CURVES = Table(
    "omega_curves",
    "Omega over a grid of annual thresholds.",
    ("series_id", "window_name", "threshold"),
    (
        SERIES_ID,
        WINDOW_NAME,
        Column("threshold", pl.Float64, "The target return.", "decimal, a year", nullable=False),
        Column(
            "omega_ratio",
            pl.Float64,
            "Omega at that threshold; null if no month is below it.",
            "ratio",
            minimum=0,
        ),
    ),
)

MEASURES_TABLE = Table(
    "measures",
    "What each measure means.",
    ("name",),
    tuple(
        Column(name, pl.String, description, nullable=name in ("better", "rulings", "unfit_when"))
        for name, description in {
            "name": "The column of scores.",
            "measure": "The same name, to join with ranks.",
            "family": "The group that it belongs to.",
            "meaning": "What it tells.",
            "formula": "In the notation of docs/measures.md.",
            "unit": "The unit of its values.",
            "better": "higher or lower; null where neither is better.",
            "source": "Where it is defined.",
            "null_when": "When it has no value.",
            "rulings": "What was decided where the source is silent, unclear or wrong.",
            "unfit_when": "When its value is not fit to rank.",
        }.items()
    ),
)
