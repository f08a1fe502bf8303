"""The Macaulay, Macaulay-Weil, modified and effective durations of a stream of cash flows."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hedgescore.schemas.errors import DataError
from hedgescore.transforms.analysis.arrays import NEGLIGIBLE
from hedgescore.transforms.array_types import Floats


def macaulay_duration(
    times: ArrayLike, cash_flows: ArrayLike, rate: float, frequency: int = 1
) -> float | None:
    """Compute the mean time of cash flows, weighted by their present values at one yield.

    Args:
        times: When each flow is paid, in years from now.
        cash_flows: The amount of each flow, in any one currency.
        rate: The annual yield, as a decimal.
        frequency: How many times a year interest compounds. Default: 1.

    Returns:
        The duration in years, or None if the flows are worth nothing or less.

    Raises:
        DataError: The lengths differ, a value is missing, a time is negative, a rate is 100% or
            more in size, or `frequency` is under 1.

    Example:
        At 10%, each of these flows is worth 100 today, so the duration is halfway between them.

        >>> from hedgescore.api import analysis
        >>> round(analysis.macaulay_duration([1, 2], [110, 121], 0.10), 4)
        1.5
    """
    return macaulay_weil_duration(times, cash_flows, rate, frequency)


def macaulay_weil_duration(
    times: ArrayLike, cash_flows: ArrayLike, spot_rates: ArrayLike, frequency: int = 1
) -> float | None:
    """Compute the mean time of cash flows, weighted by their present values at their spot rates.

    It is also called the Fisher-Weil duration.

    Args:
        times: When each flow is paid, in years from now.
        cash_flows: The amount of each flow, in any one currency.
        spot_rates: The annual spot rate for each flow, or one for all, as decimals.
        frequency: How many times a year interest compounds. Default: 1.

    Returns:
        The duration in years, or None if the flows are worth nothing or less.

    Raises:
        DataError: The lengths differ, a value is missing, a time is negative, a rate is 100% or
            more in size, or `frequency` is under 1.

    Example:
        The flows are worth 100 and 300 today, so the duration is (1 × 100 + 2 × 300)/400.

        >>> from hedgescore.api import analysis
        >>> round(analysis.macaulay_weil_duration([1, 2], [102, 363], [0.02, 0.10]), 4)
        1.75
    """
    values = _present_values(times, cash_flows, spot_rates, frequency)
    return _divided_by_price(float(np.asarray(times, dtype=float) @ values), values)


def modified_duration(
    times: ArrayLike, cash_flows: ArrayLike, rate: float, frequency: int = 1
) -> float | None:
    """Compute the relative fall in the price of cash flows for each unit that their yield rises.

    It is the Macaulay duration divided by 1 + rate/frequency.

    Args:
        times: When each flow is paid, in years from now.
        cash_flows: The amount of each flow, in any one currency.
        rate: The annual yield, as a decimal.
        frequency: How many times a year interest compounds. Default: 1.

    Returns:
        The duration in years, or None if the flows are worth nothing or less.

    Raises:
        DataError: The lengths differ, a value is missing, a time is negative, a rate is 100% or
            more in size, or `frequency` is under 1.

    Example:
        A five-year zero-coupon bond at 4% has 5/1.04.

        >>> from hedgescore.api import analysis
        >>> round(analysis.modified_duration([5], [100], 0.04), 4)
        4.8077
    """
    duration = macaulay_duration(times, cash_flows, rate, frequency)
    return None if duration is None else duration / (1 + rate / frequency)


def effective_duration(
    times: ArrayLike,
    cash_flows: ArrayLike | Callable[[float], ArrayLike],
    spot_rates: ArrayLike,
    frequency: int = 1,
    shift: float = 0.0001,
) -> float | None:
    """Compute the sensitivity of a price to rates, by repricing with all rates moved down and up.

    It is (P₋ − P₊)/(2·P·shift), and allows for flows that depend on rates, as a callable bond's do.

    Args:
        times: When each flow is paid, in years from now.
        cash_flows: The amount of each flow, or a function from the move in rates to the amounts.
        spot_rates: The annual spot rate for each flow, or one for all, as decimals.
        frequency: How many times a year interest compounds. Default: 1.
        shift: The move in rates, as a decimal. Default: 0.0001, one basis point.

    Returns:
        The duration in years, or None if the flows are worth nothing or less.

    Raises:
        DataError: The lengths differ, a value is missing, a time is negative, a rate is 100% or
            more in size, `frequency` is under 1, or `shift` is not above 0.

    Example:
        A floating-rate note's second coupon follows rates, so only its first year counts: 1/1.05.

        >>> from hedgescore.api import analysis
        >>> def floater(move):
        ...     return [5, 105 + 100 * move]
        >>> round(analysis.effective_duration([1, 2], floater, 0.05), 4)
        0.9524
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
