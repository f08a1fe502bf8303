"""A refusal's advice is followed as it is worded, and the right numbers come out."""

import shlex
from datetime import date, timedelta

import pytest

from hedgescore.schemas.options import LIST_OPTIONS, MAP_OPTIONS
from tests.transforms.parsing.support import column, months, read, refusal, values
from tests.transforms.parsing.workbooks import xlsx

A, B = months("A", 0.012, -0.025, 0.031), months("B", 0.02, 0.015, -0.04)
ONLY = months("f", 0.012, -0.025, 0.031)
GAP = months("A", 0.012, None, 0.031)
WIDE = "date,A,B\n2020-01,1.2,2\n2020-02,{},1.5\n2020-03,3.1,-4"
LONG = "id,date,ret\nA,2020-01,1.2\n{}\nA,2020-03,3.1"
CLEAR = [1.2, -2.5, 3.1, 0.8, -1.1, 2.2, 0.4, -0.9]
UNCLEAR = [0.21, -0.15, 0.32, 0.18, -0.09, 0.25]
SUNDAYS = [date(2021, 1, 17) + timedelta(weeks=n) for n in range(8)]
WEEKS = "date,Close\n" + "".join(f"{day},{100 + 10 * n}\n" for n, day in enumerate(SUNDAYS))
FISCAL = "Year,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct\n2020,,1.2,-2.5,3.1"
DAYS = [day for n in range(29) if (day := date(2020, 2, 1) + timedelta(n)).weekday() < 5]


def over(numbers, scale, series="f"):
    return months(series, *(number / scale for number in numbers))


def dated(*days):
    return "date;A\n" + "".join(f"{day};{ret}\n" for day, ret in zip(days, CLEAR, strict=False))


def follow(message, advice, **filled):
    """The options in `advice`, which `message` must give. `filled` fills in its capital words."""
    options = {}
    for flag in advice.split(" & "):
        assert flag in message
        for word, value in filled.items():
            flag = flag.replace(word, value)
        name, *argument = shlex.split(flag)
        name = name[2:].replace("-", "_")
        is_many = name in LIST_OPTIONS + MAP_OPTIONS
        options[name] = argument if is_many else argument[0] if argument else True
    return options


# The file, the advice as its refusal words it, what to fill in, and the returns that result.
CASES = {
    "a word for no value": (WIDE.format("n.v."), "--blanks n.v.", {}, GAP | B),
    "a word with a space": (WIDE.format("not due"), "--blanks 'not due'", {}, GAP | B),
    "a slip": (WIDE.format("-2..5"), "--replace A:-2..5=NUMBER", {"NUMBER": "-2.5"}, A | B),
    "one bad fund": (WIDE.format("oops"), "--skip-bad-series", {}, B),
    "NaN in a long table": (LONG.format("A,2020-02,NaN"), "--blanks NaN", {}, GAP),
    "beyond ruin": (WIDE.format("-888.0"), "--blanks -888.0", {}, GAP | B),
    "percent, taken for decimals": (
        column([0.02, -1.5, 0.03, 0.01]),
        "--units percent",
        {},
        over([0.02, -1.5, 0.03, 0.01], 100),
    ),
    "zero for no price": (column([0, 100, 102], "NAV"), "--blanks 0", {}, {"f 2020-03": 0.02}),
    "returns headed as prices": (
        column(CLEAR[:3], "Price"),
        "--units-of f=percent",
        {},
        ONLY,
    ),
    "a point between thousands": (
        column(["980", "1.029"], "NAV", ";"),
        "--decimal-mark point or comma",
        {"point or ": ""},
        {"f 2020-02": 0.05},
    ),
    "negative assets": (
        column(["1.2,-5", "-2.5,6", "3.1,7"], "Return,AUM"),
        "--skip-columns AUM",
        {},
        ONLY,
    ),
    "unusual dates": (
        dated("31012020", "29022020", "31032020"),
        "--date-format",
        {"format": "format %d%m%Y"},
        A,
    ),
    "unusual dates across": (
        "Fund,P01_20,P02_20,P03_20\nA,1.2,-2.5,3.1",
        "--date-format",
        {"format": "format P%m_%y"},
        A,
    ),
    "January as .1": (
        dated("2020.1", "2020.2", "2020.3"),
        "--date-format",
        {"format": "format %Y.%m"},
        A,
    ),
    "January or October": (
        dated("2019.11", "2019.12", "2020.1"),
        "--date-format %Y.%m",
        {},
        months("A", 0.012, -0.025, 0.031, start="2019-11"),
    ),
    "a garbled date": (
        LONG.format("A,2020-O2,-2.5"),
        "--replace 2020-O2=YYYY-MM-DD",
        {"YYYY-MM-DD": "2020-02-29"},
        A,
    ),
    "a row that is no data": (LONG.format("A,soon,9.9"), "--skip-rows 3", {}, GAP),
    "a row with no date": (LONG.format("A,,9.9"), "--skip-rows 3", {}, GAP),
    "a row with no series": (LONG.format(",2020-02,9.9"), "--skip-rows 3", {}, GAP),
    "a row divided wrongly": (LONG.format("A,2020-02,-2,5"), "--skip-rows 3", {}, GAP),
    "a short row": (
        WIDE.replace("{},", ""),
        "--skip-rows 3",
        {},
        GAP | months("B", 0.02, None, -0.04),
    ),
    "a quarter's total": (LONG.format("A,2020Q1,1.7"), "--skip-rows 3", {}, GAP),
    "day or month first": (
        dated("02/01/2020", "03/02/2020"),
        "--date-order dmy",
        {},
        months("A", 0.012, -0.025),
    ),
    "one date the other way round": (
        dated("31/01/2020", "02/29/2020", "31/03/2020"),
        "--replace 02/29/2020=YYYY-MM-DD",
        {"YYYY-MM-DD": "2020-02-29"},
        A,
    ),
    "a month's number": (
        "Year,Month,A\n2020,1,1.2\n2020,22,-2.5\n2020,3,3.1",
        "--replace Month:22=NUMBER",
        {"NUMBER": "2"},
        A,
    ),
    "a misspelt month": (
        "Year,Jan,Fbe,Mar,Apr\n2020,1.2,-2.5,3.1",
        "--replace Fbe=MONTH",
        {"MONTH": "Feb"},
        ONLY,
    ),
    "a misspelt year": (
        "Year,Jan,Feb,Mar\n2019,,,\n2O20,1.2,-2.5,3.1",
        "--replace 2O20=RIGHT",
        {"RIGHT": "2020"},
        ONLY,
    ),
    "a slipped total": (
        "Year,Jan,Feb,Mar,Apr,May,YTD\n2020,1.2,-2.5,3.1,1.73",
        "--replace Apr:1.73=",
        {},
        ONLY,
    ),
    "fiscal years by their start": (
        FISCAL,
        "--dated-by start",
        {},
        months("f", 0.012, -0.025, 0.031, start="2020-12"),
    ),
    "fiscal years by their end": (
        FISCAL,
        "--dated-by end",
        {},
        months("f", 0.012, -0.025, 0.031, start="2019-12"),
    ),
    "weeks by their start": (
        WEEKS,
        "--dated-by start",
        {},
        months("f", 150 / 110 - 1, start="2021-02"),
    ),
    "weeks by their end": (
        WEEKS,
        "--dated-by end",
        {},
        months("f", 160 / 120 - 1, start="2021-02"),
    ),
    "a row twice": (LONG.format("A,2020-02,-2.5\nA,2020-02,9"), "--skip-rows 4", {}, A),
    "a header twice": (
        column(["1.2,9.9", "-2.5,9.9", "3.1,9.9"], "Return,Return"),
        "--skip-columns 3",
        {},
        ONLY,
    ),
    "a name twice": (WIDE.format(-2.5).replace("B", "A"), "--skip-columns 3", {}, A),
    "unknown headers": (
        "id,date,x1,x2\nA,2020-01,9.9,1.2\nA,2020-02,9.9,-2.5\nA,2020-03,9.9,3.1",
        "--rename HEADER=ret",
        {"HEADER": "x2"},
        A,
    ),
    "unclear units": (column(UNCLEAR), "--units percent", {}, over(UNCLEAR, 100)),
    "basis points": (column([120, -250, 310]), "--units bps", {}, ONLY),
    "small NAVs": (
        column([1.0, 1.01, 1.0302], "A"),
        "--units level",
        {},
        months("A", None, 0.01, 0.02),
    ),
    "a value without its sign": (column(["1.2%", "-2.5", "3.1%"]), "--units percent", {}, ONLY),
    "one series in other units": (
        column([f"{r},{r},{r / 100}" for r in CLEAR], "A,B,C"),
        "--units-of C=UNITS",
        {"UNITS": "decimal"},
        over(CLEAR, 100, "A") | over(CLEAR, 100, "B") | over(CLEAR, 100, "C"),
    ),
    "a change of units": (
        column(CLEAR * 4 + [round(r / 100, 4) for r in CLEAR]),
        "--last-month",
        {"month": "month 2022-08"},
        over(CLEAR * 4, 100),
    ),
    "one quarterly series": (
        LONG.format("A,2020-02,-2.5") + "".join(f"\nQ,2020-{m:02},2.2" for m in (3, 6, 9, 12)),
        "--skip-series Q",
        {},
        A,
    ),
    "month-to-date figures": (
        "Date,MTD,Daily\n" + "".join(f"{d},{d.day / 10}%,0.1%\n" for d in DAYS),
        "--use",
        {"use": "use Daily"},
        {"Daily 2020-02": round(1.001**20 - 1, 10)},
    ),
    "a bad row on one sheet": (
        xlsx(
            {
                "A": [["date", "ret"], ["2020-01", 1.2], ["soon", 9.9], ["2020-03", 3.1]],
                "B": [["date", "ret"], ["2020-01", 2], ["2020-02", 1.5], ["2020-03", -4]],
            }
        ),
        "--skip-rows A:3",
        {},
        GAP | B,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_advice_gives_the_right_returns(case):
    content, advice, filled, expected = CASES[case]
    options = follow(refusal(content).remedy, advice, **filled)
    assert values(read(content, **options)) == expected


def test_the_advice_on_a_month_that_has_not_come():
    text, received = WIDE.format(-2.5) + "\n2020-04,0,0\n2020-05,0,0", date(2020, 4, 10)
    options = follow(refusal(text, received=received).remedy, "--last-month 2020-04")
    assert values(read(text, received=received, **options)) == A | B


def test_the_advice_on_two_digit_years_before_1950():
    text = "date,A\n" + "".join(
        f"31/{m:02}/{y % 100:02},1.5%\n" for y in range(1926, 2021) for m in (7, 8)
    )
    options = follow(refusal(text).remedy, "%d/%m/%y", **{"%d": "--date-format %d"})
    found = list(values(read(text, **options)))
    assert (found[0], found[-1]) == ("A 1926-07", "A 2020-08")


def test_the_advice_on_an_annual_rate_in_decimals():
    text = column([0.048, 0.054], "rate")
    options = follow(refusal(text, role="riskfree").remedy, "--units decimal-yield")
    assert values(read(text, role="riskfree", **options)) == months("rate", 0.004, 0.0045)
    misread = read(text, role="riskfree", units="decimal")
    assert "--units decimal-yield" in misread.warnings[0]


def test_prices_are_not_compounded_whatever_units_says():
    text = column([100, 102, 96.9], "A")
    options = follow(refusal(text, units="percent").remedy, "--units level")
    assert values(read(text, **options)) == months("A", None, 0.02, -0.05)


@pytest.mark.parametrize(
    ("text", "advice", "filled", "rows"),
    [
        ("id,status\nA,Closed\nClosed,live", "--replace status:Closed=dead", {},
         [("A", "dead"), ("Closed", "live")]),
        ("id,status\n1,1", "--replace status:1=live", {}, [("1", "live")]),
        ("id,status\nA,sleeping\nB,live", "--skip-bad-series", {}, [("B", "live")]),
        ("id,date_dead\nA,pending", "--blanks pending", {}, [("A", None)]),
        ("id,date_dead\nA,30062019", "--date-format", {"format": "format %d%m%Y"},
         [("A", date(2019, 6, 30))]),
        ("id,strategy\nA,Macro\nA,Credit", "--skip-rows 3", {}, [("A", "Macro")]),
        ("id,strategy\n,Macro\nA,Credit", "--skip-rows 2", {}, [("A", "Credit")]),
        ("id,strategy\nA,Macro,x\nB,Credit", "--skip-columns 3", {},
         [("A", "Macro"), ("B", "Credit")]),
        ("Ref,strategy\nA,Macro", "--rename HEADER=series_id", {"HEADER": "Ref"}, [("A", "Macro")]),
        ("id,forecast_tracking_error\nA,4", "--units percent", {}, [("A", 0.04)]),
    ],
)  # fmt: skip
def test_the_advice_on_a_master(text, advice, filled, rows):
    options = follow(refusal(text, role="master").remedy, advice, **filled)
    assert read(text, role="master", **options).facts.rows() == rows
