"""Content hashes and per-series fingerprints, which let unchanged results be reused."""

import hashlib
import json
from collections.abc import Sequence

import polars as pl

from hedgescore.schemas.columns import SERIES_ID
from hedgescore.schemas.table import Column, Table
from hedgescore.schemas.universe import MASTER_NUMBERS, Universe

FINGERPRINTS = Table(
    "fingerprints",
    "A hash of all that each series' measures rest on, so that the next snapshot can reuse them.",
    ("series_id",),
    (SERIES_ID, Column("fingerprint", pl.UInt64, "For hedgescore's own use.", nullable=False)),
)


def hash_of(*values: object) -> str:
    """The SHA-256 of JSON values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()


def data_hash(universe: Universe) -> str:
    """The SHA-256 of a universe's reported data: the same on any machine, however it arrived."""
    returns = universe.returns
    runs = returns["series_id"].rle().struct.unnest()
    digest = hashlib.sha256(str(universe.as_of).encode())
    for frame in (universe.funds, runs, universe.rates(), *universe.conversion):
        digest.update(frame.write_csv().encode())
    for column in (returns["month"].to_physical(), returns["ret"], returns["aum"].fill_null(-1)):
        digest.update(column.to_numpy().tobytes())
    return digest.hexdigest()


def fingerprints(universe: Universe, factors: Sequence[str], method: str) -> pl.DataFrame:
    """Hash the inputs of each series' measures. `method` is a hash of the settings and the code.

    Each covers a series' returns and listing, and its references up to its last month. So a dead
    fund's stays the same from month to month.
    """
    seed = int(hash_of(method, pl.__version__)[:15], 16)

    def hashed(*columns: str) -> pl.Expr:
        return pl.struct(*columns).hash(seed)

    def so_far(rows: pl.DataFrame, name: str, by: str | None = None) -> pl.Series:
        running = hashed(*rows.columns).cum_sum()  # unsigned, and wraps round
        totals = rows.sort("month").with_columns((running.over(by) if by else running).alias(name))
        found = by_end.join_asof(
            totals, left_on="last_month", right_on="month", by=by, check_sortedness=False
        )
        return found[name]

    cash_in = pl.col("rate_currency").fill_null("")  # a null would join nothing
    theirs = "benchmark_rate_currency"
    by_end = universe.funds.sort("last_month").with_columns(cash_in, pl.col(theirs).fill_null(""))
    rates = universe.rates().with_columns(cash_in)
    benchmarks = universe.returns_of(by_end["benchmark"].unique())
    references = [
        so_far(rates, "cash", "rate_currency"),
        so_far(rates.rename({"rate_currency": theirs}), "their_cash", theirs),
        so_far(universe.returns_of(list(factors)).drop("aum"), "factors"),
        so_far(benchmarks.select("month", "ret", benchmark="series_id"), "against", "benchmark"),
    ]
    own = universe.returns.group_by("series_id").agg(own=hashed("month", "ret").sum())
    parts = ("own", "listing_month", "benchmark", *MASTER_NUMBERS, *(r.name for r in references))
    return (
        by_end.hstack(references)
        .join(own, on="series_id")
        .select("series_id", fingerprint=hashed(*parts))
        .sort("series_id")
    )
