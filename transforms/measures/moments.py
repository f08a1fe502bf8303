"""Moments, correlations and annualisation of any monthly value, which several families share."""

import math

import numpy as np
import polars as pl

from hedgescore.transforms.measures.engine.graph import (
    NEGLIGIBLE,
    centred,
    covariation,
    derived,
    each_month,
    f,
    monthly,
    n,
    only,
    r,
    setting,
    total,
    total_of_lagged_products,
    total_of_products,
)

ROOT_12 = math.sqrt(12)

excess = monthly(r - f)


def log_growth(value: pl.Expr) -> pl.Expr:
    """ln(1 + value): minus infinity for a total loss, and NaN for a greater one."""
    return each_month(np.log1p, value)


def annual_rate(log_total: pl.Expr, months: pl.Expr | int) -> pl.Expr:
    """The compound annual rate, from the sum of log returns over so many months."""
    return (log_total * 12 / months).exp() - 1


def annualised(value: pl.Expr) -> pl.Expr:
    """The compound annual rate of a monthly return over the window."""
    return derived(annual_rate(total(log_growth(value)), n))


def variance(value: pl.Expr) -> pl.Expr:
    """The population variance; exactly 0 where the values differ only by rounding."""
    square = covariance(value, value)
    return derived(only(square, square > NEGLIGIBLE**2))


def covariance(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    return derived(covariation(one, other) / n)


def varies(value: pl.Expr) -> pl.Expr:
    """Whether the value differs between months by more than rounding."""
    return variance(value) > 0


def deviation(value: pl.Expr) -> pl.Expr:
    """s(x): the standard deviation, of a sample or a population as the settings say."""
    return derived(pl.when(n >= 2).then((variance(value) * n / (n - setting("ddof"))).sqrt()))


def _squared_deviation(value: pl.Expr) -> pl.Expr:
    return centred(value) * centred(value)


def skewness_of(value: pl.Expr) -> pl.Expr:
    third = total_of_products(_squared_deviation(value), centred(value)) / n
    return derived(pl.when(varies(value)).then(third / (variance(value) * variance(value).sqrt())))


def excess_kurtosis_of(value: pl.Expr) -> pl.Expr:
    fourth = total_of_products(_squared_deviation(value), _squared_deviation(value)) / n
    return derived(pl.when(varies(value)).then(fourth / variance(value) ** 2 - 3))


def correlation_of(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    ratio = covariance(one, other) / (variance(one) * variance(other)).sqrt()
    return derived(pl.when(varies(one) & varies(other)).then(ratio.clip(-1, 1)))


def autocorrelation_of(value: pl.Expr, lag: int) -> pl.Expr:
    products = total_of_lagged_products(centred(value), lag)
    return derived(pl.when(varies(value)).then(products / n / variance(value)))


def normal_cdf(z: pl.Expr) -> pl.Expr:
    """The standard normal cumulative distribution function, Φ(z)."""
    return (-z / math.sqrt(2)).erfc() / 2
