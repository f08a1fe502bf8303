"""The commands that repair the store: `retract` and `restore`."""

from datetime import date, datetime
from typing import Annotated

import typer

from hedgescore import console
from hedgescore.commands.flags import HomeOption, day_option, month_option
from hedgescore.commands.running import REPUBLISH, logging_to_terminal
from hedgescore.sql.home import Home

app = typer.Typer()


@app.command()
def retract(
    delivery: Annotated[
        list[str],
        typer.Argument(help="One or more deliveries, by number, file name or content hash."),
    ],
    home: HomeOption = None,
    series: Annotated[
        str | None, typer.Option(metavar="ID", help="Retract only this series.")
    ] = None,
    month: Annotated[str | None, month_option("--month", "Retract only this month.")] = None,
    reason: Annotated[
        str | None, typer.Option(help="The reason, which is kept in the ledger.")
    ] = None,
    effective: Annotated[
        datetime | None, day_option("Reruns for this day or later leave it out. Default: today.")
    ] = None,
) -> None:
    """Undo a wrong delivery, or one series or month of it. Its record stays."""
    if effective and effective.date() > date.today():
        raise typer.BadParameter("it is in the future.", param_hint="--effective")
    import polars as pl

    from hedgescore.flows.monitoring.status import review_store
    from hedgescore.schemas.ledger import Retraction
    from hedgescore.schemas.months import parse_month
    from hedgescore.sql.lock import write_lock
    from hedgescore.sql.store.opening import open_journalled_store
    from hedgescore.transforms.intake import retraction as retracting
    from hedgescore.transforms.intake.ledger import Ledger
    from hedgescore.transforms.intake.restatements import ROUNDING

    day = effective.date() if effective else date.today()
    only = None if month is None else parse_month(month, "--month")
    place, done, taken = Home.locate(home).require(), [], []
    with (
        logging_to_terminal(),
        write_lock(place, "hedgescore retract"),
        open_journalled_store(place) as store,
        store.transaction(),
    ):
        ledger, deliveries = Ledger(store.entries()), store.deliveries()
        numbers = dict.fromkeys(retracting.find_delivery(deliveries, each) for each in delivery)
        if series is not None and only:
            # It is the value that is wrong, and each monthly dump repeats it.
            for number in list(numbers):
                retraction = Retraction(number, day, reason, series, only)
                if (
                    store.rows("partial_retractions", number)
                    .filter(series_id=series, month=only)
                    .height
                ):
                    del numbers[number]
                    done.append(f"That return was retracted from delivery {number} already.")
                numbers |= dict.fromkeys(store.with_same_return(retraction, ROUNDING))
        for number in numbers:
            retraction = Retraction(number, day, reason, series, only)
            taken.append(retracting.retracted_rows(retraction, store.counting_in(number)))
            entry = retracting.entry_for(ledger, retraction)
            store.retract(retraction)
            store.record([entry])
            part = "" if retraction.is_whole else f"{retracting.describe_part(retraction)} from "
            done.append(f"Retracted {part}delivery {number}, {entry.file_name}.")
        if taken and (
            remains := retracting.describe_remaining(pl.concat(taken), store.knowledge().returns)
        ):
            done.append(remains)
        review_store(place, store)
    console.say("\n".join(done))
    console.note(f"{REPUBLISH} `hedgescore backfill` corrects earlier months.")


@app.command()
def restore(home: HomeOption = None) -> None:
    """Rebuild a lost store from the archive, with its received days and retractions."""
    from hedgescore.flows.restore import restore as rebuild

    place = Home.locate(home).require()
    with logging_to_terminal():
        deliveries = rebuild(place)
    retracted = len(deliveries.filter(status="retracted"))
    console.say(f"Restored {place.store}: {len(deliveries)} deliveries, {retracted} retracted.")
