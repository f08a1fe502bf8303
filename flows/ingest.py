"""From files to the store: read, validate, store. One bad file never stops the others."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from hedgescore.flows.outcome import Outcome
from hedgescore.flows.steps import log, progress, step
from hedgescore.schemas.errors import InputError
from hedgescore.schemas.inputs import MASTER, RETURNS, ParsedFile
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import INBOX_ROLES, Home
from hedgescore.sql.inbox import keeping, scanning
from hedgescore.sql.inbox.input_files import options_for, read_bytes
from hedgescore.sql.store.deliveries import Store
from hedgescore.transforms.intake.restatements import suspect_rewrites
from hedgescore.transforms.parsing import parse


@dataclass(frozen=True)
class Intake:
    """What the user asked to be ingested, and how. No paths means the inbox."""

    paths: Sequence[Path]
    options: ReadOptions
    received: date | None
    accept_restatement: bool
    today: date


@step
def fetch_file(path: Path) -> bytes:
    return read_bytes(path)


@step
def read_file(content: bytes, name: str, options: ReadOptions, received: date) -> ParsedFile:
    return parse(content, name, options, received)


@step
def validate_input(parsed: ParsedFile, name: str) -> None:
    """A second check, independent of the readers, on all that enters the store."""
    from pandera.errors import SchemaErrors

    try:
        RETURNS.validate(parsed.returns)
        MASTER.validate(pl.concat([MASTER.empty(), parsed.facts], how="diagonal_relaxed"))
    except SchemaErrors as invalid:
        case = invalid.failure_cases.row(0, named=True)
        raise InputError(
            f"What was read from it fails the check {case['check']!r}",
            "See what `hedgescore inspect` reads from the file, and mend that value",
            file=name,
            value=str(case["failure_case"]),
        ) from None


@step
def check_restatements(store: Store, parsed: ParsedFile, name: str) -> None:
    suspects = suspect_rewrites(store.current_returns(parsed.facts), parsed.returns)
    if suspects.is_empty():
        return
    first = suspects.row(0, named=True)
    others = f", and {len(suspects) - 1} more series likewise" if len(suspects) > 1 else ""
    raise InputError(
        f"Held: it would change {first['n_changed']} of the {first['n_stored']} stored months of "
        f"{first['series_id']!r} ({first['month']:%Y-%m} from {first['ret']:.4%} to "
        f"{first['ret_new']:.4%}){others}",
        "If the units are wrong, give --units. If these are other funds with the same ids, give "
        "--source NAME. If it is a true revision, give --accept-restatement",
        file=name,
    )


@step
def store_delivery(
    store: Store, parsed: ParsedFile, name: str, digest: str, options: ReadOptions, received: date
) -> int:
    return store.add(parsed, name, digest, options, received)


def ingest_files(home: Home, store: Store, settings: Settings, intake: Intake) -> Outcome:
    outcome = Outcome()
    files = scanning.files_in(intake.paths or [home.inbox])
    signatures, being_written = scanning.settled_signatures(files), scanning.open_for_writing()
    deliveries = store.deliveries()
    accepted: set[str] = set()
    seen = {note.content_hash: note.first_seen for note in keeping.refusals(home)}
    for path in progress("Reading files", files):
        name, place, digest = keeping.printable(path.name), keeping.place_of(home, path), None
        try:
            content = fetch_file(path)
            if scanning.signature(path) != signatures[path] or path.resolve() in being_written:
                log.warning(f"{name}: it is still being written, and waits for the next run.")
                outcome.waiting.append(name)
                continue
            digest = hashlib.sha256(content).hexdigest()
            options = _options(path, home, settings, intake.options)
            earlier = deliveries.filter(content_hash=digest)
            standing = options_for(path, home, settings, ReadOptions())
            is_new = not _is_settled(earlier, options, standing, is_named=path in intake.paths)
            came = date.fromisoformat(seen.get(digest, str(intake.today)))
            if is_new and _ingest(
                home, store, content, name, digest, earlier, options, intake, came
            ):
                deliveries = store.deliveries()
                outcome.stored.append(name)
            else:
                if path in intake.paths or name not in earlier["file_name"]:
                    log.info(f"{name}: the same as delivery {earlier['delivery_id'][-1]}.")
                outcome.unchanged.append(name)
            accepted |= {place, digest}
        except InputError as error:
            message, first_seen = keeping.printable(str(error)), seen.get(digest, str(intake.today))
            refusal = keeping.Refusal(name, place, digest, message, first_seen)
            log.error(f"Refused {refusal.message}")
            keeping.quarantine(home, refusal)
            outcome.refused.append(refusal)
    keeping.clear_refusals(home, accepted, keep=outcome.refused)
    return outcome


def _ingest(
    home: Home,
    store: Store,
    content: bytes,
    name: str,
    digest: str,
    earlier: pl.DataFrame,
    options: ReadOptions,
    intake: Intake,
    first_seen: date,
) -> bool:
    """Store a file, unless one of its `earlier` deliveries was read to the same effect."""
    # A month-to-date figure does not become a whole month's by waiting in the inbox.
    parsed = read_file(content, name, options, intake.received or first_seen)
    # Stored again, an old file would count as new, and undo the restatements made since.
    in_force = earlier.filter("in_force", role=parsed.role)["delivery_id"]
    if any(store.holds(number, parsed) for number in in_force):
        return False
    validate_input(parsed, name)
    if parsed.returns.height and not intake.accept_restatement:
        check_restatements(store, parsed, name)
    keeping.archive(home, content, digest, name)
    number = store_delivery(store, parsed, name, digest, options, intake.received or intake.today)
    for warning in parsed.warnings:
        log.warning(warning if name in warning else f"{name}: {warning}")
    values = f", {parsed.returns.height:,} returns" if parsed.returns.height else ""
    log.info(f"{name}: delivery {number}, {parsed.role}, {parsed.facts.height:,} series{values}.")
    return True


def _options(path: Path, home: Home, settings: Settings, given: ReadOptions) -> ReadOptions:
    options = options_for(path, home, settings, given)
    if options.role is None and path.parent.resolve().is_relative_to(home.inbox):
        raise InputError(
            "It is in the inbox, but not in a folder that gives its role",
            f"Move it to one of {', '.join(f'inbox/{folder}' for folder in INBOX_ROLES)}",
            file=path.name,
        )
    return options


def _is_settled(
    earlier: pl.DataFrame, options: ReadOptions, standing: ReadOptions, is_named: bool
) -> bool:
    """Whether the earlier deliveries of the same bytes spare reading them again.

    For a file found in a folder, only the `standing` options count, as those of the command line
    are meant for the new files beside it; and a retraction holds, or the inbox would undo it.
    """
    asked = options if is_named else standing
    for delivery in earlier.iter_rows(named=True):
        if is_named and not delivery["in_force"]:
            continue
        then = json.loads(delivery["options"]) | {"role": delivery["role"]}
        if all(then.get(key) == value for key, value in asked.given().items()):
            return True
    return False
