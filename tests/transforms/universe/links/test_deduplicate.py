"""Groups, their primary records, and the population that they make."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import FUNDS
from hedgescore.transforms.analysis.selection import select_peers
from hedgescore.transforms.scores.measuring import score_universe
from hedgescore.transforms.snapshot.contents import universe_tables
from hedgescore.transforms.snapshot.identity import fingerprints
from hedgescore.transforms.universe.links.deduplicate import deduplicate_funds, source_disagreements
from tests.transforms.snapshot.audits import failed
from tests.transforms.universe.links.lookalikes import between, linked

# January 2016 to December 2020.
A, B, C = np.random.default_rng(0).normal(0.006, 0.03, (3, 60)).round(4)


def primary(records, **options):
    funds = FUNDS.validate(linked(records, **options)[0].funds)
    return funds.filter("is_primary")["series_id", "fund_group"].row()


def whole(records, facts=None, **options):
    universe = deduplicate_funds(linked(records, facts, **options)[0], Settings())
    return universe.funds.filter(pl.col("series_id") != "other").row(named=True)


def test_the_primary_is_the_latest_then_the_preferred_then_the_longest():
    records = {"x:1": between(A, 0, 59), "y:1": between(A, 20), "z:1": between(A, 10)}
    assert primary(records)[0] == "z:1"
    assert primary(records, sources=["x", "y"])[0] == "y:1"
    assert primary(records | {"x:1": between(A, 30)}, sources=["x", "y"])[0] == "x:1"
    assert primary(records | {"plain": between(A, 30)}, sources=["", "y"])[0] == "plain"


def test_a_group_keeps_its_id_when_a_longer_record_with_a_smaller_id_takes_over():
    records = {"m": between(A, 10), "n": between(A, 20)}
    assert primary(records) == ("m", "m")
    assert primary(records | {"a": A}, arrivals=["mn", "a"]) == ("a", "m")


def test_a_primary_with_no_strategy_takes_its_groups():
    records = {"a": A, "b": between(A, 0, 59), "c": between(A, 0, 50), "other": B}
    given = {"b": "Macro", "c": "Credit"}
    funds = linked(records, {"strategy": given})[0].funds
    assert funds["strategy"].to_list() == ["Macro", "Macro", "Credit", None]
    funds = linked(records, {"strategy": given | {"a": "Own"}})[0].funds
    assert funds["strategy"].to_list() == ["Own", "Macro", "Credit", None]


def test_copies_change_no_table_of_the_universe():
    def tables(records):
        listed = {"a": date(2016, 6, 1), "b": date(2017, 1, 1), "c": date(2016, 1, 1)}
        listed |= {"a2": date(2020, 1, 1), "b2": date(2018, 1, 1)}
        universe, _ = linked(records, {"date_added": listed, "strategy": {"a": "x", "b": "x"}})
        return universe_tables(universe, Settings())

    gapped = between(A, 15)
    gapped[30] = np.nan
    plain = {"a": A, "b": between(B, 0, 40), "c": C}
    copied = plain | {"a": between(A, 0, 45), "a2": gapped, "b2": between(B, 5, 35)}
    for (_, expected), (_, found) in zip(tables(plain), tables(copied), strict=True):
        assert_frame_equal(found, expected)


def test_each_month_comes_from_the_best_record_that_has_it():
    universe, _ = linked({"a": between(A, 0, 40), "b": between(A + 0.001, 10), "other": B})
    with_assets = pl.when(series_id="a").then(5.0)
    universe = replace(universe, returns=universe.returns.with_columns(aum=with_assets))
    once = deduplicate_funds(universe, Settings())
    assert once.returns.equals(once.returns.sort("series_id", "month"))
    assert once.returns_of(["b"])["ret"].to_list() == [*A[:10], *(A + 0.001)[10:]]
    assert once.returns_of(["b"])["aum"].to_list() == [5] * 40 + [None] * 20
    assert select_peers(universe).funds["series_id"].to_list() == ["b", "other"]


def test_a_group_is_dead_only_when_all_its_records_are():
    records = {"a": A, "b": between(A, 0, 58), "other": B}
    facts = {"status": {"a": "dead"}, "exit_reason": {"a": "merged", "b": "liquidated"}}
    found = whole(records, facts)
    assert (found["series_id"], found["status"], found["exit_reason"]) == ("a", "stale", None)
    found = whole(records | {"b": between(A, 0, 40)}, facts)
    assert (found["status"], found["is_survivor"], found["exit_reason"]) == (
        "dead",
        False,
        "merged",
    )


@pytest.mark.parametrize(
    ("old_ends", "facts", "expected"),
    [
        (60, {"date_added": {"a": date(2017, 1, 5), "b": date(2019, 1, 5)}}, date(2017, 1, 31)),
        (60, {"date_added": {"b": date(2019, 1, 5)}}, date(2019, 1, 31)),
        (30, {"date_added": {"b": date(2019, 1, 5)}}, None),  # listed before, as a had ended
        (60, {"observed_listing": {"b": date(2019, 1, 31)}}, None),  # we had a already
        (60, {"observed_listing": {"a": date(2019, 1, 31)}}, date(2019, 1, 31)),
    ],
)
def test_a_group_is_listed_from_its_earliest_listing(old_ends, facts, expected):
    assert whole({"a": between(A, 0, old_ends), "b": A}, facts)["listing_month"] == expected


def test_only_a_declaration_joins_histories():
    records = {"a": between(A, 0, 20), "b": between(B, 18, 40), "c": between(C, 41)}
    listed = {"date_added": {"a": date(2016, 7, 1), "c": date(2019, 6, 1)}}
    apart, _ = linked(records, listed, force=[["a", "b", "c"]])
    joined, links = linked(records, listed, continues={"c": "b", "b": "a"})
    assert apart.returns_of(["c"])["ret"].to_list() == [*C[41:]]
    assert joined.returns_of(["c"])["ret"].to_list() == [*A[:18], *B[18:40], *C[41:]]
    assert set(links["basis"]) == {"continues"}
    scores = score_universe(joined, Settings(windows=["itd"]), ["n_months"])
    shown = ("continues", "is_primary", "status", "n_months", "n_missing_months")
    assert scores.select(*shown, "n_backfilled_months").rows() == [
        (None, False, "dead", 20, 0, 6),
        ("a", False, "dead", 40, 0, 6),
        ("b", True, "live", 59, 1, 6),
    ]
    before, after = (fingerprints(each, [], "")["fingerprint"] for each in (apart, joined))
    assert (before == after).to_list() == [True, False, False]
    with pytest.raises(SettingsError, match="'a' began and ended before 'c' did"):
        linked(records, continues={"a": "c"})


def test_the_gate_counts_funds_and_not_records():
    returns = np.random.default_rng(1).normal(0, 0.03, (12, 60))

    def named(prefix, stop, count=12):
        return {f"{prefix}{n}": between(returns[n], 0, stop) for n in range(count)}

    def lost(old, new):
        return failed(linked(old, as_of=date(2020, 2, 29))[0], linked(new | {"z": A})[0])

    assert lost(named("old", 50), named("old", 50) | named("new", 60)) == {}
    few = named("a", 50, 6) | named("b", 50, 6) | {f"c{n}": r for n, r in enumerate(returns[6:])}
    assert lost(few, few) == {}
    many = named("a", 50) | named("b", 50)
    assert lost(many, many)["funds_living"].startswith("12 of 12 living funds would die")


def test_sources_disagree_only_beyond_rounding_and_in_one_currency():
    precise = A + 0.00003
    restated = precise.round(3)
    restated[58] += 0.002
    records = {"x:1": precise, "y:1": restated, "z:eur": A - 0.001, "w:1": B, "w:2": B - 0.001}
    universe, _ = linked(records, {"currency": {"x:1": "USD", "y:1": "USD", "z:eur": "EUR"}})
    assert source_disagreements(universe).rows() == [
        ("x:1", "x:1", "y:1", date(2020, 11, 30), precise[58], restated[58])
    ]
    assert source_disagreements(linked({"a": A})[0]).is_empty()
