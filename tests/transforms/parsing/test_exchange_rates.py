"""Reading exchange rates. The small files are synthetic."""

import json
from datetime import date

import pytest

from tests.conftest import third_party
from tests.transforms.parsing.support import read, refusal, zipped

DAYS = "2024-01-30,1.5\n2024-01-31,1.25\n2024-02-28,1.1\n2024-02-29,1.2\n"
MONDAYS = "".join(f"2024-01-{day:02},1.{day}\n" for day in range(1, 30, 7))
TEN = "USD,JPY,GBP,AUD,CAD,CNY,HKD,NOK,SEK,DKK"
JANUARY, FEBRUARY = date(2024, 1, 31), date(2024, 2, 29)


def quotes(content, file="f.csv", **options):
    return read(content, file, **{"role": "fx"} | options).quotes.drop("date").rows()


@pytest.mark.parametrize(
    ("header", "file", "options", "pair"),
    [
        ("DEXJPUS", "f.csv", {}, "USDJPY"),
        ("DEXUSEU", "f.csv", {"role": None}, "EURUSD"),
        ("DEXCHUS", "f.csv", {}, "USDCNY"),
        ("DEXSZUS_20240301", "f.csv", {}, "USDCHF"),
        ("Close", "GBPUSD=X.csv", {"role": None}, "GBPUSD"),
        ("Close", "EUR=X (1).csv", {}, "USDEUR"),
        ("US dollar/Euro (EXR.D.USD.EUR.SP00.A)", "f.csv", {}, "EURUSD"),
        ("USD", "ecb.csv", {}, "EURUSD"),
        ("EUR/USD", "f.csv", {}, "EURUSD"),
        ("JPYUSD Curncy", "f.csv", {}, "JPYUSD"),
        ("USD per GBP", "f.csv", {}, "GBPUSD"),
        ("Rate", "eur_chf daily.csv", {}, "EURCHF"),
        ("Rate", "f.csv", {"pair": "eur/usd", "role": None}, "EURUSD"),
        ("Rate", "USDEUR.csv", {"pair": "EURUSD"}, "EURUSD"),
        ("USD", "f.csv", {"pair": "*GBP"}, "USDGBP"),
        ("USD", "ecb.csv", {"pair": "*EUR"}, "USDEUR"),
        ("EUR per 1 USD", "EURUSD.csv", {}, "USDEUR"),
        ("USD (per EUR)", "f.csv", {}, "EURUSD"),
        ("1 EUR = USD", "f.csv", {}, "EURUSD"),
        ("FXUSDCAD", "f.csv", {}, "USDCAD"),
    ],
)
def test_the_direction_comes_from_a_name_and_the_rate_from_the_last_day(
    header, file, options, pair
):
    found = quotes(f"Date,{header}\n{DAYS}", file, **options)
    assert found == [(pair, JANUARY, 1.25), (pair, FEBRUARY, 1.2)]


def test_the_ecbs_zip_with_its_trailing_comma_and_a_currency_that_ends():
    text = "Date,USD,JPY,\n2024-03-12,1.3,N/A,\n2024-02-29,1.2,N/A,\n2024-02-09,1.1,151,\n"
    found = quotes(zipped({"h.csv": text + "2024-01-31,1.25,150,\n"}), "h.zip", role=None)
    assert found == [("EURJPY", JANUARY, 150), ("EURUSD", JANUARY, 1.25), ("EURUSD", FEBRUARY, 1.2)]


@pytest.mark.parametrize(
    ("rows", "options", "months"),
    [
        ("2024-03-27,1\n2024-03-28,1.2\n2024-04-02,1.3", {}, {3: 1.2}),  # Good Friday
        ("2024-03-27,1\n2024-03-28,1.2", {}, {3: 1.2}),
        ("2021-12-29,1\n2021-12-30,1.2", {}, {12: 1.2}),
        ("2024-02-29,1.1\n2024-03-28,1.2", {}, {2: 1.1, 3: 1.2}),
        ("2024-01-31,1\n2024-02-27,1.1\n2024-02-28,1.2", {}, {1: 1}),  # a day short
        ("2024-01-31,1\n2024-02-12,1.1\n2024-03-29,1.2", {}, {1: 1, 3: 1.2}),
        ("2024-02-29,1\n2024-03-29,1.2", {"received": date(2024, 3, 29)}, {2: 1, 3: 1.2}),
        ("2024-02,1\n2024-03,1.2", {"received": date(2024, 3, 30)}, {2: 1}),
        ("2024-01-01,1.1\n2024-02-01,1.2", {"dated_by": "start"}, {1: 1.1, 2: 1.2}),
        ("2024-01,1.1\n2024-02,1.2", {}, {1: 1.1, 2: 1.2}),
    ],
)
def test_only_a_quote_at_a_months_end_counts(rows, options, months):
    found = quotes(f"Date,EURUSD\n{rows}\n", **options)
    assert {month.month: rate for _, month, rate in found} == months


@pytest.mark.parametrize("header", ["CHF per 100 JPY", "100 JPY to CHF", "JPYCHF (100)"])
def test_a_quote_for_100_units(header):
    assert quotes(f"Date,{header}\n{DAYS}")[0] == ("JPYCHF", JANUARY, 0.0125)


def test_monthly_closes_are_month_ends_until_the_latest_day():
    text = "Date,Close\n2024-01-01,1.25\n2024-02-01,1.2\n2024-03-01,1.3\n2024-03-12,1.3\n"
    assert quotes(text, "EURUSD=X.csv") == [("EURUSD", JANUARY, 1.25), ("EURUSD", FEBRUARY, 1.2)]


@pytest.mark.parametrize(
    ("text", "options", "code", "advice"),
    [
        (f"Date,Rate\n{DAYS}", {}, "unclear_pair", "--pair EURUSD"),
        (f"Date,USD/EUR\n{DAYS}", {}, "unclear_pair", "--pair EURUSD"),
        ("Date,USD,GBP\n2024-01-31,1.1,0.9\n", {"pair": "EURUSD"}, "unclear_pair", "'EUR*'"),
        (f"Date,GBP/EUR\n{DAYS}", {"file": "EURGBP.csv"}, "unclear_pair", "--rename"),
        (f"Date,Rate\n{DAYS}", {"file": "USD_EUR.csv"}, "unclear_pair", "--pair"),
        (f"Date,{TEN}\n2024-01-31{',1.1' * 10}\n", {}, "unclear_pair", "'*EUR'"),
        (f"Date,EURUSD 1M forward\n{DAYS}", {}, "average_rates", "spot"),
        (f"Date,Close\n{MONDAYS}", {"file": "EURUSD=X.csv"}, "average_rates", "weekly"),
        (f"Date,DEXJPUS\n{DAYS}", {"pair": "JPYUSD"}, "bad_option", "JPY for 1 USD"),
        (f"Date,EXUSEU\n{DAYS}", {"pair": "EURUSD"}, "average_rates", "DEXUSEU"),
        (f"Date,EXR.M.USD.EUR.SP00.A\n{DAYS}", {}, "average_rates", "EXR.D.USD.EUR"),
        (f"Date,EURUSD average\n{DAYS}", {}, "average_rates", "daily"),
        ("Date,DEXUSEU\n2024-01-01,1.1\n2024-02-01,1.2\n", {}, "average_rates", "--dated-by"),
        (f"Date,EURUSD\n{DAYS}2024-03-29,0\n", {}, "impossible_value", "line 6"),
        (f"Date,EURUSD\n{DAYS}2024-03-29,12.1\n", {}, "impossible_value", "5-fold"),
        (f"Date,EURUSD\n{DAYS}2024-02-29,1.3\n", {}, "conflicting_duplicates", "--skip-rows"),
        ("Date,EURUSD\n2024-01-15,1.1\n2024-02-15,1.2\n", {}, "no_whole_month", "daily"),
        (f"Date,DEXUSEU\n{DAYS}", {"role": "fund"}, "wrong_role", "inbox/fx"),
    ],
)
def test_what_is_doubtful_is_refused(text, options, code, advice):
    error = refusal(text, **{"role": "fx"} | options)
    assert error.code == code
    assert advice in str(error)


def test_share_classes_named_after_currencies_are_funds():
    text = "Date,USD,JPY\n2024-01-31,1.1%,0.9%\n2024-02-29,-1%,-1.2%\n"
    assert read(text).role == "fund"


def test_the_publishers_own_files():
    folder = third_party("fx")
    pairs = {"USD": "EURUSD", "Close": "EURUSD", "DEXJPUS": "USDJPY"}
    for case in json.loads((folder / "cases.json").read_text()):
        content = (folder / case["file"]).read_bytes()
        if "AVERAGE" in case["frequency"]:
            assert "DEXUSEU" in str(refusal(content, file=case["file"]))
            continue
        found = read(content, case["file"]).quotes.select("pair", "date", "rate").rows()
        for spot in case["spots"]:
            assert (pairs[spot["series"]], date.fromisoformat(spot["date"]), spot["rate"]) in found
