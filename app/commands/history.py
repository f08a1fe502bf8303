"""The commands that look after deliveries and snapshots."""

from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from hedgescore import console
from hedgescore.commands.flags import FormatOption, HomeOption, day_option
from hedgescore.commands.running import logging_to_terminal
from hedgescore.schemas.errors import DataError, StorageError
from hedgescore.sql.home import Home

if TYPE_CHECKING:
    import polars as pl

app = typer.Typer()
snapshot_commands = typer.Typer(no_args_is_help=True, help="Look after snapshots.")
app.add_typer(snapshot_commands, name="snapshots")

_NAMING = "latest, a month such as 2025-12, or a version such as 2025-12/v2."
_REPUBLISH = "The next `hedgescore run` or `hedgescore score` updates the warehouse."


@app.command()
def retract(
    delivery: Annotated[str, typer.Argument(help="Its number, file name or content hash.")],
    home: HomeOption = None,
    reason: Annotated[str | None, typer.Option(help="Why, for the record.")] = None,
    effective: Annotated[
        datetime | None, day_option("The day from which reruns leave it out; else today.")
    ] = None,
) -> None:
    """Undo a wrong delivery. Its record stays."""
    if effective and effective.date() > date.today():
        raise typer.BadParameter("it is in the future.", param_hint="--effective")
    from hedgescore.sql.lock import writing
    from hedgescore.sql.store.deliveries import open_store

    place = Home.locate(home).require()
    with logging_to_terminal(), writing(place, "hedgescore retract"), open_store(place) as store:
        number, name = _one_delivery(store.deliveries(), delivery)
        store.retract(number, effective.date() if effective else date.today(), reason)
    console.say(f"Retracted delivery {number}, {name}.")
    console.note(f"{_REPUBLISH} `hedgescore backfill` corrects earlier months.")


def _one_delivery(deliveries: "pl.DataFrame", given: str) -> tuple[int, str]:
    import polars as pl

    found = deliveries.filter(pl.col("delivery_id").cast(pl.String) == given)
    if found.is_empty():
        by_hash = pl.col("content_hash").str.starts_with(given) & (len(given) >= 8)
        found = deliveries.filter((pl.col("file_name") == given) | by_hash, "in_force")
    if len(found) != 1:
        problem = "Several deliveries are" if len(found) else "No delivery in force is"
        rows = (found if len(found) else deliveries).tail(10).iter_rows(named=True)
        known = "; ".join(f"{r['delivery_id']}: {r['file_name']}, {r['received']}" for r in rows)
        raise DataError(f"{problem} {given!r}. Give its number. The newest: {known or 'none'}.")
    return found.select("delivery_id", "file_name").row(0)


@snapshot_commands.command("list")
def list_snapshots(home: HomeOption = None, form: FormatOption = "table") -> None:
    """Every snapshot, oldest first."""
    from hedgescore.sql.snapshots import catalog

    listing = catalog.listing(Home.locate(home).require())
    console.show(listing.drop("identity") if form == "table" else listing, form)


@snapshot_commands.command()
def diff(
    earlier: Annotated[str | None, typer.Argument(help=f"{_NAMING} Else the one before.")] = None,
    later: Annotated[str, typer.Argument(help="Likewise.")] = "latest",
    home: HomeOption = None,
    by: Annotated[str, typer.Option(help="The measure to show.")] = "sharpe_ratio",
    window: Annotated[str | None, typer.Option(help="The window to show; else itd.")] = None,
    form: FormatOption = "table",
) -> None:
    """Whose scores and ranks moved between two snapshots, and why."""
    from hedgescore.sql.snapshots import catalog
    from hedgescore.transforms.peers.changes import Side, changed_settings, changes
    from hedgescore.transforms.scores.measuring import known_measures

    place = Home.locate(home)
    known_measures([by], "--by")
    second = catalog.find(place, later)
    first = catalog.find(place, earlier) if earlier else catalog.previous(place, second)
    if first is None:
        raise DataError(f"There is no snapshot before {second.name}. Name the two to compare.")
    windows = second.settings.windows
    window = window or ("itd" if "itd" in windows else windows[-1])
    if window not in windows:
        raise DataError(f"--window: {second.name} has no {window!r}. It has: {', '.join(windows)}.")
    old, new = (
        Side(each.universe(), each.table("scores"), each.table("ranks"), each.manifest)
        for each in (first, second)
    )
    for key, (before, after) in changed_settings(old, new).items():
        console.note(f"The setting {key} changed from {before} to {after}.")
    moved = changes(old, new, by, window)
    title = f"{first.name} to {second.name}: {len(moved):,} series moved. Shown: {by}, {window}"
    console.show(moved, form, title)


@snapshot_commands.command()
def verify(
    snapshot: Annotated[str | None, typer.Argument(help=f"{_NAMING} Else all.")] = None,
    home: HomeOption = None,
) -> None:
    """Check each file against the hash in its manifest."""
    from hedgescore.sql.snapshots import catalog

    place = Home.locate(home).require()
    chosen = [catalog.find(place, snapshot)] if snapshot else list(catalog.standings(place))
    faults = [fault for each in chosen for fault in each.faults()]
    for fault in faults:
        console.fail(fault)
    if faults:
        raise StorageError(
            f"{len(faults)} file(s) are not as they were published. Restore them from a backup, "
            "or delete those snapshots' folders and score their months again."
        )
    console.say(f"{len(chosen)} snapshot(s) verified.")


@snapshot_commands.command()
def prune(
    home: HomeOption = None,
    keep: Annotated[int, typer.Option(min=1, help="How many versions of each month stay.")] = 1,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
) -> None:
    """Delete all but the newest versions of each month. No month loses its current version."""
    from hedgescore.sql.lock import writing
    from hedgescore.sql.snapshots import catalog

    place = Home.locate(home).require()
    with logging_to_terminal(), writing(place, "hedgescore snapshots prune"):
        doomed = catalog.prunable(place, keep)
        for snapshot in doomed:
            if not dry_run:
                catalog.remove(snapshot)
            console.say(f"{'Would delete' if dry_run else 'Deleted'} {snapshot.name}")
    console.say(f"Keeping the newest {keep} version(s) of each month: {len(doomed)} to go.")
    if doomed and not dry_run:
        console.note(_REPUBLISH)


@snapshot_commands.command()
def withdraw(
    month: Annotated[str, typer.Argument(metavar="YYYY-MM")], home: HomeOption = None
) -> None:
    """Take a month that was published too early out of the warehouse. Its files stay."""
    from hedgescore.sql.lock import writing
    from hedgescore.sql.snapshots import catalog

    place = Home.locate(home).require()
    with logging_to_terminal(), writing(place, "hedgescore snapshots withdraw"):
        line = catalog.find(place, month).line
        catalog.withdraw(place, (each for each in catalog.standings(place) if each.line == line))
    console.say(f"Withdrew every version of {line}.")
    console.note(_REPUBLISH)
