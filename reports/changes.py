"""What changed since the snapshot before, for the universe page."""

from typing import Any

import polars as pl

from hedgescore.reports import spelling
from hedgescore.reports.edition import Edition
from hedgescore.reports.labels import measure_style, measure_title
from hedgescore.sql.snapshots.catalog import previous
from hedgescore.transforms.peers.changes import REASONS, SnapshotScores, changed_settings, changes

_MOST_ROWS = 10
# These happen to nearly every fund every month, and would crowd out the rest.
_ROUTINE = ("new months", "peers")


def what_changed(edition: Edition) -> dict[str, Any] | None:
    """The values of the template `changes.html`; None for a first snapshot."""
    earlier = previous(edition.home, edition.snapshot)
    if earlier is None:
        return None
    measure, later = edition.leading_measure, edition.snapshot
    old = SnapshotScores(
        earlier.universe(), earlier.table("scores"), earlier.table("ranks"), earlier.manifest
    )
    new = SnapshotScores(edition.universe, edition.scores, later.table("ranks"), later.manifest)
    moved = changes(old, new, measure, edition.window)
    reasons = moved["reason"].str.split(", ")
    is_notable = pl.col("reason").str.split(", ").list.set_difference(_ROUTINE).list.len() > 0
    move = (pl.col("new_rank") - pl.col("old_rank")).abs()
    lists = {
        "Largest moves in rank": moved.filter(move > 0).sort(-move, "series_id"),
        "Changes beyond a new month": moved.filter(is_notable),
    }
    style, digits = measure_style(measure)
    spell = spelling.percent if style == "percent" else spelling.number
    return {
        "since": earlier.name,
        "since_month": earlier.as_of,
        "title": measure_title(measure),
        "spell": lambda value: spell(value, digits),
        "settings": list(changed_settings(old, new)),
        "reasons": [
            (reason, meaning, count)
            for reason, meaning in REASONS.items()
            if (count := reasons.list.contains(reason).sum())
        ],
        "lists": [
            (title, rows.head(_MOST_ROWS).to_dicts(), rows.height) for title, rows in lists.items()
        ],
    }
