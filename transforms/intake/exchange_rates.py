"""Choose among sources of exchange rates, derive inverse and cross rates, and compare sources."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import polars as pl

from hedgescore.schemas.currencies import EXCHANGE_RATES
from hedgescore.schemas.inputs import ISSUES
from hedgescore.schemas.months import month_index
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.parsing.exchange_rates import LARGEST_MOVE, in_words

# Sources fix their rates at different hours. The ECB's, FRED's and Yahoo's differ by up to 1%.
TOLERANCE = 0.015
_EXTREME_MOVE, _FEWEST_CHANGES = 0.25, 3
_RATE, _MONTH = pl.col("rate"), pl.col("month")
_DIFFERS = (_RATE / pl.col("implied") - 1).abs() > TOLERANCE


class _CrossRates:
    """One month's currencies, each with its value in the first currency that quotes link it to."""

    def __init__(self) -> None:
        self.values: dict[str, tuple[str, float]] = {}

    def rate(self, one: str, other: str) -> float | None:
        (unit, value), (its_unit, its_value) = (self.values.get(c, (c, 1.0)) for c in (one, other))
        return value / its_value if unit == its_unit else None

    def add(self, pair: str, rate: float) -> float | None:
        """Take in a quote, unless earlier ones imply its rate. Then return that rate."""
        one, other = pair[:3], pair[3:]
        if (implied := self.rate(one, other)) is None:
            unit, value = self.values.setdefault(one, (one, 1.0))
            old_unit, old_value = self.values.setdefault(other, (other, 1.0))
            scale = value / rate / old_value
            self.values |= {
                c: (unit, v * scale) for c, (u, v) in self.values.items() if u == old_unit
            }
        return implied


def _linked(quotes: pl.DataFrame) -> tuple[dict[date, _CrossRates], pl.DataFrame]:
    """Link each month's quotes in order. `implied` is what those before a quote make its rate."""
    months: dict[date, _CrossRates] = defaultdict(_CrossRates)
    rows = quotes.select("month", "pair", "rate").iter_rows()
    implied = [months[month].add(pair, rate) for month, pair, rate in rows]
    return months, quotes.with_columns(implied=pl.Series(implied, dtype=pl.Float64))


def _judged(quotes: pl.DataFrame) -> pl.DataFrame:
    """Add `implied`, and `is_rejected` for a source's pair that mostly contradicts better ones."""
    differs = _DIFFERS.filter(~pl.col("is_replaced"))
    mostly = (differs.mean() > 0.5).fill_null(False).over("feed", "pair")
    return _linked(quotes)[1].with_columns(is_rejected=mostly)


def rates_in_use(quotes: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Build EXCHANGE_RATES from the store's quotes, which come in order of preference."""
    if quotes.is_empty():
        return EXCHANGE_RATES.empty()
    trusted = _judged(quotes).filter(~pl.col("is_rejected"), as_of >= _MONTH)
    needed = _linked(trusted)[1].filter(pl.col("implied").is_null())
    return EXCHANGE_RATES.conform(needed).sort(EXCHANGE_RATES.key)


def prices_in(base: str, rates: pl.DataFrame) -> pl.DataFrame:
    """List the `price` in `base` of one unit of each `currency`, at the end of each `month`."""
    rows = [
        (currency, month, price)
        for month, linked in _linked(rates)[0].items()
        for currency in linked.values
        if (price := linked.rate(currency, base)) is not None
    ]
    schema = {"currency": pl.String, "month": pl.Date, "price": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")


def exchange_rate_issues(quotes: pl.DataFrame, universe: Universe | None = None) -> pl.DataFrame:
    """List as ISSUES, with `delivery_id` and `file_name`, disagreements and extreme moves.

    With a `universe`, `is_used` is whether the pair may convert one of its series, and extreme
    moves are listed only for those.
    """
    schema = ISSUES.dtypes | {"delivery_id": pl.Int32, "file_name": pl.String}
    found = pl.DataFrame(list(_issues(quotes)) if len(quotes) else [], schema, orient="row")
    if universe is None:
        return found
    codes = {"EUR", "USD", *universe.conversion.benchmarks["currency"]}  # crosses go through these
    codes |= {*universe.funds["currency"].unique(), *universe.funds["base_currency"].unique()}
    pairs = [pair for pair in found["series_id"] if {pair[:3], pair[3:]} <= codes]
    found = found.with_columns(is_used=pl.col("series_id").is_in(pairs))
    return found.filter(pl.col("is_used") | (pl.col("kind") != "extreme_rate"))


def _issues(quotes: pl.DataFrame) -> Iterator[tuple[object, ...]]:
    judged = _judged(quotes)
    for _, rows in judged.filter(_DIFFERS).group_by("delivery_id", "pair", maintain_order=True):
        row = rows.sort("month").row(-1, named=True)
        pair, month = row["pair"], row["month"]
        unused = f" No {pair} of this file's source is used." * row["is_rejected"]
        detail = (
            f"Sources disagree on {pair} in {len(rows)} month(s). For {month:%Y-%m}, the rate in "
            f"use is {in_words(pair, row['implied'], 6)}, but {row['file_name']} has "
            f"{row['rate']:.6g}.{unused} If the rate in use is wrong, retract it: the table "
            "exchange_rates names its feed."
        )
        yield pair, month, "rates_disagree", detail, row["delivery_id"], row["file_name"]
    used = _with_moves(judged.filter(pl.col("implied").is_null()))
    for row in used.filter(pl.col("move").log().abs() > _EXTREME_MOVE).iter_rows(named=True):
        detail = f"The rate moves by {row['move'] - 1:+.0%} in a month, to {row['rate']:.6g}."
        yield (
            row["pair"],
            row["month"],
            "extreme_rate",
            detail,
            row["delivery_id"],
            row["file_name"],
        )


def _with_moves(quotes: pl.DataFrame) -> pl.DataFrame:
    is_next = month_index(_MONTH).diff().over("pair") == 1
    move = pl.when(is_next).then((_RATE / _RATE.shift()).over("pair"))
    return quotes.sort("pair", "month").with_columns(move=move)


def implausible_rates(given: pl.DataFrame, stored: pl.DataFrame, feed: str | None) -> str | None:
    """Describe how a file would rewrite most of a pair in its feed, or jump from stored rates."""
    key = ["pair", "month"]
    own = stored.filter(~pl.col("is_replaced"), feed=feed).select(*key, implied="rate")
    rewritten = given.join(own, on=key).filter(
        _DIFFERS & ((_DIFFERS.mean() > 0.5) & (_DIFFERS.sum() >= _FEWEST_CHANGES)).over("pair")
    )
    if len(rewritten):
        pair, month, rate, old = rewritten.sort(key).select(*key, "rate", "implied").row(0)
        return (
            f"it would change {len(rewritten):,} stored rate(s) "
            f"({pair} in {month:%Y-%m} from {old:.6g} to {rate:.6g})"
        )
    months = _linked(stored)[0]
    for pair, month, rate in given.select(*key, "rate").iter_rows():
        before = month.replace(day=1) - date.resolution
        for other in (months[each] for each in (month, before) if each in months):
            old = other.rate(pair[:3], pair[3:]) or rate
            if not 1 / LARGEST_MOVE < rate / old < LARGEST_MOVE:
                return f"it has {in_words(pair, rate)} in {month:%Y-%m}, beside a stored {old:.6g}"
    return None
