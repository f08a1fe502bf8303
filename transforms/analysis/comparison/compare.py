"""Run a comparison: scores, pairwise tests, cautions, peer ranks and notes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import polars as pl

from hedgescore.schemas.analyses.comparison import MATCHES, PLACINGS
from hedgescore.schemas.link_settings import LinkSettings
from hedgescore.schemas.peers import CAUTIONS
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import SCORED_CURRENCY, Universe
from hedgescore.transforms.analysis.comparison import prospects
from hedgescore.transforms.analysis.comparison.participants import (
    ComparisonRequest,
    Participants,
    gather_participants,
    shared_months,
)
from hedgescore.transforms.analysis.comparison.prospects import describe_discrepancies
from hedgescore.transforms.analysis.comparison.scoring import (
    WINDOW,
    cautions_on,
    null_figures_after_ruin,
    pairwise_tests,
    scores_on,
    with_levered_copy,
)
from hedgescore.transforms.intake.quality import find_issues
from hedgescore.transforms.universe.links.relations import FundPartition, find_links

_MOST_ISSUES = 3
_ID = pl.col("series_id")
_RELATIONS = {
    "same": "is a fund that we already have:",
    "levered": "looks like another leverage of",
    "review": "looks like",
}


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`.

    Attributes:
        scores: A row for each series, the benchmark last, with the columns of `hedgescore.score`.
        pairs: A row for each `series_id` and `other_id`: their `correlation`, and the test of
            their `sharpe_difference`, with `standard_error`, `p_value` and `differ`. Records of
            one fund have `same_fund`, and are not tested.
        cautions: Reasons to doubt a series' figures; see docs/cautions.md.
        placings: Each prospect's `rank` and `percentile` among the snapshot's funds, for each
            `peer_group` and headline `measure`. Empty without a home.
        matches: The stored series, `other_id`, that a prospect is or looks like, with their
            `relation` and `correlation`. Empty without a home.
        returns: `series_id`, `month`, `ret` and `risk_free`, in the shared months.
        benchmark: The benchmark's id, if there is one.
        levered: The id of the levered copy, if there is one.
        notes: What was left out, assumed or recognised, in sentences.
        settings: The settings that were used.
    """

    scores: pl.DataFrame
    pairs: pl.DataFrame
    cautions: pl.DataFrame
    placings: pl.DataFrame
    matches: pl.DataFrame
    returns: pl.DataFrame
    benchmark: str | None
    levered: str | None
    notes: list[str]
    settings: Settings


def compare_series(
    stored: Universe | None, settings: Settings, request: ComparisonRequest, carried: pl.DataFrame
) -> Comparison:
    """Compare the requested series. `carried` has stored cautions that returns cannot show."""
    participants = gather_participants(stored, settings, request)
    universe, ids = participants.universe, list(participants.ids)
    months, benchmark, notes = shared_months(universe, ids, participants.benchmark, request.window)
    copy = None
    if request.leverage is not None:
        universe, copy = with_levered_copy(universe, ids[0], request.leverage, months, settings)
        ids.insert(1, copy)
    ids += [benchmark] if benchmark is not None and benchmark not in ids else []
    universe = _with_common_benchmark(universe, participants.ids, benchmark)
    scores = scores_on(universe, ids, months, settings)
    returns = _shared_returns(universe, ids, months)

    matches, placings = (
        _against_the_snapshot(participants, settings)
        if stored
        else (MATCHES.empty(), PLACINGS.empty())
    )
    is_judged = _ID.is_in(participants.ids) & (pl.col("role") != "benchmark")
    cautions = cautions_on(universe, scores.filter(is_judged), settings)
    if request.risk_free is not None:
        cautions = cautions.filter(pl.col("kind") != "assumed_base_rate")
    if stored is None:  # there is no month that a file should have reached
        cautions = cautions.filter(pl.col("kind") != "stale")
    cautions = pl.concat([_stored_cautions(carried, participants, matches), cautions])
    tests = pairwise_tests(returns, [copy] if copy else [], _same_funds(participants, matches))
    if copy and (returns.filter(series_id=copy)["ret"][:-1] == -1).any():
        scores, tests = null_figures_after_ruin(scores, tests, copy)
    return Comparison(
        scores,
        tests,
        cautions.sort(_ID.is_not_null(), maintain_order=True),
        placings,
        matches,
        returns,
        benchmark,
        copy,
        [
            *_match_notes(participants, matches, placings, stored),
            *(
                f"{one} and {other} are one fund, such as two share classes, so their Sharpe "
                "ratios are not tested against each other."
                for one, other in tests.filter("same_fund")["series_id", "other_id"].rows()
            ),
            *_data_issues(participants),
            *participants.notes,
            *notes,
            *_general_notes(scores, returns, universe, request, settings),
        ],
        settings,
    )


def _with_common_benchmark(universe: Universe, ids: list[str], benchmark: str | None) -> Universe:
    """Give every series one benchmark. If its currency is unknown, it takes the funds' rate."""
    in_use = universe.funds.filter(_ID.is_in(ids), pl.col("role") != "benchmark")["rate_currency"]
    shared = pl.lit(in_use[0] if in_use.n_unique() == 1 else None, pl.String)
    is_unknown = (pl.col("role") == "benchmark") & SCORED_CURRENCY.is_null()
    is_it = pl.lit(benchmark, pl.String) == _ID
    is_placed = (is_it & SCORED_CURRENCY.is_not_null()).any()
    rate = pl.when(is_unknown).then(shared).otherwise("rate_currency")
    funds = universe.funds.with_columns(
        benchmark=pl.lit(benchmark, pl.String),
        benchmark_currency=pl.col("currency").filter(is_it).first(),
        rate_currency=rate,
        benchmark_rate_currency=pl.when(is_placed).then(rate.filter(is_it).first()).otherwise(rate),
    )
    return replace(universe, funds=funds)


def _same_funds(participants: Participants, matches: pl.DataFrame) -> list[frozenset[str]]:
    """List the pairs that are records of one fund: as the snapshot links them, or by its rules."""
    universe, partition = participants.universe, FundPartition()
    links = [*universe.funds["series_id", "fund_group"].rows()]
    links += matches.filter(relation="same")["series_id", "other_id"].rows()
    if len(participants.prospects) > 1:
        own = universe.as_reported().only(_ID.is_in(list(participants.prospects)))
        links += (
            find_links(own, LinkSettings()).filter(relation="same")["series_id", "other_id"].rows()
        )
    for one, other in links:
        if one != other:
            partition.join(one, other)
    labels = partition.labels()
    linked = [each for each in participants.ids if each in labels]
    return [
        frozenset(pair) for pair in combinations(linked, 2) if labels[pair[0]] == labels[pair[1]]
    ]


def _shared_returns(universe: Universe, ids: list[str], months: pl.Series) -> pl.DataFrame:
    rates = universe.rates().select("rate_currency", "month", risk_free="ret")
    return (
        pl.DataFrame({"series_id": ids})
        .join(universe.funds.select(_ID, "rate_currency"), on="series_id", maintain_order="left")
        .join(months.to_frame("month"), how="cross", maintain_order="left_right")
        .join(universe.returns_of(ids), on=["series_id", "month"], maintain_order="left")
        .join(rates, ["rate_currency", "month"], "left", nulls_equal=True, maintain_order="left")
        .select("series_id", "month", "ret", "risk_free")
    )


def _against_the_snapshot(
    participants: Participants, settings: Settings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    matches, placings = [MATCHES.empty()], [PLACINGS.empty()]
    for prospect in participants.prospects:
        matches.append(
            prospects.find_stored_matches(participants.universe, prospect, participants.prospects)
        )
        itself = matches[-1].filter(relation="same")["other_id"]
        placings.append(
            prospects.rank_among_peers(
                participants.universe, prospect, [*participants.prospects, *itself], settings
            )
        )
    return pl.concat(matches), pl.concat(placings)


def _stored_cautions(
    carried: pl.DataFrame, participants: Participants, matches: pl.DataFrame
) -> pl.DataFrame:
    own = carried.filter(_ID.is_in(participants.ids))
    known = matches.filter(relation="same").join(carried, left_on="other_id", right_on="series_id")
    found = pl.concat(map(CAUTIONS.conform, (own, known))).with_columns(window_name=pl.lit(WINDOW))
    return found.unique(["series_id", "kind"], keep="last", maintain_order=True)


def _match_notes(
    participants: Participants,
    matches: pl.DataFrame,
    placings: pl.DataFrame,
    stored: Universe | None,
) -> Iterator[str]:
    if stored is None:
        return
    names = dict(participants.universe.funds["series_id", "name"].rows())
    for prospect, own_id in participants.prospects.items():
        for row in matches.filter(series_id=prospect).iter_rows(named=True):
            other = row["other_id"]
            called = "" if names[other] == other else f" ({names[other]})"
            review_note = (
                row["review_reason"] and f"; for review: {row['review_reason'].replace('_', ' ')}"
            )
            yield (
                f"{prospect} {_RELATIONS[row['relation']]} {other}{called}. They share "
                f"{row['n_shared_months']} months, with a correlation of "
                f"{row['correlation']:.3f}{review_note or ''}."
            )
            if row["relation"] != "levered":
                yield from describe_discrepancies(participants.universe, prospect, other)
        called_so = (own_id == _ID) | (pl.col("name") == names[prospect])
        for other in stored.funds.filter(called_so)["series_id"]:
            if other not in matches.filter(series_id=prospect)["other_id"]:
                yield (
                    f"{prospect} has the id or name of the stored {other}, but their returns do "
                    "not show them to be one fund."
                )
        if prospect not in placings["series_id"]:
            yield f"{prospect} is not placed among peers: too few of its months are also theirs."


def _data_issues(participants: Participants) -> Iterator[str]:
    """Describe the data quality issues that a nightly run would find in the prospects' returns."""
    if not (ids := list(participants.prospects)):
        return
    facts = participants.universe.funds.filter(_ID.is_in(ids))
    found = find_issues(participants.universe.as_reported().returns_of(ids), facts).drop_nulls(
        "month"
    )
    for (name,), issues in found.group_by("series_id", maintain_order=True):
        for month, detail in issues["month", "detail"].head(_MOST_ISSUES).rows():
            yield f"{name}, {month:%Y-%m}: {detail}"
        if len(issues) > _MOST_ISSUES:
            yield f"{name} has {len(issues) - _MOST_ISSUES} more such possible issues in its data."


def _general_notes(
    scores: pl.DataFrame,
    returns: pl.DataFrame,
    universe: Universe,
    request: ComparisonRequest,
    settings: Settings,
) -> Iterator[str]:
    funds = universe.funds.filter(_ID.is_in(scores["series_id"].implode()))
    if basis := settings.currency_basis:
        yield f"All figures are in {basis}."
    elif len(currencies := funds["currency"].drop_nulls().unique().sort()) > 1:
        yield f"They are in {' and '.join(currencies)}, and no return is converted."
    unknown = funds.filter(SCORED_CURRENCY.is_null(), role="benchmark").drop_nulls("rate_currency")
    for name, code in unknown.select("series_id", "rate_currency").rows():
        yield f"The currency of {name} is not known, so it takes the risk-free rate of {code}."
    is_unset = request.risk_free is None and settings.risk_free is None
    is_unset &= funds["rate_currency"].has_nulls()
    if is_unset and (returns["risk_free"] == 0).all(ignore_nulls=False):
        yield "The risk-free rate is taken as 0, which flatters the ratios. Give --risk-free."
    for name, month in returns.filter(ret=-1).select("series_id", "month").rows():
        yield f"{name} lost everything in {month:%Y-%m}."
