"""Synthetic terminal exports: a row of tickers, and under each ticker several fields."""

import pytest

from tests.transforms.parsing.support import months, read, refusal, returns_of, values
from tests.transforms.parsing.workbooks import xlsx

DAYS = ["2019-12-31", "2020-01-31", "2020-02-29", "2020-03-31"]
COLUMNS = {
    "A price": [200, 202, 202, 181.8],
    "A total": [400, 408, 428.4, 385.56],
    "A book": [90, 90.4, 90.8, 91.2],
    "B price": [50, 50.5, 50.5, 50.5],
    "B total": [100, 104, 98.8, 108.68],
    "B book": [31, 31.5, 32, 32.5],
}
TOTAL = months("AA Index", 0.02, 0.05, -0.1) | months("BB Index", 0.04, -0.05, 0.1)
PRICE = months("AA Index", 0.01, 0, -0.1) | months("BB Index", 0.01, 0, 0)


def export(fields, once=True, swapped=False):
    """The rows of a sheet with these columns of COLUMNS, under these headers."""
    rows = [[f"{key[0] * 2} Index" for key in fields], list(fields.values())]
    upper, lower = rows[::-1] if swapped else rows
    if once:
        upper = [
            cell if cell != left else None
            for left, cell in zip([None, *upper], upper, strict=False)
        ]
    body = [[day, *(COLUMNS[key][at] for key in fields)] for at, day in enumerate(DAYS)]
    return [[None, *upper], ["Date", *lower], *body]


def as_csv(rows):
    return "\n".join(",".join("" if c is None else str(c) for c in row) for row in rows)


def under_each(**fields):
    return {f"{ticker} {key}": text for ticker in "AB" for key, text in fields.items()}


@pytest.mark.parametrize("save", [as_csv, lambda rows: xlsx({"Data": rows})], ids=["csv", "xlsx"])
@pytest.mark.parametrize("once", [True, False])
@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        (under_each(price="Last Price", book="Book Value", total="Price Total Return"), TOTAL),
        (under_each(total="TOT_RETURN_INDEX_NET_DVDS", book="PE_RATIO", price="PX_LAST"), TOTAL),
        (under_each(book="Goodwill", price="Close", total="Total Return"), TOTAL),
        (under_each(price="P", total="RI", book="MV"), TOTAL),
        (under_each(price="Price Return Index", total="Net Total Return Index"), TOTAL),
        (under_each(book="Goodwill", price="PX_SETTLE"), PRICE),
        ({"A price": "Last Price", "A book": "Book", "A total": "TR", "B total": "TR"}, TOTAL),
    ],
)
def test_each_ticker_gives_its_best_field(save, once, fields, expected):
    parsed = read(save(export(fields, once)))
    assert (values(parsed), parsed.warnings) == (expected, ())


@pytest.mark.parametrize("once", [True, False])
def test_the_fields_may_stand_above_the_tickers(once):
    fields = {"A price": "Last Price", "B price": "Last Price", "A total": "TR", "B total": "TR"}
    assert returns_of(as_csv(export(fields, once, swapped=True))) == TOTAL


def test_one_ticker_has_several_fields():
    fields = {"A price": "PX_LAST", "A book": "BOOK_VAL_PER_SH", "A total": "Price Total Return"}
    assert returns_of(as_csv(export(fields))) == months("AA Index", 0.02, 0.05, -0.1)


def test_use_chooses_another_field():
    text = as_csv(export(under_each(price="Last Price", total="Price Total Return")))
    assert returns_of(text, use="Last Price") == PRICE


@pytest.mark.parametrize("once", [True, False])
def test_unknown_fields_are_refused_with_advice_that_keeps_every_ticker(once):
    text = as_csv(export(under_each(book="Wert A", total="Wert B"), once))
    error = refusal(text)
    assert (error.code, "--use" in error.remedy) == ("unclear_columns", True)
    assert returns_of(text, use="Wert B") == TOTAL


def test_strategies_above_funds_are_no_tickers():
    text = ",Equity,,Macro,\nDate,Alpha NAV,Beta NAV,Gamma NAV,Delta NAV\n"
    text += "2019-12,100,100,100,100\n2020-01,101,102,103,104"
    assert sorted(returns_of(text).values()) == [0.01, 0.02, 0.03, 0.04]


@pytest.mark.parametrize("parts", [("Large", "Mid"), ("I", "P"), ("Class A", "Class B")])
def test_parts_of_a_group_are_no_fields_and_the_advice_keeps_them_all(parts):
    text = ",US,,EU,\nDate,{0},{1},{0},{1}\n2020-01,1.2,2.2,-0.7,3.1".format(*parts)
    assert "--columns date,ret,ret," in refusal(text).remedy
    names = [f"{group} ({part}) 2020-01" for group in ("US", "EU") for part in parts]
    expected = dict(zip(names, [0.012, 0.022, -0.007, 0.031], strict=True))
    assert returns_of(text, columns="date,ret,ret,ret,ret") == expected


def test_a_ticker_below_the_fields_may_be_a_word_for_a_return():
    text = ",Close,Close,Volume,Volume\nDate,AAA,NET,AAA,NET\n"
    text += "2019-12-31,200,50,12000,9000\n2020-01-31,204,49,31000,7000"
    assert returns_of(text) == months("AAA", 0.02) | months("NET", -0.02)
