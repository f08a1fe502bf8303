"""From files to the store. The ledger decides, and one bad file never stops the others."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl

from hedgescore.flows.logs import log
from hedgescore.flows.outcome import Outcome
from hedgescore.flows.steps import progress, step, store_step
from hedgescore.flows.survey import Found, fetch_file, hash_of_bytes, survey
from hedgescore.schemas.errors import DataError, InputError, SettingsError
from hedgescore.schemas.inputs import MASTER, RETURNS, SKIPPED_SERIES, ParsedFile
from hedgescore.schemas.ledger import Delivery, Entry, Request, Sighting
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.portfolios import GIVEN_WEIGHTS
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import INBOX_ROLES, Home
from hedgescore.sql.inbox import archive
from hedgescore.sql.inbox.input_files import printable
from hedgescore.sql.inbox.quarantine import Refusal
from hedgescore.sql.store.deliveries import Store
from hedgescore.transforms.intake.arrivals import Ledger
from hedgescore.transforms.intake.cases import Reading, refused
from hedgescore.transforms.intake.triage import (
    came_too_early,
    changing_role,
    departures,
    in_turn,
    overtaken,
    triage,
)
from hedgescore.transforms.intake.verdict import judge
from hedgescore.transforms.parsing import parse


@dataclass(frozen=True)
class Intake:
    """What the user asked to be ingested, and how. No paths means the inbox."""

    paths: Sequence[Path]
    request: Request


@step
def read_file(content: bytes, name: str, options: ReadOptions, received: date) -> ParsedFile:
    return parse(content, name, options, received)


@step
def validate_input(parsed: ParsedFile, name: str) -> ParsedFile:
    """A second check, independent of the readers, on all that enters the store."""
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
            file=name,
            value=str(case["failure_case"]),
        ) from None
    return parsed


@store_step
def judge_file(
    store: Store, reading: Reading, parsed: ParsedFile, moving: list[int]
) -> Delivery | Entry:
    replaced = reading.replaces.delivery_id if reading.replaces else None
    return judge(reading, parsed, store.surroundings(parsed, replaced, moving))


@store_step
def store_delivery(home: Home, store: Store, delivery: Delivery, content: bytes) -> Entry:
    entry = delivery.entry
    archive.keep(home, content, hash_of_bytes(content), entry.file_name)
    return replace(entry, delivery_id=store.add(delivery))


@contextmanager
def undone_on_error(store: Store) -> Iterator[Ledger]:
    """Files stay only if what follows them succeeds, so a mistaken setting stores nothing."""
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
    home: Home, store: Store, ledger: Ledger, settings: Settings, intake: Intake
) -> Outcome:
    scene = survey(home, settings, intake.paths, ledger.places, store.signatures())
    outcome = Outcome()
    for name in scene.waiting:
        _wait(name, outcome)
    request, files = intake.request, {found.sighting.place: found for found in scene.files}
    sightings = in_turn(ledger, [found.sighting for found in scene.files])
    moving = changing_role(s for f in sightings for s in triage(ledger, f, request, scene.hashes))
    for sighting in progress("Reading files", sightings):
        recorded = len(ledger.entries)
        for due in triage(ledger, sighting, request, scene.hashes):
            if not isinstance(due, Reading):
                _enter(ledger, due)
            elif decided := _read(home, store, files[sighting.place], due, moving, outcome):
                if came_too_early(decided) and sightings.count(sighting) == 1:
                    sightings.append(sighting)
                    break
                _enter(ledger, decided)
            else:
                _wait(sighting.file_name, outcome)
                break
        else:
            _tell(
                ledger.places[sighting.place], ledger.entries[recorded:], sighting, request, outcome
            )
    for entry in departures(ledger, scene.hashes):
        ledger.add(entry)
    store.keep_signatures(scene.signatures)
    return outcome


def _enter(ledger: Ledger, decided: Entry | None) -> None:
    if decided and decided != ledger.places.get(decided.place or ""):
        copies = overtaken(ledger, decided) if decided.is_reading else []
        for entry in (decided, *copies):
            ledger.add(entry)


def _read(
    home: Home, store: Store, found: Found, reading: Reading, moving: list[int], outcome: Outcome
) -> Entry | None:
    """The decision on a file; None if it has changed since it was found."""
    entry = reading.entry
    try:
        if found.error:
            raise found.error
        _refuse_if_astray(home, entry)
        content = fetch_file(found.path) if found.content is None else found.content
        if hash_of_bytes(content) != entry.content_hash:
            return None
        options = ReadOptions.model_validate(entry.options)
        parsed = read_file(content, reading.own_name, options, entry.received)
        parsed = validate_input(parsed, entry.file_name)
    except InputError as error:
        return refused(reading, error, printable(str(error)))
    verdict = judge_file(store, reading, parsed, moving)
    if isinstance(verdict, Entry):
        return verdict
    entry, parsed, name = (
        store_delivery(home, store, verdict, content),
        verdict.parsed,
        entry.file_name,
    )
    for warning in parsed.warnings:
        log.warning(warning if name in warning else f"{name}: {warning}")
    values = f", {parsed.returns.height:,} returns" if parsed.returns.height else ""
    log.info(
        f"{name}: delivery {entry.delivery_id}, {parsed.role}, {parsed.facts.height:,} series"
        f"{values}. {entry.detail or ''}".strip()
    )
    outcome.skipped += parsed.issues.filter(kind=SKIPPED_SERIES)["detail"].to_list()
    return entry


def _refuse_if_astray(home: Home, entry: Entry) -> None:
    if entry.role is None and (entry.place or "").startswith(f"{home.inbox.name}/"):
        raise InputError(
            "It is in the inbox, but not in a folder that gives its role",
            f"Move it to one of {', '.join(f'inbox/{folder}' for folder in INBOX_ROLES)}",
            file=entry.file_name,
        )


def _wait(name: str, outcome: Outcome) -> None:
    log.warning(f"{name}: it is still being written, and waits for the next run.")
    outcome.waiting.append(name)


def _tell(
    standing: Entry, news: list[Entry], file: Sighting, request: Request, outcome: Outcome
) -> None:
    if standing.is_trouble:
        log.error(f"Refused {standing.detail}")
        outcome.refused.append(Refusal.of(standing))
    elif any(entry.decision == "stored" for entry in news):
        outcome.stored.append(file.file_name)
    else:
        if file.is_named or (news and standing.decision == "copy"):
            log.info(f"{file.file_name}: the same as delivery {standing.delivery_id}.")
        outcome.unchanged.append(file.file_name)
    if file.is_named and request.received not in (None, standing.received):
        log.warning(
            f"{file.file_name}: it keeps the day that it first came, {standing.received}. To give "
            f"it another, retract delivery {standing.delivery_id} and name it again."
        )
