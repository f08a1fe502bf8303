"""List what in a home needs a person, with the command that settles each."""

import re
import shlex
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from datetime import date, datetime, timedelta
from pathlib import PurePath

import polars as pl

from hedgescore.schemas.concerns import Concern
from hedgescore.schemas.ledger import LedgerEntry
from hedgescore.schemas.months import month_index
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.settings import InputRule
from hedgescore.schemas.status import DiskUsage, FeedSchedule, RunLog
from hedgescore.transforms.intake.comparison import CHECKS
from hedgescore.transforms.intake.ledger import Ledger

_STALLED_AFTER = timedelta(hours=36)  # the third night, whenever in it the run starts
_FLAGS = {f"--{name.replace('_', '-')}" for name in ReadOptions.model_fields} | {"--received"}
_FLAG = re.compile(r"--[a-z-]+")
_FLAGS_FOR_HOLD: dict[str, list[str]] = {
    **{check.code: ["--accept-restatement"] for check in CHECKS},
    "rescale": ["--units", "UNITS"],
    "retraction": ["--accept-restatement"],
    "sold": ["--accept-restatement"],
    "identity": ["--name", "ID"],
    "id_clash": ["--skip-series", "ID"],
}


def run_concerns(log: RunLog, home: PurePath) -> Iterator[Concern]:
    for name, run in log.last.items():
        if run.error:
            detail = f"`hedgescore {name}` of {run.started:%Y-%m-%d %H:%M} UTC: {run.message}"
            # The others take arguments, which only the user has.
            again = None if name in ("backfill", "serve") else _command(home, name)
            raised = run.ended or run.started
            yield Concern("failed", name, detail, again, run.error, raised=raised)
    if log.losses:
        detail = f"The gate is closed. {' '.join(log.losses)} If that is meant, force the run:"
        force = _command(home, "run", "--force")
        yield Concern("gate", "scores", detail, force, raised=log.gate_closed)
    for file, (first, last) in log.copying.items():
        if last - first > _STALLED_AFTER:
            detail = (
                f"{file}: every run since {first:%Y-%m-%d} has found it still being written. End "
                "the program that has it open, or copy it again."
            )
            yield Concern("stalled", file, detail, place=file)


def schedule_concerns(
    log: RunLog, days: int | None, now: datetime, home: PurePath
) -> Iterator[Concern]:
    starts = [
        run.started for run in (*log.last.values(), *log.running.values()) if run.command == "run"
    ]
    if days and not any(now - started <= timedelta(days) for started in starts):
        since = f"since {max(starts):%Y-%m-%d}" if starts else "yet"
        detail = f"There has been no run {since}. See whether the schedule is still running."
        yield Concern("late", "run", detail, _command(home, "run"))


def file_concerns(
    troubles: Iterable[LedgerEntry], home: PurePath, role_folders: Collection[str]
) -> Iterator[Concern]:
    """Yield a concern for each refused or held file, with the command that takes it in."""
    for entry in troubles:
        place = entry.place or entry.file_name
        answer, detail = _remedy_flags(entry), entry.detail or ""
        command = _command(home, "ingest", str(home / place), *answer)
        if _lacks_role(entry, role_folders):
            command = _for_shell(["mv", str(home / place), str(home / "inbox" / "FOLDER")])
        elif "--accept-restatement" in answer:
            detail += " Only if the change is real:"
        elif not answer and entry.decision == "refused":
            detail += " Once it is mended:"
        occasion = entry.content_hash or ""
        yield Concern(entry.decision, place, detail, command, occasion, entry.feed, place)


def left_out_concerns(
    skipped: pl.DataFrame, spans: pl.DataFrame, ledger: Ledger
) -> Iterator[Concern]:
    """Yield a concern for each series that is left out, however many files in a row have done so.

    `skipped` has the open issues of that kind, and `spans` the series that each delivery brought.
    """
    newest = skipped.sort("delivery_id").unique("series_id", keep="last")
    rows = newest.sort("delivery_id").join_asof(
        spans.select("series_id", last_brought="delivery_id").sort("last_brought"),
        left_on="delivery_id",
        right_on="last_brought",
        by="series_id",
        check_sortedness=False,
    )
    for row in rows.sort("series_id").iter_rows(named=True):
        name, delivery, since = row["series_id"], row["delivery_id"], str(row["last_brought"])
        detail = f"{name!r} is left out of delivery {delivery}. {row['detail']}"
        entry = ledger.deliveries[delivery]
        yield Concern("left out", name, detail, None, since, entry.feed, entry.place)


def missing_month_concerns(missing: pl.DataFrame) -> Iterator[Concern]:
    """Yield a concern for each run of months that a feed has skipped."""
    starts = month_index(pl.col("month")).diff().over("feed").ne_missing(1)
    runs = missing.group_by("feed", run=starts.cum_sum(), maintain_order=True)
    for feed, _, first, last in runs.agg(pl.col("month").min(), last=pl.col("month").max()).rows():
        months = f"{first:%Y-%m}" + (f" to {last:%Y-%m}" if last > first else "")
        detail = (
            f"Many series of the feed {feed} have no return for {months}, so no window across it "
            "is ranked. Ask the vendor for it. If its file came, the table arrivals says what "
            "became of it, and archive/ has a copy."
        )
        yield Concern("missing month", feed, detail, occasion=months, feed=feed)


def stopped_feed_concerns(stopped: pl.DataFrame) -> Iterator[Concern]:
    for feed, month in stopped.rows():
        detail = (
            f"The feed {feed} has brought no month after {month:%Y-%m}, though others have, so all "
            "its funds will count as dead. Ask the vendor, or accept this if it has ended."
        )
        yield Concern("missing month", feed, detail, occasion=f"after {month:%Y-%m}", feed=feed)


def unmounted_inbox_concern(home: PurePath) -> Concern:
    detail = (
        f"{home / 'inbox'} has none of its folders, so no file can come. Mount it. Only if they "
        "were deleted on purpose:"
    )
    return Concern("inbox", "inbox", detail, _command(home, "init"), place="inbox")


def snapshot_concerns(losses: Mapping[str, str | None], home: PurePath) -> Iterator[Concern]:
    """Yield a concern for each snapshot that has a fault, or has vanished and so has None."""
    for name, fault in losses.items():
        if fault:
            detail = f"{fault} Restore {name}; or delete its folder, and see `hedgescore status`."
            yield Concern(
                "snapshot", name, detail, _command(home, "snapshots", "verify"), "damaged"
            )
        else:
            detail = (
                f"The snapshot {name} has vanished, and was neither pruned nor withdrawn. Put its "
                "folder back. Or, if its month has no later version, score the month again; if it "
                "has, accept this."
            )
            yield Concern("snapshot", name, detail)


def missing_database_concerns(is_there: Mapping[str, bool], home: PurePath) -> Iterator[Concern]:
    """Yield a concern if a home that has published lacks its `store` or its `warehouse`."""
    for name, remedy in (("store", "restore"), ("warehouse", "score")):
        if not is_there[name]:
            yield Concern("broken", name, f"The {name} is missing.", _command(home, remedy))


def overdue_concerns(feeds: Iterable[FeedSchedule]) -> Iterator[Concern]:
    for feed in feeds:
        if feed.is_overdue:
            detail = _overdue_message(feed)
            yield Concern("overdue", feed.match, detail, occasion=str(feed.last_received))


def disk_concerns(disk: DiskUsage, home: PurePath) -> Iterator[Concern]:
    if disk.free < disk.needed:
        detail = (
            f"{format_bytes(disk.free)} is free, and a run may need {format_bytes(disk.needed)}."
        )
        yield Concern("disk", "free space", detail, _command(home, "snapshots", "prune"))


def format_bytes(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"


def _lacks_role(entry: LedgerEntry, role_folders: Collection[str]) -> bool:
    """Whether a file was refused for lying in the inbox outside every role's folder."""
    if entry.cause or entry.role:
        return entry.cause == "no_role"
    # Earlier releases recorded no code for it.
    top, *below = PurePath(entry.place or entry.file_name).parts
    return top == "inbox" and bool(below) and below[0] not in role_folders


def _remedy_flags(entry: LedgerEntry) -> list[str]:
    """Return the flags that take the file in. A word in capitals is for the user to fill in."""
    if entry.cause == "role":
        return ["--role", entry.role or "ROLE"]
    if entry.decision == "held":
        return _FLAGS_FOR_HOLD.get(entry.cause or "", [])
    # The command only quotes the first reading option that the refusal names.
    offered = [flag for flag in _FLAG.findall(entry.detail or "") if flag in _FLAGS]
    if not offered:
        return []
    return offered[:1] if offered[0] == "--skip-bad-series" else [offered[0], "VALUE"]


def _command(home: PurePath, *words: str) -> str:
    return _for_shell(["hedgescore", *words, "--home", str(home)])


def _for_shell(words: list[str]) -> str:
    """Quote a command for a shell, restoring the bytes of a name that is not UTF-8."""
    return re.sub(r"\\udc([89a-f][0-9a-f])", r"'$'\\x\1''", shlex.join(words))


# Feeds: whether each vendor's files still come


def feed_statuses(
    rules: Iterable[InputRule], ledger: Ledger, matches: Callable[[str, str], bool], today: date
) -> list[FeedSchedule]:
    """Work out when each feed last delivered, and whether it is overdue.

    `matches` takes a glob and a place. Only a file that was stored and still counts is a delivery.
    The same bytes sent again keep their first day, so a vendor that repeats itself is silent too.
    """
    counting = [
        (entry.received, entry.place)
        for entry in ledger.entries
        if entry.place and (entry.is_delivered or entry.decision == "copy")
        if ledger.arrivals[entry.arrival_id].in_force
    ]
    counting.sort(reverse=True)
    found = []
    for rule in rules:
        if days := rule.due_every_days:
            last = next((day for day, place in counting if matches(rule.match, place)), None)
            due_by = last + timedelta(days) if last else None
            found.append(
                FeedSchedule(rule.match, days, last, due_by, due_by is None or today > due_by)
            )
    return found


def _overdue_message(feed: FeedSchedule) -> str:
    if feed.last_received is None:
        return f"{feed.match}: no file that matches has been stored. Check the rule, or the vendor."
    return (
        f"{feed.match}: a file was due by {feed.due_by}, and the last came on "
        f"{feed.last_received}. Ask the vendor, or change due_every_days."
    )
