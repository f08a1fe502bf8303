"""What the warehouse now says of the files behind the scores, whatever the snapshot."""

from dataclasses import dataclass

import polars as pl

from hedgescore.sql.home import Home
from hedgescore.sql.warehouse import querying


@dataclass(frozen=True)
class Audit:
    refused: pl.DataFrame
    issues: pl.DataFrame
    """The rest of DATA_ISSUES: those of a whole file first, then the newest."""


def read_audit(home: Home) -> Audit:
    everything = querying.query(
        home,
        "select series_id, month, kind, detail, file_name from data_issues "
        "order by series_id is not null, month desc nulls first, series_id, kind, detail",
    )
    is_refusal = pl.col("kind") == "refused_file"
    return Audit(everything.filter(is_refusal), everything.filter(~is_refusal))
