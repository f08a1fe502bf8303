import numpy as np
import polars as pl
import pytest
from scipy import stats

from hedgescore.schemas.analyses import EVENT_SCORES
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.events import event_scores
from tests.transforms.analysis import synthetic
from tests.transforms.analysis.synthetic import noise, universe, without

FUND = noise(4, 120)  # 2000 to 2009, so 2008 is months 96 to 107


def scores(funds, **settings):
    found = event_scores(universe(funds, {"market": FUND}, 0.002), Settings(**settings))
    return EVENT_SCORES.validate(found)


def in_2008(fund):
    return scores({"a": fund}).row(by_predicate=pl.col("event") == "crisis_2008", named=True)


def test_a_whole_event_has_its_own_figures_and_those_of_the_36_months_to_its_end():
    row, year, lead_up = in_2008(FUND), FUND[96:108], FUND[72:108]
    quantile = synthetic.modified_quantile(lead_up, stats.norm.ppf(0.025))
    var = -(lead_up.mean() + quantile * lead_up.std())
    assert (row["is_complete"], row["n_months"], row["partial_return"]) == (True, 12, None)
    assert row["total_return"] == pytest.approx(np.prod(1 + year) - 1)
    assert row["max_drawdown"] == pytest.approx(synthetic.drawdown(year))
    assert row["sharpe_ratio"] == pytest.approx(synthetic.sharpe(lead_up, 0.002))
    assert row["modified_sharpe_975"] == pytest.approx((lead_up.mean() - 0.002) / var)


@pytest.mark.parametrize("missing", [slice(100), slice(104, None), 101])
def test_a_late_start_a_death_or_a_gap_is_never_shown_as_the_whole_event(missing):
    fund = without(FUND, missing)
    row = in_2008(fund)
    assert not row["is_complete"]
    assert row["n_months"] == np.isfinite(fund[96:108]).sum()
    assert row["partial_return"] == pytest.approx(np.nanprod(1 + fund[96:108]) - 1)
    assert {row[name] for name in ("total_return", "max_drawdown", "sharpe_ratio")} == {None}


def test_an_event_that_is_still_running_is_incomplete():
    assert in_2008(FUND[:100])["total_return"] is None


def test_the_ratios_need_all_36_months():
    row = in_2008(without(FUND, 72))
    assert row["is_complete"]
    assert row["sharpe_ratio"] is row["modified_sharpe_975"] is None


def test_only_funds_and_the_events_that_they_saw_have_rows():
    found = scores({"a": FUND, "late": without(FUND, slice(108)), "young": FUND[:21]})
    assert found.select("series_id", "event").rows() == [
        ("a", "september_2001"),
        ("a", "crisis_2008"),
        ("young", "september_2001"),
    ]
    assert found["total_return"][0] == pytest.approx(FUND[20])


def test_events_come_from_the_settings_and_may_outlast_36_months():
    found = scores({"a": FUND}, events={"long": {"start": "2001-01", "end": "2005-12"}})
    assert found["total_return"].item() == pytest.approx(np.prod(1 + FUND[12:72]) - 1)
    assert found["sharpe_ratio"].item() == pytest.approx(synthetic.sharpe(FUND[36:72], 0.002))
    assert scores({"a": FUND}, events={}).is_empty()
    assert scores({"a": FUND[:12]}).is_empty()
