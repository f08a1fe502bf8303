"""The commands that run a Prefect flow: `run`, `ingest`, `score`, `backfill` and `serve`."""

from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from hedgescore import console
from hedgescore.commands.flags import HomeOption, day_option, month_option, rate_or_id
from hedgescore.commands.reading_flags import with_reading_flags
from hedgescore.commands.running import (
    exit_if_needs_attention,
    logging_to_terminal,
    print_output_paths,
    recording_failure,
    run_flow,
)
from hedgescore.schemas.options import ReadOptions
from hedgescore.sql.home import DEFAULT_HOME, Home

app = typer.Typer()

Paths = Annotated[
    list[Path] | None,
    typer.Argument(exists=True, help="Files or folders; the inbox by default.", show_default=False),
]
AsOf = Annotated[str | None, month_option("--as-of", "The month to score. Default: the newest.")]
Benchmark = Annotated[str | None, typer.Option(help="The benchmark's series id, for this run.")]
RiskFree = Annotated[
    str | None,
    typer.Option(
        help="The risk-free rate for this run: a series id, or an annual rate such as 0.03."
    ),
]
Received = Annotated[
    datetime | None, day_option("The day that the files were received. Default: today.")
]
Accept = Annotated[
    bool,
    typer.Option(
        "--accept-restatement",
        help="Store a new or named file even if it rewrites a series' history.",
    ),
]
Force = Annotated[
    bool,
    typer.Option(
        "--force",
        help="Publish even if a check of the audit fails.",
    ),
]
Dask = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to send the work to.")
]


@app.command()
@with_reading_flags
def run(
    paths: Paths = None,
    home: HomeOption = None,
    as_of: AsOf = None,
    benchmark: Benchmark = None,
    risk_free: RiskFree = None,
    received: Received = None,
    accept_restatement: Accept = False,
    dask: Dask = None,
    force: Force = False,
    *,
    reading: ReadOptions,
) -> None:
    """Run the nightly job: ingest, score and publish."""
    intake = _intake(paths, received, accept_restatement)
    references = _references(benchmark, risk_free)
    place = _home_for(home, paths, references)
    result = run_flow(
        "run", place, dask, options=reading, as_of=as_of, force=force, **intake, **references
    )
    print_output_paths(place, result)
    exit_if_needs_attention(result)


@app.command()
@with_reading_flags
def ingest(
    paths: Paths = None,
    home: HomeOption = None,
    received: Received = None,
    accept_restatement: Accept = False,
    *,
    reading: ReadOptions,
) -> None:
    """Read, validate and store files, without scoring."""
    intake = _intake(paths, received, accept_restatement)
    place = _home_for(home, paths, {})
    result = run_flow("ingest", place, options=reading, **intake)
    console.say(f"Stored {len(result.stored)} file(s); {len(result.unchanged)} were there already.")
    exit_if_needs_attention(result)


@app.command()
def score(
    home: HomeOption = None,
    as_of: AsOf = None,
    known_at: Annotated[
        datetime | None,
        day_option("Use only files received by this day. The result goes to scores_known_at."),
    ] = None,
    benchmark: Benchmark = None,
    risk_free: RiskFree = None,
    dask: Dask = None,
    force: Force = False,
) -> None:
    """Score what is stored, and publish."""
    place, references = Home.locate(home), _references(benchmark, risk_free)
    day = known_at and known_at.date()
    result = run_flow("score", place, dask, as_of=as_of, known_at=day, force=force, **references)
    print_output_paths(place, result)
    exit_if_needs_attention(result)


@app.command()
def backfill(
    first: Annotated[str, month_option("--from", "The first month.")],
    last: Annotated[str, month_option("--to", "The last month.")],
    home: HomeOption = None,
    point_in_time: Annotated[
        bool,
        typer.Option(
            "--point-in-time", help="Score each month on only the files received at the time."
        ),
    ] = False,
    lag_days: Annotated[
        int | None,
        typer.Option(
            min=0,
            help="With --point-in-time, files received more than this many days after month end "
            "are ignored. Default: the setting point_in_time_lag_days.",
        ),
    ] = None,
    benchmark: Benchmark = None,
    risk_free: RiskFree = None,
    dask: Dask = None,
    force: Force = False,
) -> None:
    """Publish a snapshot for each month of a range."""
    if last < first:
        raise typer.BadParameter(f"--from {first} is after --to {last}. Swap the two.")
    if lag_days is not None and not point_in_time:
        raise typer.BadParameter("--lag-days has no effect without --point-in-time. Add that.")
    place, references = Home.locate(home), _references(benchmark, risk_free)
    result = run_flow(
        "backfill",
        place,
        dask,
        from_month=first,
        to_month=last,
        point_in_time=point_in_time,
        lag_days=lag_days,
        force=force,
        **references,
    )
    console.say(f"Published {len(result.published)} month(s); {len(result.up_to_date)} up to date.")
    print_output_paths(place, result)
    exit_if_needs_attention(result)


@app.command()
def serve(
    home: HomeOption = None,
    cron: Annotated[
        str, typer.Option(help="The nightly job's schedule, as a cron expression.")
    ] = "0 2 * * *",
    timezone: Annotated[str, typer.Option(help="The schedule's time zone.")] = "UTC",
    port: Annotated[
        int,
        typer.Option(
            min=1, max=65535, help="The local Prefect server's port, if PREFECT_API_URL is not set."
        ),
    ] = 4200,
    name: Annotated[
        str | None, typer.Option(help="The deployments' name. Default: the home folder's name.")
    ] = None,
) -> None:
    """Run the nightly job on a schedule, and offer backfills in Prefect's UI."""
    from hedgescore.flows.server.schedule import serve_deployments

    place = Home.locate(home)
    with logging_to_terminal(), recording_failure(place, "serve"):
        place.require().settings()
        serve_deployments(place, cron, timezone, port, name)


def _home_for(home: Path | None, paths: list[Path] | None, references: dict[str, Any]) -> Home:
    """Locate the home. If files are named and there is no home, create one."""
    place = Home.locate(home, default=DEFAULT_HOME if paths else None)
    if paths and not place.root.is_dir():
        place.settings(**references)
        place.create()
    return place


def _references(benchmark: str | None, risk_free: str | None) -> dict[str, Any]:
    return {"benchmark": benchmark, "risk_free": rate_or_id(risk_free)}


def _intake(paths: list[Path] | None, received: datetime | None, accept: bool) -> dict[str, Any]:
    if received and received.date() > date.today():
        raise typer.BadParameter("it is in the future.", param_hint="--received")
    return {
        "paths": [str(path) for path in paths or ()],
        "received": received and received.date(),
        "accept_restatement": accept,
    }
