"""Normalise the spelling of strategies and currencies. The store keeps the vendor's spelling."""

import re
import unicodedata
from collections.abc import Collection
from datetime import date

import polars as pl

from hedgescore.transforms.parsing.cells.currencies import currency_codes


def with_common_labels(funds: pl.DataFrame) -> pl.DataFrame:
    """Give each strategy one spelling, and each currency its ISO code."""
    used = funds.drop_nulls("strategy").group_by("strategy").agg(pl.col("first_month").min())
    chosen: dict[str, str | None] = {"": None}
    for spelling, _ in sorted(used.iter_rows(), key=lambda use: _preference(*use)):
        tidy = " ".join(spelling.split())
        # `all` is the name of the peer group that holds everyone.
        chosen.setdefault(strategy_key(spelling), "All" if tidy == "all" else tidy)
    common = {spelling: chosen[strategy_key(spelling)] for spelling in used["strategy"]}
    return funds.with_columns_seq(
        pl.col("strategy")
        .replace_strict(common, default=None, return_dtype=pl.String)
        .cast(pl.String),
        currency_codes(funds["currency"]),
    )


def strategy_named(typed: str, known: Collection[str]) -> str | None:
    """Match a typed strategy to a known one, ignoring case and spacing; None if none matches."""
    if typed in known:
        return typed
    # A snapshot of an earlier release may have several spellings, each a group of its own.
    alike = [strategy for strategy in known if strategy_key(strategy) == strategy_key(typed)]
    return alike[0] if len(alike) == 1 else None


def strategy_key(strategy: str) -> str:
    """Reduce a strategy's name to a key that ignores case, spacing and a final full stop."""
    letters = unicodedata.normalize("NFKC", strategy).casefold()
    return re.sub(r"[\s\u200b\ufeff]", "", letters).rstrip(".。")


def _preference(spelling: str, first_month: date) -> tuple[bool, bool, date, str]:
    """Sort key: the tidiest spelling, then the oldest. The commonest could change each month."""
    is_shouted = spelling.isupper() and len(spelling.strip(" .")) > 4
    return spelling.islower() or is_shouted, spelling.rstrip().endswith("."), first_month, spelling
