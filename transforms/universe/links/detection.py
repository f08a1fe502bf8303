"""The pairs of records whose returns say that they are one fund."""

from collections.abc import Iterable
from itertools import chain

import numpy as np
import polars as pl

from hedgescore.transforms.intake.quality import duplicate_stretches
from hedgescore.transforms.universe.links.gapped import gapped_pairs
from hedgescore.transforms.universe.links.likeness import IS_CORRELATED, likeness
from hedgescore.transforms.universe.links.records import Integers, Records
from hedgescore.transforms.universe.links.search import Found, near_pairs

# Among more lookalikes than this, enough pairs are listed to connect them, but not every pair.
CROWD = 64


def detect(records: Records) -> pl.DataFrame:
    """The `likeness` of each pair that passes either rule, and whether it `has_equal_returns`."""
    equal = _collected(records, _equal_pairs(records))
    near = _collected(records, chain(near_pairs(records), gapped_pairs(records)))

    def passing(pairs: Integers) -> pl.DataFrame:
        has_equal_returns = pl.Series(np.isin(pairs, equal))
        found = likeness(records, pairs).with_columns(has_equal_returns=has_equal_returns)
        return found.filter(IS_CORRELATED | pl.col("has_equal_returns"))

    compared = np.union1d(equal, near)
    found = passing(compared)
    # A pair that the search missed is often found through a third record.
    within = _collected(records, map(_all_pairs, _clusters(records, found["pair"].to_numpy())))
    return pl.concat([found, passing(np.setdiff1d(within, compared))])


def _collected(records: Records, found: Iterable[tuple[Integers, Integers]]) -> Integers:
    pairs = [records.pairs(ones, others) for ones, others in found]
    return np.unique(np.concatenate([np.empty(0, np.int64), *pairs]))


def _all_pairs(members: Integers) -> tuple[Integers, Integers]:
    ones, others = np.triu_indices(len(members), 1)
    return members[ones], members[others]


def _equal_pairs(records: Records) -> Found:
    sharing = duplicate_stretches(records.rows).group_by("print").agg(pl.col("series").sort())
    for each in sharing["series"].unique().to_list():
        members = np.array(each)
        yield _all_pairs(members) if len(members) <= CROWD else (members[:-1], members[1:])


def _clusters(records: Records, pairs: Integers) -> list[Integers]:
    """The sets of three or more records that the pairs connect, short of a crowd."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    graph = coo_array((np.ones(len(pairs)), records.split(pairs)), shape=(len(records),) * 2)
    _, labels = csgraph.connected_components(graph, directed=False)
    sizes = np.bincount(labels)[labels]
    members = np.flatnonzero((sizes > 2) & (sizes <= CROWD))
    members = members[np.argsort(labels[members], kind="stable")]
    return np.split(members, np.flatnonzero(np.diff(labels[members])) + 1)
