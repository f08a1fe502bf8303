"""Measures of utility to a risk-averse investor: AIRAP and the manipulation-proof measure."""

import numpy as np
import polars as pl

from hedgescore.transforms.measures.distribution import CONSTANT
from hedgescore.transforms.measures.engine.graph import (
    derived,
    each_month,
    f,
    mean,
    per_risk,
    r,
    setting,
    solved,
)
from hedgescore.transforms.measures.engine.registry import Family
from hedgescore.transforms.measures.leverage import optimal_leverage
from hedgescore.transforms.measures.moments import excess, log_growth
from hedgescore.transforms.measures.sources import SHARMA, STANDARD

measure = Family(
    "Utility",
    SHARMA,
    "CE = mean((1 + r)^(1 − c))^(1/(1 − c)) − 1 is the certainty equivalent of a month, with c the "
    "setting `risk_aversion`. When c = 1 it is the geometric mean.",
)


def _log_certainty_equivalent(log_value: pl.Expr, aversion: pl.Expr) -> pl.Expr:
    power = derived(1 - aversion)
    general = mean(each_month(np.exp, log_value * power)).log() / power
    return derived(pl.when(power == 0).then(mean(log_value)).otherwise(general))


_log_equivalent = _log_certainty_equivalent(log_growth(r), setting("risk_aversion"))

# fmt: off
measure(
    "airap", (12 * _log_equivalent).exp() - 1,
    "The certain annual return that a risk-averse investor would take in exchange for the series.",
    "(1 + CE)¹² − 1", "annual", "higher",
)
risk_premium = measure(
    "airap_risk_premium", (mean(r) - (_log_equivalent.exp() - 1)).clip(lower_bound=0),
    "The part of the mean month that only pays for risk.",
    "mean(r) − CE", "monthly", "lower",
)
measure(
    "airap_sharpe_ratio", per_risk(mean(excess), risk_premium),
    "The mean month above cash, per unit of that risk premium.",
    "mean(e)/(mean(r) − CE)", "ratio", "higher", undefined=CONSTANT,
)
measure(
    "airap_optimal_leverage", solved(optimal_leverage, excess, f, setting("risk_aversion")),
    "The exposure that this investor would have chosen; 0 if cash did as well, and at most 10.",
    "the w in [0, 10] that maximises the CE of f + w·e", "ratio",
)
measure(
    "mppm",
    12 * _log_certainty_equivalent(log_growth(r) - log_growth(f), setting("mppm_risk_aversion")),
    "The manipulation-proof measure: a certain return above cash that selling tail risk "
    "cannot flatter.",
    "12/(1 − ρ)·ln mean(((1 + r)/(1 + f))^(1 − ρ)), ρ the setting mppm_risk_aversion",
    "annual", "higher", undefined="all was lost", source=STANDARD,
)
# fmt: on
