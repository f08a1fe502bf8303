import pytest

from hedgescore.schemas.biases import UNIVERSE_INDICES
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.biases.indices import universe_indices
from tests.transforms.panels import fund, universe_of


def index(*funds, weighting="asset", strategy="all", **settings):
    frame = UNIVERSE_INDICES.validate(universe_indices(universe_of(*funds), Settings(**settings)))
    return frame.filter(weighting=weighting, strategy=strategy).to_dict(as_series=False)


def test_weights_are_the_prior_months_assets():
    built = index(fund("a", [0, 0.1], aum=[60e6, 1e9]), fund("b", [0, -0.1], aum=[40e6, 1e6]))
    assert built["ret"] == pytest.approx([0.02])
    assert built["aum"] == [100e6]


def test_only_the_largest_funds_that_cover_the_share_enter():
    sizes = {"a": 500e6, "b": 350e6, "c": 100e6, "d": 50e6}
    funds = [fund(name, [0, 0], aum=size) for name, size in sizes.items()]
    assert index(*funds)["aum"] == [850e6]
    assert index(*funds, index_coverage=0.86)["aum"] == [950e6]


def test_a_fund_under_the_floor_does_not_enter():
    funds = fund("a", [0, 0.1], aum=10e6), fund("b", [0, 0.3], aum=9.9e6)
    assert index(*funds, index_coverage=1)["ret"] == pytest.approx([0.1])


def test_a_member_stays_to_its_last_return_though_it_shrinks_or_hides_its_assets():
    built = index(
        fund("a", [0] * 5, aum=99e6),
        fund("dying", [0, 0, -0.5, -1], aum=[99e6, 1e6, None, None], exit_reason="liquidated"),
    )
    assert built["ret"] == pytest.approx([0, -0.005, -0.01, 0])
    assert built["n_funds"] == [2, 2, 2, 1]


def test_backfilled_months_stay_out_and_unknown_listings_are_counted():
    funds = fund("a", [0.01] * 3, aum=50e6), fund("b", [0.5, 0.5, 0.03], aum=50e6, listed=2)
    assert index(*funds)["ret"] == pytest.approx([0.01, 0.02])
    equal = index(*funds, weighting="equal")
    assert equal["ret"] == pytest.approx([0.01, 0.01, 0.02])
    assert equal["n_unknown_listing"] == [1, 1, 1]


def test_a_fund_with_no_assets_borrows_none_and_is_in_the_equal_index_only():
    funds = fund("a", [0, 0.01], aum=50e6), fund("b", [0, 0.03])
    assert index(*funds)["ret"] == pytest.approx([0.01])
    assert index(*funds, weighting="equal")["ret"] == pytest.approx([0, 0.02])


def test_the_index_of_all_funds_joins_the_members_of_each_strategy():
    funds = fund("a", [0, 0], aum=980e6), fund("b", [0, 0.5], aum=20e6, strategy=None)
    assert index(*funds)["ret"] == pytest.approx([0.01])
    assert index(*funds, strategy="macro")["ret"] == [0]


def test_a_universe_of_indices_gives_no_rows():
    assert index(fund("i", [0, 0], role="index"), weighting="equal")["ret"] == []
