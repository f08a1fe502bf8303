"""Check a file of weights against the store: its names, its holdings, and what it would sell."""

import polars as pl

from hedgescore.schemas.errors import InputError, suggest
from hedgescore.schemas.knowledge import StoredContext
from hedgescore.schemas.portfolios import HOLDABLE_ROLES, IS_FLOW, IS_PORTFOLIO
from hedgescore.transforms.intake.exchange_rates import prices_in
from hedgescore.transforms.parsing.cells.grid import quoted
from hedgescore.transforms.parsing.notes import some

_MOST_SOLD = 0.5
_AGAIN = "In the inbox it is tried again at each run; elsewhere, name it again"


def check_portfolio_ids(
    weights: pl.DataFrame, context: StoredContext, file: str
) -> InputError | None:
    """Return an error if a portfolio's name is taken, or one of its holdings is unknown."""
    is_taken = pl.col("series_id").is_in(weights["portfolio"].implode()) & ~IS_PORTFOLIO
    if len(taken := context.roles.filter(is_taken).sort("series_id")):
        name, role = taken.select("series_id", "role").row(0)
        return InputError(
            f"the portfolio's name {name!r} is the id of a stored series, whose role is {role}",
            "Call it otherwise, in the file or with --replace portfolio:OLD=NEW",
            code="ids",
            file=file,
        )
    holdable = context.series.filter(pl.col("role").is_in(HOLDABLE_ROLES))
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
        f"{_holding_hint(first, context.series, holdable)} Correct it, in the file or with "
        f"--replace OLD=NEW, or supply its returns. {_AGAIN}",
        code="ids",
        file=file,
    )


def _holding_hint(given: str, series: pl.DataFrame, holdable: pl.DataFrame) -> str:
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


def cash_id_warnings(weights: pl.DataFrame, context: StoredContext) -> list[str]:
    """Warn where weights have a cash row and a stored series also has the id `cash`."""
    namesakes = context.series.filter(
        pl.col("series_id").str.to_lowercase() == "cash", pl.col("role").is_in(HOLDABLE_ROLES)
    )
    has_cash = len(weights.filter(pl.col("series_id").is_null(), pl.col("weight") != 0))
    return [
        f"A row for {name!r} is cash at the risk-free rate, and not the stored series of that id. "
        "To hold the series, store it with --source."
        for name in namesakes["series_id"]
        if has_cash
    ]


def large_sale(given: pl.DataFrame, context: StoredContext) -> str | None:
    """Describe the first new set of values that sells most of a portfolio, with no such flows."""
    stored = context.weights.select(given.columns)
    if len(codes := pl.concat([given, stored])["amount_currency"].drop_nulls().mode().sort()):
        # Any recent rate shows the size of a sale well enough.
        prices = prices_in(codes[0], context.quotes).sort("month").unique("currency", keep="last")
        price = pl.col("amount_currency").replace_strict(
            prices["currency"], prices["price"], default=1.0, return_dtype=pl.Float64
        )
        given, stored = (
            each.with_columns(pl.col("value", "flow") * price) for each in (given, stored)
        )
    key, day = ["portfolio", "date", "series_id"], pl.col("date")
    news = given.filter(pl.col("value").is_not_null()).join(
        stored, on=[*key, "value"], how="anti", nulls_equal=True
    )
    sets = pl.concat(
        [
            given.filter(~IS_FLOW),
            stored.filter(~IS_FLOW).join(given.filter(~IS_FLOW), key[:2], "anti"),
        ]
    )
    flows = pl.concat([given, stored]).filter(IS_FLOW).unique(key, keep="first")
    for name, date in news.select(key[:2]).unique().sort(key[:2]).rows():
        now = sets.filter(portfolio=name, date=date)
        if (was := sets.filter(day < date, portfolio=name).filter(day == day.max())).is_empty():
            continue
        rows = was.select("series_id", amount=pl.coalesce("value", "weight"), paid=0.0)
        if has_amounts := bool(was["value"].count()):
            since = flows.filter(day > was["date"][0], day <= date, portfolio=name)
            paid = pl.col("flow").clip(0)
            rows = pl.concat([rows, since.select("series_id", amount="flow", paid=paid)])
        capital = (float(was["value"].sum()) if has_amounts else 1) + float(rows["paid"].sum())
        held = rows.drop_nulls("series_id").group_by("series_id").agg(pl.sum("amount").clip(0))
        gone = held.join(now, on="series_id", how="anti")["amount"].sum()
        fall = float(rows["amount"].sum()) - float(now["value"].sum()) if has_amounts else 0
        is_lone = now["series_id"].count() == 1 and (held["amount"] > 0).sum() > 2
        if (share := max(float(gone), fall) / capital) > _MOST_SOLD / (2 if is_lone else 1):
            return (
                f"its values for {date} would sell {min(share, 1):.0%} of {name!r}, as each date's "
                "values are the whole portfolio"
            )
    return None


def omitted_dates(given: pl.DataFrame, stored: pl.DataFrame, file: str) -> tuple[str, bool] | None:
    """Describe the dates of a file's last version that it lacks, and say if it looks like a slip.

    A file that only goes on from the last is an increment, whose earlier dates are meant to stay.
    """
    key = ["portfolio", "date"]
    old = stored.filter(file_name=file).filter(pl.col("delivery_id") == pl.col("delivery_id").max())
    if (lacking := old.join(given, on=key, how="anti").sort(key)).is_empty():
        return None
    name, day, number = lacking.select(*key, "delivery_id").row(0)
    detail = (
        f"It lacks {lacking.select(key).n_unique():,} date(s) of its last version, such as {day} "
        f"of {name!r}. If it repeats another, those after its first are dropped; the rest stay. "
        f"`hedgescore retract {number} --series {quoted(name)} --month {day:%Y-%m}` takes that out."
    )
    has_moved = len(lacking.join(given, on=["portfolio", "series_id", "flow"], how="semi")) > 0
    return detail, has_moved or len(lacking) < len(old) or given["date"].sort()[0] < day
