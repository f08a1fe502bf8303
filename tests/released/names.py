"""The public names that the code in this checkout offers, in the form of a release's names.json."""

import inspect
from pkgutil import resolve_name

import duckdb
import typer

import hedgescore
from hedgescore import cli
from hedgescore.api import analysis
from hedgescore.schemas.settings import InputRule, Settings

FLOWS = [
    "hedgescore.flows.nightly.nightly",
    "hedgescore.flows.nightly.ingest",
    "hedgescore.flows.nightly.score",
    "hedgescore.flows.backfill.backfill",
]


def commands(group=None, prefix=""):
    found = {}
    for name, command in (group or typer.main.get_command(cli.app)).commands.items():
        if hasattr(command, "commands"):
            found |= commands(command, f"{prefix}{name} ")
        else:
            spellings = (flag for p in command.params for flag in (*p.opts, *p.secondary_opts))
            found[prefix + name] = sorted(flag for flag in spellings if flag.startswith("-"))
    return found


def parameters(path):
    named = resolve_name(path)
    return inspect.signature(getattr(named, "fn", named)).parameters


def python():
    functions = ["hedgescore.open"] + [
        f"{module.__name__}.{name}"
        for module in (hedgescore, analysis)
        for name in module.__all__
        if inspect.isfunction(getattr(module, name))
    ]
    exported = [name for name in hedgescore.__all__ if hasattr(hedgescore, name)]
    return {"hedgescore": exported} | {path: list(parameters(path)) for path in functions + FLOWS}


def settings():
    return {"hedgescore.toml": list(Settings.model_fields), "inputs": list(InputRule.model_fields)}


def tables(warehouse):
    query = """
        select table_name, list(column_name || ' ' || data_type order by column_index)
        from duckdb_columns() where not internal group by all order by all
    """
    with duckdb.connect(warehouse, read_only=True) as db:
        return dict(db.sql(query).fetchall())


def offered(warehouse):
    return {
        "commands": commands(),
        "python": python(),
        "settings": settings(),
        "tables": tables(warehouse),
    }
