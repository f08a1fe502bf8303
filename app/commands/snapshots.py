"""`hedgescore snapshots`: list, diff, verify, prune and withdraw snapshots."""

import os
from typing import Annotated

import typer

from hedgescore import console
from hedgescore.commands.flags import FormatOption, HomeOption
from hedgescore.commands.running import REPUBLISH, logging_to_terminal
from hedgescore.schemas.errors import DataError, StorageError
from hedgescore.sql.home import Home

app = typer.Typer()
snapshot_commands = typer.Typer(
    no_args_is_help=True, help="List, compare, verify and remove snapshots."
)
app.add_typer(snapshot_commands, name="snapshots")

_NAMING = "latest, a month such as 2025-12, or a version such as 2025-12/v2."


@snapshot_commands.command("list")
def list_snapshots(home: HomeOption = None, form: FormatOption = "table") -> None:
    """List every snapshot, oldest first."""
    from hedgescore.sql.snapshots import catalog

    listing = catalog.listing(Home.locate(home).require())
    console.show(listing.drop("identity") if form == "table" else listing, form)


@snapshot_commands.command()
def diff(
    earlier: Annotated[
        str | None,
        typer.Argument(help=f"The earlier snapshot: {_NAMING} Default: the one before LATER."),
    ] = None,
    later: Annotated[
        str, typer.Argument(help="The later snapshot, named in the same way.")
    ] = "latest",
    home: HomeOption = None,
    by: Annotated[str, typer.Option(help="The measure to show.")] = "sharpe_ratio",
    window: Annotated[str | None, typer.Option(help="The window to show. Default: itd.")] = None,
    form: FormatOption = "table",
) -> None:
    """Show whose scores and ranks moved between two snapshots, and why."""
    from hedgescore.sql.snapshots import catalog
    from hedgescore.transforms.peers.changes import SnapshotScores, changed_settings, changes
    from hedgescore.transforms.scores.measuring import known_measures

    place = Home.locate(home)
    known_measures([by], "--by")
    second = catalog.find(place, later)
    first = catalog.find(place, earlier) if earlier else catalog.previous(place, second)
    if first is None:
        raise DataError(f"There is no snapshot before {second.name}", "Name the two to compare")
    windows = second.settings.windows
    window = window or ("itd" if "itd" in windows else windows[-1])
    if window not in windows:
        raise DataError(
            f"--window: {second.name} has no {window!r}", f"It has: {', '.join(windows)}"
        )
    old, new = (
        SnapshotScores(each.universe(), each.table("scores"), each.table("ranks"), each.manifest)
        for each in (first, second)
    )
    for key, (before, after) in changed_settings(old, new).items():
        console.note(f"The setting {key} changed from {before} to {after}.")
    moved = changes(old, new, by, window)
    title = f"{first.name} to {second.name}: {len(moved):,} series moved. Shown: {by}, {window}"
    console.show(moved, form, title)


@snapshot_commands.command()
def verify(
    snapshot: Annotated[
        str | None, typer.Argument(help=f"The snapshot: {_NAMING} Default: all.")
    ] = None,
    home: HomeOption = None,
) -> None:
    """Check each file against the hash in its manifest, and that no snapshot has vanished."""
    from hedgescore.sql import runs
    from hedgescore.sql.snapshots import catalog, register
    from hedgescore.transforms.status.concerns import snapshot_concerns
    from hedgescore.transforms.status.standing import with_acceptances

    place = Home.locate(home).require()
    chosen = [catalog.find(place, snapshot)] if snapshot else list(catalog.snapshot_statuses(place))
    damaged = {each: found for each in chosen if (found := each.faults())}
    gone = {name: why for name, why in register.losses(place).items() if not (why or snapshot)}
    vanished = with_acceptances(snapshot_concerns(gone, place.root), runs.acceptances(place))
    faults = [fault for found in damaged.values() for fault in found]
    faults += [f"[{each.label}] {each.detail}" for each in vanished if not each.accepted]
    for fault in faults:
        console.fail(fault)
    if faults:
        for each in damaged if os.access(place.root, os.W_OK) else ():
            register.note_damage(each)
        raise StorageError(
            f"{len(faults)} file(s) or folder(s) are not as they were published",
            "Restore them from a backup, or delete those snapshots' folders and score their "
            "months again",
        )
    console.say(f"{len(chosen)} snapshot(s) verified.")


@snapshot_commands.command()
def prune(
    home: HomeOption = None,
    keep: Annotated[
        int, typer.Option(min=1, help="The number of versions of each month to keep.")
    ] = 1,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List what would be deleted, and delete nothing.")
    ] = False,
) -> None:
    """Delete all but the newest versions of each month. No month loses its current version."""
    from hedgescore.sql.lock import write_lock
    from hedgescore.sql.snapshots import catalog, register

    place = Home.locate(home).require()
    with logging_to_terminal(), write_lock(place, "hedgescore snapshots prune"):
        to_prune = catalog.prunable(place, keep, catalog.in_use(place))
        for snapshot in to_prune:
            if not dry_run:
                register.prune(snapshot)
            console.say(f"{'Would delete' if dry_run else 'Deleted'} {snapshot.name}")
    console.say(f"Keeping the newest {keep} version(s) of each month: {len(to_prune)} to go.")
    if to_prune and not dry_run:
        console.note(REPUBLISH)


@snapshot_commands.command()
def withdraw(
    month: Annotated[str, typer.Argument(metavar="YYYY-MM")], home: HomeOption = None
) -> None:
    """Take a month that was published too early out of the warehouse. Its files stay."""
    from hedgescore.sql.lock import write_lock
    from hedgescore.sql.snapshots import catalog

    place = Home.locate(home).require()
    with logging_to_terminal(), write_lock(place, "hedgescore snapshots withdraw"):
        line = catalog.find(place, month).line
        beside = (each for each in catalog.snapshot_statuses(place) if each.line.startswith(line))
        catalog.withdraw(place, (s for s in beside if s.line == line or s.kind == "point in time"))
    console.say(f"Withdrew every version of {line}.")
    console.note(REPUBLISH)
