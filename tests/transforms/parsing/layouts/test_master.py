"""Fund masters in vendors' words."""

from datetime import date

import pytest

from hedgescore.schemas.inputs import MASTER
from tests.transforms.parsing.support import evidence, read, refusal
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


def test_one_bad_status_does_not_unsettle_the_others():
    text = "id,Status,Obsolete Date\nA,1,\nB,0,2019-06-30\nC,#REF!,"
    assert master(text, skip_bad_series=True)["status"].to_list() == ["live", "dead"]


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


HISTORY = [["date", "Alpha", "Beta"], [date(2019, 5, 31), 0.01, -0.02], [DEAD, -0.03, 0.015]]
LATER = date(2019, 7, 31)


@pytest.mark.parametrize(
    "extra",
    [
        {"As of Date": LATER, "Lockup": 12},
        {"End Date": LATER, "Hurdle": 1.5, "Management Fee": 2},
        {"NAV": 101.5},
        {"MTD": 0.01, "YTD": 0.05},
        {"Performance Date": LATER, "Last Return": 0.01},
    ],
)
@pytest.mark.parametrize(("header", "fact"), [("Status", "dead"), ("Strategy", "Macro")])
def test_a_masters_own_dates_and_numbers_are_no_returns(extra, header, fact):
    funds = [["Fund", header, *extra], *([n, fact, *extra.values()] for n in ("Alpha", "Beta"))]
    parsed = read(xlsx({"Returns": HISTORY, "Funds": funds}))
    assert parsed.returns["ret"].to_list() == [0.01, -0.03, -0.02, 0.015]
    assert parsed.master[header.lower()].to_list() == [fact, fact]


@pytest.mark.parametrize("heading", ["Return", "July Performance"])
@pytest.mark.parametrize(("header", "fact"), [("Strategy", "Macro"), ("Status", "Final")])
def test_one_month_of_returns_is_not_a_master(heading, header, fact):
    month = [
        ["Fund", header, "Date", heading],
        *([n, fact, LATER, 0.02] for n in ("Alpha", "Beta")),
    ]
    parsed = read(xlsx({"History": HISTORY, "July": month}))
    assert parsed.master is None
    assert parsed.returns["ret"].to_list() == [0.01, -0.03, 0.02, -0.02, 0.015, 0.02]


def test_a_sheet_that_is_both_is_a_master_and_says_so_unless_its_funds_are_new():
    def book(*names):
        funds = [["Fund", "Status", "Date", "Return"], *([n, "Live", LATER, 0.02] for n in names)]
        return xlsx({"History": HISTORY, "Funds": funds})

    known = read(book("Alpha", "Beta"))
    assert (known.returns.height, known.issues["kind"].to_list()) == (4, ["column_left_out"])
    assert read(book("Alpha", "Beta"), sheet="Funds").returns["ret"].to_list() == [0.02, 0.02]
    assert read(book("Gamma", "Delta")).returns.height == 6


def test_a_masters_names_match_up_to_case_and_spacing():
    book = xlsx({"Returns": HISTORY, "Funds": [["Fund", "Dead"], ["AL PHA", 1], ["Beta LP", 0]]})
    parsed = read(book)
    assert parsed.master.select("series_id", "status").row(0) == ("Alpha", "dead")
    assert "no row for Beta, and its Beta LP" in parsed.warnings[0]
    assert read(book, replace={"Beta LP": "Beta"}).master["series_id"][1] == "Beta"


@pytest.mark.parametrize("firm", ["Company Name", "Investment Advisor", "Fund Sponsor Name"])
def test_any_word_for_the_firm_beats_the_person(firm):
    parsed = read(f"id,Manager,{firm},Main Investment Strategy\nA,Ann,Acme,Macro")
    assert parsed.facts.rows() == [("A", "Acme", "Macro")]
    assert "Manager: another column was preferred" in evidence(parsed, "columns not used")


@pytest.mark.parametrize(
    ("header", "funds", "values", "groups"),
    [
        ("Strategy", 12, 12, 2),
        ("Strategy", 400, 100, 2),
        ("Strategy", 400, 40, 40),
        ("Primary Strategy", 30, 12, 12),
    ],
)
def test_free_text_gives_way_but_a_list_of_strategies_does_not(header, funds, values, groups):
    rows = "".join(f"F{n},Kind {n % values},Class {n % 2}\n" for n in range(funds))
    assert master(f"id,{header},Category\n" + rows)["strategy"].n_unique() == groups


def test_a_letter_that_the_dates_of_death_belie_is_not_taken_at_its_word():
    head = "id,Status,Dead Date\nA,Active,\nB,L,2019-06-30\n"
    assert master(head)["status"].to_list() == ["live", "dead"]
    assert "--replace Status:L=" in refusal(head + "C,L,2019-06-30\nD,L,", role="master").remedy
    placeholder = "id,Status,Dead Date\nA,L,2099-12-31\nB,D,2019-06-30"
    assert master(placeholder)["status"].to_list() == ["live", "dead"]


def test_a_master_of_other_funds_is_not_stored_with_the_returns():
    book = xlsx({"Funds": [["id", "Dead"], ["X", 0]], "Returns": [["date", "A"], [DEAD, 0.01]]})
    parsed = read(book)
    assert parsed.master is None
    assert "'Funds' was not read" in parsed.warnings[0]


def test_one_flag_for_all_funds_is_live_if_none_has_a_date_of_death():
    text = "id,Strategy,Status,Obsolete Date\nA,Macro,{0},\nB,Macro,{0},NA\n"
    assert read(text.format(1)).facts["status"].to_list() == ["live", "live"]
    assert refusal(text.format("Closed")).code == "unclear_status"
