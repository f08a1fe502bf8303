"""A reference that has ended is a concern; one that is late, or absent by choice, is none."""

import polars as pl
import pytest

from hedgescore.transforms.status import published
from hedgescore.transforms.universe.assembly import universe_of
from tests.desk import funds


@pytest.mark.parametrize(("last", "count"), [("2020-12", 0), ("2020-10", 0), ("2020-09", 1)])
def test_a_reference_has_ended_after_two_months(last, count):
    reference = funds("z", 60, last).drop("series_id")
    universe = universe_of(funds(), reference, reference.with_columns(ret=0.001))
    found = [
        *published.benchmark_concerns(universe, {}),
        *published.rate_concerns(universe, {}, True),
    ]
    assert [each.kind for each in found] == ["benchmark", "rate"] * count
    assert all(last in each.detail for each in found)
    assert not list(published.benchmark_concerns(universe, {"benchmark_age": 3}))
    assert not list(published.rate_concerns(universe, {"rate_age": 3}, True))


def test_a_benchmark_that_only_dead_funds_have_is_not_needed():
    returns = pl.concat([funds("ab"), funds("c", last="2020-01"), funds("z", last="2019-01")])
    facts = pl.DataFrame({"series_id": ["c"], "benchmark": ["z"]})
    assert not list(published.benchmark_concerns(universe_of(returns, facts=facts), {}))
    facts = facts.with_columns(series_id=pl.lit("a"))
    assert list(published.benchmark_concerns(universe_of(returns, facts=facts), {}))


@pytest.mark.parametrize("is_unchosen", [False, True])
def test_a_rate_of_0_is_a_concern_only_if_another_was_supplied(is_unchosen):
    assert len(list(published.rate_concerns(universe_of(funds()), {}, is_unchosen))) == is_unchosen
