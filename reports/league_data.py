"""The data of the league table: the list of funds, and a file for each basis and window."""

from collections.abc import Iterator

import polars as pl

from hedgescore.reports.edition import BASES, Edition
from hedgescore.reports.encoding import columns_json, rounded
from hedgescore.transforms.peers.ranks import rank_scores
from hedgescore.transforms.scores.measuring import SHORT_HISTORY_MONTHS

_KEY = ["series_id", "window_name"]


def directory(edition: Edition) -> str:
    """Every series, in the order of its number."""
    return columns_json(
        edition.funds.select(
            "series_id", "name", "role", "manager", "strategy", "status", "last_month"
        )
    )


def is_short_window(name: str) -> bool:
    return name == "ytd" or (name != "itd" and int(name[:-1]) < SHORT_HISTORY_MONTHS)


def league_files(edition: Edition) -> Iterator[tuple[str, str]]:
    """The name and the JSON of each file."""
    for basis, (_, table) in BASES.items():
        rows = _rows(edition, table)
        for window in edition.snapshot.settings.windows:
            league = rows.filter(window_name=window)
            if is_short_window(window):
                # Here the flag is true of every row, so only a short record is worth a mark.
                league = league.with_columns(
                    short_history=pl.col("n_history") < SHORT_HISTORY_MONTHS
                )
            yield f"league-{basis}-{window}", columns_json(league.drop("window_name", "n_history"))


def _rows(edition: Edition, table: str) -> pl.DataFrame:
    if table == "scores":
        scores, ranks = edition.scores, edition.snapshot.table("ranks")
    else:
        scores = edition.snapshot.table(table)
        ranks = rank_scores(scores, edition.headline)
    ranks = ranks.filter(peer_group="all")
    flags = ["n_months", "n_backfilled_months", "n_missing_months", "short_history"]
    rows = scores.select(*_KEY, *dict.fromkeys([*flags, *edition.headline]))
    for measure in edition.headline:
        standing = ranks.filter(measure=measure).select(
            *_KEY,
            pl.col("rank").alias(f"rank:{measure}"),
            shown_percentile().alias(f"percentile:{measure}"),
        )
        rows = rows.join(standing, on=_KEY, how="left", maintain_order="left")
    histories = edition.funds.select("fund", "n_history")
    return rounded(edition.numbered(rows).join(histories, on="fund", maintain_order="left"))


def shown_percentile() -> pl.Expr:
    """Rounded down, so that only the best has 100; null for a fund that has no peer to beat."""
    return pl.when(pl.col("peer_count") > 1).then(
        pl.col("percentile").round(6).floor().cast(pl.Int32)
    )
