"""A snapshot as a workbook."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from hedgescore.reports.edition import BASES, Edition
from hedgescore.reports.labels import measure_style, measure_title
from hedgescore.reports.workbook import Sheet, write_sheets
from hedgescore.schemas.analyses import EVENT_SCORES, FACTOR_FITS
from hedgescore.schemas.biases import BIASES
from hedgescore.schemas.peers import CAUTIONS, SKILL, UNRANKED
from hedgescore.schemas.portfolios import CONTRIBUTIONS, WEIGHTS
from hedgescore.schemas.scores import DRAWDOWNS
from hedgescore.schemas.table import Table
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.ranks import rank_key, why_unranked
from hedgescore.transforms.peers.skill import luck_label
from hedgescore.transforms.scores.measuring import table_of_scores

_OTHER_SHEETS = {
    "Drawdowns": DRAWDOWNS,
    "Factors": FACTOR_FITS,
    "Crises": EVENT_SCORES,
    "Biases": BIASES,
}
_PEER_SHEETS = {"Cautions": CAUTIONS, "Skill": SKILL, "Unranked": UNRANKED}
_PORTFOLIO_SHEETS = {"Weights": WEIGHTS, "Contributions": CONTRIBUTIONS}
# Past this, a workbook of every window takes minutes to write and to open.
_MOST_ROWS_OF_ALL_WINDOWS = 10_000
_FLAGS = (
    "status",
    "window_start",
    "window_end",
    "n_backfilled_months",
    "n_missing_months",
    "short_history",
)


def write_workbook(
    home: Home,
    snapshot: Snapshot,
    path: Path,
    series_id: str | None = None,
    window: str | None = None,
) -> Path:
    """Write the league table, the scores and their definitions; of one series, if one is named."""
    edition = Edition(home, snapshot, window)
    sheets = [_league(edition)]
    for basis, (title, name) in BASES.items():
        table = table_of_scores(edition.measures, name)
        # The other bases have only the headline measures, to keep the file a size that opens.
        left_out = set() if basis == "reported" else set(MEASURES) - set(edition.headline)
        scores = snapshot.table(name).drop(left_out - {"n_months"}, "as_of", strict=False)
        title = "Scores" if basis == "reported" else title
        sheets.append(Sheet(title, scores, _formats(table), frozen_columns=2))
    for title, table in _OTHER_SHEETS.items():
        sheets.append(Sheet(title, snapshot.table(table.name), _formats(table)))
    sheets += _peer_sheets(edition, series_id)
    if series_id is not None:
        edition.find(series_id)
        sheets = [
            replace(sheet, frame=sheet.frame.filter(series_id=series_id))
            for sheet in sheets
            if "series_id" in sheet.frame.columns
        ]
    sheets += _portfolio_sheets(snapshot, series_id)
    is_large = series_id is None and edition.scores.height > _MOST_ROWS_OF_ALL_WINDOWS
    one_window = window is not None or is_large
    if one_window:
        sheets = [_in_window(sheet, edition.window) for sheet in sheets]
    write_sheets([*sheets, _definitions(edition), _about(edition, one_window)], path)
    return path


def _peer_sheets(edition: Edition, series_id: str | None) -> list[Sheet]:
    peer_tables = edition.peer_tables
    cautions = peer_tables.cautions if series_id is None else peer_tables.cautions_of_each()
    frames = cautions, peer_tables.skill, peer_tables.unranked
    return [
        Sheet(title, frame, _formats(table))
        for (title, table), frame in zip(_PEER_SHEETS.items(), frames, strict=True)
    ]


def _portfolio_sheets(snapshot: Snapshot, series_id: str | None) -> list[Sheet]:
    """A fund's own workbook must not tell who holds it."""
    sheets = []
    for title, table in _PORTFOLIO_SHEETS.items():
        rows = snapshot.table(table.name)
        if len(rows := rows if series_id is None else rows.filter(portfolio=series_id)):
            sheets.append(Sheet(title, rows, _formats(table)))
    return sheets


def _in_window(sheet: Sheet, window: str) -> Sheet:
    if "window_name" not in sheet.frame.columns:
        return sheet
    return replace(sheet, frame=sheet.frame.filter(window_name=window))


def _measure_format(name: str) -> str:
    style, digits = measure_style(name)
    return {"percent": "0.00%", "boolean": "General"}.get(style, f"0.{'0' * digits}".rstrip("."))


def _formats(table: Table) -> dict[str, str]:
    return {
        column.name: "0.00%" if column.unit == "decimal" else "0.000"
        for column in table.columns
        if column.dtype == pl.Float64
    } | {name: _measure_format(name) for name in MEASURES if name in table.dtypes}


def _league(edition: Edition) -> Sheet:
    by, window = edition.leading_measure, edition.window
    ranks = edition.snapshot.table("ranks").filter(window_name=window, measure=by, peer_group="all")
    rank = f"{by}_rank"
    league = (
        edition.peer_tables.beside_scores()
        .filter(window_name=window)
        .join(ranks.select("series_id", pl.col("rank").alias(rank)), on="series_id", how="left")
        .sort("role", rank, rank_key(by), "series_id", nulls_last=True)
        .select(
            "series_id",
            "name",
            "role",
            "strategy",
            rank,
            *edition.headline,
            *_FLAGS,
            "q_value",
            skill_or_luck=luck_label(),
            cautions=pl.col("cautions").list.join(", "),
            not_ranked=pl.when(pl.col(rank).is_null()).then(
                why_unranked(by, edition.snapshot.settings)
            ),
        )
    )
    formats = {name: _measure_format(name) for name in edition.headline} | {"q_value": "0.000"}
    return Sheet(f"League {window}", league, formats, frozen_columns=2)


def _definitions(edition: Edition) -> Sheet:
    measures = [
        {
            "column": name,
            "title": measure_title(name),
            "unit": MEASURES[name].column.unit,
            **{
                key: getattr(MEASURES[name], key)
                for key in (
                    "meaning",
                    "better",
                    "formula",
                    "null_when",
                    "unfit_when",
                    "family",
                    "source",
                )
            },
        }
        for name in edition.measures
    ]
    tables = {"Scores": table_of_scores([], "scores_unsmoothed"), **_OTHER_SHEETS, **_PEER_SHEETS}
    if len(edition.snapshot.table(WEIGHTS.name)):
        tables |= _PORTFOLIO_SHEETS
    others = [
        {"column": c.name, "unit": c.unit or None, "meaning": c.description, "family": title}
        for title, table in tables.items()
        for c in table.columns
    ]
    frame = pl.from_dicts(measures + others, infer_schema_length=None)
    return Sheet("Definitions", frame, frozen_columns=1)


def _about(edition: Edition, one_window: bool) -> Sheet:
    snapshot = edition.snapshot
    facts = {
        "As of": f"{snapshot.as_of:%Y-%m}",
        "Snapshot": snapshot.name,
        "Identity": snapshot.identity,
        "Empty cells": "An empty cell is a figure that the data cannot give. It is never zero.",
        "Ranks": "Funds and indices are ranked apart. The sheet Unranked says who is not, and why.",
    }
    if one_window:
        facts["Window"] = f"Only {edition.window}. `hedgescore report --window` gives another."
    if edition.notices:
        facts["Note"] = " ".join(edition.notices)
    if snapshot.settings.synthetic:
        facts["Data"] = "Synthetic demo data. No fund, manager or figure here is real."
    return Sheet("About", pl.DataFrame({"item": list(facts), "value": list(facts.values())}))
