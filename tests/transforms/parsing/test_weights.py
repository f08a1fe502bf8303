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
    found = read(file.getvalue(), source="v").weights.rows()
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
        (one_date("a=$5 b=€5", "value"), "different currencies"),
        (one_date("a=1.500 b=900", "value"), "--decimal-mark comma"),
        (one_date("a=7,1 b=2,1", "Value (local),Value (USD)"), "any of .*--skip-columns"),
        (one_date("a=5%,7%", "Weight (target),Weight (actual)"), "any of .*--skip-columns"),
        (one_date("a=1000,USD b=150000,JPY", "value,currency"), "line 3, .*different currencies"),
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
