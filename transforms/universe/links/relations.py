"""What each pair of lookalikes is: one fund, one strategy at two leverages, or a doubt."""

import polars as pl

from hedgescore.schemas.link_settings import LinkSettings, Pair
from hedgescore.schemas.links import LINKS
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.universe.links.declared import declared_links
from hedgescore.transforms.universe.links.detection import detect
from hedgescore.transforms.universe.links.likeness import IS_CORRELATED, likeness
from hedgescore.transforms.universe.links.managers import manager_key
from hedgescore.transforms.universe.links.partition import Partition
from hedgescore.transforms.universe.links.records import Records

MOST_VOLATILITY_RATIO = 1.1
CASH_LIKE_VOLATILITY = 0.01

_PAIR = list(LINKS.key)
_RELATION = pl.col("relation")
_IS_DECLARED = pl.col("basis").is_in(["forced", "continues"])


def find_links(universe: Universe, settings: LinkSettings) -> pl.DataFrame:
    """LINKS, from the returns of a universe whose histories have not been joined."""
    declared = declared_links(universe.funds, settings)
    if declared.is_empty() and not settings.detect:
        return LINKS.empty()
    pairs = _evidence(universe, declared, settings.detect)
    involved = pl.concat([pairs["series_id"], pairs["other_id"]]).implode()
    funds = universe.funds.filter(pl.col("series_id").is_in(involved))
    keys = {manager: manager_key(manager) for manager in funds["manager"].unique()}
    managers = {name: keys[manager] for name, manager in funds["series_id", "manager"].iter_rows()}
    indices = funds.filter(role="index")["series_id"]
    links = _classified(pairs, managers, indices, settings.forbidden())
    return LINKS.conform(_unchained(links, managers, settings.forbidden())).sort(_PAIR)


def _evidence(universe: Universe, declared: pl.DataFrame, is_detecting: bool) -> pl.DataFrame:
    records, ids = Records(universe), universe.funds["series_id"]
    named = records.pairs(*(ids.search_sorted(declared[side]).to_numpy() for side in _PAIR))
    pairs = likeness(records, named).with_columns(has_equal_returns=False)
    if is_detecting:
        pairs = pl.concat([detect(records), pairs]).unique("pair", keep="first")
    ones, others = records.split(pairs["pair"].to_numpy())
    pairs = pairs.with_columns(series_id=ids.gather(ones), other_id=ids.gather(others))
    return pairs.join(declared, on=_PAIR, how="left")


def _classified(
    pairs: pl.DataFrame, managers: dict[str, str | None], indices: pl.Series, forbidden: set[Pair]
) -> pl.DataFrame:
    ratio = pl.col("volatility_ratio")
    is_level = IS_CORRELATED & (pl.max_horizontal(ratio, 1 / ratio) <= MOST_VOLATILITY_RATIO)
    by_equality = pl.col("has_equal_returns") & ~is_level
    detected = pl.when(by_equality).then(pl.lit("equal_returns")).otherwise(pl.lit("correlation"))
    one, other = (
        pl.Series([managers[name] for name in pairs[side]], dtype=pl.String) for side in _PAIR
    )
    doubts: dict[str, pl.Expr | pl.Series] = {
        "forbidden": pl.Series([p in forbidden for p in pairs[_PAIR].rows()], dtype=pl.Boolean),
        "index": pl.any_horizontal(pl.col(_PAIR).is_in(indices.implode())),
        "cash_like": pl.col("least_deviation") * 12**0.5 < CASH_LIKE_VOLATILITY,
        "managers_differ": one != other,
    }
    reason = pl.coalesce(pl.when(holds).then(pl.lit(why)) for why, holds in doubts.items())
    return (
        pairs.with_columns(pl.col("basis").fill_null(detected))
        .with_columns(review_reason=pl.when(~_IS_DECLARED).then(reason))
        .with_columns(
            relation=pl.when(pl.col("review_reason").is_not_null())
            .then(pl.lit("review"))
            .when(_IS_DECLARED | is_level | by_equality)
            .then(pl.lit("same"))
            .otherwise(pl.lit("levered"))
        )
    )


def _unchained(
    links: pl.DataFrame, managers: dict[str, str | None], forbidden: set[Pair]
) -> pl.DataFrame:
    """Join the surest first. A link that would then join what must stay apart is for review."""
    strength = pl.col("correlation").round(12)
    links = links.sort(~_IS_DECLARED, -strength, *_PAIR, nulls_last=True)
    funds = Partition(managers, [*forbidden, *links.filter(relation="levered")[_PAIR].rows()])
    refused = []
    for one, other, relation, is_declared in links.select(*_PAIR, _RELATION, _IS_DECLARED).rows():
        joins = relation == "same" and (is_declared or funds.may_join(one, other))
        if joins:
            funds.join(one, other)
        refused.append(relation == "same" and not joins)
    is_chain = pl.Series(refused, dtype=pl.Boolean)
    return links.with_columns(
        relation=pl.when(is_chain).then(pl.lit("review")).otherwise(_RELATION),
        review_reason=pl.when(is_chain).then(pl.lit("chain")).otherwise("review_reason"),
    )
