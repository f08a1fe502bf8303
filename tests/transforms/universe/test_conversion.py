"""Scores in a base currency, against arithmetic done here. The small data is synthetic."""

import csv
import math
from itertools import pairwise

import polars as pl
import pytest

import hedgescore
from hedgescore.api import analysis
from hedgescore.schemas.errors import DataError, HedgescoreWarning, SettingsError
from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing import parse
from tests.conftest import third_party
from tests.support import months_to, noise, series
from tests.transforms.portfolios.support import run

MONTHS = months_to("2020-12", 5)
EURUSD, USDJPY = [1.25, 1.0, 1.1, 1.2, 1.5], [100, 110, 105, 100, 120]
FX = pl.DataFrame({"date": MONTHS, "EURUSD": EURUSD, "USDJPY": map(float, USDJPY)})
RETURNS = [0.1, -0.05, 0.02, 0.04]
GROWTH = 1.1 * 0.95 * 1.02 * 1.04


def fund(currency, returns=RETURNS, name=None):
    return series(returns, name or currency).with_columns(currency=pl.lit(currency, pl.String))


def itd(*funds, **given):
    scores = hedgescore.score(pl.concat(funds), windows="itd", **given)
    return {row["series_id"]: row for row in scores.to_dicts()}


def test_direct_inverse_and_cross_rates():
    funds = map(fund, ("USD", "JPY", "EUR"))
    found = itd(*funds, fx=FX, base_currency="eur")
    totals = {name: 1 + row["total_return"] for name, row in found.items()}
    usd, jpy = GROWTH * 1.25 / 1.5, GROWTH * (1.25 * 100) / (1.5 * 120)
    assert totals == pytest.approx({"EUR": GROWTH, "USD": usd, "JPY": jpy})
    assert {row["currency"] for row in found.values()} == {"EUR"}
    assert found["USD"]["best_month"] == pytest.approx(1.1 * 1.25 / 1.0 - 1)
    assert itd(fund("USD"))["USD"]["currency"] == "USD"


def test_the_benchmark_is_converted_too():
    found = itd(fund("USD"), benchmark=fund("USD", name="b"), fx=FX, base_currency="EUR")
    assert found["USD"]["tracking_error"] == pytest.approx(0, abs=1e-12)


def test_a_hedge_swaps_the_cash_rates_and_needs_no_exchange_rate():
    rates = {"USD": 1.004**12 - 1, "EUR": 1.001**12 - 1}
    given = {"base_currency": "EUR", "currency_hedged": True, "risk_free_by_currency": rates}
    with pytest.warns(HedgescoreWarning, match="hedges JPY to EUR for 2020-09 to 2020-12"):
        found = itd(fund("USD"), fund("JPY"), **given)
    assert list(found) == ["USD"]
    assert found["USD"]["mean_return"] == pytest.approx(sum(RETURNS) / 4 - 0.003)
    assert found["USD"]["annual_risk_free"] == pytest.approx(rates["EUR"])


def test_a_month_with_no_rate_is_missing_and_never_unconverted():
    with pytest.warns(HedgescoreWarning, match="USD to EUR for 2020-10 to 2020-11"):
        gap = itd(fund("USD"), fx=FX.filter(pl.col("date") != MONTHS[2]), base_currency="EUR")
    assert (gap["USD"]["n_months"], gap["USD"]["n_missing_months"]) == (2, 2)
    assert 1 + gap["USD"]["total_return"] == pytest.approx(1.1 * 1.25 * 1.04 * 1.2 / 1.5)
    with pytest.warns(HedgescoreWarning, match="for 2020-12"):
        late = itd(fund("USD"), fx=FX[:4], base_currency="EUR")["USD"]
    assert (late["status"], late["window_end"]) == ("stale", MONTHS[3])
    with pytest.raises(DataError, match="no exchange rate converts GBP to EUR"):
        itd(fund("GBP"), fx=FX, base_currency="EUR")


def test_an_unknown_currency_is_taken_to_be_the_base():
    with pytest.warns(HedgescoreWarning, match="'a' is not known, and is taken to be EUR"):
        found = itd(fund(None, name="a"), fx=FX, base_currency="EUR")
    assert 1 + found["a"]["total_return"] == pytest.approx(GROWTH)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"fx": FX}, "no currency to convert to"),
        ({"base_currency": "Euros"}, "ISO code"),
        ({"currency_hedged": True}, "Set base_currency"),
    ],
)
def test_settings_that_cannot_work_are_refused(given, message):
    with pytest.raises(SettingsError, match=message):
        itd(fund("USD"), **given)


def test_a_fund_whose_rows_change_currency_is_not_converted_as_one():
    changed = fund("USD", name="x").with_columns(currency=pl.Series(["USD", "USD", "Euro", "EUR"]))
    with pytest.warns(HedgescoreWarning, match="'EUR and USD' is not one currency"):
        assert list(itd(changed, fund("USD"), fx=FX, base_currency="EUR")) == ["USD"]
    read = parse(changed.write_csv().encode(), "f.csv", ReadOptions(units="decimal"))
    assert read.facts["currency"].to_list() == ["EUR and USD"]


def test_a_later_source_only_fills_gaps_and_one_that_contradicts_is_not_used():
    near = FX.select("date", pl.col("EURUSD") * 1.005)
    found = itd(fund("USD"), fx=[FX[:4], near], base_currency="EUR")
    assert 1 + found["USD"]["total_return"] == pytest.approx(GROWTH * 1.25 / (1.5 * 1.005))
    cross = FX.select("date", EURJPY=pl.col("USDJPY") / pl.col("EURUSD"))  # wrongly worked out
    with pytest.warns(HedgescoreWarning) as told:
        found = itd(fund("JPY"), fx=[FX[:4], cross], base_currency="EUR")
    assert "Sources disagree on EURJPY in 3 month(s)" in str(told[0].message)
    assert found["JPY"]["window_end"] == MONTHS[3]


def test_inherited_months_are_converted_from_their_own_currency():
    old, new = fund("USD", [0.1, -0.05, None, None]), fund("EUR", [0.02, 0.04])
    found = itd(old, new, fx=FX, base_currency="EUR", links={"continues": {"EUR": "USD"}})
    assert 1 + found["EUR"]["total_return"] == pytest.approx(GROWTH * 1.25 / 1.1)


def test_links_are_found_as_reported_and_a_record_with_rates_stands_for_the_fund():
    months = months_to("2020-12", 37)
    fx = pl.DataFrame({"date": months, "EURUSD": [1.2 + move for move in noise(37, 5)]})
    classes = (fund(code, noise(36, 1)) for code in ("CHF", "EUR", "USD"))
    with pytest.warns(HedgescoreWarning, match="CHF to EUR"):
        found = itd(*classes, fx=fx, base_currency="EUR", links={})
    assert {name: row["is_primary"] for name, row in found.items()} == {"EUR": True, "USD": False}


def test_a_benchmark_keeps_its_own_currencys_rate():
    market, gap = noise(60, 1), 1.05 ** (1 / 12) - 1
    own = [0.004 + 0.7 * b + e for b, e in zip(market, noise(60, 2, 0, 0.01), strict=True)]
    classes = fund("USD", own), fund("EUR", [r - gap for r in own])
    given = {"benchmark": fund("USD", market), "risk_free_by_currency": {"USD": 0.05, "EUR": 0.0}}
    found, alone = (
        itd(*classes, **given),
        itd(classes[0], benchmark=given["benchmark"], risk_free=0.05),
    )
    for name in ("alpha", "alpha_lagged", "beta", "bull_beta", "systematic_return", "gh2"):
        assert found["EUR"][name] == pytest.approx(alone["USD"][name])
    assert found["USD"]["jensen_alpha"] == alone["USD"]["jensen_alpha"]
    compared = analysis.compare(classes[1], **given).scores
    assert compared["alpha"][0] == pytest.approx(alone["USD"]["alpha"])
    assert compared["annual_risk_free"].to_list() == pytest.approx([0, 0.05])


def test_a_comparison_converts_prospects_their_benchmark_and_a_levered_copy():
    found = analysis.compare(
        series(RETURNS, "a"),
        benchmark=series(RETURNS, "b"),
        reading={"reported_currency": "USD"},
        benchmark_currency="JPY",
        leverage=1,
        fx=FX,
        base_currency="EUR",
        risk_free=0.01,
    )
    usd = GROWTH * 1.25 / 1.5
    assert (found.scores["total_return"] + 1).to_list() == pytest.approx([usd, usd, usd / 1.2])
    assert found.scores["currency"].to_list() == ["EUR"] * 3
    assert "All figures are in EUR." in found.notes


@pytest.mark.parametrize("base", ["EUR", "JPY"])
def test_a_credit_suisse_index_from_the_ecbs_file(real, base):
    file, ends = third_party("fx") / "ecb_eurofxref.csv", {}
    with file.open() as text:
        for row in csv.DictReader(text):  # newest first
            ends.setdefault(row["Date"][:7], float(row.get(base, 1)) / float(row["USD"]))
    returns = hedgescore.read(real / "cs_nav_ror_raw.csv", reported_currency="USD")
    returns = returns.filter(series_id=returns.sort("month", "series_id")["series_id"][0])
    reported = {f"{month:%Y-%m}": ret for month, ret in returns["month", "ret"].rows()}
    steps = [each for each in pairwise(sorted(ends)[:-1]) if each[1] in reported]
    expected = [(1 + reported[now]) * ends[now] / ends[was] - 1 for was, now in steps]
    with pytest.warns(HedgescoreWarning, match="to 1999-01"):
        (found,) = itd(returns, fx=file, base_currency=base).values()
    assert found["n_months"] == len(expected) > 200
    assert 1 + found["total_return"] == pytest.approx(math.prod(1 + r for r in expected))
    assert found["volatility"] == pytest.approx(pl.Series(expected).std() * 12**0.5)


# Portfolios

HELD = {"us": RETURNS, "eu": [0.01, 0.02, -0.03, 0.01]}
ROWS = [
    "2020-08-31,us,1000,,USD",
    "2020-08-31,eu,700,,EUR",
    "2020-08-31,cash,250,,USD",
    "2020-08-31,cash,100,,EUR",
    "2020-10-15,us,,550,USD",
    "2020-12-01,eu,,-120,USD",
]
GIVEN = {"currencies": {"us": "USD", "eu": "EUR"}, "risk_free_by_currency": {"USD": 1.01**12 - 1}}


def test_a_portfolio_agrees_with_a_ledger_kept_in_both_currencies():
    found = run(HELD, ROWS, fx=FX, base_currency="EUR", **GIVEN)
    us, eu, dollars, values = 1000, 700, 250, []
    for at, (american, european) in enumerate(zip(*HELD.values(), strict=True), 1):
        eu -= 120 / EURUSD[3] * (at == 4)
        us, eu, dollars = us * (1 + american) + 550 * (at == 2), eu * (1 + european), dollars * 1.01
        values.append((us + dollars) / EURUSD[at] + eu + 100)
    assert found.months["value"].to_list() == pytest.approx(values)
    assert found.returns[9] == pytest.approx(values[0] / 1800 - 1)
    assert found.windows["itd"]["profit"] == pytest.approx(values[-1] - 1800 - 500 + 100)
    september = found.holdings.filter(month=MONTHS[1])
    moved = dict(september["name", "currency_contribution"].rows())
    expected = {"us": 1100 * 0.2, "Cash in USD": 252.5 * 0.2, "eu": 0, "Cash": 0}
    assert moved == pytest.approx({name: gain / 1800 for name, gain in expected.items()})
    assert found.itd["eu"]["currency_return"] == 0
    assert "mixed_currencies" not in found.cautions["kind"]


def test_a_hedged_portfolio_reconciles_with_a_right_statement_in_dollars():
    rows = ["2020-08-31,us,1000,,USD", f"2020-12-31,us,{1000 * GROWTH},,USD"]
    given = GIVEN | {"risk_free_by_currency": {"USD": 0.0, "EUR": 0.0}}
    found = run(HELD, rows, fx=FX, base_currency="EUR", currency_hedged=True, **given)
    assert found.reconciliations["difference"].to_list() == pytest.approx([0], abs=1e-9)
    assert list(found.returns.values()) == pytest.approx(RETURNS)
    dollars, profit = 1000, 0
    for rate, ret in zip(EURUSD, RETURNS, strict=False):
        dollars, profit = dollars * (1 + ret), profit + dollars / rate * ret
    assert found.windows["itd"]["profit"] == pytest.approx(profit)


def test_the_only_rate_is_not_the_bases_if_it_is_named_for_another():
    given = GIVEN | {"risk_free_by_currency": {"USD": "bills"}}
    with pytest.raises(SettingsError, match="'bills' is in USD"):
        run(HELD | {"bills": [0.001] * 4}, ROWS, fx=FX, base_currency="EUR", **given)


def test_the_currencys_part_is_all_of_a_flat_funds_return():
    found = run({"us": [0.0] * 4}, {"2020-08-31": {"us": 1}}, fx=FX, base_currency="EUR", **GIVEN)
    assert found.itd["us"]["currency_return"] == pytest.approx(1.25 / 1.5 - 1)


def test_amounts_in_two_currencies_are_never_added_as_one():
    found = run(HELD, ROWS, **GIVEN)
    assert found.returns == {}
    assert found.universe.conversion.missing["lacks"].to_list() == ["base_currency"]


def test_the_books_stop_before_a_flow_that_has_no_rate():
    rows = ["2020-08-31,eu,700,,EUR", "2020-11-15,eu,,100,GBP"]
    found = run(HELD, rows, fx=FX, base_currency="EUR", **GIVEN)
    assert list(found.returns) == [9, 10]
    assert found.universe.conversion.missing.rows() == [("P", MONTHS[3], "GBP", "exchange_rate")]


def test_a_month_with_no_rate_waits_however_small_the_holding():
    weights = {"2020-08-31": {"us": 0.01, "eu": 0.99}}
    found = run(HELD, weights, fx=FX[:4], base_currency="EUR", **GIVEN)
    assert list(found.returns) == [9, 10, 11]
    assert "No rate converts us for December 2020" in found.issues[0][1]


def test_a_hedged_share_class_stands_in_with_the_holdings_own_currency_move():
    held = {"us": [*RETURNS[:3], None], "eu": RETURNS}
    given = GIVEN | {"fx": FX, "base_currency": "EUR", "links": {"force": [["us", "eu"]]}}
    found = run(held, {"2020-08-31": {"us": 1}}, **given)
    assert found.returns[12] == pytest.approx(1.04 * 1.2 / 1.5 - 1)


def test_amounts_that_state_no_currency_are_in_the_base_with_a_caution():
    found = run(HELD, ["2020-08-31,us,1000,"], fx=FX, base_currency="EUR", **GIVEN)
    assert found.months["value"][0] == pytest.approx(1000 * 1.1 * 1.25)
    assert "unknown_amount_currency" in found.cautions["kind"]
