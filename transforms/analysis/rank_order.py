"""Putting series in order from best to worst, and comparing two such orders."""

import polars as pl

from hedgescore.transforms.peers.ranks import rank_key

LEAST_SERIES = 3  # two series always correlate at 1 or −1


def signed_measure(measure: str) -> pl.Expr:
    """A measure, signed so that more is better, with the same ties as in the published ranks."""
    return -rank_key(measure)


def best_first_rank(merits: pl.Expr) -> pl.Expr:
    """1 for the best; series that tie share the better place."""
    return merits.rank("min", descending=True).cast(pl.Int32)


def rank_correlation(first: str, second: str) -> pl.Expr:
    """Spearman's, for a group with no nulls. Null if it is too small, or if one side all ties."""
    correlation = pl.corr(pl.col(first).rank(), pl.col(second).rank()).fill_nan(None)
    return pl.when(pl.len() >= LEAST_SERIES).then(correlation.clip(-1, 1))
