import numpy as np
import pytest

from hedgescore.schemas.biases import BIASES
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.biases.survivorship import biases
from tests.transforms.panels import fund, universe_of


def table(*funds, **settings):
    frame = BIASES.validate(biases(universe_of(*funds), Settings(**settings)))
    return frame.rows_by_key(["strategy", "period"], named=True, unique=True)


def test_survivorship_is_survivors_less_all_funds():
    rows = table(fund("a", [0.02] * 24), fund("b", [-0.02] * 12, exit_reason="liquidated"))
    assert rows["all", "2020"]["survivorship_bias"] == pytest.approx(1.02**12 - 1)
    assert rows["macro", "all"]["survivorship_bias"] == pytest.approx(1.02**12 - 1.02**6)
    assert (rows["all", "all"]["n_funds"], rows["all", "all"]["n_dead"]) == (2, 1)
    assert rows["all", "2021"]["survivorship_bias"] is None
    assert rows["all", "2021"]["survivorship_null_reason"] == "no dead funds"


def test_portfolios_are_compared_over_the_same_months():
    rows = table(
        fund("early", [-0.5] * 12 + [0.01] * 3, exit_reason="merged"),
        fund("late", [0.01] * 12, start=12),
    )
    assert rows["all", "all"]["survivorship_bias"] == pytest.approx(0)
    assert rows["all", "all"]["n_survivorship_months"] == 12
    assert rows["all", "2020"]["survivorship_null_reason"] == "no survivors"


def test_backfill_leaves_out_funds_of_unknown_listing():
    rows = table(
        fund("a", [0.01] * 24, listed=0),
        fund("b", [0.03] * 12 + [0.01] * 12, listed=12),
        fund("unknown", [0.2] * 24),
    )
    assert rows["all", "2020"]["backfill_bias"] == pytest.approx(1.02**12 - 1.01**12)
    assert rows["all", "2021"]["backfill_bias"] == pytest.approx(0)
    counts = ["n_funds", "n_known_listing", "n_backfilled_returns", "n_listed_returns"]
    assert [rows["all", "all"][count] for count in counts] == [3, 2, 12, 36]


@pytest.mark.parametrize(("listed", "why"), [(None, "no listing dates"), (12, "no listed months")])
def test_backfill_is_null_where_the_data_cannot_tell(listed, why):
    row = table(fund("a", [0.01] * 24, listed=listed))["all", "2020"]
    assert (row["backfill_bias"], row["backfill_null_reason"]) == (None, why)


def test_the_delisting_return_is_compounded_into_the_last_month():
    funds = fund("a", [0] * 24), fund("b", [0] * 11 + [0.1], exit_reason="liquidated")
    rows = table(*funds, delisting_return=-0.5)
    assert rows["all", "2020"]["delisting_bias"] == pytest.approx(0.1 / 2 - (1.1 * 0.5 - 1) / 2)
    assert rows["all", "2021"]["delisting_bias"] is None


def test_a_total_loss_is_finite():
    rows = table(fund("a", [0.1, -1], exit_reason="liquidated"))
    assert rows["all", "all"]["annual_return"] == -1


def test_indices_are_left_out_and_funds_with_no_strategy_count_only_in_all():
    rows = table(
        fund("a", [0.01], strategy=None),
        fund("b", [0.01], strategy="all"),
        fund("i", [0.5], role="index"),
    )
    assert set(rows) == {("all", "2020"), ("all", "all")}
    assert rows["all", "all"]["n_funds"] == 2
    assert table(fund("i", [0.5], role="index")) == {}


def test_planted_biases_are_recovered_through_noise():
    rng = np.random.default_rng(1)
    market = rng.normal(0, 0.002, 60)

    def returns(lift):
        return list(market + lift + rng.normal(0, 0.01, 60))

    plain = [fund(f"p{n}", returns(0), listed=0, strategy="dying") for n in range(150)]
    dying = [
        fund(f"d{n}", returns(-0.01), listed=0, strategy="dying", exit_reason="liquidated")
        for n in range(50)
    ]
    listed = [fund(f"l{n}", returns(0), listed=0, strategy="filling") for n in range(100)]
    filled = [fund(f"f{n}", returns(0.01), listed=60, strategy="filling") for n in range(100)]
    rows = table(*plain, *dying, *listed, *filled)
    assert rows["dying", "all"]["survivorship_bias"] == pytest.approx(1 - 0.9975**12, abs=0.003)
    assert rows["filling", "all"]["backfill_bias"] == pytest.approx(1.005**12 - 1, abs=0.003)
    assert rows["dying", "all"]["backfill_bias"] == pytest.approx(0)
