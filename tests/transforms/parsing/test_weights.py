"""Reading a file of weights."""

import io
from datetime import date

import pytest
import xlsxwriter

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing import parse

HEADER = "portfolio,date,series_id"


def read(text, **options):
    data = text if isinstance(text, bytes) else text.encode()
    name = "w.xlsx" if isinstance(text, bytes) else "w.csv"
    return parse(data, name, ReadOptions(**{"role": "portfolio"} | options), date(2021, 1, 15))


def one_date(amounts, column="weight"):
    rows = (f"P,2020-06-30,{pair.replace('=', ',')}" for pair in amounts.split())
    return "\n".join([f"{HEADER},{column}", *rows])


def weights(parsed):
    return dict(parsed.weights.select("series_id", "weight").rows())


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (one_date("a=0.25 b=0.6"), {}),
        (one_date("a=25% b=60% c=0"), {}),
        (one_date("a=25 b=60 Cash=15"), {}),
        (one_date("a=25 b=60 CASH=10 cash=5 Total=100"), {}),
        (one_date("a=25 b=60", "Weight (%)"), {}),
        (one_date("a=25 b=60"), {"units": "percent"}),
        (one_date("a=2500 b=6000"), {"units": "bps"}),
        (one_date("a=$5m b=12000000 cash=3m", "Market Value (USD)"), {}),
        (one_date("a=500 b=1.200 cash=300", "value"), {"decimal_mark": "comma"}),
        (one_date("a=5 b=12 cash=3", "NAV"), {"rename": {"NAV": "value"}}),
        ("Holdings\n\nDate;Fund;Weight\n30.06.2020;a;0,25\n30.06.2020;b;0,6", {"name": "P"}),
        (one_date("a=25,USD b=60,JPY cash=15,USD", "Value (USD),currency"), {}),
        (one_date("a=9,25 b=1,60 cash=1,15", "Value (a),Value"), {"skip_columns": "Value (a)"}),
        (one_date("a=25 Subtotal=25 b=60 cash=15 Subtotal=75 Total=100", "value"), {}),
        (one_date("a=0.25 b=0.6"), {"role": None}),
    ],
)
def test_each_spelling_gives_the_same_weights(text, options):
    parsed = read(text, **options)
    assert weights(parsed) == pytest.approx({"a": 0.25, "b": 0.6, None: 0.15})
    assert parsed.weights.select("portfolio", "date").unique().rows() == [("P", date(2020, 6, 30))]
    assert (parsed.role, parsed.warnings) == ("portfolio", ())


def test_a_workbook_with_dates_percent_cells_and_numeric_ids():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "dd/mm/yy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Portfolio", "Date", "Name", "Fund ID", "Weight"])
        for row, (series_id, weight) in enumerate([(101, 0.255), ("cash", 0.745)], 1):
            sheet.write_row(row, 0, ["P", date(2020, 6, 5), "A name", series_id])
            sheet.write(row, 4, weight, book.add_format({"num_format": "0%"}))
    found = (
        read(file.getvalue(), source="v").weights.drop("value", "flow", "amount_currency").rows()
    )
    assert found == [("P", date(2020, 6, 5), "v:101", 0.255), ("P", date(2020, 6, 5), None, 0.745)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (one_date("a=25"), "line 2, .*too large for decimals.*--units percent"),
        (one_date("a=1 b=1 c=1"), "too large for decimals"),
        (one_date("a=40 b=60") + "\nP,2020-09-30,a,1", "too large for decimals"),
        (one_date("a=25% b=0.5"), "line 3, .*this has none"),
        (one_date("a=0.4 b=0.6", "Weight %"), "look like decimals"),
        (one_date("a=0.4 cash=0.1"), "line 3, .*do not add up to 100%"),
        (one_date("a=0.4 a=0.4"), "line 3, .*duplicates.*--skip-rows 3"),
        (one_date("a=0.4 b="), "line 3, .*blank"),
        (one_date("a=0.4 b=n/a"), "line 3, .*blank"),
        (one_date("a=0.4 =0.1"), "line 3, .*blank"),
        (one_date("a=0.4 b=half"), "line 3, .*not a number"),
        (one_date("a=0.4 b=inf"), "line 3, .*finite"),
        (one_date("a=0,4 b=1"), "line 2"),
        (one_date("a=5 b=-5", "value"), "do not add up to more than 0"),
        (one_date("a=1.500 b=900", "value"), "--decimal-mark comma"),
        (one_date("a=7,1 b=2,1", "Value (local),Value (USD)"), "any of .*--skip-columns"),
        (one_date("a=5%,7%", "Weight (target),Weight (actual)"), "any of .*--skip-columns"),
        (one_date("a=1,USD b=1,GBp", "value,currency"), "line 3, .*several currencies"),
        (one_date("a=1,USD b=1,Peso c=1,EUR", "value,currency"), "line 3, .*several currencies"),
        (one_date("a=700 b=200 Total=1000", "value"), "line 4, .*do not add up to it"),
        (one_date("a=5%", "value"), "--rename value=weight"),
        (f"{HEADER},weight\nP,03/04/2020,a,1", "--date-order"),
        (f"{HEADER},weight\nP,15-Jan,a,1", "not a date"),
        (f"{HEADER},weight\nP,2021-02-01,a,1", "after the month in which the file came"),
        ("date,series_id,weight\n2020-06-30,a,1", "--name"),
        ("series_id,month,ret\na,2020-06-30,0.01", "If it holds returns"),
        (f"{HEADER},weight\n", "no row|no table"),
    ],
)
def test_what_is_doubtful_is_refused_with_its_place_and_remedy(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("column", ["weight", "value"])
def test_weights_among_the_funds_are_never_read_as_returns(column):
    with pytest.raises(InputError, match="inbox/portfolios"):
        read(one_date("a=0.25 b=0.6", column), role="fund")


@pytest.mark.parametrize(
    ("text", "cash", "warning"),
    [
        (one_date("a=0.9 b=0.6"), -0.5, "borrowed at the risk-free rate"),
        (one_date("a=1.2 b=-0.3"), 0.1, "short position"),
        (one_date("a=Long,70% b=Short,30%", "side,weight"), 0.6, "short position"),
        (f"{HEADER},weight\nP,2020-06-01,a,1", 0, "dated the 1st"),
        (f"{HEADER},weight\nP,2020-06-02,a,1\nP,2020-06-09,b,1", 0, "give way to later ones"),
    ],
)
def test_what_is_allowed_but_may_surprise_is_said(text, cash, warning):
    parsed = read(text)
    assert weights(parsed)[None] == cash
    assert [warning in each for each in parsed.warnings] == [True]


JUNE, DECEMBER = date(2020, 6, 30), date(2020, 12, 31)


@pytest.mark.parametrize(
    "text",
    [
        "Date,a,b\n2020-06-30,0.6,0.4\n2020-12-31,1,0",
        "Date,a,b,Cash,Total\n30/06/2020,60%,40%,,100%\n31/12/2020,100%,,0%,100%",
        "Holdings\n\nMonth;a;b\nJun 2020;60;40\nDec 2020;100;-",
        'Date,a,b\n2020-06-30,"600,000","400,000"\n2020-12-31,"1,100,000",',
        "Fund,2020-06-30,2020-12-31\na,60%,100%\nb,40%,\nTotal,100%,100%",
    ],
)
def test_a_column_for_each_holding_or_for_each_date(text):
    found = read(text, name="P").weights.drop_nulls("series_id")
    assert found["date", "series_id", "weight"].rows() == [
        (JUNE, "a", 0.6),
        (JUNE, "b", 0.4),
        (DECEMBER, "a", 1),
    ]
    assert found["value"].sum() == 2_100_000 * ("600,000" in text)


@pytest.mark.parametrize(
    ("title", "options"),
    [
        ("Core,\nPositions at,2020-06-30\n,", {}),
        ("Holdings as of 30 June 2020,\nPrinted 2020-07-03,", {}),
        ('"Core (June 30, 2020)",', {}),
        ("Core: 30/06/2020,", {}),
        ("Core June 2020,", {}),
        ("Core,", {"date": "2020-06-30"}),
        ("Core 2020-01-31,", {"date": JUNE}),
    ],
)
def test_a_date_above_the_table_or_in_an_option(title, options):
    found = read(f"{title}\nseries_id,weight\na,100%", name="P", **options)
    assert set(found.weights["date"]) == {JUNE}


@pytest.mark.parametrize(
    ("text", "cause", "remedy"),
    [
        ("series_id,weight\na,1", "no header date", "--date"),
        ("2020-01-31,2020-02-29\nseries_id,weight\na,1", "several dates", "--date"),
        ("date,who,weight\n2020-06-30,a,1", "the header series_id", "HEADER=series_id"),
        (
            "date,series_id,size\n2020-06-30,a,1",
            "the header weight, value or flow",
            "HEADER=weight",
        ),
        ("Date,a,b\n2020-05-31,0.01,-0.02\n2020-06-30,0.03,0.01", "like returns", "--role"),
        ("Date,a,b\n2020-06-30,600,400", "too large", "--units level"),
        ("Date,a,b,Total\n2020-06-30,0.5,0.3,1", "do not add up", "missing holding"),
        ("date,series_id,type,flow\n2020-06-30,a,Subscription,-5", "in or out", "--replace"),
        (
            "date,series_id,type,flow\n2020-06-30,a,Sell,5\n2020-06-30,b,Other,5",
            "in or out",
            "--replace",
        ),
        ("date,series_id,value,flow\n2020-06-30,a,,", "blank", "--skip-rows"),
    ],
)
def test_a_refusal_names_what_is_missing(text, cause, remedy):
    with pytest.raises(InputError) as refused:
        read(text, name="P")
    assert cause in refused.value.cause
    assert remedy in refused.value.remedy


@pytest.mark.parametrize(
    "rows",
    [
        "flow\nP,2020-06-30,a,-700\nP,2020-06-30,a,200",
        "Type,Flow\nP,2020-06-30,a,Redemption,700\nP,2020-06-30,a,Subscription,200",
        "Type,Flow\nP,2020-06-30,a,Full redemption,700\nP,2020-06-30,a,Switch in,200",
        "Subscriptions,Redemptions\nP,2020-06-30,a,200,700",
        "Flow ($000)\nP,2020-06-30,a,-0.5",
        "value,flow\nP,2020-06-30,a,0,(500)\nP,2020-01-31,a,900,0",
    ],
)
def test_a_days_flows_add_up(rows):
    found = read(f"{HEADER},{rows}").weights.filter(date=JUNE)
    assert found["series_id", "weight", "flow"].rows() == [("a", None, -500)]


def test_beside_a_dated_list_a_sheet_of_flows_is_read_and_one_of_targets_is_not():
    sheets = {
        "Values": [["date", "series_id", "value"], ["2020-06-30", "a", 900]],
        "Flows": [["date", "series_id", "flow"], ["2020-12-31", "a", 50]],
        "Targets": [["series_id", "weight"], ["b", 1]],
    }
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    found = read(file.getvalue(), name="P").weights.drop_nulls("series_id")
    assert found["value", "flow"].rows() == [(900, None), (None, 50)]


@pytest.mark.parametrize(
    ("text", "options", "currencies"),
    [
        (one_date("a=$5 b=€5", "value"), {}, ["USD", "EUR"]),
        (one_date("a=$5 b=$5", "value"), {}, [None, None]),  # there are many dollars
        (one_date("a=$5 b=$5", "value"), {"reported_currency": "CAD"}, ["CAD", "CAD"]),
        (one_date("a=10,usd b=1500,Yen Total=20,", "value,ccy"), {}, ["USD", "JPY"]),
        (one_date("a=25,USD b=60,JPY", "Value (EUR),currency"), {}, ["EUR", "EUR"]),
        (one_date("a=25,USD b=60,JPY", "Value (base),currency"), {}, [None, None]),
        (one_date("a=25%,USD b=60%,JPY", "weight,currency"), {}, [None, None]),
    ],
)
def test_the_currency_of_each_amount(text, options, currencies):
    held = read(text, **options).weights.drop_nulls("series_id")
    assert held["amount_currency"].to_list() == currencies
