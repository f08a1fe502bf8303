"""`hedgescore status`: report the pipeline's health, and send or test alerts."""

import json
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Annotated, Literal

import typer

from hedgescore import console
from hedgescore.commands.flags import HomeOption
from hedgescore.commands.running import NEEDS_ATTENTION, logging_to_terminal
from hedgescore.schemas.errors import HedgescoreError, SettingsError
from hedgescore.schemas.status import Feed, HomeStatus, Run
from hedgescore.sql.home import Home

app = typer.Typer()

_MOST_SHOWN = 8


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
) -> None:
    """Show the last run, the month in use and what needs attention. Exits with 3 on any concern."""
    from hedgescore.flows.monitoring import alerts
    from hedgescore.flows.monitoring.run_tracking import update_log_and_alert
    from hedgescore.flows.monitoring.status import home_status
    from hedgescore.sql import runs

    place, urls = Home.locate(home), alerts.receiver_urls()
    if (notify or test_alert) and not urls:
        raise SettingsError(
            f"{alerts.URLS_VARIABLE} is not set", "Give it one or more Apprise URLs"
        )
    if test_alert:
        _send_tests(place, urls)
    if notify:
        with logging_to_terminal():
            update_log_and_alert(place)
    found = home_status(place, runs.read(place))
    console.say(_as_json(place, found) if form == "json" else _as_text(place, found, len(urls)))
    if found.concerns:
        raise typer.Exit(NEEDS_ATTENTION)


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
        return run.model_dump(mode="json", exclude={"error", "n_series_left_out"})

    shown = ("kind", "subject", "detail", "command")
    whole = {
        "home": str(home.root),
        "needs_attention": bool(status.concerns),
        "last_run": of_run(status.last_run) if status.last_run else None,
        "running": list(map(of_run, status.running)),
        "month": status.month,
        "snapshot": status.snapshot,
        "feeds": list(map(asdict, status.feeds)),
        "concerns": [{key: getattr(each, key) for key in shown} for each in status.concerns],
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
    for concern in status.concerns[:_MOST_SHOWN]:
        lines.append(f"{concern.kind.capitalize():<10}{concern.detail}")
        lines += [f"{'':<10}{concern.command}"] if concern.command else []
    if more := len(status.concerns[_MOST_SHOWN:]):
        lines.append(f"And {more:,} more, which --format json lists.")
    return "\n".join(lines if status.concerns else [*lines, "Nothing needs a person."])


def _of_run(run: Run) -> str:
    hours = (datetime.now(UTC) - run.started).total_seconds() / 3600
    ago = f"{hours / 24:.0f} days" if hours >= 48 else f"{hours:.1f} hours"
    said = f" ({run.message})" if run.message and not run.error else ""
    return f"{run.command}, {run.started:%Y-%m-%d %H:%M} UTC, {ago} ago: {run.state}{said}"


def _of_feeds(feeds: list[Feed]) -> str:
    if not feeds:
        return "none is watched"
    coming = [(feed.due_by, feed.match) for feed in feeds if not feed.is_overdue]
    soonest = "; next is {1}, by {0}".format(*min(coming)) if coming else ""
    return f"{len(coming)} on time, {len(feeds) - len(coming)} overdue{soonest}"
