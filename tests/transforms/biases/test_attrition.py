import pytest

from hedgescore.schemas.biases import ATTRITION, EXIT_RETURNS
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.biases.attrition import attrition, exit_returns
from tests.transforms.panels import fund, universe_of


def rates(*funds):
    frame = ATTRITION.validate(attrition(universe_of(*funds), Settings()))
    return frame.rows_by_key(["strategy", "period"], named=True, unique=True)


def exits(*funds):
    frame = EXIT_RETURNS.validate(exit_returns(universe_of(*funds), Settings()))
    return frame.rows_by_key("exit_reason", named=True, unique=True)


def test_attrition_counts_exits_against_listed_months():
    rows = rates(
        fund("live", [0] * 24),
        fund("backfilled", [0] * 24, listed=9),
        fund("dead", [0] * 5, exit_reason="liquidated"),
        fund("late", [0] * 10, start=12, status="stale"),
    )
    counts = ["n_funds", "n_exits", "n_stale", "n_months_at_risk"]
    assert [rows["all", "2020"][count] for count in counts] == [3, 1, 0, 12 + 3 + 5]
    assert [rows["macro", "all"][count] for count in counts] == [4, 1, 1, 24 + 15 + 5 + 10]
    assert rows["all", "2020"]["attrition_rate"] == pytest.approx(1 - 0.95**12)
    assert rows["all", "2021"]["attrition_rate"] == 0


def test_a_database_of_survivors_has_no_attrition_rate_and_no_exit_returns():
    row = rates(fund("a", [0] * 24))["all", "all"]
    assert (row["attrition_rate"], row["null_reason"]) == (None, "no dead funds")
    assert exits(fund("a", [0] * 24)) == {}


def test_a_universe_of_indices_gives_empty_tables():
    index = fund("i", [0.01], role="index", exit_reason="stopped_reporting")
    assert rates(index) == exits(index) == {}


def test_exit_returns_take_the_last_twelve_calendar_months_by_reason():
    rows = exits(
        fund("live", [0.01] * 36),
        fund("failed", [0.3] * 2 + [-0.03] * 12, exit_reason="liquidated"),
        fund("gapped", [0.5] + [None] * 11 + [0.05], start=20, exit_reason="merged"),
    )
    assert rows["liquidated"]["final_year_return"] == pytest.approx(0.97**12 - 1)
    assert rows["liquidated"]["excess_return"] == pytest.approx(0.97**12 - 0.99**12)
    assert rows["merged"]["final_year_return"] == pytest.approx(0.05)
    assert rows["all"]["last_month_return"] == pytest.approx(0.01)
    assert (rows["all"]["n_funds"], rows["all"]["n_returns"]) == (2, 13)
