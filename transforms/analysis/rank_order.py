"""Rank series from best to worst, and correlate two rankings."""

import polars as pl

from hedgescore.transforms.peers.ranks import rank_key

MIN_SERIES = 3  # two series always correlate at 1 or −1


def signed_measure(measure: str) -> pl.Expr:
    """A measure, signed so that more is better, with the same ties as in the published ranks."""
    return -rank_key(measure)


def best_first_rank(values: pl.Expr) -> pl.Expr:
    """1 for the best; series that tie share the better place."""
    return values.rank("min", descending=True).cast(pl.Int32)


def rank_correlation(first: str, second: str) -> pl.Expr:
    """Spearman's correlation of columns with no nulls; null for too few rows, or if all tie."""
    correlation = pl.corr(pl.col(first).rank(), pl.col(second).rank()).fill_nan(None)
    return pl.when(pl.len() >= MIN_SERIES).then(correlation.clip(-1, 1))
