"""Ingest files: read, validate, and store or quarantine each. A bad file stops no other."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl

from hedgescore.flows.logs import log
from hedgescore.flows.monitoring.run_result import RunResult
from hedgescore.flows.tasks.base import pipeline_task, store_task, with_progress
from hedgescore.flows.tasks.discovery import (
    DiscoveredFile,
    discover_files,
    fetch_file,
    hash_of_bytes,
)
from hedgescore.flows.tasks.stored_ids import match_stored_ids
from hedgescore.schemas.errors import DataError, InputError, SettingsError
from hedgescore.schemas.inputs import MASTER, RETURNS, SKIPPED_SERIES, ParsedFile
from hedgescore.schemas.ledger import Delivery, IngestRequest, LedgerEntry, ScannedFile
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.portfolios import GIVEN_WEIGHTS
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import INBOX_ROLES, Home
from hedgescore.sql.inbox import input_files
from hedgescore.sql.inbox.input_files import printable
from hedgescore.sql.inbox.quarantine import Refusal
from hedgescore.sql.store.deliveries import Store
from hedgescore.transforms.intake.acceptance import decide_intake
from hedgescore.transforms.intake.ledger import Ledger
from hedgescore.transforms.intake.stored_ids import source_prefix, with_new_ids
from hedgescore.transforms.intake.triage import (
    PlannedRead,
    deliveries_changing_role,
    in_processing_order,
    needs_second_pass,
    refused_entry,
    removal_entries,
    resolved_copy_entries,
    triage,
)
from hedgescore.transforms.parsing import parse


@dataclass(frozen=True)
class IngestBatch:
    """The paths to ingest and the command's options. No paths means the inbox."""

    paths: Sequence[Path]
    request: IngestRequest


@pipeline_task
def read_file(content: bytes, name: str, options: ReadOptions, received: date) -> ParsedFile:
    return parse(content, name, options, received)


@pipeline_task
def validate_input(parsed: ParsedFile, name: str) -> ParsedFile:
    """Validate what was read against the pandera schemas, independently of the readers."""
    from pandera.errors import SchemaErrors

    try:
        RETURNS.validate(parsed.returns)
        if len(parsed.weights):
            GIVEN_WEIGHTS.validate(parsed.weights)
        for facts in (parsed.facts, parsed.master):
            if facts is not None:
                MASTER.validate(pl.concat([MASTER.empty(), facts], how="diagonal_relaxed"))
    except SchemaErrors as invalid:
        case = invalid.failure_cases.row(0, named=True)
        raise InputError(
            f"What was read from it fails the check {case['check']!r}",
            "See what `hedgescore inspect` reads from the file, and mend that value",
            code="failed_validation",
            file=name,
            value=str(case["failure_case"]),
        ) from None
    return parsed


@store_task
def judge_file(
    home: Home,
    store: Store,
    ledger: Ledger,
    reading: PlannedRead,
    parsed: ParsedFile,
    moving: list[int],
) -> Delivery | LedgerEntry:
    """Give a file's series their stored ids, and decide whether to store it."""
    match = match_stored_ids(home, store, ledger, reading, parsed)
    parsed = with_new_ids(parsed, match.ids, source_prefix(reading.entry.options))
    replaced = reading.replaces.delivery_id if reading.replaces else None
    return decide_intake(reading, parsed, store.stored_context(parsed, replaced, moving), match)


@store_task
def store_delivery(home: Home, store: Store, delivery: Delivery, content: bytes) -> LedgerEntry:
    entry = delivery.entry
    input_files.archive_file(home, content, hash_of_bytes(content), entry.file_name)
    return replace(entry, delivery_id=store.add(delivery))


@contextmanager
def ledger_transaction(store: Store) -> Iterator[Ledger]:
    """Open the ledger in a transaction, so that files stay stored only if the block succeeds.

    A mistaken setting then stores nothing. Refusals are recorded all the same.
    """
    ledger = Ledger(store.entries())
    recorded = len(ledger.entries)
    try:
        with store.transaction():
            yield ledger
            store.record(ledger.entries[recorded:])
    except (DataError, SettingsError):
        if any(entry.decision == "stored" for entry in ledger.entries[recorded:]):
            log.warning("Nothing is stored. `hedgescore ingest` stores without scoring.")
        store.record(ledger.deferred_after(recorded))
        raise


def ingest_files(
    home: Home, store: Store, ledger: Ledger, settings: Settings, intake: IngestBatch
) -> RunResult:
    """Take in each new or changed file, and enter the decision on it in the ledger."""
    scan = discover_files(home, settings, intake.paths, ledger.places, store.signatures())
    result = RunResult()
    for name in scan.waiting:
        _note_still_copying(name, result)
    request, files = intake.request, {found.scanned.place: found for found in scan.files}
    queue = in_processing_order(ledger, [found.scanned for found in scan.files])
    moving = deliveries_changing_role(
        s for f in queue for s in triage(ledger, f, request, scan.hashes)
    )
    for scanned in with_progress("Reading files", queue):
        recorded = len(ledger.entries)
        for due in triage(ledger, scanned, request, scan.hashes):
            if not isinstance(due, PlannedRead):
                _add_to_ledger(ledger, due)
            elif decided := _read_and_store(
                home, store, ledger, files[scanned.place], due, moving, result
            ):
                if needs_second_pass(decided) and queue.count(scanned) == 1:
                    queue.append(scanned)
                    break
                _add_to_ledger(ledger, decided)
            else:
                _note_still_copying(scanned.file_name, result)
                break
        else:
            _report_file(
                ledger.places[scanned.place], ledger.entries[recorded:], scanned, request, result
            )
    for entry in removal_entries(ledger, scan.hashes):
        ledger.add(entry)
    store.keep_signatures(scan.signatures)
    return result


def _add_to_ledger(ledger: Ledger, decided: LedgerEntry | None) -> None:
    if decided and decided != ledger.places.get(decided.place or ""):
        copies = resolved_copy_entries(ledger, decided) if decided.is_delivered else []
        for entry in (decided, *copies):
            ledger.add(entry)


def _read_and_store(
    home: Home,
    store: Store,
    ledger: Ledger,
    found: DiscoveredFile,
    reading: PlannedRead,
    moving: list[int],
    result: RunResult,
) -> LedgerEntry | None:
    """Read, judge and store a file. Return its ledger entry, or None if it changed meanwhile."""
    entry = reading.entry
    try:
        if found.error:
            raise found.error
        _refuse_if_no_role(home, entry)
        content = fetch_file(found.path) if found.content is None else found.content
        if hash_of_bytes(content) != entry.content_hash:
            return None
        options = ReadOptions.model_validate(entry.options)
        parsed = read_file(content, reading.own_name, options, entry.received)
        parsed = validate_input(parsed, entry.file_name)
    except InputError as error:
        return refused_entry(reading, error, printable(str(error)))
    decision = judge_file(home, store, ledger, reading, parsed, moving)
    if isinstance(decision, LedgerEntry):
        return decision
    entry, parsed, name = (
        store_delivery(home, store, decision, content),
        decision.parsed,
        entry.file_name,
    )
    for warning in parsed.warnings:
        log.warning(warning if name in warning else f"{name}: {warning}")
    values = f", {parsed.returns.height:,} returns" if parsed.returns.height else ""
    log.info(
        f"{name}: delivery {entry.delivery_id}, {parsed.role}, {parsed.facts.height:,} series"
        f"{values}. {entry.detail or ''}".strip()
    )
    result.skipped += parsed.issues.filter(kind=SKIPPED_SERIES)["detail"].to_list()
    return entry


def _refuse_if_no_role(home: Home, entry: LedgerEntry) -> None:
    if entry.role is None and (entry.place or "").startswith(f"{home.inbox.name}/"):
        raise InputError(
            "It is in the inbox, but not in a folder that gives its role",
            f"Move it to one of {', '.join(f'inbox/{folder}' for folder in INBOX_ROLES)}",
            code="no_role",
            file=entry.file_name,
        )


def _note_still_copying(name: str, result: RunResult) -> None:
    log.warning(f"{name}: it is still being written, and waits for the next run.")
    result.waiting.append(name)


def _report_file(
    standing: LedgerEntry,
    news: list[LedgerEntry],
    file: ScannedFile,
    request: IngestRequest,
    result: RunResult,
) -> None:
    if standing.needs_attention:
        result.refused.append(Refusal.of(standing))
    elif any(entry.decision == "stored" for entry in news):
        result.stored.append(file.file_name)
    else:
        if file.is_named or (news and standing.decision == "copy"):
            log.info(f"{file.file_name}: the same as delivery {standing.delivery_id}.")
        result.unchanged.append(file.file_name)
    if file.is_named and request.received not in (None, standing.received):
        log.warning(
            f"{file.file_name}: it keeps the day that it first came, {standing.received}. To give "
            f"it another, retract delivery {standing.delivery_id} and name it again."
        )
