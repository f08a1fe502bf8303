"""Test Sharpe ratios for skill against luck, controlling the false discovery rate."""

import polars as pl

from hedgescore.schemas.peers import SKILL
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.measures.skill import MIN_SKILL_MONTHS
from hedgescore.transforms.peers.ranks import rankable_value

Q_LIMIT = 0.10
SKILL_COLUMNS = ("sharpe_ratio", "sharpe_ratio_arithmetic", "sharpe_standard_error_serial")
_MIN_IN_STRATEGY = 10
_ALL = ("role", "window_name")
_LUCK_LABELS = {0.01: "almost surely not luck", Q_LIMIT: "probably not luck"}

_SHARPE, _ERROR = pl.col("sharpe_ratio_arithmetic"), pl.col("sharpe_standard_error_serial")


def skill(scores: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Build the SKILL table of p-values, q-values and shrunk Sharpe ratios; null if untested."""
    from scipy.special import stdtr  # slow to import, and most commands only read the table

    rows = scores.filter(
        rankable_value("sharpe_ratio", settings).is_not_null(),
        pl.col("n_months") >= MIN_SKILL_MONTHS,
    ).select("series_id", *_ALL, "strategy", "n_months", _SHARPE, _ERROR)
    tested = rows.filter(_ERROR > 0)
    freedom, t = tested.select(pl.col("n_months") - 1, _SHARPE / _ERROR).to_numpy().T
    has_own_peers = pl.col("strategy").count().over(*_ALL, "strategy") >= _MIN_IN_STRATEGY
    found = (
        tested.with_columns(p_value=stdtr(freedom, -t))
        .sort("p_value", descending=True)
        .select(
            "series_id",
            "window_name",
            "p_value",
            q_value=_benjamini_hochberg().over(_ALL),
            shrunk_sharpe=pl.when(has_own_peers)
            .then(_shrunk().over(*_ALL, "strategy"))
            .otherwise(_shrunk().over(_ALL)),
        )
    )
    key = ["series_id", "window_name"]
    return SKILL.conform(rows.join(found, on=key, how="left", maintain_order="left"))


def luck_label() -> pl.Expr:
    """`q_value` in plain words."""
    q = pl.col("q_value")
    words = (pl.when(q <= limit).then(pl.lit(text)) for limit, text in _LUCK_LABELS.items())
    return pl.coalesce(*words, pl.when(q.is_not_null()).then(pl.lit("could be luck")))


def luck_summary(q_values: pl.Series, kind: str) -> str:
    """Say in a sentence how many of the `kind` (funds or indices) can be told from luck."""
    if q_values.is_empty():
        return ""
    if not (tested := q_values.count()):
        return (
            "Skill is not tested: that takes a Sharpe ratio's error over "
            f"{MIN_SKILL_MONTHS} months."
        )
    which = "these" if tested == len(q_values) else "the"
    untested = "" if tested == len(q_values) else " that could be tested"
    return (
        f"{(q_values <= Q_LIMIT).sum():,} of {which} {tested:,} {kind}{untested} can be told from "
        f"luck (q at most {Q_LIMIT:.2f}). q is the share to expect to be lucky among all {kind} "
        "whose Sharpe ratio is at least as sure. The test is of beating cash, not the market, "
        "and those that stopped reporting do not take it."
    )


def _benjamini_hochberg() -> pl.Expr:
    """Benjamini and Hochberg's q-values, for rows sorted by descending p-value."""
    return (pl.col("p_value") * pl.len() / (pl.len() - pl.int_range(pl.len()))).cum_min()


def _shrunk() -> pl.Expr:
    """Shrink Sharpe ratios to their group's mean, with DerSimonian and Laird's variance."""
    variance = _ERROR**2
    weight = 1 / variance
    scatter = (weight * (_SHARPE - _mean(weight)) ** 2).sum() - (pl.len() - 1)
    scale = weight.sum() - (weight**2).sum() / weight.sum()
    between = pl.when(pl.len() > 1).then((scatter / scale).clip(lower_bound=0)).otherwise(0.0)
    centre = _mean(1 / (variance + between))
    return centre + between / (between + variance) * (_SHARPE - centre)


def _mean(weight: pl.Expr) -> pl.Expr:
    return (weight * _SHARPE).sum() / weight.sum()
