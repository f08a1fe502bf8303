"""Ids made of two columns, in synthetic masters, returns and weights."""

import re
import shlex

import pytest

from tests.transforms.parsing.support import read, refusal, returns_of
from tests.transforms.parsing.workbooks import xlsx

MASTER = "Manager,Program,Strategy\nAsh,Core,Trend\nElm,Core,Macro\nElm,Energy,Commodity"
LONG = (
    "Program,Date,Return,Manager\nCore,2020-01,1%,Ash\nCore,2020-01,2%,Elm\nEnergy,2020-01,3%,Elm"
)
ACROSS = "Manager,Program,Jan-20\nAsh,Core,1%\nElm,Core,2%\nElm,Energy,3%"
BOTH = ["Program", "Manager"]
JOINED = ["Core (Ash)", "Core (Elm)", "Energy (Elm)"]


def ids(content, **options):
    return read(content, **options).facts["series_id"].to_list()


def advised(text):
    return [shlex.split(each)[0] for each in re.findall(r"--id-columns ('.*?'|\w+)", text)]


@pytest.mark.parametrize("text", [MASTER, LONG, ACROSS])
def test_namesakes_take_their_manager_and_the_risk_is_listed(text):
    parsed = read(text)
    assert parsed.facts["series_id"].to_list() == ["Core (Ash)", "Core (Elm)", "Energy"]
    assert parsed.issues.filter(kind="shared_name")["series_id"].to_list() == JOINED[:2]
    assert ids(text, id_columns=advised(parsed.warnings[0])) == JOINED


@pytest.mark.parametrize("text", [MASTER, LONG, ACROSS])
def test_given_columns_make_the_same_id_with_or_without_the_namesake(text):
    alone = "\n".join(line for line in text.split("\n") if "Ash" not in line)
    parsed = read(alone, id_columns=BOTH)
    assert parsed.facts.select("series_id", "name", "manager").rows() == [
        ("Core (Elm)", "Core", "Elm"),
        ("Energy (Elm)", "Energy", "Elm"),
    ]
    assert not parsed.warnings


def test_a_master_of_nothing_but_namesakes_is_recognised():
    text = "Manager,Program,Strategy\nAsh,Core,Trend\nElm,Core,Macro\nOak,Core,Macro"
    assert ids(text) == ["Core (Ash)", "Core (Elm)", "Core (Oak)"]


@pytest.mark.parametrize(
    "text",
    [
        "Code,Share Class,Strategy\n7,A,Trend\n7,B,Macro",
        "Code,Date,Return,Share Class\n7,2020-01,1%,A\n7,2020-01,2%,B",
        "Row,Share Class,Code,Status,Date,Return\n1,A,7,Final,2020-01,1%\n2,B,7,Est,2020-01,2%",
    ],
)
def test_conflicting_duplicates_advise_the_column_that_tells_them_apart(text):
    role = "master" if "Strategy" in text else "fund"
    error = refusal(text, role=role)
    assert error.code == "conflicting_duplicates"
    assert ids(text, role=role, id_columns=advised(error.remedy)) == ["7 (A)", "7 (B)"]


def test_an_estimate_and_its_final_are_not_advised_to_be_two_funds():
    text = "Code,Date,Return,Status,Sent\n7,2020-01,1%,Estimate,2020-02-03\n"
    assert not advised(refusal(text + "7,2020-01,2%,Final,2020-02-20").remedy)


@pytest.mark.parametrize(("options", "last"), [({}, "Energy"), ({"id_columns": BOTH}, JOINED[2])])
def test_a_master_sheet_matches_the_returns_beside_it(options, last):
    sheets = {"Funds": MASTER, "Returns": LONG}
    book = xlsx({name: [row.split(",") for row in t.split("\n")] for name, t in sheets.items()})
    parsed = read(book, **options)
    assert parsed.facts["series_id"].to_list() == [*JOINED[:2], last]
    assert dict(parsed.master.select("series_id", "strategy").rows()) == {
        "Core (Ash)": "Trend",
        "Core (Elm)": "Macro",
        last: "Commodity",
    }


def test_columns_go_by_unknown_header_new_name_or_number():
    master = "Haus,Produkt,Strategy\nAsh,Core,Trend\nElm,Core,Macro"
    assert ids(master, id_columns=["Produkt", "Haus"]) == JOINED[:2]
    assert ids(master, id_columns=["name", "Haus"], rename={"Produkt": "name"}) == JOINED[:2]
    text = "Ash,Core,2020-01,1%\nElm,Core,2020-01,2%"
    assert returns_of(text, columns="_,_,date,ret", id_columns=[2, 1]) == {
        "Core (Ash) 2020-01": 0.01,
        "Core (Elm) 2020-01": 0.02,
    }


def test_holdings_take_the_same_ids():
    text = "portfolio,date,Manager,Program,weight\nP,2020-01,Ash,Core,0.7\nP,2020-01,,Cash,0.3"
    weights = read(text, id_columns=BOTH).weights
    assert weights.select("series_id", "weight").rows() == [("Core (Ash)", 0.7), (None, 0.3)]


def test_a_misspelt_column_is_refused():
    error = refusal(LONG, id_columns=["Program", "Manger"])
    assert (error.code, "'Manager'" in error.remedy) == ("bad_option", True)
