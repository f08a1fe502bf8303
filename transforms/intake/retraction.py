"""Resolve a `retract` command to deliveries and rows, and keep retracted returns out."""

from dataclasses import replace

import polars as pl

from hedgescore.schemas.errors import DataError, suggest
from hedgescore.schemas.inputs import ISSUES, ParsedFile
from hedgescore.schemas.knowledge import StoredContext
from hedgescore.schemas.ledger import LedgerEntry, Retraction
from hedgescore.transforms.intake.ledger import Ledger
from hedgescore.transforms.intake.restatements import ESTIMATE_ERROR, ROUNDING

_KEY = ["series_id", "month"]


def find_delivery(deliveries: pl.DataFrame, given: str) -> int:
    """Find the delivery in force with this number, file name or start of a hash."""
    found = deliveries.filter(pl.col("delivery_id").cast(pl.String) == given)
    if found.is_empty():
        by_hash = pl.col("content_hash").str.starts_with(given) & (len(given) >= 8)
        found = deliveries.filter((pl.col("file_name") == given) | by_hash, "in_force")
    if len(found) != 1:
        problem = "Several deliveries are" if len(found) else "No delivery in force is"
        rows = (found if len(found) else deliveries).tail(10).iter_rows(named=True)
        known = "; ".join(f"{r['delivery_id']}: {r['file_name']}, {r['received']}" for r in rows)
        raise DataError(
            f"{problem} {given!r}",
            f"Give its number. The newest: {known or 'none'}",
            code="no_delivery",
        )
    number, day, successor = found.select("delivery_id", "retracted_on", "replaced_by").row(0)
    if successor:
        raise DataError(
            f"Delivery {number} no longer counts: its file was read again as delivery {successor}",
            "Give that number",
            code="delivery_replaced",
        )
    if day:
        raise DataError(
            f"Delivery {number} was retracted on {day}", "Nothing to do", code="already_retracted"
        )
    return int(number)


def retracted_rows(retraction: Retraction, counting: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of `counting` that a retraction takes out.

    `counting` has the `series_id` and `month` of all that counts of the delivery.
    """
    number, series_id, month = retraction.delivery_id, retraction.series_id, retraction.month
    if series_id is not None:
        if series_id not in counting["series_id"]:
            hint = suggest(series_id, counting["series_id"].unique())
            raise DataError(
                f"--series: delivery {number} has no {series_id!r} that counts",
                hint,
                code="nothing_to_retract",
            )
        counting = counting.filter(series_id=series_id)
    if month and (counting := counting.filter(month=month)).is_empty():
        raise DataError(
            f"--month: delivery {number} has no return for {describe_part(retraction)} that counts",
            "Choose a month that it has, or another delivery",
            code="nothing_to_retract",
        )
    return counting


def describe_remaining(taken: pl.DataFrame, returns: pl.DataFrame) -> str | None:
    """Say whether other deliveries still have the retracted months.

    Monthly dumps repeat a wrong value, so retracting one of them may change nothing.
    """
    remaining = returns.join(taken, on=["series_id", "month"], how="semi")
    if remaining.is_empty():
        return None
    series_id, month, ret = remaining.select("series_id", "month", "ret").row(0)
    return (
        f"Other deliveries have {len(remaining):,} of these returns, and theirs count: "
        f"{series_id!r} is {ret:.4%} in {month:%Y-%m}."
    )


def describe_part(retraction: Retraction) -> str:
    month = f"{retraction.month:%Y-%m}" if retraction.month else None
    series = None if retraction.series_id is None else repr(retraction.series_id)
    return " of ".join(filter(None, (month, series)))


def entry_for(ledger: Ledger, retraction: Retraction) -> LedgerEntry:
    stored = ledger.deliveries[retraction.delivery_id]
    detail = ": ".join(filter(None, (describe_part(retraction), retraction.reason)))
    return replace(
        stored,
        place=None,
        decision="retracted" if retraction.is_whole else "partly retracted",
        detail=detail or None,
    )


def without_retracted(parsed: ParsedFile, context: StoredContext) -> ParsedFile:
    """Leave out, and list, each return that repeats one that was retracted by series or month."""
    retracted = _not_in(context.retracted.filter(~pl.col("is_whole")), context.returns)
    if context.earlier:  # its own retractions go with it
        retracted = _not_in(retracted, context.earlier.returns)
    if (again := _beside(retracted, parsed.returns).filter("is_same")).is_empty():
        return parsed
    detail = "This return was retracted from delivery {}, and stays out while files repeat it."
    issues = again.unique(_KEY, maintain_order=True).with_columns(
        kind=pl.lit("retracted_return"), detail=pl.format(detail, "delivery_id")
    )
    return replace(
        parsed,
        returns=parsed.returns.join(again, on=_KEY, how="anti", maintain_order="left"),
        issues=pl.concat([parsed.issues, ISSUES.conform(issues.sort(_KEY))]),
    )


def repeated_delivery(returns: pl.DataFrame, context: StoredContext) -> bool:
    """Whether a file repeats what a retracted delivery added or changed, and mends none of it.

    Next month's file revises some estimates in any case, so there only a large change is a mend,
    and none is if the file keeps every large change that the delivery made to stored returns.
    """
    whole = context.retracted.filter("is_whole")
    if whole.is_empty() or returns.is_empty():
        return False
    whole = whole.with_columns(end=pl.col("month").max().over("delivery_id"))
    rows = _beside(_not_in(whole, context.returns), returns).join(
        context.returns.select(*_KEY, old="ret"), on=_KEY, how="left"
    )
    is_far, was_far = ((pl.col("ret") - pl.col(c)).abs() > ESTIMATE_ERROR for c in ("other", "old"))
    is_same, is_later = pl.col("is_same"), pl.col("end").max() < returns["month"].max()
    keeps_changes = was_far.any() & is_same.filter(was_far).all()
    repeats = is_same.all() | is_later & (is_same.mean() > 0.5) & (~is_far.any() | keeps_changes)
    return bool(rows.group_by("delivery_id").agg(repeats=repeats)["repeats"].any())


def _beside(retracted: pl.DataFrame, returns: pl.DataFrame) -> pl.DataFrame:
    both = retracted.join(returns.select(*_KEY, other="ret"), on=_KEY)
    return both.with_columns(is_same=(pl.col("ret") - pl.col("other")).abs() <= ROUNDING)


def _not_in(retracted: pl.DataFrame, returns: pl.DataFrame) -> pl.DataFrame:
    same = _beside(retracted, returns).filter("is_same")
    return retracted.join(same, on=[*_KEY, "delivery_id"], how="anti")
