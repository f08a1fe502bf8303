"""Exchange rates and a base currency in a home, night after night. The data is synthetic."""

import json

import polars as pl
import pytest

from tests.desk import funds
from tests.support import months_to, noise

pytestmark = pytest.mark.slow

RATES = pl.DataFrame(
    {"date": months_to("2020-12", 31), "DEXUSEU": [round(1.2 + r, 4) for r in noise(31, 7)]}
)
BASE = 'base_currency = "EUR"\nrisk_free = 0.01\n'
TOTAL = "select total_return from scores where series_id = 'a' and window_name = 'itd'"


@pytest.fixture
def home(desk):
    desk.drop("funds/f.csv", funds("abc"))
    desk.drop("benchmarks/m.csv", funds("m"))
    desk.drop("master/m.csv", "series_id,currency\na,US Dollar\nb,EUR\nm,USD\n")
    desk.drop("fx/fred.csv", RATES)
    desk.configure(BASE)
    return desk


def in_euros(rates=RATES["DEXUSEU"]):
    return pytest.approx((funds("a")["ret"] + 1).product() * rates[0] / rates[-1] - 1)


def reasons(home):
    found = json.loads(home("snapshots", "diff", "--format", "json").out)
    return {row["series_id"]: row["reason"] for row in found}


def test_switching_the_base_on_restating_a_rate_and_retracting_it(home):
    home.configure("risk_free = 0.01\n")
    home("run")
    assert home.rows("select distinct series_id, currency from scores order by 1") == [
        ("a", "USD"),
        ("b", "EUR"),
        ("c", None),
    ]
    home.configure(BASE)
    home("run")  # and the gate stays open
    assert home.rows(TOTAL) == [(in_euros(),)]
    assert reasons(home)["a"] == "settings"
    assert home.rows("select distinct currency from score_history") == [("EUR",)]
    assert home.sql("from returns where series_id = 'a'")["ret"].equals(funds("a")["ret"])
    assert home.rows("select distinct series_id from converted_returns order by 1") == [
        ("a",),
        ("m",),
    ]
    assert home.rows("select distinct series_id from cautions where kind = 'unknown_currency'") == [
        ("c",)
    ]
    assert "up to date" in home("run").err

    mended = RATES["DEXUSEU"].clone().scatter(30, 1.5)
    home.drop("fx/correction.csv", RATES.with_columns(mended).tail(1))
    home("run")
    assert home.rows(TOTAL) == [(in_euros(mended),)]
    assert (reasons(home)["a"], reasons(home)["b"]) == ("exchange rates", "exchange rates")
    assert home.rows("select series_id from data_issues where kind = 'rates_disagree'") == [
        ("EURUSD",)
    ]

    home("retract", "correction.csv", "--series", "EURUSD", "--month", "2020-12")
    home.home.store.unlink()
    home("restore")
    home("run")
    assert home.rows(TOTAL) == [(in_euros(),)]


def test_a_late_rate_is_a_concern_until_it_comes(home):
    home.drop("fx/fred.csv", RATES[:-1])
    home("run", expect=3)
    assert "No exchange rate converts USD to EUR for 2020-12" in home("status", expect=3).out
    assert home.rows("select status from funds order by series_id") == [
        ("stale",),
        ("live",),
        ("live",),
    ]
    home.drop("fx/fred.csv", RATES)
    home("run")
    assert home.rows(TOTAL) == [(in_euros(),)]
    assert reasons(home)["a"] == "exchange rates"


def test_another_sources_fixing_restates_nothing_and_an_inverted_file_is_held(home):
    home("run")
    home.drop("fx/EURUSD=X.csv", RATES.select(Date="date", Close=pl.col("DEXUSEU") * 1.008))
    home("run")
    assert home.rows(TOTAL) == [(in_euros(),)]
    assert home.rows("from data_issues where kind = 'rates_disagree'") == []
    home.drop("fx/fred.csv", RATES.with_columns(DEXUSEU=1 / pl.col("DEXUSEU")))
    assert "it would change 31 stored rate(s)" in home("run", expect=3).err
    assert home.rows(TOTAL) == [(in_euros(),)]


def test_the_ecbs_file_of_one_day_can_come_every_night(home):
    home("run")
    for day, rate in (("28 January", 1.31), ("29 January", 1.32), ("1 February", 1.33)):
        home.drop("fx/eurofxref.csv", f"Date, USD, JPY, \n{day} 2021, {rate}, 130.5, \n")
        home("run")
    home.drop("funds/f.csv", funds("abc", 31, "2021-01"))
    home.drop("benchmarks/m.csv", funds("m", 31, "2021-01"))
    home("run")
    rates = home.rows("select rate from exchange_rates where pair = 'EURUSD' order by month desc")
    assert rates[0] == (1.32,)


def test_new_months_in_another_currency_are_held(home):
    home.drop("funds/g.csv", funds("d", 20, "2020-11").with_columns(currency=pl.lit("USD")))
    home("run")
    home.drop("funds/g.csv", funds("d", 1).with_columns(currency=pl.lit("EUR")))
    assert "'d' is now in EUR, and its stored months in USD" in home("run", expect=3).err


def test_only_the_windows_that_lack_a_rate_have_the_caution(home):
    home.drop("fx/fred.csv", RATES[3:])
    home("run", expect=3)
    warned = home.sql("from cautions where kind = 'no_exchange_rate'")["window_name"]
    assert "itd" in warned
    assert "12m" not in warned


def test_pages_and_analyses_follow_the_base(home, tmp_path):
    rows = "P,2019-12-31,a,600,USD\nP,2019-12-31,b,400,EUR\n"
    home.drop("portfolios/p.csv", "portfolio,date,series_id,value,currency\n" + rows)
    home("run")
    home("report")
    for page in home.home.report.glob("*.html"):
        assert "· In EUR" in page.read_text()
    assert "Of which currency" in (home.home.report / "portfolios.html").read_text()
    assert "in EUR" in " ".join(home("top", "--window", "itd").out.split())

    def total(*flags):
        return json.loads(home("compare", "a", "--format", "json", *flags).out)[0]["total_return"]

    assert total() == in_euros()
    assert total("--currency", "USD") == in_euros([1, 1])
    funds("a").write_csv(sent := tmp_path / "sent.csv")
    assert "already have: a" in home("compare", sent, "--reported-currency", "USD").out
