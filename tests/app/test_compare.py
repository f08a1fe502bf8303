"""`compare`, on frames and files alone. tests/reports has it on a home."""

import io
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import hedgescore
from hedgescore.api.analysis import compare, factor_fits
from hedgescore.transforms.analysis.comparison.prospects import describe_discrepancies
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.universe.assembly import universe_of
from tests import support
from tests.support import noise, series

A, B = series(noise(60, 1), "a"), series(noise(40, 2), "b", "2020-06")
MARKET, RATES = series(noise(80, 3), "market"), series(noise(80, 4, 0.002, 0.0005))


def test_each_is_scored_as_if_it_had_only_the_shared_months():
    found = compare(A, B, benchmark=MARKET, risk_free=RATES, mar=0.1).scores
    assert found["series_id", "role"].rows() == [
        ("a", "fund"),
        ("b", "fund"),
        ("benchmark", "benchmark"),
    ]
    cut = pl.concat([A, B, MARKET]).join(B.select("month"), on="month")
    alone = hedgescore.score(cut, MARKET, RATES, "itd", mar=0.1)
    assert found.columns == alone.columns
    assert_frame_equal(found[list(MEASURES)], alone[list(MEASURES)], rel_tol=1e-10, abs_tol=1e-12)


def test_a_levered_copy_is_financed_at_the_risk_free_rate():
    found = compare(A, risk_free=RATES, leverage=3)
    rates = RATES["ret"][-60:].to_numpy()
    copy = found.returns.filter(series_id="a ×3")["ret"].to_numpy()
    assert copy == pytest.approx(3 * A["ret"].to_numpy() - 2 * rates)


def test_leverage_can_ruin():
    found = compare(series([0.01, -0.4, 0.1, 0.2]), leverage=3, risk_free=0)
    assert found.scores["total_return"][1] == -1
    assert "fund ×3 lost everything in 2020-10." in found.notes
    assert found.scores["volatility", "omega_ratio", "max_drawdown"].row(1) == (None, None, 1)
    assert found.pairs["correlation"].to_list() == [None]


def test_only_picks_from_the_frames_that_have_the_names():
    many = pl.concat(series(noise(30, n), f"f{n}") for n in range(40))
    assert compare(many, A, only=["f7", "f3"]).scores["series_id"].to_list() == ["f3", "f7", "a"]


def test_what_a_file_softens_or_omits_is_named():
    sent = A.with_columns(series_id=pl.lit("sent")).with_row_index()
    sent = sent.filter(pl.col("index") != 50).with_columns(
        ret=pl.when(index=40).then(0.2).otherwise("ret")
    )
    changed, omitted = describe_discrepancies(
        universe_of(pl.concat([A, sent.drop("index")])), "sent", "a"
    )
    assert f"in 1 month(s): 2019-05 is 20.00%, not {A['ret'][40]:.2%}" in changed
    assert f"lacks 1 month(s) that a has. The worst: 2020-03 at {A['ret'][50]:.2%}" in omitted


def test_options_for_one_file_of_two_are_explained(tmp_path):
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for frame, file in zip((A, B), files, strict=True):
        frame.write_csv(file)
    for reading in ({"name": "x"}, {"use": "absent"}):
        with pytest.raises(hedgescore.HedgescoreError, match="apply to every file"):
            compare(*files, reading=reading)


def test_cash_among_the_factors_does_not_take_alphas_place():
    factors = pl.concat([MARKET, RATES.with_columns(series_id=pl.lit("RF"))])
    with pytest.warns(hedgescore.HedgescoreWarning, match="'RF' is cash"):
        assert_frame_equal(factor_fits(A, factors), factor_fits(A, MARKET))


def test_a_gap_in_one_is_left_out_for_all_and_a_window_counts_calendar_months():
    gapped = series([*noise(50, 5), None, *noise(9, 6)], "gapped")
    found = compare(A, gapped, window="12m")
    assert found.scores["n_months", "n_missing_months"].rows() == [(11, 1)] * 2
    assert "1 month(s) in between are left out for all, as gapped lacks 2020-03." in found.notes
    assert found.cautions.filter(kind="gaps")["series_id"].to_list() == ["gapped"]


@pytest.mark.parametrize(
    ("length", "months", "said"),
    [(57, 57, "3 shared month(s) are left out"), (20, 60, "it is left out")],
)
def test_a_benchmark_that_falls_short(length, months, said):
    found = compare(A, benchmark=MARKET.tail(length))
    assert set(found.scores["n_months"]) == {months}
    assert (found.scores["beta"][0] is None) == (length == 20)
    assert any(said in note for note in found.notes)


def test_two_prospects_with_one_id_stay_two():
    found = compare(A, A.with_columns(pl.col("ret") * 2))
    assert found.scores["series_id"].to_list() == ["a", "a (frame)"]
    assert found.pairs["correlation"].item() == pytest.approx(1)


def test_a_habit_is_judged_on_the_whole_record_and_odd_data_is_told():
    smooth = series([*np.convolve(noise(100, 7), [0.25] * 4, "valid"), 0, 0, 0], "smooth")
    found = compare(smooth, window="12m")
    assert "smoothing" in found.cautions.filter(series_id="smooth")["kind"]
    assert any(note.startswith("smooth, 2020-") for note in found.notes)


@pytest.mark.parametrize(
    ("given", "options", "said"),
    [
        ([A, series(noise(9), "old", "2010-01")], {}, "share no month: a has 2016-01 to 2020-12"),
        ([A, "nobody"], {}, "is no file, and there is no scored home"),
        (["absent.csv"], {}, "no such file"),
        ([A], {"window": "3y"}, "window"),
        ([A], {"leverage": -1}, "leverage"),
        ([A], {"leverage": 2, "risk_free": RATES.tail(5)}, "financed at the risk-free rate"),
        ([A], {"risk_free": 3}, "risk_free"),
        ([A], {"strategy": "Macro"}, "strategy"),
        ([pl.concat(series(noise(6, n), f"f{n}") for n in range(31))], {}, "--only"),
        ([A], {"only": "z"}, "no file has a series"),
        ([A], {"window": 36}, "window"),
        ([A], {"home": 3}, "home: .* is not a home"),
        ([A], {"risk_free": "3"}, "Write 3% as 0.03"),
        ([], {}, "at least one"),
    ],
)
def test_mistakes_are_named(given, options, said):
    with pytest.raises(hedgescore.HedgescoreError, match=said):
        compare(*given, **options)


def test_the_command_needs_no_home_and_no_prefect_and_stores_nothing(tmp_path):
    (tmp_path / "hedgescore-demo" / "snapshots" / "as_of=2020-12" / "v0001").mkdir(parents=True)
    for name, frame in {"a": A, "b": B, "market": MARKET}.items():
        frame.write_csv(tmp_path / f"{name}.csv")
    before = set(tmp_path.rglob("*"))
    arguments = ["compare", "a.csv", "b.csv", "--benchmark", "market.csv", "--risk-free", "2%"]
    done = subprocess.run(
        [sys.executable, "-X", "importtime", support.COMMAND, *arguments, "--format", "csv"],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        check=True,
    )
    rows = pl.read_csv(io.StringIO(done.stdout))
    assert rows["series_id"].to_list() == ["a", "b", "market"]
    assert rows["annual_risk_free"].to_list() == pytest.approx([0.02] * 3)
    assert ("polars" in done.stderr, "prefect" in done.stderr) == (True, False)
    assert set(tmp_path.rglob("*")) == before


def test_shinnecocks_table_4_is_in_reach_on_the_total_return_index(real):
    """His figures are of the price index, whose deviation is the same and whose growth is less."""
    months = {"first_month": "2010-01", "last_month": "2013-07"}
    found = compare(real / "sp500tr_bloomberg_returns.csv", reading=months, risk_free=0)
    row = found.scores.row(0, named=True)
    assert (row["n_months"], round(row["margin_of_error"], 3)) == (43, 0.149)
    assert row["volatility"] == pytest.approx(0.145, abs=0.001)


def test_two_files_of_one_fund_are_not_told_apart():
    cheaper = A.with_columns(pl.col("ret") + 0.0004, series_id=pl.lit("a2"))
    pairs = compare(A, cheaper, B, risk_free=0).pairs
    assert pairs["same_fund"].to_list() == [True, False, False]
    assert pairs["p_value"].is_null().to_list() == [True, False, False]
