import inspect
from datetime import date

import pandas as pd
import polars as pl
import pytest

import hedgescore
from hedgescore.schemas.options import ReadOptions


def test_read_gives_the_long_frame(tmp_path):
    (file := tmp_path / "a.txt").write_text("2020-01-31|1.5|007|Alpha|900\n2020-01-31|-2|8||\n")
    frame = hedgescore.read(
        str(file), columns=["date", "ret", "id", "name", "aum"], units="percent"
    )
    assert frame.columns == ["series_id", "name", "month", "ret", "aum"]
    assert frame.rows() == [
        ("007", "Alpha", date(2020, 1, 31), 0.015, 900),
        ("8", "8", date(2020, 1, 31), -0.02, None),
    ]


def test_read_gives_a_master_its_own_frame(tmp_path):
    (file := tmp_path / "a.csv").write_text("Fund_ID,Dead\n1,1\n")
    assert hedgescore.read(file, role="master").to_dicts() == [{"series_id": "1", "status": "dead"}]


def test_read_warns(tmp_path):
    (file := tmp_path / "a.csv").write_text("date,NAV\n2020-01,10\n2020-02,11\n2020-04,12\n")
    with pytest.warns(UserWarning, match="2020-04 is left out"):
        assert hedgescore.read(file).height == 1


def test_read_raises_errors_that_a_user_can_mend(tmp_path):
    with pytest.raises(hedgescore.InputError, match="no such file"):
        hedgescore.read(tmp_path / "gone.csv")
    with pytest.raises(hedgescore.SettingsError, match="units"):
        hedgescore.read(tmp_path / "gone.csv", units="furlongs")


def test_read_converts_a_frame_as_it_does_a_file():
    months = pd.period_range("2020-01", periods=3, freq="M")
    prices = pd.DataFrame({"Alpha": [100, 102, 96.9]}, months)
    assert hedgescore.read(prices)["ret"].to_list() == pytest.approx([0.02, -0.05])
    long = pl.DataFrame({"series_id": "A", "month": ["2020-01", "2020-02"], "ret": [1.5, -2.0]})
    assert hedgescore.read(long.lazy(), units="percent")["ret"].to_list() == [0.015, -0.02]


def test_read_compounds_a_frame_of_equal_daily_rates():
    days = pl.date_range(date(2021, 1, 1), date(2021, 12, 31), eager=True)
    daily = pl.DataFrame({"date": days, "ret": 1.03 ** (1 / 365) - 1})
    monthly = hedgescore.read(daily, role="riskfree")["ret"]
    assert (len(monthly), (monthly + 1).product()) == (12, pytest.approx(1.03))


@pytest.mark.parametrize("given", [None, 7, [0.01], b"x", pl.DataFrame({"a": [object()]})])
def test_read_refuses_what_is_neither_a_path_nor_a_plain_frame(given):
    with pytest.raises(hedgescore.DataError, match=r"hedgescore\.read"):
        hedgescore.read(given)


def test_read_takes_every_reading_option():
    options = set(ReadOptions.model_fields) - {"feed"}  # only a store has feeds
    assert set(inspect.signature(hedgescore.read).parameters) == {"path", *options}
