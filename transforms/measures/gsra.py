"""The Greenberg-Silverstein risk assessment, and the Greenberg ratio."""

import math
from itertools import pairwise

import numpy as np
import polars as pl

from hedgescore.transforms.measures.distribution import annual_excess, volatility
from hedgescore.transforms.measures.drawdown import current_drawdown, depth
from hedgescore.transforms.measures.engine.graph import (
    NEGLIGIBLE,
    POSITION,
    ascending,
    centred,
    derived,
    each_month,
    f,
    mean,
    monthly,
    n,
    only,
    r,
    setting,
    total,
)
from hedgescore.transforms.measures.engine.registry import Family
from hedgescore.transforms.measures.moments import (
    annual_rate,
    deviation,
    log_growth,
    varies,
)
from hedgescore.transforms.measures.sources import GREENBERG

measure = Family(
    "Greenberg-Silverstein",
    GREENBERG,
    "The `gsra` columns use the series' whole history up to the window's end, so all of its "
    "windows carry the same values. Each of the four factors is clipped to 0..100. The half-life "
    "and the weights are the settings `gsra_half_life` and `gsra_weights`.",
    scope="history",
)

_NORMAL_SHARES = (0.0013, 0.0215, 0.1359, 0.3413, 0.3413, 0.1359, 0.0215, 0.0013)

_age = monthly(n - 1 - POSITION)


def _discounted_drawdown() -> pl.Expr:
    past = total(
        depth * each_month(np.exp, _age * derived(math.log(0.5) / setting("gsra_half_life")))
    )
    projected = [1 - (1 - current_drawdown) * (1 + mean(r)) ** ahead for ahead in range(1, 7)]
    appended = [derived(only(d, (current_drawdown > 0) & (d >= NEGLIGIBLE))) for d in projected]
    return (past + pl.sum_horizontal(appended)) / (n + pl.sum_horizontal(d > 0 for d in appended))


def _tail_loss() -> pl.Expr:
    in_order = ascending(r)
    counted = monthly((derived(((n - 1) // 20).clip(lower_bound=1)) > POSITION) & (in_order < 0))
    return -total(only(in_order, counted)) / total(counted).clip(lower_bound=1)


def _share_not_gaining(months: int) -> pl.Expr:
    growth = math.prod((1 + r.shift(lag) for lag in range(1, months)), start=1 + r)
    no_gain = monthly((months - 1 <= POSITION) & (growth - 1 <= NEGLIGIBLE))
    return total(no_gain) / (n - months + 1)


def _shaped_volatility() -> pl.Expr:
    z = monthly(centred(r) / deviation(r))
    below = [pl.lit(0.0), *(mean(z < edge - NEGLIGIBLE) for edge in range(-3, 4)), pl.lit(1.0)]
    bands = [
        ((upper - lower) / normal).sqrt()
        for (lower, upper), normal in zip(pairwise(below), _NORMAL_SHARES, strict=True)
    ]
    return 100 * volatility * (pl.sum_horizontal(bands[:4]) / pl.sum_horizontal(bands[4:])) ** 0.25


def _greenberg(excess_return: pl.Expr) -> pl.Expr:
    penalty = (0.025 * gsra).exp()
    return (
        pl.when(excess_return >= 0)
        .then(30 * excess_return / penalty)
        .otherwise(3 * excess_return * penalty)
    )


def _recent_excess(months: int) -> pl.Expr:
    fund, cash = (annual_rate(total(only(log_growth(v), _age < months)), months) for v in (r, f))
    return derived(fund - cash)


_rolling = _share_not_gaining(1) + 10 * _share_not_gaining(3) + 100 * _share_not_gaining(6)

# fmt: off
_factors = {
    "drawdown": measure(
        "gsra_drawdown", (200_000 * _discounted_drawdown()).sqrt().clip(0, 100),
        "GSRA's first factor: the depth and length of drawdowns, of which recent ones weigh most.",
        "√(200000·X), X = mean(D·0.5^(age/36)), age in reported months before the last. A series "
        "that ends under water first gets up to 6 more months of mean(r), at age 0, for as long "
        "as they end under water",
        "score", "lower", min_months=6, rulings=(1, 3),
    ),
    "tail": measure(
        "gsra_tail", (10 * (500 * _tail_loss()).sqrt()).clip(0, 100),
        "GSRA's second factor: the loss in the worst 5% of months.",
        "10·√(500·X), X = −mean of the negative ones among the max(1, ⌊(n − 1)/20⌋) worst months; "
        "0 if none",
        "score", "lower", min_months=6, rulings=(3,),
    ),
    "rolling": measure(
        "gsra_rolling", (9 * (_rolling + 1).sqrt() - 9).clip(0, 100),
        "GSRA's third factor: how often one, three and six months pass without a gain.",
        "9·√(X + 1) − 9, X = P₁ + 10·P₃ + 100·P₆, Pₖ the share of compounded k-month returns that "
        "are not above 0",
        "score", "lower", min_months=6, rulings=(2, 3),
    ),
    "distribution": measure(
        "gsra_distribution",
        only((25 * (0.0025 * _shaped_volatility()).log() + 140).clip(0, 100), varies(r)),
        "GSRA's fourth factor: volatility, raised where the lower tail is the heavier one.",
        "25·ln(0.0025·X) + 140, X = 100·σ·(V₁/V₂)^¼. (r − mean)/s(r) is cut at −3..3 into 8 bands, "
        "closed on the left; V₁ and V₂ are Σ√(share/normal share) over the lower and the upper "
        "four. 0 for constant returns",
        "score", "lower", min_months=6, rulings=(3,),
    ),
}
gsra = measure(
    "gsra",
    1 + pl.sum_horizontal(setting(f"gsra_weights.{name}") * v for name, v in _factors.items()),
    "Risk on one scale from 1 to about 100; its authors count funds over 70 as unacceptable.",
    "1 + 0.41·drawdown + 0.10·tail + 0.28·rolling + 0.21·distribution", "score", "lower",
    min_months=6, rulings=(1, 2, 3),
)
measure(
    "gsra_significance", (0.1851 * n.log() - 0.0106).clip(0, 1),
    "How far the length of the history lets GSRA be trusted.",
    "0.1851·ln n − 0.0106, clipped to 0..1", "share", "higher", min_months=6,
)
measure(
    "greenberg_ratio", _greenberg(annual_excess),
    "The window's return above cash against GSRA. More risk lowers it, for a loss as for a gain.",
    "30·x/e^(0.025·gsra) if x ≥ 0, else 3·x·e^(0.025·gsra), with x = R − F", "ratio", "higher",
    undefined="there are under 6 months of history", scope="window",
)
_periods = [*map(_recent_excess, (6, 12, 24)), annual_excess]
measure(
    "greenberg_ratio_average", pl.sum_horizontal(map(_greenberg, _periods)) / 4,
    "The Greenberg ratio, averaged over recent and whole history.",
    "mean of the ratio over the last 6, 12, 24 and all months", "ratio", "higher", min_months=24,
)
# fmt: on
