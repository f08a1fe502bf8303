"""The four durations of a stream of cash flows, in years.

`times` are years from now. Rates are annual decimals, compounded `frequency` times a year. Each
function gives None if the flows are worth nothing, or less.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hedgescore.schemas.errors import DataError
from hedgescore.transforms.analysis.arrays import NEGLIGIBLE
from hedgescore.transforms.array_types import Floats


def macaulay_duration(
    times: ArrayLike, cash_flows: ArrayLike, rate: float, frequency: int = 1
) -> float | None:
    """The mean time of the flows, weighted by their present values at one yield."""
    return macaulay_weil_duration(times, cash_flows, rate, frequency)


def macaulay_weil_duration(
    times: ArrayLike, cash_flows: ArrayLike, spot_rates: ArrayLike, frequency: int = 1
) -> float | None:
    """As Macaulay's, with each flow discounted at its own spot rate. Also called Fisher-Weil."""
    values = _present_values(times, cash_flows, spot_rates, frequency)
    return _divided_by_price(float(np.asarray(times, dtype=float) @ values), values)


def modified_duration(
    times: ArrayLike, cash_flows: ArrayLike, rate: float, frequency: int = 1
) -> float | None:
    """The relative fall in price for each unit that the yield rises."""
    duration = macaulay_duration(times, cash_flows, rate, frequency)
    return None if duration is None else duration / (1 + rate / frequency)


def effective_duration(
    times: ArrayLike,
    cash_flows: ArrayLike | Callable[[float], ArrayLike],
    spot_rates: ArrayLike,
    frequency: int = 1,
    shift: float = 0.0001,
) -> float | None:
    """(P₋ − P₊)/(2·P·shift), repricing with all rates moved down and up by `shift`.

    For flows that depend on rates, as a callable bond's do, pass a function from the move to the
    flows. `spot_rates` is one yield, or a rate for each flow.
    """
    if not shift > 0:
        raise DataError(f"shift: {shift} is not above 0", "Write one basis point as 0.0001")

    def values(move: float) -> Floats:
        flows = cash_flows(move) if callable(cash_flows) else cash_flows
        return _present_values(times, flows, np.asarray(spot_rates, dtype=float) + move, frequency)

    return _divided_by_price(
        float(values(-shift).sum() - values(shift).sum()) / (2 * shift), values(0)
    )


def _divided_by_price(amount: float, values: Floats) -> float | None:
    price = float(values.sum())
    return amount / price if price > NEGLIGIBLE * np.abs(values).sum() else None


def _present_values(
    times: ArrayLike, cash_flows: ArrayLike, rates: ArrayLike, frequency: int
) -> Floats:
    years, flows, annual = (np.asarray(each, dtype=float) for each in (times, cash_flows, rates))
    if years.ndim != 1 or flows.shape != years.shape or annual.shape not in ((), years.shape):
        raise DataError(
            f"cash flows: there are {years.size} times, {flows.size} flows and {annual.size} rates",
            "Give a list of times, a flow for each, and one rate or a rate for each",
        )
    if not all(np.isfinite(each).all() for each in (years, flows, annual)):
        raise DataError("cash flows: a time, flow or rate is missing or infinite", "Give them all")
    if (years < 0).any():
        raise DataError("times: one is in the past", "Give years from now, and only flows to come")
    if frequency < 1:
        raise DataError(f"frequency: {frequency} is under 1", "Give the compoundings in a year")
    if (np.abs(annual) >= 1).any():
        raise DataError("rates: one is 100% or more in size", "Write 5% as 0.05")
    values: Floats = flows * (1 + annual / frequency) ** (-frequency * years)
    return values
