import numpy as np
import pytest

from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis import interval_reliability
from hedgescore.transforms.analysis.interval_reliability import interval_warnings
from hedgescore.transforms.analysis.rank_intervals import rank_intervals
from tests.transforms.analysis.synthetic import noise, universe

PLAIN = noise(50, 72)


@pytest.fixture(autouse=True)
def made_up_coverage(monkeypatch):
    held = {"sharpe_ratio": (84, 85, 90), "omega_ratio": (None, 90, 90), "gsra": (90, 90, 90)}
    monkeypatch.setattr(interval_reliability, "COVERAGE", held)


def intervals(funds, measure, **options):
    return rank_intervals(universe(funds), Settings(), measures=[measure], draws=400, **options)


@pytest.mark.parametrize(
    ("measure", "options", "verdict", "held", "words"),
    [
        ("sharpe_ratio", {}, "holds", 0.85, None),
        ("sharpe_ratio", {"window": "48m"}, "holds", 0.85, None),
        ("sharpe_ratio", {"window": "60m", "confidence": 0.95}, "holds", 0.9, None),
        ("sharpe_ratio", {"window": "30m"}, "falls_short", 0.84, "sharpe_ratio (84%)"),
        ("sharpe_ratio", {"window": "12m"}, "untested_window", None, "24 to 60 months"),
        ("sharpe_ratio", {"window": "61m"}, "untested_window", None, "24 to 60 months"),
        ("omega_ratio", {"window": "30m"}, "untested_window", None, "omega_ratio"),
        ("sharpe_ratio", {"confidence": 0.99}, "untested_confidence", None, "over 95%"),
        ("sharpe_ratio", {"block": 12}, "untested_block", None, "--block"),
        ("sharpe_ratio", {"block": 3}, "holds", 0.85, None),
        ("gsra", {}, "untested_history", None, "not resampled"),
        ("airap", {}, "untested_measure", None, "airap have not been shown"),
    ],
)
def test_only_what_was_simulated_and_held_is_said_to_hold(measure, options, verdict, held, words):
    found = intervals({"a": PLAIN}, measure, **options)
    assert found.select("verdict", "held_at_90").rows() == [(verdict, held)]
    assert [words in sentence for sentence in interval_warnings(found)] == ([True] if words else [])


def test_a_very_smooth_fund_is_marked_alone():
    smooth = 0.006 + 0.01 * np.sin(np.arange(72) / 4) + PLAIN / 30
    found = intervals({"plain": PLAIN, "smooth": smooth}, "sharpe_ratio").sort("series_id")
    assert found["verdict"].to_list() == ["holds", "untested_smoothing"]
    assert "1 series" in interval_warnings(found)[0]


def test_no_interval_has_no_verdict():
    found = intervals({"never loses": np.abs(PLAIN)}, "omega_ratio")
    assert found.select("value_low", "verdict", "held_at_90").rows() == [(None, None, None)]
