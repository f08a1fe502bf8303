"""Whether a file of weights may be stored: its names must be free, and its holdings known."""

import polars as pl

from hedgescore.schemas.errors import InputError, suggest
from hedgescore.schemas.knowledge import StoredContext
from hedgescore.schemas.portfolios import HOLDABLE_ROLES, IS_PORTFOLIO
from hedgescore.transforms.parsing.notes import some

_AGAIN = "In the inbox it is tried again at each run; elsewhere, name it again"


def wrong_ids(weights: pl.DataFrame, around: StoredContext, file: str) -> InputError | None:
    is_taken = pl.col("series_id").is_in(weights["portfolio"].implode()) & ~IS_PORTFOLIO
    if len(taken := around.roles.filter(is_taken).sort("series_id")):
        name, role = taken.select("series_id", "role").row(0)
        return InputError(
            f"the portfolio's name {name!r} is the id of a stored series, whose role is {role}",
            "Call it otherwise, in the file or with --replace portfolio:OLD=NEW",
            file=file,
        )
    holdable = around.series.filter(pl.col("role").is_in(HOLDABLE_ROLES))
    unknown = weights.drop_nulls("series_id").join(holdable, on="series_id", how="anti")
    if unknown.is_empty():
        return None
    first, *others = unknown["series_id"].unique().sort()
    portfolio = unknown.filter(series_id=first)["portfolio"][0]
    return InputError(
        f"{portfolio!r} holds {first!r}, which is the id of no stored fund, index or benchmark"
        + (
            f" (nor {'is' if len(others) == 1 else 'are'} {some(map(repr, others))})"
            if others
            else ""
        ),
        f"{_hint(first, around.series, holdable)} Correct it, in the file or with --replace "
        f"OLD=NEW, or supply its returns. {_AGAIN}",
        file=file,
    )


def _hint(given: str, series: pl.DataFrame, holdable: pl.DataFrame) -> str:
    if len(roles := series.filter(series_id=given)["role"]):
        cash = " For cash, write cash." if roles[0] == "riskfree" else ""
        return f"Its role is {roles[0]}.{cash}"
    meant = {
        "That is the name of": pl.col("name").str.to_lowercase() == given.lower(),
        "With its source, that is": pl.col("series_id").str.ends_with(f":{given}"),
    }
    for phrase, holds in meant.items():
        if len(ids := holdable.filter(holds)["series_id"]):
            return f"{phrase} {some(map(repr, ids))}."
    return suggest(given, holdable["series_id"])


def doubts_on_cash(weights: pl.DataFrame, around: StoredContext) -> list[str]:
    """The word is reserved, and a fund may have it for an id."""
    namesakes = around.series.filter(
        pl.col("series_id").str.to_lowercase() == "cash", pl.col("role").is_in(HOLDABLE_ROLES)
    )
    has_cash = len(weights.filter(pl.col("series_id").is_null(), pl.col("weight") != 0))
    return [
        f"A row for {name!r} is cash at the risk-free rate, and not the stored series of that id. "
        "To hold the series, store it with --source."
        for name in namesakes["series_id"]
        if has_cash
    ]
