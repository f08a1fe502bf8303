"""Classify each candidate pair as the same fund, a levered version of it, or for review."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import combinations

import polars as pl

from hedgescore.schemas.errors import SettingsError, suggest
from hedgescore.schemas.knowledge import Knowledge
from hedgescore.schemas.link_settings import LinkSettings, Pair
from hedgescore.schemas.links import LINKS
from hedgescore.schemas.options import SCORED_ROLES
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.universe.links.search import detect_duplicates
from hedgescore.transforms.universe.links.similarity import (
    HAS_ODD_MONTH,
    IS_CORRELATED,
    ReturnArrays,
    pair_similarity,
)


@dataclass
class _Fund:
    members: set[str]
    managers: set[str]
    kept_apart: set[str] = field(default_factory=set)


class FundPartition:
    """Union-find over series ids, which also tracks the groups that must not be merged."""

    def __init__(
        self, managers: Mapping[str, str | None] | None = None, apart: Iterable[Pair] = ()
    ) -> None:
        self._managers = managers or {}
        self._funds: dict[str, _Fund] = {}
        for one, other in apart:
            self._fund(one).kept_apart.add(other)
            self._fund(other).kept_apart.add(one)

    def _fund(self, series_id: str) -> _Fund:
        if series_id not in self._funds:
            manager = self._managers.get(series_id)
            self._funds[series_id] = _Fund({series_id}, {manager} if manager else set())
        return self._funds[series_id]

    def may_join(self, one: str, other: str) -> bool:
        """Whether two series' groups can merge: no forbidden pair, and no conflicting managers."""
        a, b = self._fund(one), self._fund(other)
        differ = a.managers and b.managers and a.managers.isdisjoint(b.managers)
        return a is b or (not differ and a.kept_apart.isdisjoint(b.members))

    def join(self, one: str, other: str) -> None:
        small, large = sorted(map(self._fund, (one, other)), key=lambda fund: len(fund.members))
        if small is not large:
            large.members |= small.members
            large.managers |= small.managers
            large.kept_apart |= small.kept_apart
            self._funds |= dict.fromkeys(small.members, large)

    def labels(self) -> dict[str, int]:
        """Map each series seen so far to a number that identifies its group."""
        return {series_id: id(fund) for series_id, fund in self._funds.items()}


# Classifying pairs

MAX_VOLATILITY_RATIO = 1.1
CASH_LIKE_VOLATILITY = 0.01

_PAIR = list(LINKS.key)
_RELATION = pl.col("relation")
_IS_DECLARED = pl.col("basis").is_in(["forced", "continues"])


def find_links(universe: Universe, settings: LinkSettings) -> pl.DataFrame:
    """Build the LINKS table of declared and detected pairs. Call it before joining histories."""
    declared = declared_links(universe.funds, settings)
    if declared.is_empty() and not settings.detect:
        return LINKS.empty()
    pairs = _candidate_pairs(universe, declared, settings.detect)
    involved = pl.concat([pairs["series_id"], pairs["other_id"]]).implode()
    funds = universe.funds.filter(pl.col("series_id").is_in(involved))
    keys = {manager: manager_key(manager) for manager in funds["manager"].unique()}
    managers = {name: keys[manager] for name, manager in funds["series_id", "manager"].iter_rows()}
    indices = funds.filter(role="index")["series_id"]
    links = _classified(pairs, managers, indices, settings.forbidden())
    return LINKS.conform(_without_conflicting_chains(links, managers, settings.forbidden())).sort(
        _PAIR
    )


def _candidate_pairs(
    universe: Universe, declared: pl.DataFrame, is_detecting: bool
) -> pl.DataFrame:
    records, ids = ReturnArrays(universe), universe.funds["series_id"]
    named = records.pairs(*(ids.search_sorted(declared[side]).to_numpy() for side in _PAIR))
    pairs = pair_similarity(records, named).with_columns(has_equal_returns=False)
    if is_detecting:
        pairs = pl.concat([detect_duplicates(records), pairs]).unique("pair", keep="first")
    ones, others = records.split(pairs["pair"].to_numpy())
    pairs = pairs.with_columns(series_id=ids.gather(ones), other_id=ids.gather(others))
    return pairs.join(declared, on=_PAIR, how="left")


def _classified(
    pairs: pl.DataFrame, managers: dict[str, str | None], indices: pl.Series, forbidden: set[Pair]
) -> pl.DataFrame:
    ratio = pl.coalesce("scale", "volatility_ratio")
    is_near = pl.max_horizontal(ratio, 1 / ratio) <= MAX_VOLATILITY_RATIO
    is_same_scale = (IS_CORRELATED | HAS_ODD_MONTH) & is_near
    by_equality = pl.col("has_equal_returns") & ~(IS_CORRELATED & is_near)
    by_likeness = (
        pl.when(HAS_ODD_MONTH).then(pl.lit("but_one_month")).otherwise(pl.lit("correlation"))
    )
    detected = pl.when(by_equality).then(pl.lit("equal_returns")).otherwise(by_likeness)
    one, other = (
        pl.Series([managers[name] for name in pairs[side]], dtype=pl.String) for side in _PAIR
    )
    review_reasons: dict[str, pl.Expr | pl.Series] = {
        "forbidden": pl.Series([p in forbidden for p in pairs[_PAIR].rows()], dtype=pl.Boolean),
        "index": pl.any_horizontal(pl.col(_PAIR).is_in(indices.implode())),
        "cash_like": pl.col("least_deviation") * 12**0.5 < CASH_LIKE_VOLATILITY,
        "managers_differ": one != other,
    }
    reason = pl.coalesce(pl.when(holds).then(pl.lit(why)) for why, holds in review_reasons.items())
    return (
        pairs.with_columns(pl.col("basis").fill_null(detected))
        .with_columns(review_reason=pl.when(~_IS_DECLARED).then(reason))
        .with_columns(
            relation=pl.when(pl.col("review_reason").is_not_null())
            .then(pl.lit("review"))
            .when(_IS_DECLARED | is_same_scale | by_equality)
            .then(pl.lit("same"))
            .otherwise(pl.lit("levered"))
        )
    )


def _without_conflicting_chains(
    links: pl.DataFrame, managers: dict[str, str | None], forbidden: set[Pair]
) -> pl.DataFrame:
    """Join the strongest links first, and mark for review any that would merge what must not be."""
    strength = pl.col("correlation").round(12)
    links = links.sort(~_IS_DECLARED, -strength, *_PAIR, nulls_last=True)
    funds = FundPartition(managers, [*forbidden, *links.filter(relation="levered")[_PAIR].rows()])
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


def link_issues(links: pl.DataFrame) -> pl.DataFrame:
    """List as ISSUES, under both of its records, the month that a link has survived."""
    found = links.filter(HAS_ODD_MONTH, _RELATION != "review")
    both = pl.concat([found, found.with_columns(series_id="other_id", other_id="series_id")])
    detail = pl.format("It moves with {} in all months but this. Check both returns.", "other_id")
    return both.select(
        "series_id", month="disagreeing_month", kind=pl.lit("link_disagrees"), detail=detail
    )


# The links that the settings declare


def check_link_settings(knowledge: Knowledge, settings: LinkSettings) -> None:
    """Validate the ids and sources in `[links]`. An id from any delivery, ever, is accepted."""
    ever = {*knowledge.origins["series_id"], *knowledge.series["series_id"]}
    roles = dict(knowledge.series.select("series_id", "role").iter_rows())
    named = {
        "force": settings.force,
        "forbid": settings.forbid,
        "continues": tuple(settings.continues.items()),
    }
    for key, series_id in (
        (k, each) for k, lists in named.items() for ids in lists for each in ids
    ):
        if series_id not in ever:
            hint = suggest(series_id, ever)
            raise SettingsError(f"links.{key}: there is no series {series_id!r}", hint)
        if roles.get(series_id, "fund") not in SCORED_ROLES:
            raise SettingsError(
                f"links.{key}: the role of {series_id!r} is {roles[series_id]}",
                "Name only funds and indices",
            )
    for ids in settings.families():
        if len(of_role := {roles[each]: each for each in ids if each in roles}) > 1:
            raise SettingsError(
                f"links: {of_role['fund']!r} is a fund and {of_role['index']!r} an index, so they "
                "cannot be one",
                "Take them out of force and continues, or change a role",
            )
    sources = set(knowledge.origins["source"].drop_nulls())
    for source in settings.sources:
        if source and source not in sources:
            raise SettingsError(
                f"links.sources: no file was read with the source {source!r}",
                suggest(source, sources),
            )


def declared_links(funds: pl.DataFrame, settings: LinkSettings) -> pl.DataFrame:
    """List the pairs that the settings link, as `series_id`, `other_id` and `basis`."""
    present = set(funds["series_id"])
    successions = {
        frozenset((later, earlier))
        for later in settings.continues
        for earlier in settings.predecessors(later)
    }
    rows = [
        (*pair, "continues" if frozenset(pair) in successions else "forced")
        for ids in settings.families()
        for pair in combinations([each for each in ids if each in present], 2)
    ]
    schema = dict.fromkeys(("series_id", "other_id", "basis"), pl.String)
    return pl.DataFrame(rows, schema, orient="row")


# Whether two vendors mean the same management company

_LEGAL_FORM = re.compile(
    r"( (ltd|limited|llc|lp|llp|lllp|partnership|liability|inc|incorporated|corp|corporation|co"
    r"|company|cie|plc|pty|pte|pvt|sa|sas|sarl|spa|srl|sgr|ag|gmbh|kg|bv|nv|ab|as|asa|aps|oy|oyj"
    r"|ltda|kk|and))+$"
)
_UNKNOWN = {"", "na", "none", "null", "unknown", "undisclosed", "notdisclosed", "notavailable"}


def manager_key(manager: str | None) -> str | None:
    """Normalise a manager's name: no case, accents, punctuation or legal form. None if blank."""
    letters = unicodedata.normalize("NFKD", manager or "").casefold().replace("&", " and ")
    # Dots and slashes go without a trace, so that L.L.C. and A/S stay one word.
    words = re.sub(r"[\W_]+", " ", re.sub(r"[./\u0300-\u036f]", "", letters)).strip()
    key = _LEGAL_FORM.sub("", words.removeprefix("the ")).replace(" ", "")
    return None if key in _UNKNOWN else key
