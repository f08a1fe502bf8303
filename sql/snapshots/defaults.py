"""Default values for the tables and columns that an earlier release did not write."""

from collections.abc import Collection

from hedgescore.schemas.links import LINKS
from hedgescore.schemas.portfolios import (
    BOOK_TABLES,
    CONTRIBUTIONS,
    HOLDINGS,
    PORTFOLIO_WINDOWS,
    WEIGHTS,
)
from hedgescore.schemas.scores import BASES
from hedgescore.schemas.universe import CURRENCY_RATES, FUNDS

EMPTY_TABLES = {
    table.name: table
    for table in (LINKS, CURRENCY_RATES, WEIGHTS, *BOOK_TABLES, CONTRIBUTIONS, PORTFOLIO_WINDOWS)
}

# In SQL that both polars and DuckDB read. Before links, every series was a fund of its own.
_ALONE = {"fund_group": "series_id", "is_primary": "true", "continues": "null::text"}
_COLUMNS = {
    FUNDS.name: _ALONE
    | {"source": "null::text", "joined_at": "null::date", "rate_currency": "null::text"},
    LINKS.name: {"disagreeing_month": "null::date"},
    WEIGHTS.name: {"value": "null::double"},
    HOLDINGS.name: {"basis": "case when ret is not null then 'reported' end"},
    **dict.fromkeys(BASES, _ALONE),
}


def missing_column_defaults(table: str, columns: Collection[str]) -> list[str]:
    """An SQL expression, with its name, for each column that a file with these columns lacks."""
    known = _COLUMNS.get(table, {})
    return [f"{value} as {name}" for name, value in known.items() if name not in columns]
