"""Fund masters in vendors' words."""

from datetime import date

import pytest

from hedgescore.schemas.inputs import MASTER
from tests.transforms.parsing.support import read, refusal
from tests.transforms.parsing.workbooks import xlsx

ADDED, DEAD = date(2015, 3, 2), date(2019, 6, 30)


def master(content, **options):
    return read(content, role="master", **options).facts


@pytest.mark.parametrize(
    ("header", "live", "dead"),
    [
        ("series_id,strategy,date_added,status,date_dead,exit_reason", "live", "dead"),
        (
            "productreference,primarycategory,dateaddedtotass,live_graveyard,DeadDate,DropReason",
            "Live",
            "Graveyard",
        ),
        ("Fund_ID,Main_Strategy,Date_Added,Dead,Dead_Date,Dead_Reason", "0", "1"),
        ("SecId,Category,Date Added to DB,Active,Obsolete Date,Obsolete Type", "Yes", "No"),
    ],
)
def test_vendors_words(header, live, dead):
    text = (
        f"{header}\n007,Macro,02/03/2015,{live},,\n008,NA,02/03/2015,{dead},30/06/2019,Liquidated"
    )
    parsed = read(text, source="v")
    assert parsed.role == "master"
    assert parsed.returns.is_empty()
    assert parsed.facts.columns == [
        "series_id",
        "strategy",
        "date_added",
        "status",
        "date_dead",
        "exit_reason",
    ]
    assert parsed.facts.rows() == [
        ("v:007", "Macro", ADDED, "live", None, None),
        ("v:008", None, ADDED, "dead", DEAD, "Liquidated"),
    ]


def test_every_column_has_its_declared_type_even_when_empty():
    facts = master(",".join(MASTER.dtypes) + "\nA" + "," * (len(MASTER.columns) - 1))
    assert dict(facts.schema) == MASTER.dtypes


def test_a_placeholder_is_no_date():
    text = "id,date_dead\nA,1900-01-01\nB,12/31/9999\nC,0\nD,39999"
    assert master(text)["date_dead"].to_list() == [None, None, None, date(2009, 7, 5)]


def test_numbers_are_decimals():
    facts = master("id,target_beta,Forecast Tracking Error\nA,0.5,4%\nB,1,0.06")
    assert facts.rows() == [("A", 0.5, 0.04), ("B", 1.0, 0.06)]


def test_rename_maps_any_other_header():
    text = "Ref,Listed since,Status\nA,2015-03-02,pending"
    rename = {"Ref": "series_id", "Listed since": "date_added", "Status": "_"}
    assert master(text, rename=rename).rows() == [("A", ADDED)]
    assert "rename" in refusal(text, role="master").remedy


def test_a_title_a_footer_and_a_repeated_row_are_not_funds():
    text = "Fund list\n\nName,Strategy\nA,Macro\nA,Macro\nB,\n\nAll rights are reserved here."
    assert master(text).rows() == [("A", "A", "Macro"), ("B", "B", None)]


def test_sheets_are_put_together():
    sheets = {
        "Live": [["id", "date_added"], ["A", ADDED]],
        "Dead": [["id", "Dead_Date"], ["B", DEAD]],
        "Returns": [["id", "date", "ret"], ["C", DEAD, 0.01]],
    }
    assert master(xlsx(sheets)).rows() == [("A", ADDED, None), ("B", None, DEAD)]


@pytest.mark.parametrize(
    ("text", "line", "value"),
    [
        ("id,date_added\nA,2015-03-02\nB,last spring", 3, "last spring"),
        ("id,date_added\nA,02/03/2015", 2, "02/03/2015"),
        ("id,status\nA,live\nB,sleeping", 3, "sleeping"),
        ("id,strategy\nA,Macro\nA,Credit", 3, "A"),
        ("id,strategy\n,Macro\nA,Credit", 2, ""),
        ("id,name,strategy\nA,Alpha, Ltd,Macro", 2, "Macro"),
        ("id,forecast_tracking_error\nA,4", 2, "4"),
    ],
)
def test_a_bad_master_is_refused_at_its_place(text, line, value):
    error = refusal(text, role="master")
    assert (error.line, error.value) == (line, value)


def test_a_file_in_the_wrong_folder_is_refused():
    assert "--role master" in refusal("id,strategy\nA,Macro", role="fund").remedy
    assert "holds returns" in refusal("id,month,ret\nA,2020-01,0.01", role="master").cause


@pytest.mark.parametrize(("live", "dead"), [("1", "0"), ("0", "1"), ("Active", "Closed")])
def test_dates_of_death_settle_what_a_status_means(live, dead):
    text = f"id,Status,Obsolete Date\nA,{live},\nB,{dead},2019-06-30"
    assert master(text)["status"].to_list() == ["live", "dead"]


@pytest.mark.parametrize(
    "rows", ["A,1,\nB,0,", "A,1,2019-06-30\nB,0,2019-06-30", "A,Closed,\nB,Liquidated,2019-06-30"]
)
def test_a_status_that_the_dates_do_not_settle_is_refused(rows):
    assert "--replace" in refusal("id,Status,Obsolete Date\n" + rows, role="master").remedy


def test_the_firm_is_the_manager_and_the_category_is_the_strategy():
    text = "id,Manager,Firm Name,Strategy Name,Category\nA,Ann,Acme,Ann's picks,Macro"
    assert master(text).rows() == [("A", "Acme", "Macro")]
    rename = {"Manager": "manager", "Strategy Name": "strategy"}
    assert master(text, rename=rename).rows() == [("A", "Ann", "Ann's picks")]


def test_free_text_is_not_the_strategy_whatever_its_header():
    rows = "".join(f"F{n},Idea {n},{'Macro' if n % 2 else 'Credit'}\n" for n in range(30))
    assert set(master("id,Strategy,Style\n" + rows)["strategy"]) == {"Macro", "Credit"}


@pytest.mark.parametrize(
    ("heading", "ids"), [("007", ["007", "008"]), ("Alpha", ["Alpha", "Beta"])]
)
def test_a_master_beside_returns_goes_by_their_ids(heading, ids):
    book = xlsx({
        "Funds": [["Name", "Code", "Dead"], ["Alpha", "007", 0], ["Beta", "008", 1]],
        "Returns": [["date", heading], [DEAD, 0.01]],
    })  # fmt: skip
    parsed = read(book, source="v")
    assert (parsed.role, parsed.warnings) == ("fund", ())
    assert parsed.returns["series_id"].to_list() == [f"v:{ids[0]}"]
    assert parsed.master.rows() == [
        (f"v:{ids[0]}", "Alpha", "live"),
        (f"v:{ids[1]}", "Beta", "dead"),
    ]


def test_a_master_of_other_funds_is_not_stored_with_the_returns():
    book = xlsx({"Funds": [["id", "Dead"], ["X", 0]], "Returns": [["date", "A"], [DEAD, 0.01]]})
    parsed = read(book)
    assert parsed.master is None
    assert "'Funds' was not read" in parsed.warnings[0]
