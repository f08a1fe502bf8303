"""List a snapshot's tables, and compute each group of them."""

from collections.abc import Iterator

import polars as pl

from hedgescore.schemas import audit
from hedgescore.schemas.analyses import EVENT_SCORES, FACTOR_FITS, MEASURE_AGREEMENT, MEASURE_MOVERS
from hedgescore.schemas.analyses.stress import STRESS_CONTRIBUTIONS, STRESS_TESTS
from hedgescore.schemas.biases import ATTRITION, BIASES, EXIT_RETURNS, UNIVERSE_INDICES
from hedgescore.schemas.currencies import CURRENCY_TABLES
from hedgescore.schemas.feeds import FEEDS
from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.ledger import ARRIVALS
from hedgescore.schemas.links import LINKS
from hedgescore.schemas.months import month_index
from hedgescore.schemas.peers import CAUTIONS, SKILL, UNRANKED
from hedgescore.schemas.portfolios import (
    BOOK_TABLES,
    CONTRIBUTIONS,
    IS_PORTFOLIO,
    PORTFOLIO_WINDOWS,
    WEIGHTS,
    Books,
)
from hedgescore.schemas.scores import BASES, DRAWDOWNS, MEASURES_TABLE, OMEGA_CURVES, RANKS
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.table import Table
from hedgescore.schemas.universe import CURRENCY_RATES, FUNDS, RISK_FREE, Universe
from hedgescore.transforms.analysis.agreement import measure_agreement, measure_movers
from hedgescore.transforms.analysis.events import event_scores
from hedgescore.transforms.analysis.factors import factor_fits
from hedgescore.transforms.analysis.stress.tables import stress_tables
from hedgescore.transforms.biases.attrition import attrition, exit_returns
from hedgescore.transforms.biases.indices import universe_indices
from hedgescore.transforms.biases.survivorship import biases
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.measures.catalogue import measures_table
from hedgescore.transforms.peers.cautions import cautions
from hedgescore.transforms.peers.ranks import rank_scores, unranked
from hedgescore.transforms.peers.skill import ReturnsOf, skill
from hedgescore.transforms.portfolios.cautions import portfolio_cautions
from hedgescore.transforms.portfolios.contributions import contributions
from hedgescore.transforms.portfolios.money import portfolio_windows
from hedgescore.transforms.scores.bases import ex_backfill, unsmoothed
from hedgescore.transforms.scores.drawdown_episodes import deepest_drawdowns
from hedgescore.transforms.scores.measuring import (
    flag_windows,
    measure_windows,
    scores_schema,
    with_fund_columns,
)
from hedgescore.transforms.scores.omega_curves import omega_curves
from hedgescore.transforms.universe.links.deduplicate import deduplicate_funds
from hedgescore.transforms.universe.windows import windows_of

SCORE_TABLES = tuple(scores_schema(name=name) for name in BASES)

# A series' rows in these rest on its own data alone, so funds can be measured in shards.
FUND_TABLES = (*SCORE_TABLES, DRAWDOWNS, OMEGA_CURVES, FACTOR_FITS, EVENT_SCORES)
PEER_TABLES = (RANKS, UNRANKED, CAUTIONS, SKILL, MEASURE_AGREEMENT, MEASURE_MOVERS)
STRESS_TABLES = (STRESS_TESTS, STRESS_CONTRIBUTIONS)
UNIVERSE_TABLES = (BIASES, ATTRITION, EXIT_RETURNS, UNIVERSE_INDICES, MEASURES_TABLE)

_ID = pl.col("series_id")
_SCORES = SCORE_TABLES[0]
WAREHOUSE_TABLES = (
    *FUND_TABLES,
    *(
        Table(h.name, h.description, (*h.key, *_SCORES.key), (*_SCORES.columns, *h.labels))
        for h in audit.HISTORIES
    ),
    *PEER_TABLES,
    *UNIVERSE_TABLES,
    *STRESS_TABLES,
    FUNDS,
    LINKS,
    WEIGHTS,
    *BOOK_TABLES,
    CONTRIBUTIONS,
    PORTFOLIO_WINDOWS,
    RETURNS,
    RISK_FREE,
    CURRENCY_RATES,
    *CURRENCY_TABLES,
    FEEDS,
    ARRIVALS,
    audit.DELIVERIES,
    audit.RESTATEMENTS,
    audit.DATA_ISSUES,
    audit.SNAPSHOTS,
    audit.AUDIT,
)


def fund_tables(universe: Universe, settings: Settings) -> dict[str, pl.DataFrame]:
    """Compute the FUND_TABLES, by name. `with_current_facts` completes each.

    The factor models are those of the settings alone: a shard cannot tell which defaults apply.
    """
    windows = windows_of(universe.funds, settings.windows)
    scores = measure_windows(universe, flag_windows(universe, windows), settings)
    bases = {
        "scores": scores,
        "scores_ex_backfill": ex_backfill(universe, scores, settings),
        "scores_unsmoothed": unsmoothed(universe, scores, settings),
    }
    # A portfolio's missing month may be the one that matters, so nothing is chained across it.
    is_gapped = _ID.is_in(_portfolios_with_gaps(universe))
    if scores.select(is_gapped.any()).item():
        is_broken = is_gapped & (pl.col("n_missing_months") > 0)
        figures = [
            pl.when(~(is_gapped if measure.scope == "history" else is_broken)).then(name)
            for name, measure in MEASURES.items()
            if name != "n_months"
        ]
        bases = {name: rows.with_columns(figures) for name, rows in bases.items()}
        windows = windows.filter(~scores.select(is_broken).to_series())
    return {
        **bases,
        DRAWDOWNS.name: deepest_drawdowns(universe.only(~is_gapped), settings.drawdown_episodes),
        OMEGA_CURVES.name: omega_curves(universe, windows, settings.omega_thresholds),
        FACTOR_FITS.name: factor_fits(universe, windows, settings.factor_models),
        EVENT_SCORES.name: event_scores(universe, settings),
    }


def _portfolios_with_gaps(universe: Universe) -> list[str]:
    returns = universe.returns_of(universe.funds.filter(IS_PORTFOLIO)["series_id"])
    steps = month_index(pl.col("month")).diff().over("series_id")
    return returns.filter(steps > 1)["series_id"].to_list()


def with_current_facts(table: Table, rows: pl.DataFrame, universe: Universe) -> pl.DataFrame:
    """Refresh the fund columns of a table's rows, which may be reused from an earlier snapshot."""
    return table.conform(with_fund_columns(rows, universe) if table.name in BASES else rows)


def peer_tables(
    scores: pl.DataFrame,
    funds: pl.DataFrame,
    revisions: pl.DataFrame,
    settings: Settings,
    returns_of: ReturnsOf,
) -> Iterator[tuple[Table, pl.DataFrame]]:
    """Compute the PEER_TABLES. A table may be yielded in several pieces."""
    for measure in settings.headline_measures:
        yield RANKS, rank_scores(scores, [measure], settings)
    yield UNRANKED, unranked(scores, funds, settings.headline_measures, settings)
    has_figures = ~IS_PORTFOLIO | (pl.col("n_missing_months") == 0)
    yield CAUTIONS, cautions(scores.filter(has_figures), funds, settings, revisions)
    yield SKILL, skill(scores, settings, returns_of)
    yield MEASURE_AGREEMENT, measure_agreement(scores, settings)
    yield MEASURE_MOVERS, measure_movers(scores, settings)


def portfolio_tables(
    scores: pl.DataFrame,
    weights: pl.DataFrame,
    funds: pl.DataFrame,
    books: Books,
    settings: Settings,
) -> Iterator[tuple[Table, pl.DataFrame]]:
    """Compute portfolios' contributions, money and cautions, afresh: holdings may have changed."""
    if (windows := scores.filter(IS_PORTFOLIO)).is_empty():
        yield from ((table, table.empty()) for table in (CONTRIBUTIONS, PORTFOLIO_WINDOWS))
    else:
        yield CONTRIBUTIONS, contributions(books.holdings, windows, settings)
        yield PORTFOLIO_WINDOWS, portfolio_windows(books.months, windows)
        yield CAUTIONS, portfolio_cautions(books, weights, funds, windows, settings.base_currency)


def universe_tables(universe: Universe, settings: Settings) -> Iterator[tuple[Table, pl.DataFrame]]:
    """Compute the UNIVERSE_TABLES, counting each fund once and leaving out portfolios."""
    universe = deduplicate_funds(universe.without_portfolios(), settings)
    yield BIASES, biases(universe, settings)
    yield ATTRITION, attrition(universe, settings)
    yield EXIT_RETURNS, exit_returns(universe, settings)
    yield UNIVERSE_INDICES, universe_indices(universe, settings)
    yield MEASURES_TABLE, measures_table()


def stress_tests(
    universe: Universe, weights: pl.DataFrame, settings: Settings
) -> Iterator[tuple[Table, pl.DataFrame]]:
    """Compute the STRESS_TABLES, for the living series and for portfolios' weights of today."""
    living = universe.funds.filter("is_survivor", ~IS_PORTFOLIO)["series_id"]
    return zip(STRESS_TABLES, stress_tables(universe, settings, living, weights), strict=True)
