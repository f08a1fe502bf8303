"""Funds are kept whatever their names, and yields, statistics and codes never pass for funds."""

import numpy as np
import pytest

from tests.support import noise
from tests.transforms.parsing.support import column, read, refusal
from tests.transforms.parsing.units.test_mixed_tables import left_out, levels, table

MONTHS = 36


def percents(seed, mean=0.6, deviation=2.5):
    return np.round(noise(MONTHS, seed, mean, deviation), 2)


def wave(middle, swing):
    return np.round(middle + swing * np.sin(np.arange(MONTHS) / 6), 2)


def padded(numbers):
    return [*numbers, *[""] * (MONTHS - len(numbers))]


def nav(returns, base=100):
    return np.round([base, *levels(returns[1:], base)], 6)


def of(parsed, name):
    return parsed.returns.filter(series_id=name)["ret"].to_list()


def listed(parsed, kind):
    return parsed.issues.filter(kind=kind)


RETURNS = {"A": percents(1), "B": percents(2)}
NAVS = {name: nav(each) for name, each in RETURNS.items()}
STEADY = percents(3, 0.5, 0.03)
AVERAGE = np.ones(4) / 4


@pytest.mark.parametrize(
    ("others", "name", "numbers"),
    [
        (RETURNS, "DGS10", wave(0.9, 0.3)),
        (RETURNS, "Gilt yield", wave(0.4, 0.2)),
        (RETURNS, "3M T-Bill", wave(1.1, 0.2)),
        (RETURNS, "X", wave(1.3, 1.2)),
        (RETURNS, "X", ["", "", "", *np.convolve(RETURNS["A"], AVERAGE, "valid").round(2)]),
        (RETURNS, "B 12M volatility", wave(0.6, 0.1)),
        (NAVS, "UK 10Y", wave(2.5, 0.5)),
        (NAVS, "X", ["", "", "", *np.convolve(NAVS["A"], AVERAGE, "valid").round(2)]),
        (NAVS, "X", np.maximum.accumulate(NAVS["B"])),
        (NAVS, "A EMA", wave(104, 3)),
        (NAVS, "Units outstanding", wave(8000, 500)),
    ],
)
def test_a_yield_or_a_statistic_is_left_out(others, name, numbers):
    parsed = read(table(**others, **{name: numbers}))
    assert parsed.facts["series_id"].to_list() == ["A", "B"]
    assert name in left_out(parsed)


@pytest.mark.parametrize("name", ["RF", "Cash", "SOFR Plus Fund", "US 3m TR", "HF001"])
def test_the_monthly_returns_of_cash_are_read(name):
    cash = wave(0.35, 0.1)
    parsed = read(table(**RETURNS, **{name: cash}))
    assert (of(parsed, name), parsed.warnings) == (pytest.approx(cash / 100), ())


@pytest.mark.parametrize(
    "name", ["Euribor Plus", "Interest Rate Alpha", "Loans SMA 2", "SMA 12", "Cape", "A Low Vol"]
)
def test_a_fund_is_not_dropped_for_its_name(name):
    assert of(read(table(**RETURNS, **{name: STEADY})), name) == pytest.approx(STEADY / 100)
    for returns, base in ((STEADY, 10), (percents(4), 112.3)):
        found = of(read(table(**NAVS, **{name: nav(returns, base)})), name)
        assert found == pytest.approx(returns[1:] / 100, abs=1e-6)


def test_a_smooth_series_is_in_doubt_under_a_rates_code_but_not_under_a_funds():
    smooth = wave(0.6, 0.3)
    assert "named as a rate" in refusal(table(**RETURNS, CDOR3M=smooth)).cause
    assert of(read(table(**RETURNS, LU0123456789=smooth)), "LU0123456789")[0] == 0.006


def test_an_account_that_moves_with_its_fund_is_no_average_of_it():
    returns = RETURNS["A"] + 0.05
    parsed = read(table(**NAVS, **{"A SMA": nav(returns, 103.1)}))
    assert of(parsed, "A SMA") == pytest.approx(returns[1:] / 100, abs=1e-6)


@pytest.mark.parametrize("numbers", [STEADY, percents(3, 1.8, 0.1), wave(0.35, 0.1)])
def test_steady_returns_beside_navs_are_refused_until_their_units_are_given(numbers):
    text = table(**NAVS, X=numbers)
    assert "--units-of X=" in refusal(text).remedy
    assert of(read(text, units_of={"X": "percent"}), "X") == pytest.approx(numbers / 100)


@pytest.mark.parametrize("prices", [[10.4, 9.7], [1.04, 1.01, 0.98, 0.94, 0.93, 0.89, 0.85]])
def test_a_short_nav_among_percentages_is_refused_until_its_units_are_given(prices):
    text = table(**RETURNS, X=padded(prices))
    assert "--units-of X=" in refusal(text).remedy
    found = of(read(text, units_of={"X": "level"}), "X")
    assert found[0] == pytest.approx(prices[1] / prices[0] - 1)


@pytest.mark.parametrize("units", [None, "level"])
@pytest.mark.parametrize("prices", [[100, 55, 21, 6], [10, 15, 8, 13], [37.5, 20, 9, 4, 2, 1, 0.4]])
def test_a_nav_that_blows_up_stays_a_level(prices, units):
    found = of(read(table(**NAVS, X=padded(prices)), units=units), "X")
    assert found == pytest.approx(np.diff(prices) / prices[:-1])


@pytest.mark.parametrize(("mean", "others"), [(1.9, {}), (3.5, {"A": RETURNS["A"] / 100})])
def test_a_high_steady_fund_is_kept_and_listed(mean, others):
    returns = percents(5, mean, 0.1)
    for cells in (returns / 100, [f"{each}%" for each in returns]):
        parsed = read(table(**others, X=cells))
        assert of(parsed, "X") == pytest.approx(returns / 100)
        assert listed(parsed, "doubtful_series")["series_id"].to_list() == ["X"]
    assert not read(table(**others, X=returns / 100), units_of={"X": "decimal"}).warnings


def test_a_tracker_is_not_its_indexs_changes():
    tracker = np.round(RETURNS["A"] - 0.03, 2)
    parsed = read(table(T=tracker, L=STEADY + 0.5, I=nav(RETURNS["A"], 2500)))
    assert of(parsed, "T") == pytest.approx(tracker / 100)
    assert of(parsed, "L") == pytest.approx((STEADY + 0.5) / 100)


def test_assets_and_shares_beside_a_nav_are_no_funds():
    shares = wave(90_000, 4000).round()
    columns = {"Actif net": (NAVS["A"] * shares).round(), "Nombre de parts": shares}
    parsed = read(table(VL=NAVS["A"], **columns))
    assert parsed.returns["ret"].to_list() == pytest.approx(RETURNS["A"][1:] / 100, abs=1e-6)
    assert "assets" in refusal(table(X=NAVS["A"], Y=columns["Actif net"])).cause


@pytest.mark.parametrize("code", ["999", "9999", "-99.9", "-100", "-88"])
def test_a_recurring_code_is_refused_and_blanks_mends_it(code):
    text = table(A=RETURNS["A"], B=[*RETURNS["B"][:30], *[code] * 6])
    assert f"--blanks {code} " in refusal(text).remedy
    assert of(read(text, blanks=[code]), "B") == pytest.approx(RETURNS["B"][:30] / 100)
    assert of(read(text, units_of={"B": "percent"}), "B")[-1] == pytest.approx(float(code) / 100)


def test_cash_that_rounds_to_zero_is_not_quarterly():
    assert not read(table(**RETURNS, RF=[0, 0, 0.01] * 12)).warnings


def test_one_total_loss_is_no_code():
    assert of(read(column([*RETURNS["A"], -100])), "f")[-1] == -1


@pytest.mark.parametrize(
    ("blanked", "filler", "doubted"),
    [
        ((0, 1, 3, 4), "", ["2020-03", "2020-06"]),
        ((33, 34), "", ["2022-12"]),
        ((12, 13, 15, 16), "", ["2021-03", "2021-06"]),
        ((12, 13, 15, 16), 0, ["2021-03", "2021-06"]),
        ((13, 14), "", []),
    ],
)
def test_what_may_be_a_quarter_is_kept_and_listed(blanked, filler, doubted):
    cells = [filler if at in blanked else each for at, each in enumerate(RETURNS["A"])]
    parsed = read(column(cells))
    assert of(parsed, "f") == pytest.approx([each / 100 for each in cells if each != ""])
    months = listed(parsed, "doubtful_period")["month"].dt.strftime("%Y-%m")
    assert (months.to_list(), bool(parsed.warnings)) == (doubted, bool(doubted))
