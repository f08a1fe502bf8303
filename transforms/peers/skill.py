"""Test Sharpe ratios and alphas for skill against luck, controlling the false discovery rate."""

from collections.abc import Callable

import polars as pl

from hedgescore.schemas.peers import SKILL
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.measures.skill import MIN_SKILL_MONTHS
from hedgescore.transforms.peers.ranks import rankable_value

Q_LIMIT = 0.10
SKILL_COLUMNS = (
    *("sharpe_ratio", "sharpe_ratio_arithmetic", "sharpe_standard_error_serial"),
    *("alpha_lagged_t_stat", "n_benchmark_months"),
)
ReturnsOf = Callable[[pl.Series], pl.DataFrame]
"""Loads the returns of some series."""
# So many funds give a group's mean correlation to about 0.01.
_MOST_SAMPLED, _MOST_CORRELATION = 400, 0.999
_KEY = ["series_id", "window_name"]
_MIN_IN_STRATEGY = 10
_ALL = ("role", "window_name")
_LUCK_LABELS = {0.01: "almost surely not luck", Q_LIMIT: "probably not luck"}

_SHARPE, _ERROR = pl.col("sharpe_ratio_arithmetic"), pl.col("sharpe_standard_error_serial")


def skill(
    scores: pl.DataFrame, settings: Settings, returns_of: ReturnsOf | None = None
) -> pl.DataFrame:
    """Build the SKILL table of p-values, q-values and shrunk Sharpe ratios; null if untested.

    Shrinking needs the series' returns, to see how far they move together.
    """
    from scipy.special import stdtr  # slow to import, and most commands only read the table

    rows = scores.filter(
        rankable_value("sharpe_ratio", settings).is_not_null(),
        pl.col("n_months") >= MIN_SKILL_MONTHS,
    ).select("series_id", *_ALL, "strategy", "n_months", "window_start", *SKILL_COLUMNS)

    def upper_tail(t: pl.Expr, freedom: pl.Expr) -> pl.Series:
        return pl.Series(
            stdtr(*rows.select(freedom, -t).to_numpy().T.astype(float)), nan_to_null=True
        )

    rows = rows.with_columns(
        p_value=upper_tail(pl.when(_ERROR > 0).then(_SHARPE / _ERROR), pl.col("n_months") - 1),
        alpha_p_value=upper_tail(pl.col("alpha_lagged_t_stat"), pl.col("n_benchmark_months") - 5),
    )
    for p, q in (("p_value", "q_value"), ("alpha_p_value", "alpha_q_value")):
        ordered = rows.drop_nulls(p).sort(p, descending=True)
        found = ordered.select(*_KEY, _benjamini_hochberg(pl.col(p)).over(_ALL).alias(q))
        rows = rows.join(found, on=_KEY, how="left", maintain_order="left")
    tested, shrunk = rows.filter(_ERROR > 0), pl.lit(None, pl.Float64)
    if returns_of and len(tested):
        has_own_peers = pl.col("strategy").count().over(*_ALL, "strategy") >= _MIN_IN_STRATEGY
        own = _shrunk_within(tested.filter(has_own_peers), [*_ALL, "strategy"], returns_of)
        everyone = _shrunk_within(tested, list(_ALL), returns_of)
        both = everyone.update(own, on=_KEY)
        rows, shrunk = rows.join(both, _KEY, "left", maintain_order="left"), pl.col("shrunk_sharpe")
    return SKILL.conform(rows.with_columns(shrunk_sharpe=shrunk, passes=tests_passed()))


def tests_passed() -> pl.Expr:
    """Say in a few words which of the two tests a row of SKILL passes."""
    cash, alpha = (pl.col(name) <= Q_LIMIT for name in ("q_value", "alpha_q_value"))
    words = {
        "beats cash and has alpha": cash & alpha,
        "beats cash; alpha could be luck": cash & ~alpha,
        "beats cash; alpha not tested": cash,
        "has alpha; may not beat cash": alpha,
        "could be luck": ~cash,
    }
    return pl.coalesce(pl.when(holds).then(pl.lit(text)) for text, holds in words.items())


def luck_label() -> pl.Expr:
    """`q_value`, the test of beating cash, in the words of `top --format csv`."""
    q = pl.col("q_value")
    words = (pl.when(q <= limit).then(pl.lit(text)) for limit, text in _LUCK_LABELS.items())
    return pl.coalesce(*words, pl.when(q.is_not_null()).then(pl.lit("could be luck")))


def luck_summary(rows: pl.DataFrame, kind: str) -> str:
    """Say in a sentence how many of the `kind` (funds or indices) can be told from luck."""
    q_values, of_alpha = rows["q_value"], rows["alpha_q_value"]
    if q_values.is_empty():
        return ""
    if not (tested := q_values.count()):
        return (
            "Skill is not tested: that takes a Sharpe ratio's error over "
            f"{MIN_SKILL_MONTHS} months."
        )
    which = "these" if tested == len(q_values) else "the"
    untested = "" if tested == len(q_values) else " that could be tested"
    alpha = f"{(of_alpha <= Q_LIMIT).sum():,} have an alpha that can be told from luck."
    if not of_alpha.count():
        alpha = "Alpha is not tested: that takes a benchmark and 36 months."
    return (
        f"{(q_values <= Q_LIMIT).sum():,} of {which} {tested:,} {kind}{untested} can be told from "
        f"luck in beating cash (q at most {Q_LIMIT:.2f}). {alpha} q is the share to expect to be "
        f"lucky among all {kind} whose evidence is at least as strong. Those that stopped "
        "reporting take neither test."
    )


def _benjamini_hochberg(p: pl.Expr) -> pl.Expr:
    """Benjamini and Hochberg's q-values, for rows sorted by descending p-value."""
    return (p * pl.len() / (pl.len() - pl.int_range(pl.len()))).cum_min()


def _shrunk_within(rows: pl.DataFrame, by: list[str], returns_of: ReturnsOf) -> pl.DataFrame:
    """Shrink Sharpe ratios to their group's mean, with DerSimonian and Laird's variance.

    The error that funds share cannot reorder them, so only the rest of it counts.
    """
    variance = _ERROR**2 * (1 - pl.col("correlation"))
    weight = 1 / variance
    scatter = (weight * (_SHARPE - _mean(weight)) ** 2).sum() - (pl.len() - 1)
    scale = weight.sum() - (weight**2).sum() / weight.sum()
    between = pl.when(pl.len() > 1).then((scatter / scale).clip(lower_bound=0)).otherwise(0.0)
    centre = _mean(1 / (variance + between))
    shrunk = centre + between / (between + variance) * (_SHARPE - centre)
    rows = rows.join(_mean_correlations(rows, by, returns_of), on=by, maintain_order="left")
    return rows.select(*_KEY, shrunk_sharpe=shrunk.over(by))


def _mean_correlations(rows: pl.DataFrame, by: list[str], returns_of: ReturnsOf) -> pl.DataFrame:
    """Find each group's mean `correlation`, from the variance of its standardised returns' sum.

    A month that only one of two series has counts as unrelated, as it does in their errors.
    """
    place, step = pl.int_range(pl.len()), pl.len() // _MOST_SAMPLED + 1
    sample = rows.sort("series_id").filter((place % step == 0).over(by))
    returns = returns_of(sample["series_id"].unique()).select("series_id", "month", "ret")
    centred = pl.col("ret") - pl.col("ret").mean()
    z = (centred / (centred**2).sum().sqrt()).fill_nan(0).over("series_id")

    def squared_sum(group: pl.DataFrame) -> pl.DataFrame:
        months = returns.join(group.select("series_id", "window_start"), on="series_id")
        months = months.filter(pl.col("month") >= pl.col("window_start")).with_columns(z=z)
        total = (months.group_by("month").agg(pl.sum("z"))["z"] ** 2).sum()
        return group.head(1).select(*by, z=total, len=len(group))

    sums = pl.concat(map(squared_sum, sample.partition_by(by) or [sample]))
    count = pl.col("len").cast(pl.Float64)
    mean = ((pl.col("z") - count) / (count * (count - 1)).clip(1)).clip(0, _MOST_CORRELATION)
    return sums.select(*by, correlation=mean)


def _mean(weight: pl.Expr) -> pl.Expr:
    return (weight * _SHARPE).sum() / weight.sum()
