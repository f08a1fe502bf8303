import re
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

import hedgescore
from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.knowledge import ORIGINS, Knowledge
from hedgescore.schemas.links import LINKS
from hedgescore.schemas.settings import Settings, checked
from hedgescore.transforms.universe.links.relations import (
    check_link_settings,
    find_links,
    link_issues,
    manager_key,
)
from tests.transforms.universe.links.lookalikes import between, like, linked, long

A, OTHER = np.random.default_rng(0).normal(0.006, 0.03, (2, 60))
# Each is like A, and b the more so, but they correlate only 0.988 with each other.
CHAIN = {"a": A, "b": like(A, 0.996, 1), "c": like(A, 0.992, 2)}


def verdicts(records, facts=None, **links):
    found = LINKS.validate(linked(records, facts, **links)[1])
    said = pl.coalesce("review_reason", "relation")
    return dict(found.select(pl.col("series_id") + pl.col("other_id"), said).rows())


def groups(records, facts=None, **links):
    return "".join(linked(records, facts, **links)[0].funds["fund_group"])


@pytest.mark.parametrize(
    ("correlation", "scale", "expected"),
    [
        (0.9901, 1, {"ab": "same"}),
        (0.9899, 1, {}),
        (0.999, 1.09, {"ab": "same"}),
        (0.999, 1 / 1.09, {"ab": "same"}),
        (0.999, 1.11, {"ab": "levered"}),
        (0.999, 1 / 1.11, {"ab": "levered"}),
        (-0.999, 1, {}),
    ],
)
def test_the_thresholds(correlation, scale, expected):
    records = {"a": A, "b": like(A, correlation, scale=scale)}
    assert verdicts(records) == expected
    assert groups(records) == ("aa" if expected == {"ab": "same"} else "ab")


def test_the_evidence():
    b = like(between(A, 20), 0.995, scale=2)
    without = [np.corrcoef(np.delete([A[20:], b[20:]], at, axis=1))[0, 1] for at in range(40)]
    (row,) = linked({"b": b, "a": A})[1].rows()
    assert row[:6] == ("a", "b", "levered", "correlation", None, 40)
    assert row[6:9] == pytest.approx((0.995, min(without), 0.5))


@pytest.mark.parametrize("calm", [0.1, 0])
def test_one_crash_month_links_nothing(calm):
    a, b = (np.append(each * calm, -0.6) for each in (A, OTHER))
    assert np.corrcoef(a, b)[0, 1] > 0.99
    assert verdicts({"a": a, "b": b}) == {}


@pytest.mark.parametrize(("months", "bases"), [(12, ["equal_returns"]), (11, [])])
def test_a_year_of_equal_returns(months, bases):
    links = linked({"a": A, "b": np.append(A[:months].round(4), OTHER[months:])})[1]
    assert links.filter(relation="same")["basis"].to_list() == bases


@pytest.mark.parametrize(("at", "month"), [(59, date(2020, 12, 31)), (30, date(2018, 7, 31))])
@pytest.mark.parametrize(("scale", "relation"), [(1, "same"), (2, "levered")])
def test_a_link_survives_one_disagreeing_month_and_lists_it(at, month, scale, relation):
    b = like(A, 0.998, scale=scale)
    b[at] += 0.3
    links = linked({"a": A, "b": b})[1]
    assert links["relation", "basis", "disagreeing_month"].rows() == [
        (relation, "but_one_month", month)
    ]
    assert links["correlation"][0] == pytest.approx(np.corrcoef(A, b)[0, 1])
    assert link_issues(links)["series_id", "month"].rows() == [("a", month), ("b", month)]
    b[at - 1] += 0.3
    assert verdicts({"a": A, "b": b}) == {}


def test_what_is_only_for_review():
    twins = {"a": A, "b": like(A, 0.999)}
    assert verdicts(twins, {"manager": {"a": "Oak Ltd", "b": "Elm Ltd"}}) == {
        "ab": "managers_differ"
    }
    assert verdicts(twins, {"manager": {"a": "Oak Ltd", "b": "OAK, L.L.C."}}) == {"ab": "same"}
    assert verdicts(twins, {"manager": {"a": "Oak Ltd"}}) == {"ab": "same"}
    indices = linked(twins, detect=False)[0]
    indices = replace(indices, funds=indices.funds.with_columns(role=pl.Series(["fund", "index"])))
    assert find_links(indices, Settings().links)["review_reason"].to_list() == ["index"]
    assert verdicts({name: r / 20 for name, r in twins.items()}) == {"ab": "cash_like"}
    assert verdicts(twins, forbid=[["b", "a"]]) == {"ab": "forbidden"}
    assert groups(twins, forbid=[["b", "a"]]) == "ab"


def test_managers_names():
    alike = [
        "Société P&A",
        "The societe P and A Co., Ltd.",
        "SOCIETE  P & A S.A.",
        "Societe P&A A/S",
    ]
    assert len(set(map(manager_key, alike))) == 1
    assert manager_key("Oak Capital") != manager_key("Oak Partners")
    assert manager_key("高毅资产") != manager_key("景林资产")
    assert {manager_key(name) for name in (None, " ", "N/A", "-", "Undisclosed")} == {None}


def test_a_third_record_joins_nothing_that_must_stay_apart():
    assert verdicts(CHAIN) == {"ab": "same", "ac": "same"}
    assert groups(CHAIN) == "aaa"
    for apart in ({"facts": {"manager": {"b": "Oak", "c": "Elm"}}}, {"forbid": [["b", "c"]]}):
        assert verdicts(CHAIN, **apart) == {"ab": "same", "ac": "chain"}
        assert groups(CHAIN, **apart) == "aac"
    steps = {"a": A, "b": like(A, 0.9999, 1, 1.07), "c": like(A, 0.999, 2, 1.14)}
    assert verdicts(steps) == {"ab": "same", "ac": "levered", "bc": "chain"}


def test_force_needs_no_evidence_and_outlasts_detection():
    records = {"a": between(A, 0, 30), "b": between(OTHER, 30), "c": like(A, 0.999)}
    managers = {"manager": {"a": "Oak", "b": "Elm"}}
    assert groups(records, managers, force=[["a", "b"]]) == "aaa"
    assert groups(records, detect=False) == "abc"
    links = linked(records, force=[["b", "a"]], detect=False)[1]
    assert links.rows() == [("a", "b", "same", "forced", None, 0, None, None, None, None)]


def test_later_returns_are_no_evidence():
    records = {"a": A, "b": like(between(A, 36), 0.999)}
    assert verdicts(records) == {"ab": "same"}
    assert verdicts(records, as_of=date(2020, 11, 30)) == {}
    early = {"as_of": date(2017, 12, 31)}
    assert verdicts(records, force=[["a", "b"]], **early) == {}
    assert verdicts(records, continues={"b": "a"}, **early) == {}


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ({"force": [["a"]]}, "links.force.1: ['a'] needs two or more"),
        ({"forced": []}, "Did you mean 'force'?"),
        ({"continues": {"a": "a"}}, "'a' continues 'a', which is a circle"),
        ({"continues": {"c": "a", "a": "b", "b": "a"}}, "'a' continues 'b' continues 'a', which"),
        (
            {"force": [["a", "b"]], "continues": {"c": "b"}, "forbid": [["c", "a"]]},
            "forbid keeps 'a' and 'c' apart",
        ),
    ],
)
def test_settings_that_contradict_themselves(links, message):
    with pytest.raises(SettingsError, match=re.escape(message)):
        checked(Settings, {"links": links}, "here")


def test_names_must_have_been_stored_but_not_by_the_day():
    series = pl.DataFrame({"series_id": ["oak", "ix", "m"], "role": ["fund", "index", "benchmark"]})
    origins = pl.DataFrame([("hfr:later", "hfr", 2)], ORIGINS.dtypes, orient="row")

    def check(**links):
        check_link_settings(Knowledge(series, None, origins), Settings(links=links).links)

    check(force=[["oak", "hfr:later"]], sources=["hfr", ""])
    for links, message in [
        ({"forbid": [["oak", "hfr:latr"]]}, "links.forbid: .* Did you mean 'hfr:later'"),
        ({"sources": ["HFR"]}, "Did you mean 'hfr'"),
        ({"continues": {"oak": "m"}}, "the role of 'm' is benchmark"),
        ({"force": [["oak", "ix"]]}, "'oak' is a fund and 'ix' an index"),
    ]:
        with pytest.raises(SettingsError, match=message):
            check(**links)


def test_the_python_api_links_only_when_asked():
    def labels(**settings):
        scores = hedgescore.score(long(CHAIN), windows="itd", measures="volatility", **settings)
        return scores["fund_group", "is_primary"].rows()

    assert labels() == [("a", True), ("b", True), ("c", True)]
    assert labels(links={}) == [("a", True), ("a", False), ("a", False)]
