"""What becomes of a file that has been read: it is stored, held, or as it was."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from hedgescore.schemas.inputs import ISSUES, ParsedFile
from hedgescore.schemas.knowledge import EarlierReading, StoredContext, attributes_of
from hedgescore.schemas.ledger import Delivery, IntakeCause, LedgerEntry
from hedgescore.transforms.intake.cases import Reading, held, kept_under, unchanged
from hedgescore.transforms.intake.continuation import candidates, renamed
from hedgescore.transforms.intake.holdings import doubts_on_cash, wrong_ids
from hedgescore.transforms.intake.restatements import suspect_rewrites

_SERIES_ID = pl.col("series_id")
_NAME_IT = "It stays held until a command names it: `hedgescore ingest FILE`"
_WHOLE_FILE = pl.DataFrame({"series_id": [None]}, schema={"series_id": pl.String})
_Objection = tuple[IntakeCause, str, str]


def judge(reading: Reading, parsed: ParsedFile, around: StoredContext) -> Delivery | LedgerEntry:
    entry = replace(reading.entry, role=parsed.role)
    source = entry.options.get("source", "")
    likely = candidates(parsed, source, around)
    if objection := _ambiguity(likely, around.aliases, f"{source}:"):
        return held(entry, *objection)
    continued = {name: ids[0] for name, ids in likely.items()}
    parsed = renamed(parsed, continued)
    earlier, replaced = around.earlier, reading.replaces
    retractions = None
    if earlier and replaced:
        if replaced.role == parsed.role and _is_same(earlier, parsed):
            return unchanged(entry, replaced)
        retractions = earlier.retractions
        if parsed.role != "portfolio":  # whose name takes no source
            retractions = _in_new_ids(retractions, replaced, entry)
    if reading.hold:
        return kept_under(reading.hold, entry)
    if parsed.role == "portfolio" and (error := wrong_ids(parsed.weights, around, entry.file_name)):
        return replace(entry, decision="refused", cause="ids", detail=str(error))
    for objection in _objections(reading, parsed, around, retractions):
        return held(entry, *objection)
    notes = [
        *_continuing(continued),
        *_likely_estimates(parsed, entry),
        *(_note("doubtful_cash", _WHOLE_FILE, d) for d in doubts_on_cash(parsed.weights, around)),
        *(_replacing(replaced, earlier, parsed) if earlier and replaced else ()),
    ]
    parsed = replace(
        parsed,
        issues=pl.concat([parsed.issues, *(issues for issues, _ in notes)]),
        warnings=(*parsed.warnings, *(warning for _, warning in notes)),
    )
    detail = f"Read again; it replaces delivery {replaced.delivery_id}." if replaced else None
    return Delivery(
        replace(entry, decision="stored", detail=detail), parsed, continued, retractions
    )


def _ambiguity(
    likely: dict[str, list[str]], aliases: dict[str, str], prefix: str
) -> _Objection | None:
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


def _objections(
    reading: Reading, parsed: ParsedFile, around: StoredContext, retractions: pl.DataFrame | None
) -> Iterator[_Objection]:
    ids = parsed.facts["series_id"].implode()
    others = around.roles.filter(_SERIES_ID.is_in(ids), pl.col("role") != parsed.role)
    if len(others) and parsed.role != "master" and not reading.may_change_roles:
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
    suspects = suspect_rewrites(around.returns, _news(parsed.returns, around.earlier))
    if len(suspects):
        first = suspects.row(0, named=True)
        yield (
            "rewrite",
            f"it would change {first['n_changed']} of the {first['n_stored']} stored months of "
            f"{first['series_id']!r} ({first['month']:%Y-%m} from {first['ret']:.4%} to "
            f"{first['ret_new']:.4%}){_and_more(len(suspects))}",
            f"{_NAME_IT}, with --units if the units are wrong, --source NAME if these are other "
            "funds with the same ids, or --accept-restatement if it is a true revision",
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


def _news(returns: pl.DataFrame, earlier: EarlierReading | None) -> pl.DataFrame:
    """The series that do not read as they did: the others were judged when they came."""
    if earlier is None:
        return returns
    differing = returns.join(earlier.returns, on=["series_id", "month", "ret"], how="anti")
    return returns.join(differing, on="series_id", how="semi")


def _is_same(earlier: EarlierReading, parsed: ParsedFile) -> bool:
    pairs = (
        (earlier.returns, parsed.returns),
        (earlier.attributes, attributes_of(parsed)),
        (earlier.weights, parsed.weights),
    )
    return all(
        old.sort(pl.all()).equals(new.select(old.columns).sort(pl.all())) for old, new in pairs
    )


def _in_new_ids(
    retractions: pl.DataFrame, replaced: LedgerEntry, entry: LedgerEntry
) -> pl.DataFrame:
    old, new = (
        f"{e.options['source']}:" if e.options.get("source") else "" for e in (replaced, entry)
    )
    return retractions.with_columns(series_id=pl.lit(new) + _SERIES_ID.str.strip_prefix(old))


def _note(kind: str, rows: pl.DataFrame, detail: str) -> tuple[pl.DataFrame, str]:
    found = pl.concat([ISSUES.empty(), rows], how="diagonal_relaxed")
    return ISSUES.conform(found.with_columns(kind=pl.lit(kind), detail=pl.lit(detail))), detail


def _continuing(continued: dict[str, str]) -> Iterator[tuple[pl.DataFrame, str]]:
    for series_id in sorted(continued.values()):
        detail = (
            f"A series with no name of its own is taken to continue {series_id!r}, as their "
            "returns agree. If it is another, name its file with --name."
        )
        yield _note("continued_series", pl.DataFrame({"series_id": [series_id]}), detail)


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
        yield _note("likely_estimate", rows.select("series_id", "month"), detail)


def _replacing(
    replaced: LedgerEntry, earlier: EarlierReading, parsed: ParsedFile
) -> Iterator[tuple[pl.DataFrame, str]]:
    old, new, what = earlier.returns.drop("aum"), parsed.returns, "returns"
    if earlier.role == "portfolio":
        old, new, what = earlier.weights, parsed.weights, "weights"
    gone = old.join(new, on=old.columns, how="anti", nulls_equal=True)
    if len(gone):
        detail = (
            f"It was read again, which changes or takes away {len(gone):,} of the "
            f"{len(old):,} {what} of delivery {replaced.delivery_id}."
        )
        yield _note("read_again", _WHOLE_FILE, detail)
