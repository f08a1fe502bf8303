"""The analysis commands. They read a snapshot, and change nothing in it."""

import typer

from hedgescore.commands.analyses import (
    allocate,
    attribute,
    calibrate,
    garch,
    intervals,
    predict,
    stress,
    var,
)

app = typer.Typer()
for command in (
    allocate.allocate,
    predict.predict,
    intervals.intervals,
    stress.stress,
    var.var,
    garch.garch,
    attribute.attribute,
    calibrate.calibrate,
):
    app.command(rich_help_panel="Analyses on request")(command)
