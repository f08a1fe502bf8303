"""Default values for the tables and columns that an earlier release did not write."""

from collections.abc import Collection

from hedgescore.schemas.analyses.stress import STRESS_CONTRIBUTIONS, STRESS_TESTS
from hedgescore.schemas.currencies import CURRENCY_TABLES
from hedgescore.schemas.links import LINKS
from hedgescore.schemas.peers import SKILL
from hedgescore.schemas.portfolios import (
    BOOK_TABLES,
    CONTRIBUTIONS,
    HOLDINGS,
    PORTFOLIO_WINDOWS,
    WEIGHTS,
)
from hedgescore.schemas.scores import BASES
from hedgescore.schemas.universe import CURRENCY_RATES, FUNDS

_ADDED = (LINKS, CURRENCY_RATES, WEIGHTS, *BOOK_TABLES, CONTRIBUTIONS, PORTFOLIO_WINDOWS)
EMPTY_TABLES = {
    table.name: table for table in (*_ADDED, *CURRENCY_TABLES, STRESS_TESTS, STRESS_CONTRIBUTIONS)
}

# In SQL that both polars and DuckDB read. Before links, every series was a fund of its own.
_ALONE = {"fund_group": "series_id", "is_primary": "true", "continues": "null::text"}
_COLUMNS = {
    FUNDS.name: _ALONE
    | dict.fromkeys(
        ("source", "rate_currency", "benchmark_currency", "base_currency"), "null::text"
    )
    | {"joined_at": "null::date", "n_unconverted_months": "null::integer"},
    SKILL.name: dict.fromkeys(("alpha_p_value", "alpha_q_value"), "null::double")
    | {"passes": "null::text"},
    LINKS.name: {"disagreeing_month": "null::date"},
    WEIGHTS.name: {"value": "null::double", "amount_currency": "null::text"},
    HOLDINGS.name: {
        "basis": "case when ret is not null then 'reported' end",
        "flash_weight": "null::double",
        "currency_contribution": "null::double",
    },
    CONTRIBUTIONS.name: {"currency_return": "null::double"},
    **dict.fromkeys(BASES, _ALONE | {"currency": "null::text"}),
}


def missing_column_defaults(table: str, columns: Collection[str]) -> list[str]:
    """An SQL expression, with its name, for each column that a file with these columns lacks."""
    known = _COLUMNS.get(table, {})
    if table == FUNDS.name:  # a benchmark took its fund's rate
        own = "rate_currency" if "rate_currency" in columns else "null::text"
        known = known | {"benchmark_rate_currency": own}
    return [f"{value} as {name}" for name, value in known.items() if name not in columns]
