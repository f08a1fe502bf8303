"""Each layout, as a small synthetic file, and the rows around a table that must not be lost."""

from datetime import date

import pytest

from tests.transforms.parsing.support import months, read, refusal, returns_of, values

A, B = months("A", 0.012, -0.025, 0.031), months("B", 0.02, 0.015, -0.04)
ONLY = months("f", 0.012, -0.025, 0.031)
MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"

BOTH = {
    "long": """
        fund,date,return
        A,2020-01-31,1.2\nA,2020-02-29,-2.5\nA,2020-03-31,3.1
        B,2020-01-31,2\nB,2020-02-29,1.5\nB,2020-03-31,-4""",
    "long, by date, with unknown headers": """
        when,who,how much
        2020-01,A,1.2\n2020-01,B,2\n2020-02,A,-2.5\n2020-02,B,1.5\n2020-03,A,3.1\n2020-03,B,-4""",
    "long, with the id written once": """
        id,date,ret
        A,2020-01,1.2\n,2020-02,-2.5\n,2020-03,3.1\nB,2020-01,2\n,2020-02,1.5\n,2020-03,-4""",
    "long, with other dates and numbers": """
        Inception Date,id,Fee,As Of,Month,Gross Return,Net Return
        2001-05-01,A,1.5,2020-04-15,2020-01,9,1.2\n2001-05-01,A,1.5,2020-04-15,2020-02,9,-2.5
        2001-05-01,A,1.5,2020-04-15,2020-03,9,3.1\n2003-06-01,B,2,2020-04-15,2020-01,9,2
        2003-06-01,B,2,2020-04-15,2020-02,9,1.5\n2003-06-01,B,2,2020-04-15,2020-03,9,-4""",
    "long, with year and month apart": """
        mm,Fund_ID,Performance,yyyy
        1,A,1.2,2020\n2,A,-2.5,2020\n3,A,3.1,2020\nJan,B,2,2020\nFeb,B,1.5,2020\nMar,B,-4,2020""",
    "long, with a column that names the measure": """
        id,date,field,value
        A,2020-01,Return,1.2\nA,2020-01,AUM,500\nA,2020-02,Return,-2.5\nA,2020-03,Return,3.1
        B,2020-01,Return,2\nB,2020-02,Return,1.5\nB,2020-03,Return,-4\nB,2020-03,NAV,99""",
    "wide": "date,A,B\n2020-01-31,1.2,2\n2020-02-29,-2.5,1.5\n2020-03-31,3.1,-4",
    "wide, newest first, dates last": "A,B,date\n3.1,-4,2020-03\n-2.5,1.5,2020-02\n1.2,2,2020-01",
    "row numbers": ",date,A,B\n0,2020-01,1.2,2\n1,2020-02,-2.5,1.5\n2,2020-03,3.1,-4",
    "year and month": "Year,Month,A,B\n2020,1,1.2,2\n2020,2,-2.5,1.5\n2020,3,3.1,-4",
    "a date, and its year and month too": """
        Date,Year,Month,A,B\n2020-01-31,2020,1,1.2,2\n2020-02-29,2020,2,-2.5,1.5
        2020-03-31,2020,3,3.1,-4""",
    "repeated dates, each its own": """
        Date,A,,Date,B\n2020-01,1.2,,2020-03,-4\n2020-02,-2.5,,2020-02,1.5\n2020-03,3.1,,2020-01,2""",
    "repeated dates under names": """
        A,,B,\nDate,ROR,Date,ROR
        2020-01,1.2,2020-01,2\n2020-02,-2.5,2020-02,1.5\n2020-03,3.1,2020-03,-4""",
    "name, code, then NAV and ROR": """
        ,A,,B,\n,X_A,,X_B,\nDate,NAV,ROR,NAV,ROR
        2019-12,100,0,100,0\n2020-01,101.2,1.2,102,2
        2020-02,98.67,-2.5,103.53,1.5\n2020-03,101.73,3.1,99.39,-4""",
    "names in the middle of their columns": """
        ,,A,,,B,\nDate,CCY,ROR,AUM,CCY,ROR,AUM
        2020-01,USD,1.2,5,EUR,2,7\n2020-02,USD,-2.5,5,EUR,1.5,7\n2020-03,USD,3.1,5,EUR,-4,7""",
    "measures above names": """
        ,ROR,ROR,AUM,AUM\nTicker,A,B,A,B\nDate,,,,
        2020-01,1.2,2,5,7\n2020-02,-2.5,1.5,5,7\n2020-03,3.1,-4,5,7""",
    "names, then measures in the first row": """
        Date,A,B\n,Return,Return\n2020-01,1.2,2\n2020-02,-2.5,1.5\n2020-03,3.1,-4""",
    "labelled header rows": """
        Fund ID,A,B\nName,Alpha,Beta\nStrategy,Macro,Macro\nInception,2001-01-01,2003-05-01
        Fee,1.5%,2%\nCurrency,USD,EUR\n2020-01,1.2,2\n2020-02,-2.5,1.5\n2020-03,3.1,-4""",
    "names with suffixes": """
        Date,A Return,A AUM,B Return,B AUM
        2020-01,1.2,50,2,70\n2020-02,-2.5,51,1.5,71\n2020-03,3.1,52,-4,72""",
    "title, preamble, totals and footer": """
        Monthly report, all funds\n2020-04-15\nPrepared for:,The committee\n
        date,A,B\n,%,%\n2020-01,1.2,2\n\n2020-02,-2.5,1.5\n2020-03,3.1,-4\nTotal,1.7,-0.6\n
        "Past performance, as of 2020, is no guide; see page 2."\nCopyright 2020""",
    "a header on every page": """
        date,A,B\n2020-01,1.2,2\n2020-02,-2.5,1.5\ndate,A,B\n2020-03,3.1,-4""",
    "annual figures below": """
        ,A,B\n202001,1.2,2\n202002,-2.5,1.5\n202003,3.1,-4\n\nAnnual\n,A,B\n2020,1.7,-0.6""",
    "VAMI below": """
        date,A,B\n2020-01,1.2,2\n2020-02,-2.5,1.5\n2020-03,3.1,-4\n\nVAMI
        date,A,B\n2020-01,1012,1020\n2020-02,987,1035\n2020-03,1017,994""",
    "a block for each fund": """
        A\nDate,Return\n2020-01,1.2\n2020-02,-2.5\n2020-03,3.1\n
        B\nDate,Return\n2020-01,2\n2020-02,1.5\n2020-03,-4""",
    "transposed": "Fund,Jan-20,Feb-20,Mar-20\nA,1.2,-2.5,3.1\nB,2,1.5,-4",
    "transposed, with more columns": """
        Returns\nid,Launch,Fee,202003,202002,202001,YTD
        A,2001-01-01,1.5,3.1,-2.5,1.2,1.7\nB,2003-05-01,2,-4,1.5,2,-0.6\nAverage,,,0,0,1.6,0""",
    "transposed, with rows of AUM": """
        Fund,Item,2020-01,2020-02,2020-03
        A,Return,1.2,-2.5,3.1\nA,AUM,5,6,7\nB,Return,2,1.5,-4\nB,AUM,8,9,9""",
    "a grid of several funds": f"Fund,Year,{MONTHS}\nA,2020,1.2,-2.5,3.1\nB,2020,2,1.5,-4",
    "a grid for each fund": f"A\n,{MONTHS}\n2020,1.2,-2.5,3.1\n\nB\n,{MONTHS}\n2020,2,1.5,-4",
    "a grid with names in its corner": f"""
        A,{MONTHS}\n2020,1.2,-2.5,3.1\n\nB,{MONTHS}\n2020,2,1.5,-4""",
    "transposed, with words round the dates": """
        Name,Monthly Return 2020-01 USD,Monthly Return 2020-02 USD,Monthly Return 2020-03 USD
        A,1.2,-2.5,3.1\nB,2,1.5,-4""",
    "running totals and statistics at the side": """
        date,A,Cumulative A,B,,Mean,0.6\n2020-01,1.2,1.2,2,,Stdev,2.8\n2020-02,-2.5,-1.3,1.5,,,
        2020-03,3.1,1.7,-4,,,""",
    "spaces": "date      A     B\n2020-01   1.2   2\n2020-02  -2.5   1.5\n2020-03   3.1  -4",
}

ONE = {
    "no header": "2020-01-31,1.2\n2020-02-29,-2.5\n2020-03-31,3.1",
    "numbered rows called id": "id,date,ret\n1,2020-01,1.2\n2,2020-02,-2.5\n3,2020-03,3.1",
    "the year written once": "Year,Month,Return\n2020,Jan,1.2\n,Feb,-2.5\n,Mar,3.1",
    "a row of units": """
        Date,Return,Volume,NAV\n,%,-,$\n2020-01,1.2,5,9\n2020-02,-2.5,5,9\n2020-03,3.1,5,9""",
    "numbered rows, some empty": ",date,ret\n1,2020-01,1.2\n2,,\n7,2020-02,-2.5\n4,2020-03,3.1",
    "a date above, and no header": "Date:,2020-04-15\n\n2020-01,1.2\n2020-02,-2.5\n2020-03,3.1",
    "a title above": "Our fund,\nDate,Return\n2020-01,1.2\n2020-02,-2.5\n2020-03,3.1",
    "start and end dates": """
        Period start,Period end,Return
        2019-12-31,2020-01-31,1.2\n2020-01-31,2020-02-29,-2.5\n2020-02-29,2020-03-31,3.1""",
    "a running total": """
        Date,Monthly Return,Cumulative Return,YTD,3M Return,Growth of $1000
        2020-01,1.2,1.2,1.2,,1012\n2020-02,-2.5,-1.33,-1.33,,986.7
        2020-03,3.1,1.73,1.73,1.73,1017.3""",
    "grid": f"Year,{MONTHS},YTD\n2020,1.2,-2.5,3.1,,,,,,,,,,1.73",
    "grid, numbered": "Year,1,2,3,4,5,6,7,8,9,10,11,12\n2020,1.2,-2.5,3.1",
    "grid, letter-spaced": "year,J a n,F e b,M a r,Y T D\n2020,1.2,-2.5,3.1,1.73",
    "grid, in German": "Jahr;Januar;Februar;März\n2020;1,2;-2,5;3,1",
    "grid, with quarters": "Year,Jan,Feb,Mar,Q1,Apr\n2020,1.2,-2.5,3.1,1.73,",
    "grid, with statistics": f",{MONTHS}\n2020,1.2,-2.5,3.1\nAverage,1.2,-2.5,3.1\n\nAll net",
    "grid, then VAMI": f"ROR\n,{MONTHS}\n2020,1.2,-2.5,3.1\n\nVAMI\n,{MONTHS}\n2020,1012,987,1017",
    "grid, then drawdowns": f",{MONTHS}\n2020,1.2,-2.5,3.1\nDrawdown\n,{MONTHS}\n2020,0,-2.5,0",
    "grid, years across": "Month,2019,2020\nJan,,1.2\nFeb,,-2.5\nMar,,3.1\nYTD,,1.73",
}


def flat(text):
    return "\n".join(line.removeprefix(" " * 8) for line in text.split("\n"))


@pytest.mark.parametrize("layout", BOTH)
def test_two_series(layout):
    assert returns_of(flat(BOTH[layout])) == A | B


@pytest.mark.parametrize("layout", ONE)
def test_one_series_takes_the_name_of_the_file(layout):
    assert returns_of(flat(ONE[layout])) == ONLY


def test_header_rows_give_facts():
    facts = read(flat(BOTH["labelled header rows"])).facts
    assert facts.rows() == [
        ("A", "Alpha", None, "Macro", "USD"),
        ("B", "Beta", None, "Macro", "EUR"),
    ]


@pytest.mark.parametrize(
    ("layout", "aum"),
    [
        ("names with suffixes", months("A", 50, 51, 52) | months("B", 70, 71, 72)),
        ("transposed, with rows of AUM", months("A", 5, 6, 7) | months("B", 8, 9, 9)),
        ("long, with a column that names the measure", months("A", 500)),
    ],
)
def test_aum_goes_with_its_series(layout, aum):
    assert values(read(flat(BOTH[layout])), "aum") == aum


def test_a_preamble_names_the_only_series():
    parsed = read(
        "Security,X Index\nStart,2020-01-31\nCurrency,EUR\n\nDate,PX_LAST\n2020-02,11\n2020-01,10"
    )
    assert parsed.returns.rows() == [("X Index", date(2020, 2, 29), pytest.approx(0.1), None)]
    assert parsed.facts["currency"].to_list() == ["EUR"]


def test_a_price_file_gives_its_adjusted_close():
    text = "Date,Open,High,Low,Close,Adj Close,Volume\n"
    text += "2020-01-01,1,1,1,50,40,9\n2020-02-01,1,1,1,50,42,9"
    assert returns_of(text) == {"f 2020-02": 0.05}


@pytest.mark.parametrize(
    "name", ["007", "1001", "Value", "Index", "Total Return", "High", "Total", "Manager"]
)
def test_any_header_can_name_a_series(name):
    text = f"date,{name},B\n2020-01,1.2,2\n2020-02,-2.5,1.5\n2020-03,3.1,-4"
    assert returns_of(text) == months(name, 0.012, -0.025, 0.031) | B


@pytest.mark.parametrize("series_id", ["007", "44583", "202001", "1.10", "NA", "Jan", "1e5"])
def test_an_id_stays_text(series_id):
    text = f"series_id,month,ret\n{series_id},2020-01-31,0.01\n{series_id},2020-02-29,0.02"
    assert returns_of(text) == months(series_id, 0.01, 0.02)


def test_an_id_is_the_same_however_it_was_encoded():
    text = "id,date,ret\nCafé A,2020-01,0.01\nCafe\u0301\xa0A,2020-02,0.02"
    assert returns_of(text) == months("Café A", 0.01, 0.02)
    assert returns_of("id,date,ret\n21.0,2020-01,0.01") == months("21", 0.01)


def test_a_delivery_of_one_month():
    assert returns_of("Fund,Jan-20\nA,1.5\nB,-2") == months("A", 0.015) | months("B", -0.02)


def test_a_last_row_that_is_short_gives_a_warning():
    assert "cut off" in read("date,A,B\n2020-01,1.1,2.2\n2020-02,1.").warnings[0]


def test_managers_that_share_a_program_name_stay_apart():
    parsed = read("manager,program,date,ret\nM,Trend,2020-01,0.01\nN,Trend,2020-02,0.02")
    assert values(parsed) == {"Trend (M) 2020-01": 0.01, "Trend (N) 2020-02": 0.02}


def test_a_second_block_of_the_same_series_is_left_with_a_warning():
    block = ",A,B\n202001,{},2\n202002,-2.5,1.5\n202003,3.1,-4\n\n"
    parsed = read("Value weighted\n" + block.format(1.2) + "Equal weighted\n" + block.format(7))
    assert values(parsed) == A | B
    assert "Equal weighted" in parsed.warnings[0]


def test_columns_are_named_by_position():
    text = "2020-01-31|1.2|Firm|Trend|007|x\n2020-02-29|-2.5|Firm|Trend|007|x"
    parsed = read(text, columns="date,ret,manager,name,id,_", source="v")
    assert values(parsed) == months("v:007", 0.012, -0.025)
    assert parsed.facts.rows() == [("v:007", "Trend", "Firm", None, None)]
    assert "--columns" in str(refusal(text))
    assert refusal(text, columns="date,ret,manager,name,id").value == "x"


def test_two_date_columns_are_a_year_and_a_month():
    assert returns_of("1,2020,1.2\n2,2020,-2.5\n3,2020,3.1", columns="date,date,ret") == ONLY


def test_a_column_of_numbers_among_names_is_not_dropped_in_silence():
    parsed = read("date,A,Rolling Hills,TNA\n2020-01,1.2,2.2,3.2")
    assert list(values(parsed)) == ["A 2020-01", "Rolling Hills 2020-01"]
    assert "TNA" in parsed.warnings[0]


def test_a_name_like_a_statistic_does_not_hide_its_neighbour():
    assert len(returns_of("date,Best Ideas,007\n2020-01,1.2,2.2")) == 2


def test_rename_maps_other_headers():
    text = "Stichtag,Kennung,x1,x2\n2020-01,A,9.9,1.2\n2020-02,A,9.9,-2.5\n2020-03,A,9.9,3.1"
    assert "--columns" in str(refusal(text, rename={"Kennung": "series_id"}))
    assert returns_of(text, rename={"kennung": "series_id", "x2": "ret", "x1": "_"}) == A


def test_name_is_for_a_file_with_one_series():
    assert returns_of(flat(ONE["no header"]), name="A") == A
    with_id = read("id,date,ret\n7,2020-01,0.01", name="Alpha")
    assert with_id.facts.row(0)[:2] == ("7", "Alpha")
    assert "--name" in str(refusal(BOTH["wide"], name="A"))


@pytest.mark.parametrize(
    ("text", "line", "value"),
    [
        ("date,A\n2020-13-31,1.2\n2020-02-29,2.2\n2020-03-31,3.2", 2, "2020-13-31"),
        ("date,A\n2020-01-31,1.2\n2020-02-30,2.2\n2020-03-31,3.2", 3, "2020-02-30"),
        ("date,A\n2020-01-31,1.2\n2020-02-29,2.2\nsoon,3.2", 4, "soon"),
        ("date,A\n2020-01-31,1.2\n2020-02-29,2.2\n\n2020-3-3x,3.2", 5, "2020-3-3x"),
        ("date,A\n2020-01-31,1.2\n,2.2\n2020-03-31,3.2", 3, ""),
        ("2020-01-3x,1.2\n2020-02-29,2.2\n2020-03-31,3.2", 1, "2020-01-3x"),
        ("id,date,ret\nA,2020-01,1.2\nMax Fund,2020-14,2.2\nA,2020-03,3.2", 3, "2020-14"),
        ("id,date,ret\nA,never,1.2", 2, "never"),
        ("id,date,ret\nA,2020-01,1.2\n,2020-02,2.2\nA,2020-03,3.2", 3, ""),
        ("id,date,ret\nA,2020-01,1\nA,2020-02,2,5\nA,2020-03,3", 3, "5"),
        ("date,A\n2020-01,1.2\n2020-02,2,5\n2020-03,3.2", 3, "5"),
        ("date,A,B\n2020-01,1.2,x\n2020-02,2.2,y\n2020-03,3.2,4", 2, "x"),
        ("Year,Month,A\n2020,1,1.2\n2020,13,2.2\n2020,3,3.2", 3, "13"),
        ("Year,Month,A\n2020,1,1.2\n20x0,2,2.2\n2020,3,3.2", 3, "20x0"),
        ("Year,Jan,Feb,Mar\n2020,1.1,2.2,3.3\n2O21,1.1,2.2,3.3", 3, "2O21"),
        ("Year,Jan,Feb,Mar,Apr,May,YTD\n2020,1.1,2.2,3.3,6.73", 2, "6.73"),
        ("date,A,B\n2020-01,1.1,2.2\n2020-02,2.2\n2020-03,1.1,2.2", 3, None),
        ("id,date,Assets held\nA,2020-01,500\nA,2020-02,510", 1, None),
        (",A,,B,\nDate,CCY,ROR,CCY,RRO\n2020-01,USD,1.2,USD,2.2", 2, "RRO"),
        ("Year,Jan,Fbe,Mar,Apr\n2020,1.1,2.2,3.3,4.4", 1, "Fbe"),
        ("Fund,2020-01,2020-02,2020-3x\nA,1.1,2.2,3.3", 1, "2020-3x"),
        ("Year,Jul,Aug,Sep,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun\n2020,1.1,2.2", 1, "Jul"),
        ('id,date,ret\nA,2020-01,1.2\n"A,2020-02,2.2\nA,2020-03,3.2', 3, None),
    ],
)
def test_a_garbled_row_or_header_refuses_the_file_at_its_place(text, line, value):
    error = refusal(text)
    assert (error.file, error.line, error.value) == ("f.csv", line, value)


def test_two_stray_quotes_do_not_swallow_the_rows_between_them():
    text = 'date,ret,note\n2020-01,1.2,"a\n2020-02,2.2,b\n2020-03,3.2,c"\n2020-04,1.1,d'
    assert refusal(text).line == 2


@pytest.mark.parametrize(
    "text", ["", "\n\n", "date,ret\n", "Dear investor,\nall is well.\n", "date,A\n2020-01,NA"]
)
def test_a_file_without_returns_is_refused(text):
    assert refusal(text).file == "f.csv"


def test_a_header_alone_is_refused_as_such():
    assert "no rows below a header" in refusal("Fund,Date,Return\n").cause
