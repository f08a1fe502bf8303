"""Diff two snapshots: whose scores and ranks moved, and why."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import MASTER_NUMBERS, Universe
from hedgescore.transforms.measures import MEASURES

REASONS = {
    "new": "it is not in the earlier snapshot",
    "removed": "it is not in the later snapshot",
    "dead": "it has died",
    "revived": "it was dead, and no longer is",
    "restated": "a month that both snapshots cover was changed, added or taken away",
    "new months": "it reported further months",
    "not reported": "it did not report the new month",
    "master": "its strategy, listing, currency, benchmark or master numbers changed",
    "links": "it became, or ceased to be, the record that stands for its fund",
    "benchmark": "its benchmark's returns changed",
    "risk-free": "the risk-free returns changed",
    "exchange rates": "the rates that convert it, its benchmark or its holdings changed",
    "settings": "the settings changed",
    "code": "hedgescore changed",
    "peers": "only its peers moved",
}

_KEY = ("series_id", "window_name")
_FACTS = ("role", "strategy", "listing_month", "benchmark", "currency", *MASTER_NUMBERS)
_NOISE = 1e-10


@dataclass(frozen=True)
class SnapshotScores:
    """The tables of one snapshot that a diff reads."""

    universe: Universe
    scores: pl.DataFrame
    ranks: pl.DataFrame
    manifest: Mapping[str, Any]


def changed_settings(old: SnapshotScores, new: SnapshotScores) -> dict[str, tuple[object, object]]:
    """Map each setting that differs between two snapshots to its old and new values."""
    # A setting that an earlier release lacked has not changed while it is at its default.
    before, after = (Settings().scoring() | side.manifest["settings"] for side in (old, new))
    keys = dict.fromkeys([*before, *after])
    return {k: (before.get(k), after.get(k)) for k in keys if before.get(k) != after.get(k)}


def changes(old: SnapshotScores, new: SnapshotScores, measure: str, window: str) -> pl.DataFrame:
    """List the series that moved in any window, the largest move in rank first.

    `reason` lists keys of REASONS. `n_scores_moved` and `n_ranks_moved` count over all measures
    and windows; `old_value`, `new_value`, `old_rank` and `new_rank` are of the one shown.
    """
    funds = _paired(old.universe.funds, new.universe.funds, ["series_id"])
    scores = _paired(old.scores, new.scores, _KEY)
    rank_key = [*_KEY, "measure", "peer_group"]
    ranks = _paired(
        old.ranks.select(*rank_key, "rank"), new.ranks.select(*rank_key, "rank"), rank_key
    )
    measures = [name for name in MEASURES if name in old.scores and name in new.scores]
    moved = pl.sum_horizontal(_differs(name, noise=_NOISE) for name in measures)
    parts = [
        scores.group_by("series_id").agg(n_scores_moved=moved.sum()),
        ranks.group_by("series_id").agg(n_ranks_moved=_differs("rank").sum()),
        scores.filter(window_name=window).select(
            "series_id", old_value=measure, new_value=f"{measure}_new"
        ),
        ranks.filter(window_name=window, measure=measure, peer_group="all").select(
            "series_id", old_rank="rank", new_rank="rank_new"
        ),
    ]
    reported = [side.universe.reported_returns for side in (old, new)]
    revised = _first_revisions(*reported).join(
        _reconversions(old, new), "series_id", "full", coalesce=True
    )
    ends = (each.group_by("series_id").agg(last_reported=pl.max("month")) for each in reported)
    for part in (*parts, revised, _paired(next(ends), next(ends), ["series_id"])):
        funds = funds.join(part, on="series_id", how="left")
    funds = funds.join(
        revised.rename(
            lambda name: "benchmark_new" if name == "series_id" else f"benchmark_{name}"
        ),
        on="benchmark_new",
        how="left",
    ).with_columns(pl.col("n_scores_moved", "n_ranks_moved").fill_null(0))
    any_move = (pl.col("n_scores_moved") + pl.col("n_ranks_moved") > 0) | _differs("status")
    rank_move = (pl.col("new_rank") - pl.col("old_rank")).abs()
    return (
        funds.filter(any_move)
        .select(
            "series_id",
            pl.coalesce("name_new", "name").alias("name"),
            _reason(old, new).alias("reason"),
            "n_scores_moved",
            "n_ranks_moved",
            "old_value",
            "new_value",
            "old_rank",
            "new_rank",
        )
        .sort(pl.col("reason") == "peers", -rank_move, "series_id", nulls_last=True)
    )


def _paired(old: pl.DataFrame, new: pl.DataFrame, key: Any) -> pl.DataFrame:
    return old.join(new, on=key, how="full", coalesce=True, suffix="_new")


def _differs(name: str, noise: float = 0) -> pl.Expr:
    old, new = pl.col(name), pl.col(f"{name}_new")
    if not noise:
        return old.ne_missing(new)
    old, new = old.cast(pl.Float64), new.cast(pl.Float64)
    apart = ~old.is_close(new, abs_tol=noise, rel_tol=noise)
    return apart.fill_null(old.is_null() != new.is_null())


def _first_revisions(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """Find each series' first month that differs between the snapshots, as `revised`."""
    both = _paired(old.drop("aum"), new.drop("aum"), ["series_id", "month"])
    differing = both.filter(_differs("ret", noise=1e-12))
    return differing.group_by("series_id").agg(revised=pl.col("month").min())


def _reconversions(old: SnapshotScores, new: SnapshotScores) -> pl.DataFrame:
    """Find each series' first month that was reported alike but converted otherwise."""
    key = ["series_id", "month"]
    before, after = (
        pl.concat(
            [each.converted, each.missing.rename({"currency": "reported_currency"})], how="diagonal"
        )
        for each in (old.universe.conversion, new.universe.conversion)
    )
    both = before.join(after, on=[*key, "reported_currency"], suffix="_new")
    is_restated = (pl.col("reported_ret") != pl.col("reported_ret_new")).fill_null(False)
    differing = both.filter(_differs("ret", noise=1e-12), ~is_restated)
    return differing.group_by("series_id").agg(reconverted=pl.col("month").min())


def _reason(old: SnapshotScores, new: SnapshotScores) -> pl.Expr:
    # A constant rate is spelt out from the first month of any fund, and so may just have grown.
    first = pl.concat(side.universe.funds["first_month"].sort().head(1) for side in (old, new))
    rates = (
        side.universe.rates()
        .filter(pl.col("month") >= first.max())
        .select("month", "ret", series_id=pl.col("rate_currency").fill_null(""), aum=None)
        for side in (old, new)
    )
    revised = dict(_first_revisions(*rates).rows())
    rate_revised = (
        pl.col("rate_currency_new")
        .fill_null("")
        .replace_strict(revised, default=None, return_dtype=pl.Date)
        if revised
        else pl.lit(None, pl.Date)
    )
    first_moved = pl.lit(_reconversions(old, new)["reconverted"].min(), pl.Date)
    is_reconverted = (
        pl.any_horizontal(pl.col("reconverted", "benchmark_reconverted").is_not_null())
        | ((pl.col("role") == "portfolio") & (pl.col("revised") >= first_moved))
    ) & changed_settings(old, new).keys().isdisjoint({"base_currency", "currency_hedged"})
    is_hedged = bool(new.manifest["settings"].get("currency_hedged"))
    shared_end = pl.min_horizontal("last_month", "last_month_new")
    rescored = pl.col("n_scores_moved") > 0
    was_dead, is_dead = pl.col("status") == "dead", pl.col("status_new") == "dead"
    is_relabelled = _differs("benchmark_currency") & ~_differs("benchmark")
    causes = {
        "dead": is_dead & ~was_dead,
        "revived": was_dead & ~is_dead,
        "restated": pl.col("revised") <= shared_end,
        "new months": _differs("last_reported"),
        "not reported": ~_differs("last_reported")
        & ~is_dead
        & _differs("months_stale")
        & (old.universe.as_of != new.universe.as_of),
        "master": pl.any_horizontal(map(_differs, _FACTS)),
        "links": _differs("is_primary"),
        "benchmark": rescored & ((pl.col("benchmark_revised") <= shared_end) | is_relabelled),
        "risk-free": rescored & ((rate_revised <= shared_end) | is_reconverted & is_hedged),
        "exchange rates": rescored & is_reconverted & (not is_hedged),
        "settings": pl.lit(bool(changed_settings(old, new))),
        "code": rescored & (old.manifest["code_version"] != new.manifest["code_version"]),
    }
    words = (pl.when(applies).then(pl.lit(word)) for word, applies in causes.items())
    return (
        pl.when(pl.col("role").is_null())
        .then(pl.lit("new"))
        .when(pl.col("role_new").is_null())
        .then(pl.lit("removed"))
        .otherwise(pl.concat_str(words, separator=", ", ignore_nulls=True).replace("", "peers"))
    )
