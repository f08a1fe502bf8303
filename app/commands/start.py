"""The commands that create a home: `demo` and `init`."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from hedgescore import console
from hedgescore.commands.flags import HomeOption
from hedgescore.commands.running import exit_if_needs_attention, print_output_paths, run_flow
from hedgescore.schemas.errors import StorageError
from hedgescore.sql.home import DEFAULT_HOME, DEMO_HOME, INBOX_ROLES, Home

app = typer.Typer()

_DEMO_SETTINGS = "# The demo's home. Every fund and figure in it is synthetic.\nsynthetic = true\n"


@app.command()
def demo(
    home: Annotated[
        Path | None,
        typer.Option(help=f"The demo's home. Default: $HEDGESCORE_HOME, or ./{DEMO_HOME}."),
    ] = None,
) -> None:
    """Make a synthetic universe, and run everything on it."""
    place = Home.locate(home, default=DEMO_HOME)
    in_use = place.store.exists() or any(path.is_file() for path in place.inbox.rglob("*"))
    if not place.settings().synthetic:
        if in_use:
            raise StorageError(
                f"{place.root}: this home holds data, and synthetic funds must not get among it",
                "Give the demo a folder of its own with --home",
            )
        place.create()
        own = place.settings_file.read_text("utf-8") if place.settings_file.exists() else ""
        place.settings_file.write_text(_DEMO_SETTINGS + own, encoding="utf-8")
    from hedgescore.commands.top import show_league
    from hedgescore.demo import write_inbox
    from hedgescore.reports.site import write_site
    from hedgescore.sql.snapshots.catalog import latest

    console.say("This demo is synthetic: no fund, firm or figure in it is real.")
    write_inbox(place.inbox)
    result = run_flow("run", place)
    page = write_site(place, latest(place), place.report)
    show_league(place)
    console.say("")
    print_output_paths(place, result)
    console.say(f"Report:    {page}")
    exit_if_needs_attention(result)


@app.command()
def init(home: HomeOption = None) -> None:
    """Make a home, with an inbox and a commented settings file."""
    place = Home.locate(home, default=DEFAULT_HOME)
    place.create()
    if not place.settings_file.exists():
        template = files("hedgescore.commands") / "hedgescore.toml"
        place.settings_file.write_bytes(template.read_bytes())
    console.say(f"Home:     {place.root}")
    console.say(f"Settings: {place.settings_file}")
    console.say(f"Put files in inbox/{{{','.join(INBOX_ROLES)}}}, then: hedgescore run")
