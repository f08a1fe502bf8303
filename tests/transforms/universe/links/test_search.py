"""The search, against comparing every pair."""

import numpy as np
import pytest

from tests.transforms.universe.links.lookalikes import (
    between,
    every_correlated_pair,
    like,
    linked,
    long,
    near_the_threshold,
    pairs,
)

RNG = np.random.default_rng
BASE = RNG(0).normal(0.006, 0.03, 96)


@pytest.mark.parametrize("n_pairs", [400, pytest.param(2000, marks=pytest.mark.slow)])
def test_recall_near_the_threshold(n_pairs):
    returns = near_the_threshold(n_pairs, seed=4)
    links = linked(returns)[1].filter(basis="correlation")
    expected, found = every_correlated_pair(returns), pairs(links)
    assert len(expected) > 0.8 * n_pairs
    assert found <= expected
    assert len(found) >= 0.995 * len(expected)


@pytest.mark.parametrize(("shared", "n_links"), [(24, 12), (23, 0)])
def test_an_overlap_of_24_months_is_enough_at_any_offset(shared, n_links):
    records = {}
    for start in range(30, 42):
        a, b = RNG(start).normal(0, 0.03, (2, 96))
        b[start : start + shared] = like(a[start : start + shared], 0.9901, start)
        records |= {f"{start}a": between(a, 0, start + shared), f"{start}b": between(b, start)}
    assert linked(records)[1]["n_shared_months"].to_list() == [24] * n_links


@pytest.mark.parametrize("gap", [slice(0, None, 2), slice(12, 84), slice(5, None, 9)])
def test_gaps_hide_no_link(gap):
    gapped = like(BASE, 0.998)
    gapped[gap] = np.nan
    others = {str(seed): RNG(seed).normal(0, 0.03, 96) for seed in range(1, 40)}
    assert pairs(linked({"a": BASE, "b": gapped, **others})[1]) == {("a", "b")}


def test_a_crowd_is_one_fund_without_a_row_for_every_pair():
    # Two cliques, within each of which everyone is nearer than anyone in the other.
    centres = BASE[:48], like(BASE[:48], 0.995)
    records = {f"near{n}": like(centres[n % 2], 0.9999, n + 1) for n in range(1000)}
    records |= {f"equal{n}": BASE[48:] for n in range(1000)}
    records |= {f"flat{n}": np.full(48, 0.004) for n in range(1000)}
    universe, links = linked(records)
    sizes = dict(universe.funds["fund_group"].value_counts().rows())
    assert (sizes["near0"], sizes["equal0"], len(sizes)) == (1000, 1000, 1002)
    assert len(links) < 20_000


def test_every_pair_of_forty_share_classes_is_listed_and_always_alike():
    returns = long({f"{n:02}": like(BASE, 0.999, n) for n in range(40)})
    links = linked(returns)[1]
    assert len(links) == 40 * 39 // 2
    assert links.equals(linked(returns.sample(fraction=1, shuffle=True, seed=1))[1])
