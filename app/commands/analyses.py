"""The commands that run an analysis on request."""

import typer

app = typer.Typer()
