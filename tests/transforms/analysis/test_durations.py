import pytest

from hedgescore.schemas.errors import DataError
from hedgescore.transforms.analysis.durations import (
    effective_duration,
    macaulay_duration,
    macaulay_weil_duration,
    modified_duration,
)

# Ten years, 6% paid twice a year.
TIMES = [half / 2 for half in range(1, 21)]
FLOWS = [3] * 19 + [103]
ALL = [macaulay_duration, macaulay_weil_duration, modified_duration, effective_duration]


def test_a_par_bond_has_its_closed_form_durations():
    annuity = (1 - 1.03**-20) / 0.06
    assert macaulay_duration(TIMES, FLOWS, 0.06, 2) == pytest.approx(1.03 * annuity)
    assert modified_duration(TIMES, FLOWS, 0.06, 2) == pytest.approx(annuity)
    assert effective_duration(TIMES, FLOWS, 0.06, 2) == pytest.approx(annuity, abs=1e-5)


def test_a_zero_coupon_bond_lasts_until_it_matures():
    assert macaulay_duration([7], [100], 0.04) == pytest.approx(7)
    assert modified_duration([7], [100], 0.04) == pytest.approx(7 / 1.04)


def test_macaulay_weil_discounts_each_flow_at_its_own_rate():
    # Worth 100 and 300 today.
    assert macaulay_weil_duration([1, 2], [102, 363], [0.02, 0.10]) == pytest.approx(1.75)


def test_effective_duration_sees_flows_that_move_with_rates():
    def floater(move):
        """The first coupon is fixed; the later ones follow the rate."""
        return [5, 5 + 100 * move, 105 + 100 * move]

    assert effective_duration([1, 2, 3], floater, 0.05) == pytest.approx(1 / 1.05)


@pytest.mark.parametrize("duration", ALL)
@pytest.mark.parametrize(("times", "flows"), [([], []), ([1, 2], [100, -105]), ([1], [-5])])
def test_flows_with_no_worth_have_no_duration(duration, times, flows):
    assert duration(times, flows, 0.05) is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [100], 0.05), "2 times, 1 flows"),
        (([1], [100], 5), "Write 5% as 0.05"),
        (([-1], [100], 0.05), "in the past"),
        (([1], [None], 0.05), "missing"),
        (([1], [100], 0.05, 0), "frequency"),
    ],
)
def test_flows_that_cannot_be_priced_are_refused(arguments, message):
    with pytest.raises(DataError, match=message):
        macaulay_duration(*arguments)
