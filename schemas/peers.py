"""The tables beside the ranks: unranked series, cautions, and skill against luck."""

from dataclasses import replace

import polars as pl

from hedgescore.schemas.columns import ROLE, SERIES_ID, STRATEGY, WINDOW_NAME
from hedgescore.schemas.table import Column, Table

UNRANKED = Table(
    "unranked",
    "Each living series that has no rank on a headline measure, and why.",
    ("series_id", "window_name", "measure"),
    (
        SERIES_ID,
        WINDOW_NAME,
        Column("measure", pl.String, "The measure that it is not ranked on.", nullable=False),
        Column(
            "reason", pl.String, "The first reason that applies; see docs/ranks.md.", nullable=False
        ),
    ),
)

CAUTIONS = Table(
    "cautions",
    "What to know before believing a row of scores. Prompts for due diligence, not findings.",
    ("series_id", "window_name", "kind"),
    (
        replace(
            SERIES_ID,
            description="The series; null for a caution that the whole window has, said once. "
            "That is never a portfolio's.",
            nullable=True,
        ),
        WINDOW_NAME,
        Column("kind", pl.String, "One of those in docs/cautions.md.", nullable=False),
        Column("detail", pl.String, "The caution, in plain sentences.", nullable=False),
    ),
)

SKILL = Table(
    "skill",
    "Skill against luck, for each row that is ranked on sharpe_ratio and has 24 months.",
    ("series_id", "window_name"),
    (
        SERIES_ID,
        ROLE,
        STRATEGY,
        WINDOW_NAME,
        Column(
            "p_value",
            pl.Float64,
            "The chance of so high a Sharpe ratio with no skill, allowing for smoothing.",
            "share, 0 to 1",
            minimum=0,
            maximum=1,
        ),
        Column(
            "q_value",
            pl.Float64,
            "The share to expect to be lucky among the series of this role and window whose "
            "evidence is at least as strong (Benjamini-Hochberg).",
            "share, 0 to 1",
            minimum=0,
            maximum=1,
        ),
        Column(
            "shrunk_sharpe",
            pl.Float64,
            "sharpe_ratio_arithmetic, drawn towards its peers' mean as far as it is unsure.",
            "ratio",
        ),
        Column(
            "alpha_p_value",
            pl.Float64,
            "The chance of so high an alpha_lagged with none. It needs a benchmark and 36 months.",
            "share, 0 to 1",
            minimum=0,
            maximum=1,
        ),
        Column(
            "alpha_q_value",
            pl.Float64,
            "As q_value, for alpha_p_value.",
            "share, 0 to 1",
            minimum=0,
            maximum=1,
        ),
        Column("passes", pl.String, "In words, which of the two tests it passes at a q of 0.10."),
    ),
)
