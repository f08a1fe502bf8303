"""Score a portfolio P from small synthetic funds."""

from datetime import date
from types import SimpleNamespace

import polars as pl

from hedgescore.api.inputs import checked_quotes
from hedgescore.schemas.currencies import QUOTES
from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.knowledge import SERIES, Knowledge
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.portfolios import BOOK_TABLES, IS_FLOW, WEIGHTS
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.parsing import parse
from hedgescore.transforms.portfolios.assembly import with_portfolios
from hedgescore.transforms.portfolios.cautions import portfolio_cautions, portfolio_issues
from hedgescore.transforms.portfolios.contributions import contributions
from hedgescore.transforms.portfolios.money import portfolio_windows
from hedgescore.transforms.scores.measuring import score_universe
from hedgescore.transforms.universe.assembly import universe_at
from hedgescore.transforms.universe.conversion import in_base_currency
from hedgescore.transforms.universe.links.deduplicate import with_fund_groups
from hedgescore.transforms.universe.links.relations import find_links
from tests.support import series

SPLIT = ["total_return", "volatility", "cvar_historical_95"]
ROLES = {"bills": "riskfree", "market": "benchmark"}


def run(
    returns, given, as_of=date(2020, 12, 31), currencies=None, strategies=None, fx=None, **settings
):
    """`returns` end in 2020-12. `given` has weights by date, or rows date,id,value,flow[,ccy]."""
    if isinstance(given, dict):
        lines = [f"P,{day},{key},{w}" for day, each in given.items() for key, w in each.items()]
        lines.insert(0, "portfolio,date,series_id,weight")
    else:
        lines = [
            "portfolio,date,series_id,value,flow" + ",currency" * (given[0].count(",") > 3),
            *(f"P,{row}" for row in given),
        ]
    facts = pl.DataFrame(
        {
            "series_id": key,
            "role": ROLES.get(key, "fund"),
            "currency": (currencies or {}).get(key),
            "strategy": (strategies or {}).get(key),
        }
        for key in sorted(returns)
    )
    frames = pl.concat(series(returns[key], key) for key in sorted(returns))
    options = ReadOptions(role="portfolio", units="decimal")
    knowledge = Knowledge(
        pl.concat([SERIES.empty(), facts], how="diagonal_relaxed"),
        RETURNS.conform(frames.with_columns(aum=None)),
        weights=parse("\n".join(lines).encode(), "w.csv", options).weights,
        quotes=QUOTES.empty() if fx is None else checked_quotes(fx),
    )
    settings = Settings(**settings)
    before = universe_at(knowledge, settings, as_of)
    if settings.links.continues or settings.links.force:
        links = find_links(before, settings.links)
        before = with_fund_groups(before, links, knowledge.origins, settings.links)
    universe, held, books = with_portfolios(in_base_currency(before, settings), knowledge, settings)
    weights = WEIGHTS.validate(held.filter(~IS_FLOW))
    holdings, months, reconciliations = (
        table.validate(rows) for table, rows in zip(BOOK_TABLES, books, strict=True)
    )
    scores = score_universe(universe, settings, SPLIT).filter(series_id="P")
    parts = contributions(holdings, scores, settings)
    money = portfolio_windows(months, scores)
    own = universe.returns_of(["P"])
    return SimpleNamespace(
        returns={month.month: ret for month, ret in own.select("month", "ret").rows()},
        issues=portfolio_issues(books, knowledge, universe, settings)
        .select("kind", "detail")
        .rows(),
        cautions=portfolio_cautions(books, weights, universe.funds, scores, settings.base_currency),
        itd={row["series_id"]: row for row in parts.filter(window_name="itd").to_dicts()},
        windows={row["window_name"]: row for row in money.to_dicts()},
        **{key: value for key, value in locals().items() if key not in ("returns", "given")},
    )
