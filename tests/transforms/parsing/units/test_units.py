"""Units come from evidence, and where two readings are plausible the file is refused."""

import math
from itertools import accumulate

import pytest

from tests.support import DATA
from tests.transforms.parsing.support import (
    column,
    evidence,
    months,
    read,
    refusal,
    returns_of,
    values,
)

# Plausible both as percent and as decimals.
UNCLEAR = [0.21, -0.15, 0.32, 0.18, -0.09, 0.25, 0.12, -0.3, 0.9, 0.14, 0.2, -0.11]
CLEAR = [1.2, -2.5, 3.1, 0.8, -1.1, 2.2, 0.4, -0.9]
GRID = "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,YTD\n2020,{},{}"


def over(numbers, scale, series="f"):
    return months(series, *(number / scale for number in numbers))


def test_two_plausible_readings_are_refused_until_units_is_given():
    assert "--units" in refusal(column(UNCLEAR)).remedy
    assert returns_of(column(UNCLEAR), units="decimal") == over(UNCLEAR, 1)
    assert returns_of(column(UNCLEAR), units="percent") == over(UNCLEAR, 100)


@pytest.mark.parametrize(
    ("title", "header", "scale"),
    [
        ("", "Return (%)", 100),
        ("", "ret_pct", 100),
        ("", "Return (decimal)", 1),
        ("", "Return (bps)", 10_000),
        ("All figures in percent\n", "Return", 100),
    ],
)
def test_a_header_or_a_title_settles_it(title, header, scale):
    assert returns_of(title + column(UNCLEAR, header)) == over(UNCLEAR, scale)


@pytest.mark.parametrize("header", ["Trend 10% vol", "Top 5%"])
def test_a_sign_inside_a_name_is_no_evidence(header):
    assert returns_of(column([0.01, -0.02], header)) == months(header, 0.01, -0.02)


def test_a_column_of_units_settles_it():
    assert returns_of(column(["0.05,percent"] * 2, "ret,unit")) == months("f", 0.0005, 0.0005)
    assert refusal(column(["0.05,percent", "0.05,decimal"], "ret,unit")).line == 3


def test_units_applies_to_the_column_that_can_be_in_them():
    assert returns_of(column(["100,", "102,9"], "NAV,Return"), units="level") == {"f 2020-02": 0.02}
    assert returns_of(column([100, 102], "NAV"), units="percent") == {"f 2020-02": 0.02}


def test_a_percent_header_over_decimals_is_refused():
    assert "--units" in str(refusal(column([0.0121, -0.0253, 0.0034], "Return (%)")))


@pytest.mark.parametrize("units", [None, "percent", "decimal"])
def test_a_sign_divides_once_whatever_the_option(units):
    assert returns_of(column(["0.01%", "0.02%"]), units=units) == months("f", 0.0001, 0.0002)


def test_a_bare_value_among_signed_ones_is_refused():
    text = column(["1.2%", "0.02", "3.1%"])
    assert refusal(text).line == 3
    assert returns_of(text, units="percent") == months("f", 0.012, 0.0002, 0.031)


@pytest.mark.parametrize("scale", [1, 100])
def test_a_nav_that_reconciles_settles_it(scale):
    navs = list(accumulate(UNCLEAR, lambda nav, r: nav * (1 + r / scale), initial=100))[1:]
    parsed = read(
        column([f"{r},{nav:.3f}" for r, nav in zip(UNCLEAR, navs, strict=True)], "ROR,NAV")
    )
    assert values(parsed) == over(UNCLEAR, scale)
    assert "NAV" in evidence(parsed, "units")


@pytest.mark.parametrize("scale", [1, 100])
def test_a_ytd_that_reconciles_settles_it(scale):
    ytd = (math.prod(1 + r / scale for r in UNCLEAR) - 1) * scale
    parsed = read(GRID.format(",".join(map(str, UNCLEAR)), f"{ytd:.3f}"))
    assert values(parsed) == over(UNCLEAR, scale)
    assert "YTD" in evidence(parsed, "units")
    assert parsed.issues.is_empty()


def test_a_ytd_that_only_adds_up_does_not_make_decimals_percent():
    returns = [r / 10 for r in UNCLEAR]
    text = GRID.format(",".join(f"{r:.3f}" for r in returns), f"{sum(returns):.3f}")
    assert returns_of(text) == over(returns, 1)


def test_a_ytd_that_does_not_reconcile_is_listed():
    issues = read("Year,Jan,Feb,Mar,YTD\n2020,10,10,-10,8.9\n2021,10,10,10,30").issues
    assert issues.select("kind", "detail").rows() == [
        ("ytd_mismatch", "The months of 2021 compound to 33.1%, but the file's YTD is 30.0%.")
    ]


@pytest.mark.parametrize(
    ("numbers", "scale"),
    [
        ([0.45, 0.62, -0.21, 0.55, 0.38, 0.71, 0.49, 0.83], 100),
        ([0.01], 1),
        ([0.1, -0.05, 0.2], 1),
        ([0.01] * 30, 1),
        ([0.02, 0.9, -0.03, 0.01, 0.015], 1),
        ([0, 0, 0], 1),
        ([1.5, 2, 0.8], 100),
        ([0.5, 1.2], 100),
    ],
)
def test_size_settles_it_where_the_other_reading_is_implausible(numbers, scale):
    assert returns_of(column(numbers)) == over(numbers, scale)


@pytest.mark.parametrize(
    "numbers",
    [
        [0.05, 1.2],
        [0.5, -0.4],
        [0.04, 0.06, 0.03] * 10,
        [1.0, 1.01, 1.03, 1.02],
        [10.1, 10.3, 10.2],
    ],
)
def test_size_does_not_settle_these(numbers):
    assert "--units" in refusal(column(numbers, "A")).remedy


def test_a_quiet_series_follows_the_others_in_its_file():
    cash = [0.01, 0.01, 0.02, 0.02, 0.02, 0.01, 0.01, 0.01]
    text = column([f"{a},{a},{b}" for a, b in zip(CLEAR, cash, strict=True)], "A,B,RF")
    assert returns_of(text).items() >= over(cash, 100, "RF").items()


@pytest.mark.parametrize("cells", ["{0},{0},{1}", "{1},{1},{0}"])
def test_a_series_in_other_units_than_its_file_is_refused(cells):
    assert "--units" in refusal(column([cells.format(r, r / 100) for r in CLEAR], "A,B,C")).remedy


def test_a_series_that_changes_units_part_way_is_refused():
    numbers = CLEAR * 4 + [round(r / 100, 4) for r in CLEAR]
    assert "--units" in str(refusal(column(numbers)))


def test_large_steady_numbers_are_levels():
    assert returns_of(column([100, 102, 96.9], "A")) == months("A", None, 0.02, -0.05)


@pytest.mark.parametrize(
    ("header", "cells", "scale"),
    [
        ("rate", [4.8, 5.1, 5.0], 1200),
        ("Yield", [0.25, 0.3, 0.4], 1200),
        ("3M yield", ["0.05%", "0.06%"], 1200),
        ("ret", [0.003, 0.0031, 0.0032], 1),
        ("rf", [0.003, 0.0031, 0.0032], 1),
        ("Return", [0.31, 0.33, 0.35], 100),
        ("Return", ["0.01%", "0.02%"], 100),
    ],
)
def test_risk_free_rates(header, cells, scale):
    expected = [float(str(cell).rstrip("%")) / scale for cell in cells]
    found = read(column(cells, header), role="riskfree").returns["ret"].to_list()
    assert found == pytest.approx(expected, abs=1e-14)


def test_a_published_rate_near_zero_is_still_a_yield():
    text = "DATE,BILL3M\n2012-01-01,0.03\n2012-02-01,0.09"
    assert returns_of(text, role="riskfree") == months(
        "BILL3M", 0.000025, 0.000075, start="2012-01"
    )


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("RF", [0.31, 0.33, 0.35]),
        ("RF", [0.01, 0.0, 0.01]),
        ("Close", [2.35, 2.38]),
        ("rate", [0.045, 0.047]),
        ("ret", [4.8, 5.1]),
    ],
)
def test_a_rate_that_could_be_a_return_or_a_yield_is_refused(header, cells):
    assert "--units yield" in refusal(column(cells, header), role="riskfree").remedy


def test_yields_are_not_taken_for_a_funds_returns():
    assert "--units yield" in refusal(column([4.8, 4.9, 5.1, 5.0, 5.2, 5.1], "Bills")).remedy


@pytest.mark.parametrize(
    ("file", "role"),
    [
        ("returns", "fund"),
        ("benchmark", "benchmark"),
        ("risk_free", "riskfree"),
        ("risk_free", None),
    ],
)
def test_the_reference_files_are_read_as_written(file, role):
    text = (DATA / "reference" / f"{file}.csv").read_text()
    rows = [line.split(",") for line in text.splitlines()[1:]]
    assert returns_of(text, role=role) == {f"{s} {m[:7]}": float(r) for s, m, r in rows}


@pytest.mark.parametrize("units", [None, "yield"])
@pytest.mark.parametrize(
    ("header", "figures"),
    [
        ("Rate (% p.a.),Settled (EUR),Deals", ["900000000,800", "966000000,837", "939000000,811"]),
        ("Fixing,Total (bn),Active banks", ["41.2,31", "38.75,29", "55.1,33"]),
        ("SOFR,25th Percentile (%),Volume ($bn)", ["5.9,1810", "5.9,1790", "6.5,1805"]),
    ],
)
def test_a_rate_is_read_without_the_figures_published_beside_it(header, figures, units):
    cells = [f"{rate},{rest}" for rate, rest in zip((6, 6, 6.6), figures, strict=True)]
    parsed = read(column(cells, header), role="riskfree", units=units)
    assert parsed.returns["ret"].to_list() == pytest.approx([0.005, 0.005, 0.0055])
    assert set(parsed.issues["kind"]) == {"column_left_out"}


@pytest.mark.parametrize("units", [None, "yield", "decimal-yield", "percent", "decimal"])
def test_no_units_make_a_turnover_a_rate(units):
    text = column([9.0e8, 9.66e8, 10.32e8], "Settled")
    assert "--use" in refusal(text, role="riskfree", units=units).remedy


def test_each_tenor_of_a_yield_curve_is_read():
    parsed = read(column(["24,27,30", "24,27,36"], "1M,3M,1Y"), role="riskfree")
    assert (parsed.facts.height, parsed.warnings) == (3, ())


@pytest.mark.parametrize("name", ["R_F", "Rf", "RFR", "risk_free", "Risk-Free Rate"])
@pytest.mark.parametrize("scale", [1, 100])
def test_the_risk_free_return_among_factors_is_in_their_units(name, scale):
    cash = [round(0.55 + 0.5 * math.sin(at / 12), 4) for at in range(120)]
    cells = [
        f"{a * scale / 100:g},{b * scale / 100:g}" for a, b in zip(cash, CLEAR * 15, strict=True)
    ]
    parsed = read(column(cells, f"{name},R_MKT"), role="factor")
    assert (values(parsed), parsed.warnings) == (
        over(cash, 100, name) | over(CLEAR * 15, 100, "R_MKT"),
        (),
    )
