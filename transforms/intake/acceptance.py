"""Decide whether a file that has been read is stored, held, refused or unchanged."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from hedgescore.schemas.inputs import ISSUES, Decision, ParsedFile
from hedgescore.schemas.knowledge import EarlierReading, IdMatch, StoredContext, attributes_of
from hedgescore.schemas.ledger import Delivery, HoldCode, LedgerEntry
from hedgescore.transforms.intake.comparison import CHECKS, Comparison
from hedgescore.transforms.intake.entries import held_entry, still_held_entry, unchanged_entry
from hedgescore.transforms.intake.exchange_rates import implausible_rates
from hedgescore.transforms.intake.file_names import month_in_name
from hedgescore.transforms.intake.holdings import (
    cash_id_warnings,
    check_portfolio_ids,
    large_sale,
    omitted_dates,
)
from hedgescore.transforms.intake.retraction import repeated_delivery, without_retracted
from hedgescore.transforms.intake.stored_ids import (
    source_prefix,
    with_new_ids,
)
from hedgescore.transforms.intake.triage import PlannedRead
from hedgescore.transforms.intake.unnamed_series import continuation_candidates, feed_alias
from hedgescore.transforms.parsing.notes import some

_SERIES_ID = pl.col("series_id")
_NAME_IT = "It stays held until a command names it: `hedgescore ingest FILE`"
_WHOLE_FILE = pl.DataFrame({"series_id": [None]}, schema={"series_id": pl.String})
_HoldReason = tuple[HoldCode, str, str]


def decide_intake(
    reading: PlannedRead, parsed: ParsedFile, context: StoredContext, match: IdMatch
) -> Delivery | LedgerEntry:
    """Return the delivery to store, or the ledger entry that says why there is none.

    `parsed` already has the stored ids that `match` found.
    """
    entry = replace(reading.entry, role=parsed.role)
    if match.clash:
        return held_entry(entry, *_id_clash(match))
    source = entry.options.get("source", "")
    context = replace(context, aliases=feed_alias(parsed, context.feed) | context.aliases)
    likely = continuation_candidates(parsed, source, context)
    if reason := _ambiguity(likely, context.aliases, f"{source}:"):
        return held_entry(entry, *reason)
    continued = {name: ids[0] for name, ids in likely.items()}
    parsed = with_new_ids(parsed, continued)
    earlier, replaced = context.earlier, reading.replaces
    # A file of nothing but retracted returns is stored only as a deliberate undoing.
    kept = without_retracted(parsed, context)
    is_all_retracted = kept.returns.is_empty() and not parsed.returns.is_empty()
    parsed = parsed if is_all_retracted else kept
    retractions = None
    if earlier and replaced:
        is_same = (replaced.role, replaced.received) == (parsed.role, entry.received)
        if is_same and _is_same(earlier, parsed):
            return unchanged_entry(entry, replaced)
        if parsed.role not in ("portfolio", "fx"):  # whose names take no source
            earlier = _in_new_ids(earlier, replaced, entry)
        retractions = earlier.retractions
    comparison = comparison_for(reading, parsed, replace(context, earlier=earlier))
    if reading.copy and not (
        reading.may_rewrite if is_all_retracted else comparison.changes_anything
    ):
        return reading.copy
    if reading.hold:
        return still_held_entry(reading.hold, entry)
    if parsed.role == "portfolio" and (
        error := check_portfolio_ids(parsed.weights, context, entry.file_name)
    ):
        return replace(entry, decision="refused", cause=error.code, detail=str(error))
    for reason in _hold_reasons(
        reading, parsed, context, comparison, retractions, is_all_retracted
    ):
        return held_entry(entry, *reason)
    notes = [
        *_continuation_notes({k: v for k, v in continued.items() if k not in context.aliases}),
        *_inferred_id_notes(match),
        *_likely_estimates(parsed, entry),
        *_portfolio_notes(parsed, context, entry),
        *(
            _replacement_notes(replaced, context.earlier, parsed)
            if context.earlier and replaced
            else ()
        ),
    ]
    parsed = replace(
        parsed,
        decisions=(*parsed.decisions, *_id_decisions(match)),
        issues=pl.concat([parsed.issues, *(issues for issues, _ in notes)]),
        warnings=(*parsed.warnings, *(warning for _, warning in notes if warning)),
    )
    again = f"Read again; it replaces delivery {replaced.delivery_id}." if replaced else None
    return Delivery(
        replace(
            entry, decision="stored", detail=" ".join(filter(None, (again, entry.detail))) or None
        ),
        parsed,
        continued,
        retractions,
        match.aliases,
    )


def comparison_for(reading: PlannedRead, parsed: ParsedFile, context: StoredContext) -> Comparison:
    """Set a reading beside the data in force. Unless it was asked for, that includes the last."""
    ids, key = set(parsed.facts["series_id"]), ["series_id", "month"]
    returns, stored, feed = parsed.returns.drop("aum"), context.returns, context.feed
    attributes, described = attributes_of(parsed), context.attributes
    known = {*context.roles["series_id"], *described["series_id"]}
    # Some feeds bring other funds each time, such as a list of launches.
    never_recur = feed.filter(pl.col("n_of_feed") > 1, pl.col("n_deliveries").median() == 1)
    if len(never_recur) or "name" in reading.entry.options:
        known |= ids
    if (earlier := context.earlier) and reading.replaces:
        sources = [earlier.returns.drop("aum"), stored]
        if source_prefix(reading.replaces.options) == source_prefix(reading.entry.options):
            # What reads as it did was judged then.
            differing = returns.join(earlier.returns, on=[*key, "ret"], how="anti")
            returns = returns.join(differing, on="series_id", how="semi")
            attributes = attributes.join(
                earlier.attributes, on=attributes.columns, how="anti", nulls_equal=True
            )
        else:
            sources.reverse()  # under other ids, it meets other deliveries
        own = pl.concat(
            [earlier.returns.select(key), earlier.attributes.select("series_id")], how="diagonal"
        )
        feed = own.group_by("series_id").agg(first_month=None, last_month=pl.lit(None, pl.Date))
        known = set(feed["series_id"])
        if reading.is_asked:
            described = described.filter(pl.col("delivery_id") != reading.replaces.delivery_id)
            known = ids
        else:
            stored = pl.concat(sources).unique(key, keep="first")
    old = described.select("series_id", "field", "from_master", old="value")
    return Comparison(
        parsed.role,
        returns,
        stored,
        attributes.join(old, on=["series_id", "field", "from_master"], how="left"),
        feed,
        ids,
        ids - known,
        is_read_again=bool(earlier) and not reading.is_asked,
        has_given_units=reading.gives_units,
        text_columns={
            source_prefix(reading.entry.options) + each.choice
            for each in parsed.decisions
            if each.topic == "text column"
        },
        newer_file=None if earlier else _newer_file(reading.entry.file_name, context.feed),
    )


def _newer_file(name: str, feed: pl.DataFrame) -> str | None:
    last = feed["last_file"][0] if len(feed) else ""
    own, theirs = month_in_name(name), month_in_name(last)
    return last if own and theirs and own < theirs else None


def _id_clash(match: IdMatch) -> _HoldReason:
    rivals = sorted(own for own, stored in match.ids.items() if stored == match.clash)
    return (
        "id_clash",
        f"its series were stored under another of its columns, and it is not clear which of its "
        f"ids is {match.clash!r} ({some(map(repr, rivals))})",
        f"{_NAME_IT}, with --skip-series for the id that is another fund; later files may have "
        "both. Or give --rename HEADER=id to store it under that column's ids",
    )


def _id_decisions(match: IdMatch) -> Iterator[Decision]:
    if match.ids:
        pairs = some(f"{own} is {stored}" for own, stored in sorted(match.ids.items()))
        yield Decision("ids", pairs, "its series were stored under another of its columns")


def _inferred_id_notes(match: IdMatch) -> Iterator[tuple[pl.DataFrame, str]]:
    if match.inferred:
        detail = (
            f"The file has new ids, but another of its columns lists stored series "
            f"({some(match.inferred)}), so it is taken to continue them. If they are other funds, "
            "name the file with --source."
        )
        yield _issue_and_warning("continued_series", _WHOLE_FILE, detail)


def _ambiguity(
    likely: dict[str, list[str]], aliases: dict[str, str], prefix: str
) -> _HoldReason | None:
    def shown(series_id: str) -> str:
        return repr(series_id.removeprefix(prefix))  # as --name takes it

    wanted = [series_id for ids in likely.values() for series_id in ids]
    if contradicted := [aliases[name] for name, ids in likely.items() if not ids]:
        doubt = f"no longer agrees with {shown(min(contradicted))}, which it has continued"
    elif len(set(wanted)) == len(wanted) == len(likely):
        return None
    else:
        ids = ", ".join(map(shown, sorted(set(wanted))[:4]))
        doubt = f"it is not clear which of {ids} it continues"
    why = f"it does not name its series, and {doubt}"
    return "identity", why, f"{_NAME_IT}, with --name and the id that it is to have"


def _hold_reasons(
    reading: PlannedRead,
    parsed: ParsedFile,
    context: StoredContext,
    comparison: Comparison,
    retractions: pl.DataFrame | None,
    is_all_retracted: bool,
) -> Iterator[_HoldReason]:
    ids = parsed.facts["series_id"].implode()
    others = context.roles.filter(_SERIES_ID.is_in(ids), pl.col("role") != parsed.role)
    if len(others) and parsed.role not in ("master", "fx") and not reading.may_change_roles:
        series_id, role = others.sort("series_id").select("series_id", "role").row(0)
        yield (
            "role",
            f"it would change the role of {series_id!r} from {role} to {parsed.role}"
            + _and_more(len(others)),
            "If it is in the wrong folder, move it. Otherwise name it: `hedgescore ingest FILE`, "
            f"with --role {parsed.role} if the change is meant, or --source NAME if these are "
            "other series with the same ids",
        )
    if reading.may_rewrite:
        return
    if parsed.role == "fx":
        if effect := implausible_rates(parsed.quotes, context.quotes, reading.entry.feed):
            remedy = "--pair if it is quoted the other way, or --accept-restatement if it is right"
            yield "rewrite", effect, f"{_NAME_IT}, with {remedy}"
        return
    for check in CHECKS:
        if effect := check.finds(comparison):
            by_rule = (
                "If a rule has changed, undo it or narrow its match. " * comparison.is_read_again
            )
            yield check.code, effect, f"{by_rule}{_NAME_IT}, with {check.remedy}"
    if parsed.role == "portfolio" and (sale := large_sale(parsed.weights, context)):
        yield (
            "sold",
            sale,
            "Put a subscription or a redemption in a column flow, or add the other holdings. "
            f"{_NAME_IT}, with --accept-restatement if the sale is real",
        )
    if is_all_retracted or (not reading.replaces and repeated_delivery(parsed.returns, context)):
        yield (
            "retraction",
            "it would bring back, unchanged, returns that were retracted",
            f"{_NAME_IT}, with --accept-restatement; then retract any return that is wrong",
        )
    if retractions is not None and len(lost := retractions.filter(~_SERIES_ID.is_in(ids))):
        yield (
            "retraction",
            f"part of {lost['series_id'][0]!r} was retracted from it, and this reading has no "
            "such series, so that part might come back under another id",
            f"{_NAME_IT}, with --accept-restatement; then retract that part again",
        )


def _and_more(count: int) -> str:
    return f", and {count - 1} more series likewise" if count > 1 else ""


def _is_same(earlier: EarlierReading, parsed: ParsedFile) -> bool:
    pairs = (
        (earlier.returns, parsed.returns),
        (earlier.attributes, attributes_of(parsed)),
        (earlier.weights, parsed.weights),
        (earlier.quotes, parsed.quotes),
    )
    return all(
        old.sort(pl.all()).equals(new.select(old.columns).sort(pl.all())) for old, new in pairs
    )


def _in_new_ids(
    earlier: EarlierReading, replaced: LedgerEntry, entry: LedgerEntry
) -> EarlierReading:
    old, new = source_prefix(replaced.options), source_prefix(entry.options)
    new_id = (pl.lit(new) + _SERIES_ID.str.strip_prefix(old)).alias("series_id")
    return replace(
        earlier,
        returns=earlier.returns.with_columns(new_id),
        attributes=earlier.attributes.with_columns(new_id),
        retractions=earlier.retractions.with_columns(new_id),
    )


def _issue_and_warning(kind: str, rows: pl.DataFrame, detail: str) -> tuple[pl.DataFrame, str]:
    found = pl.concat([ISSUES.empty(), rows], how="diagonal_relaxed")
    return ISSUES.conform(found.with_columns(kind=pl.lit(kind), detail=pl.lit(detail))), detail


def _continuation_notes(continued: dict[str, str]) -> Iterator[tuple[pl.DataFrame, str]]:
    for series_id in sorted(continued.values()):
        detail = (
            f"A series with no name of its own is taken to continue {series_id!r}, as their "
            "returns agree. If it is another, name its file with --name."
        )
        yield _issue_and_warning(
            "continued_series", pl.DataFrame({"series_id": [series_id]}), detail
        )


def _portfolio_notes(
    parsed: ParsedFile, context: StoredContext, entry: LedgerEntry
) -> Iterator[tuple[pl.DataFrame, str]]:
    if parsed.role != "portfolio":
        return
    for detail in cash_id_warnings(parsed.weights, context):
        yield _issue_and_warning("doubtful_cash", _WHOLE_FILE, detail)
    if not context.earlier and (
        found := omitted_dates(parsed.weights, context.weights, entry.file_name)
    ):
        issue, warning = _issue_and_warning("date_omitted", _WHOLE_FILE, found[0])
        yield issue, warning * found[1]


def _likely_estimates(parsed: ParsedFile, entry: LedgerEntry) -> Iterator[tuple[pl.DataFrame, str]]:
    if not (written := entry.written_on):
        return
    month = pl.col("month")
    rows = parsed.returns.filter(
        month == month.max(), month.dt.month_start() <= written, month > written
    )
    if len(rows):
        detail = (
            f"The file was last written on {written}, before its newest month had ended, so that "
            "month is likely an estimate."
        )
        yield _issue_and_warning("likely_estimate", rows.select("series_id", "month"), detail)


def _replacement_notes(
    replaced: LedgerEntry, earlier: EarlierReading, parsed: ParsedFile
) -> Iterator[tuple[pl.DataFrame, str]]:
    old, new, what = earlier.returns.drop("aum"), parsed.returns, "returns"
    if earlier.role == "portfolio":
        old, new, what = earlier.weights, parsed.weights, "weights"
    elif earlier.role == "fx":
        old, new, what = earlier.quotes, parsed.quotes, "rates"
    gone = old.join(new, on=old.columns, how="anti", nulls_equal=True)
    if len(gone):
        detail = (
            f"It was read again, which changes or takes away {len(gone):,} of the "
            f"{len(old):,} {what} of delivery {replaced.delivery_id}."
        )
        yield _issue_and_warning("read_again", _WHOLE_FILE, detail)
