"""The data of the league table: the list of funds, and a file for each basis and window."""

from collections.abc import Iterator

import polars as pl

from hedgescore.reports.context import BASES, ReportContext
from hedgescore.reports.rendering import columns_json, rounded
from hedgescore.transforms.peers.caution_kinds import CAUTION_KINDS
from hedgescore.transforms.peers.ranks import why_row_unranked, why_value_unranked
from hedgescore.transforms.peers.skill import Q_LIMIT
from hedgescore.transforms.universe.links.deduplicate import BEST_STATUS

_KEY = ["series_id", "window_name"]


def fund_list_json(context: ReportContext) -> str:
    """Encode the list of all series as JSON, in the order of their numbers."""
    of_fund = pl.when("is_primary").then(BEST_STATUS.over("fund_group"))
    funds = context.funds.with_columns(status=of_fund.otherwise("status"))
    return columns_json(
        funds.select(
            "series_id", "name", "role", "manager", "strategy", "status", "last_month", "is_primary"
        )
    )


def league_values(context: ReportContext) -> dict[str, object]:
    """Gather the values that the league table's script needs."""
    meanings = {kind: caution.meaning for kind, caution in CAUTION_KINDS.items()}
    own = {"role": context.role, "cautions": meanings, "q_limit": Q_LIMIT}
    return context.script_values(context.headline) | own


def league_files(context: ReportContext) -> Iterator[tuple[str, str]]:
    """Yield the file name and the JSON of the league table for each basis and window."""
    for basis, (_, table) in BASES.items():
        rows = _rows(context, table)
        for window in context.snapshot.settings.windows:
            league = rows.filter(window_name=window).drop("window_name")
            yield f"league-{basis}-{window}", columns_json(league)


def _rows(context: ReportContext, table: str) -> pl.DataFrame:
    peer_tables = context.peer_tables_of(table)
    ranks = peer_tables.ranks.filter(peer_group="all")
    flags = [
        "n_months",
        "n_backfilled_months",
        "n_missing_months",
        "cautions",
        "q_value",
        "alpha_q_value",
    ]
    rows = peer_tables.annotated_scores().select(
        *_KEY,
        *dict.fromkeys([*flags, *context.headline]),
        *(why_value_unranked(name).alias(f"why:{name}") for name in context.headline),
        why=why_row_unranked(peer_tables.settings),
        luck="passes",
    )
    for measure in context.headline:
        standing = ranks.filter(measure=measure).select(
            *_KEY,
            pl.col("rank").alias(f"rank:{measure}"),
            shown_percentile().alias(f"percentile:{measure}"),
        )
        rows = rows.join(standing, on=_KEY, how="left", maintain_order="left")
    return rounded(context.numbered(rows))


def shown_percentile() -> pl.Expr:
    """The percentile rounded down, so that only the best has 100; null with no peers."""
    return pl.when(pl.col("peer_count") > 1).then(
        pl.col("percentile").round(6).floor().cast(pl.Int32)
    )
