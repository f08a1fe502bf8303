"""The command that shows how a file would be read."""

import typer

app = typer.Typer()
