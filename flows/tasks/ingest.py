"""Ingest files: read, validate, and store or quarantine each. A bad file stops no other."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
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
from hedgescore.flows.tasks.feeds import Readings, in_feed_order
from hedgescore.flows.tasks.stored_ids import match_stored_ids
from hedgescore.schemas.currencies import QUOTES
from hedgescore.schemas.errors import DataError, InputError, SettingsError
from hedgescore.schemas.inputs import MASTER, RETURNS, SKIPPED_SERIES, ParsedFile
from hedgescore.schemas.ledger import Delivery, IngestRequest, LedgerEntry, ScannedFile
from hedgescore.schemas.portfolios import GIVEN_WEIGHTS
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import INBOX_ROLES, Home
from hedgescore.sql.inbox import input_files
from hedgescore.sql.inbox.input_files import printable
from hedgescore.sql.inbox.quarantine import Refusal
from hedgescore.sql.store.deliveries import Store
from hedgescore.transforms.intake.acceptance import decide_intake
from hedgescore.transforms.intake.entries import removal_entries, resolved_copy_entries
from hedgescore.transforms.intake.feed_reading import Reader, read_in_feed
from hedgescore.transforms.intake.feeds import feed_name, precedent_by_name
from hedgescore.transforms.intake.ledger import Ledger
from hedgescore.transforms.intake.stored_ids import source_prefix, with_new_ids
from hedgescore.transforms.intake.triage import (
    PlannedRead,
    deliveries_changing_role,
    in_processing_order,
    needs_second_pass,
    refused_entry,
    triage,
)


@dataclass(frozen=True)
class IngestBatch:
    """The paths to ingest and the command's options. No paths means the inbox."""

    paths: Sequence[Path]
    request: IngestRequest


@dataclass
class _Intake:
    """What the files of one run are taken in with."""

    home: Home
    store: Store
    ledger: Ledger
    result: RunResult
    readings: Readings
    moving: list[int]
    """The deliveries that are about to be read in another role."""


@store_task
def read_file(
    content: bytes, reading: PlannedRead, intake: _Intake
) -> tuple[LedgerEntry, ParsedFile]:
    """Read a file as its feed's are read, and give its entry that feed."""
    read: Reader = partial(intake.readings.read, content, reading.own_name, reading.known_until)
    if reading.entry.feed:
        return reading.entry, read(reading.entry.options)
    return read_in_feed(read, reading.entry, intake.ledger, intake.store)


@pipeline_task
def validate_input(read: tuple[LedgerEntry, ParsedFile]) -> ParsedFile:
    """Validate what was read against the pandera schemas, independently of the readers."""
    from pandera.errors import SchemaErrors

    entry, parsed = read
    try:
        RETURNS.validate(parsed.returns)
        for table, rows in ((GIVEN_WEIGHTS, parsed.weights), (QUOTES, parsed.quotes)):
            if len(rows):
                table.validate(rows)
        for facts in (parsed.facts, parsed.master):
            if facts is not None:
                MASTER.validate(pl.concat([MASTER.empty(), facts], how="diagonal_relaxed"))
    except SchemaErrors as invalid:
        case = invalid.failure_cases.row(0, named=True)
        raise InputError(
            f"What was read from it fails the check {case['check']!r}",
            "See what `hedgescore inspect` reads from the file, and mend that value",
            code="failed_validation",
            file=entry.file_name,
            value=str(case["failure_case"]),
        ) from None
    return parsed


@store_task
def judge_file(intake: _Intake, reading: PlannedRead, parsed: ParsedFile) -> Delivery | LedgerEntry:
    """Give a file's series their stored ids, and decide whether to store it."""
    match = match_stored_ids(intake.home, intake.store, intake.ledger, reading, parsed)
    parsed = with_new_ids(parsed, match.ids, source_prefix(reading.entry.options))
    replaced = reading.replaces.delivery_id if reading.replaces else None
    context = intake.store.stored_context(parsed, reading.entry, replaced, intake.moving)
    return decide_intake(reading, parsed, context, match)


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
            store.record(ledger.entries[store.count("ledger") :])
    except (DataError, SettingsError):
        if any(entry.decision == "stored" for entry in ledger.entries[recorded:]):
            log.warning("Nothing is stored. `hedgescore ingest` stores without scoring.")
        store.record(ledger.deferred_after(recorded))
        raise


def ingest_files(
    home: Home, store: Store, ledger: Ledger, settings: Settings, batch: IngestBatch
) -> RunResult:
    """Take in each new or changed file, and enter the decision on it in the ledger."""
    request = batch.request
    scan = discover_files(
        home, settings, batch.paths, ledger.places, store.signatures(), request.has_flags
    )
    result = RunResult()
    for name in scan.waiting:
        _note_still_copying(name, result)
    files, readings = {found.scanned.place: found for found in scan.files}, Readings()
    queue = in_processing_order(ledger, [found.scanned for found in scan.files])
    queue = in_feed_order(queue, files, ledger, request, readings)
    moving = deliveries_changing_role(
        s for f in queue for s in triage(ledger, f, request, scan.hashes)
    )
    intake = _Intake(home, store, ledger, result, readings, moving)
    for scanned in with_progress("Reading files", queue):
        recorded = len(ledger.entries)
        for due in triage(ledger, scanned, request, scan.hashes):
            if not isinstance(due, PlannedRead):
                _add_to_ledger(ledger, due)
            elif decided := _read_and_store(intake, files[scanned.place], due):
                if needs_second_pass(decided) and queue.count(scanned) == 1:
                    queue.append(scanned)
                    break
                _add_to_ledger(ledger, decided)
                # The store's queries find each delivery's feed in the ledger.
                store.record(ledger.entries[store.count("ledger") :])
            else:
                _note_still_copying(scanned.file_name, result)
                break
        else:
            _report_file(ledger, ledger.entries[recorded:], scanned, batch, result)
    for entry in removal_entries(ledger, scan.hashes):
        ledger.add(entry)
    store.keep_signatures(scan.signatures)
    return result


def _add_to_ledger(ledger: Ledger, decided: LedgerEntry | None) -> None:
    if decided and decided.needs_attention and not decided.feed:
        feed = feed_name(ledger, decided, precedent_by_name(ledger, decided))
        decided = replace(decided, feed=feed)
    if decided and decided != ledger.places.get(decided.place or ""):
        copies = resolved_copy_entries(ledger, decided) if decided.is_delivered else []
        for entry in (decided, *copies):
            ledger.add(entry)


def _read_and_store(
    intake: _Intake, found: DiscoveredFile, reading: PlannedRead
) -> LedgerEntry | None:
    """Read, judge and store a file. Return its ledger entry, or None if it changed meanwhile."""
    home, entry, content = intake.home, reading.entry, None
    try:
        if found.error:
            raise found.error
        content = fetch_file(found.path) if found.content is None else found.content
        if hash_of_bytes(content) != entry.content_hash:
            return None
        _refuse_if_no_role(home, entry)
        read = read_file(content, reading, intake)
        decision = judge_file(intake, replace(reading, entry=read[0]), validate_input(read))
    except InputError as error:
        decision = refused_entry(reading, error, printable(str(error)))
    if isinstance(decision, LedgerEntry):
        if not decision.needs_attention:
            return decision
        if content is not None:  # the vendor may overwrite it before anyone has looked
            input_files.archive_file(home, content, hash_of_bytes(content), entry.file_name)
        return replace(decision, flags=entry.flags)  # the feed is asked afresh at the next try
    entry = store_delivery(home, intake.store, decision, content)
    parsed, name = decision.parsed, entry.file_name
    for warning in parsed.warnings:
        log.warning(warning if name in warning else f"{name}: {warning}")
    values = f", {parsed.returns.height:,} returns" if parsed.returns.height else ""
    log.info(
        f"{name}: delivery {entry.delivery_id}, {parsed.role}, {parsed.facts.height:,} series"
        f"{values}. {entry.detail or ''}".strip()
    )
    intake.result.skipped += parsed.issues.filter(kind=SKIPPED_SERIES)["detail"].to_list()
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
    ledger: Ledger,
    news: list[LedgerEntry],
    file: ScannedFile,
    batch: IngestBatch,
    result: RunResult,
) -> None:
    standing, name = ledger.places[file.place], file.file_name
    is_out = ledger.arrivals[standing.arrival_id].is_retracted
    if standing.needs_attention:
        result.refused.append(Refusal.of(standing))
    elif any(entry.decision == "stored" for entry in news):
        result.stored.append(file.file_name)
    else:
        if is_out and batch.paths:
            log.info(f"{name}: it was retracted. `hedgescore ingest FILE`, alone, takes it back.")
        elif file.is_named or (news and standing.decision == "copy"):
            is_last = standing.delivery_id == max(ledger.deliveries, default=None)
            again = " With --accept-restatement, it overrules later files."
            again *= file.is_alone and not (is_last or batch.request.accept_restatement)
            log.info(f"{name}: the same as delivery {standing.delivery_id}.{again}")
        result.unchanged.append(name)
    if file.is_named and not is_out and batch.request.received not in (None, standing.received):
        log.warning(
            f"{name}: it keeps the day that it first came, {standing.received}. To correct that to "
            "a day before today, name it alone, as it is now."
        )
