"""Frames that are not monthly decimals are refused or doubted, and those that are pass quietly."""

import re
import warnings
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest

import hedgescore
from hedgescore.transforms.parsing import plausibility
from hedgescore.transforms.parsing.units.declarations import RULES
from tests.support import noise, series
from tests.transforms.parsing.units.examples import file_of, frame_of, parts_of

pytestmark = pytest.mark.filterwarnings("error")

PLAIN = noise(60)
GROWTH = np.cumprod(np.add(PLAIN, 1))
MID_MONTH = pl.col("month").dt.offset_by("-3d")
OTHERS = pl.concat(series(noise(60, seed), f"f{seed}") for seed in range(1, 9))


def every(months, returns):
    return [each for value in returns for each in (*[None] * (months - 1), value)]


def score(returns=OTHERS, **options):
    return hedgescore.score(returns, windows="itd", measures="n_months", **options)


def given_as(place, values):
    """Alone, as one series among many, or as the benchmark."""
    odd = series(values, "odd")
    return {
        "alone": lambda: score(odd),
        "among others": lambda: score(pl.concat([OTHERS, odd])),
        "wide": lambda: score(pl.concat([OTHERS, odd]).pivot("series_id", index="month")),
        "benchmark": lambda: score(benchmark=odd),
    }[place]()


PLACES = pytest.mark.parametrize("place", ["alone", "among others", "wide", "benchmark"])
WRONG = {
    "quarters": (every(3, PLAIN[:12]), "quarterly"),
    "quarters with a gap": (every(3, [*PLAIN[:3], None, *PLAIN[:3]]), "quarterly"),
    "half years": (every(6, PLAIN[:8]), "half-yearly"),
    "years": (every(12, PLAIN[:5]), "annual"),
    "three months of -1": ([*PLAIN, -1, -1, -1], "sentinel"),
    "a sentinel of 999": ([*PLAIN[:9], 999, *PLAIN[9:], 999], "sentinel"),
    "NAVs from 100": (100 * GROWTH, "NAVs"),
    "NAVs from 10": (10 * GROWTH, "NAVs"),
    "NAVs from 1": (GROWTH, "NAVs"),
    "two NAVs": ([100, 101.5], "NAVs"),
    "one plus the return": (np.add(PLAIN, 1), "NAVs"),
    "a NAV that stays at 1": ([1.0] * 24, "NAVs"),
    "percent": (np.multiply(PLAIN, 100), "1.5% is 0.015"),
    "percent with no loss of 1%": (noise(36, 0, 0.8, 0.5), "1.5% is 0.015"),
}
DOUBTFUL = {
    "every other month": (every(2, PLAIN[:12]), "never_monthly"),
    "quarters, then months": (every(3, PLAIN[:8]) + PLAIN[:24], "longer_period"),
    "months, then years": (PLAIN[:12] + every(12, PLAIN[:3]), "longer_period"),
    "months, then a quarter": (PLAIN[:24] + every(3, PLAIN[:1]), "may_be_longer_period"),
    "two quarters, then months": (every(3, PLAIN[:2]) + PLAIN[:24], "may_be_longer_period"),
    "zeros between quarters": ([each or 0 for each in every(3, PLAIN[:8])], "zero_filled_quarters"),
    "a yield": (0.03 + 0.01 * np.sin(np.arange(48) / 8), "may_be_yield"),
    "a few months in percent": ([1.2, -0.5, 0.8, 2.1], "may_be_percent"),
    "a quiet fund in percent": (noise(36, 0, 0.2, 0.15), "may_be_percent"),
    "percent in part": ([*PLAIN, 1.2, 0.9, -0.7, 2.5, 1.1], "wild_stretch"),
    "a base of 100 in the first month": ([100, *PLAIN], "may_be_percent"),
    "cumulative": (np.cumprod(np.add(noise(60, 0, 0.01, 0.01), 1)) - 1, "yield_among_returns"),
}
TRUE = {
    "one month": [0.08],
    "two months a quarter apart": [0.01, None, None, 0.02, None],
    "a short, strong start": [0.12, 0.25, 0.18],
    "gaps": [value if at % 7 not in (2, 3, 5) else None for at, value in enumerate(PLAIN)],
    "a year away": [*PLAIN[:10], *[None] * 11, *PLAIN[:10]],
    "steady": noise(120, 0, 0.008, 0.0002),
    "steady and high": noise(60, 0, 0.04, 0.002),
    "constant": [0.01] * 36,
    "mostly idle": [0.0] * 30 + [0.15],
    "very volatile": np.expm1(noise(72, 3, 0.02, 0.25)),
    "one month of 300%": [*PLAIN, 3.0],
    "ruined": [*PLAIN, -0.6, -0.9, -1.0],
    "ruined at once": [-0.7, -1.0],
}


@PLACES
@pytest.mark.parametrize("case", WRONG)
def test_what_can_only_be_wrong_is_refused(place, case):
    values, message = WRONG[case]
    with pytest.raises(hedgescore.DataError, match=f"odd.*{message}"):
        given_as(place, values)


@PLACES
@pytest.mark.parametrize("case", DOUBTFUL)
def test_what_is_doubtful_is_scored_with_one_warning(place, case):
    values, message = DOUBTFUL[case]
    with pytest.warns(UserWarning, match=rf"^[a-z]+: 'odd'.*\(rule {message}\)") as caught:
        given_as(place, values)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("case", TRUE)
def test_true_monthly_decimals_pass_in_silence(case):
    scores = given_as("among others", TRUE[case]).filter(series_id="odd")
    assert scores["n_months"].item() == sum(value is not None for value in TRUE[case])


@pytest.mark.parametrize(
    "rates", [[4.5] * 60, [0.4] * 60, [0.05] * 50 + [2.4] * 10, GROWTH, every(3, [0.003] * 20)]
)
def test_a_yield_or_quarters_are_refused_as_the_risk_free_return(rates):
    with pytest.raises(hedgescore.DataError, match=r"^risk_free: "):
        score(risk_free=series(rates))


@pytest.mark.parametrize("period", ["Q", "Y"])
def test_periods_longer_than_a_month_are_refused_however_few(period):
    index = pd.period_range("2019", periods=2, freq=period)
    with pytest.raises(hedgescore.DataError, match="quarters or years"):
        score(pd.Series([0.07, 0.08], index))


def test_an_annual_rate_as_the_months_return_is_doubted():
    with pytest.warns(UserWarning, match=r"4\.5% in a month"):
        score(risk_free=series([0.045] * 60))
    with pytest.warns(UserWarning, match=r"give 0\.005"):
        score(risk_free=0.5)


@pytest.mark.parametrize("rate", [0, -0.0006, 0.0037, 0.0125])
def test_true_risk_free_returns_pass_in_silence(rate):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        score(risk_free=series([rate] * 60))
        score(risk_free=rate * 12)
    assert not caught


def test_a_master_that_names_no_series_is_doubted():
    master = pl.DataFrame({"series_id": [7.0], "status": "dead"})
    with pytest.warns(UserWarning, match=r"such as '7\.0'.*such as '7'"):
        score(series(PLAIN, "7"), master=master)


def test_quarters_among_months_are_left_out_of_a_frame():
    with pytest.warns(UserWarning, match="left out"):
        scores = score(series(PLAIN[:24] + every(3, PLAIN[:4])))
    assert scores["n_months"].item() == 24


@pytest.mark.parametrize("place", ["returns", "benchmark", "risk_free"])
@pytest.mark.parametrize("step", ["1d", "1w"])
def test_equal_daily_or_weekly_returns_are_not_taken_for_one_month(place, step):
    days = pl.date_range(date(2019, 1, 1), date(2020, 12, 31), step, eager=True)
    with pytest.raises(hedgescore.DataError, match=f"^{place}: .*daily or weekly"):
        score(**{place: pl.DataFrame({"date": days, "ret": 0.03 / 365})})


def test_a_month_given_twice_counts_once():
    twice = pl.concat([series(PLAIN), series(PLAIN), series(PLAIN).head(1).with_columns(MID_MONTH)])
    assert score(twice)["n_months"].item() == 60


def outcome(check):
    """The rule that refuses, or else those that are warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            check()
        except hedgescore.DataError as error:
            return error.code
    return set(re.findall(r"\(rule (\w+)\)", " ".join(str(each.message) for each in caught)))


def monthly_decimals():
    """The rules' examples that a frame can hold too."""
    examples = {e for r in RULES.values() for e in f"{r.meets}; {r.misses}".split("; ")}
    for example in sorted(examples):
        columns, _ = parts_of(example)
        is_plain = "%" not in example and ":" not in example and "from" not in example
        if is_plain and all((column.step or 31) >= 31 for column in columns):
            frame = frame_of(columns)
            if frame["ret"].min() >= -1:
                yield pytest.param(columns, frame, id=example)


@pytest.mark.parametrize(("columns", "frame"), list(monthly_decimals()))
def test_a_frame_meets_the_same_rules_as_a_file(columns, frame, tmp_path):
    (file := tmp_path / "f.csv").write_text(file_of(columns))
    use = frame["series_id"].unique().to_list()
    in_file = outcome(lambda: hedgescore.read(file, units="decimal", use=use))
    assert outcome(lambda: score(frame)) == in_file


def test_skipping_the_plain_series_of_a_large_frame_changes_no_finding(monkeypatch):
    odd = [values for values, _ in DOUBTFUL.values()] + list(TRUE.values())
    plain = [noise(60, seed) for seed in range(80)]
    long = pl.concat(series(values, f"f{at:03}") for at, values in enumerate(plain + odd))
    quick = plausibility.check_series(long, "returns")
    monkeypatch.setattr(plausibility, "_suspects", lambda rows: rows)
    assert len(quick) >= 5
    assert quick == plausibility.check_series(long, "returns")
