"""`hedgescore status`: report the pipeline's health, accept concerns, and send or test alerts."""

import getpass
import json
import os
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Annotated, Literal

import typer

from hedgescore import console
from hedgescore.commands.flags import HomeOption
from hedgescore.commands.running import NEEDS_ATTENTION, logging_to_terminal
from hedgescore.schemas.concerns import Concern
from hedgescore.schemas.errors import HedgescoreError, SettingsError
from hedgescore.schemas.status import FeedSchedule, HomeStatus, Run
from hedgescore.sql.home import Home

app = typer.Typer()

_MOST_SHOWN = 7


@app.command()
def status(
    home: HomeOption = None,
    form: Annotated[
        Literal["table", "json"], typer.Option("--format", help="How to print the result.")
    ] = "table",
    notify: Annotated[
        bool, typer.Option("--notify", help="Also send the alerts that have not been sent.")
    ] = False,
    test_alert: Annotated[
        bool, typer.Option("--test-alert", help="Also send each receiver a test message.")
    ] = False,
    accept: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID",
            help="Record that you have seen this concern, and let it stand. A kind in place of an "
            "id takes all of that kind that stand now. Repeatable.",
        ),
    ] = None,
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="With --accept: why it may stand.")
    ] = "",
) -> None:
    """Show the last run, the month in use and the concerns. Exits with 3 on any not accepted."""
    if accept and not reason.strip():
        raise typer.BadParameter("--accept needs a reason. Add --reason TEXT.")
    if reason and not accept:
        raise typer.BadParameter("--reason has no effect without --accept ID. Add that.")
    from hedgescore.flows.monitoring import alerts
    from hedgescore.flows.monitoring.run_tracking import update_log_and_alert
    from hedgescore.flows.monitoring.status import home_status
    from hedgescore.sql import runs

    place, urls = Home.locate(home), alerts.receiver_urls()
    if (notify or test_alert) and not urls:
        raise SettingsError(
            f"{alerts.URLS_VARIABLE} is not set", "Give it one or more Apprise URLs"
        )
    if accept:
        _accept(place.require(), accept, reason.strip())
    if test_alert:
        _send_tests(place, urls)
    if notify:
        with logging_to_terminal():
            update_log_and_alert(place)
    found = home_status(place, runs.read(place))
    console.say(_as_json(place, found) if form == "json" else _as_text(place, found, len(urls)))
    if _open(found):
        raise typer.Exit(NEEDS_ATTENTION)


def _open(status: HomeStatus) -> list[Concern]:
    return [concern for concern in status.concerns if not concern.accepted]


def _accept(home: Home, wanted: list[str], reason: str) -> None:
    from hedgescore.flows.monitoring.status import home_status
    from hedgescore.sql import runs
    from hedgescore.sql.inbox.input_files import printable
    from hedgescore.transforms.status.standing import new_acceptances

    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        user = f"uid {os.getuid()}"
    with runs.updating(home) as log:
        standing, now = home_status(home, log).concerns, datetime.now(UTC)
        new = new_acceptances(standing, wanted, printable(user), now, printable(reason))
        runs.save_acceptances(home, runs.acceptances(home) + new)
    console.note(f"Accepted {len(new):,} concern(s)." if new else "That is accepted already.")


def _send_tests(home: Home, urls: list[str]) -> None:
    from hedgescore.flows.monitoring.alerts import URLS_VARIABLE, send_message

    faults = [
        f"receiver {number} {fault}"
        for number, url in enumerate(urls, 1)
        if (
            fault := send_message(
                url, "hedgescore: a test", f"Alerts from {home.root} will come here."
            )
        )
    ]
    if faults:
        raise HedgescoreError(
            f"{URLS_VARIABLE}: {'; '.join(faults)}", "Check the URL and the network"
        )
    console.note(f"Sent a test message to {len(urls)} receiver(s).")


def _as_json(home: Home, status: HomeStatus) -> str:
    def of_run(run: Run) -> dict[str, object]:
        return run.model_dump(mode="json", exclude={"error"})

    def of_concern(concern: Concern) -> dict[str, object]:
        shown = ("id", "kind", "subject", "feed", "detail", "command")
        return {key: getattr(concern, key) for key in shown}

    whole = {
        "home": str(home.root),
        "needs_attention": bool(_open(status)),
        "last_run": of_run(status.last_run) if status.last_run else None,
        "running": list(map(of_run, status.running)),
        "month": status.month,
        "snapshot": status.snapshot,
        "feeds": list(map(asdict, status.feeds)),
        "concerns": list(map(of_concern, _open(status))),
        "accepted": [
            of_concern(each) | {"by": seen.by, "at": seen.at.isoformat(), "reason": seen.reason}
            for each in status.concerns
            if (seen := each.accepted)
        ],
        "disk": asdict(status.disk),
    }
    return json.dumps(whole, default=str, indent=2)


def _as_text(home: Home, status: HomeStatus, n_receivers: int) -> str:
    from hedgescore.transforms.status.concerns import format_bytes

    used = status.disk.used
    parts = ", ".join(f"{name} {format_bytes(size)}" for name, size in used.items())
    facts = [
        ("Home", str(home.root)),
        *(("Running", _of_run(run)) for run in status.running),
        ("Last run", _of_run(status.last_run) if status.last_run else "none on record"),
        (
            "In use",
            f"{status.month}, {status.snapshot}" if status.month else "nothing is published",
        ),
        ("Feeds", _of_feeds(status.feeds)),
        ("Disk", f"{format_bytes(sum(used.values()))} used, {format_bytes(status.disk.free)} free"),
        ("", parts),
        ("Alerts", f"{n_receivers} receiver(s)" if n_receivers else "off"),
    ]
    lines = [*(f"{label:<10}{text}" for label, text in facts), ""]
    standing = _open(status)
    for alike in (standing, [concern for concern in status.concerns if concern.accepted]):
        lines += [line for concern in alike[:_MOST_SHOWN] for line in _of_concern(concern)]
        if more := len(alike[_MOST_SHOWN:]):
            lines.append(f"And {more:,} more, which --format json lists.")
    advice = "To let one stand: hedgescore status --accept ID --reason TEXT"
    return "\n".join([*lines, advice if standing else "Nothing needs a person."])


def _of_concern(concern: Concern) -> list[str]:
    heading, then = concern.kind.capitalize(), concern.command
    if seen := concern.accepted:
        heading, then = "Accepted", f"By {seen.by} on {seen.at:%Y-%m-%d}: {seen.reason}"
    first = f"{heading:<9} [{concern.label}] {concern.detail}"
    return [first, f"{'':<10}{then}"] if then else [first]


def _of_run(run: Run) -> str:
    hours = (datetime.now(UTC) - run.started).total_seconds() / 3600
    ago = f"{hours / 24:.0f} days" if hours >= 48 else f"{hours:.1f} hours"
    said = f" ({run.message})" if run.message and not run.error else ""
    return f"{run.command}, {run.started:%Y-%m-%d %H:%M} UTC, {ago} ago: {run.state}{said}"


def _of_feeds(feeds: list[FeedSchedule]) -> str:
    if not feeds:
        return "none is watched"
    coming = [(feed.due_by, feed.match) for feed in feeds if not feed.is_overdue]
    soonest = "; next is {1}, by {0}".format(*min(coming)) if coming else ""
    return f"{len(coming)} on time, {len(feeds) - len(coming)} overdue{soonest}"
