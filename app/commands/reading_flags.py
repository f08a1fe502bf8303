"""The reading options as flags, for every command that reads files."""

import inspect
import json
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.options import MAP_OPTIONS, ReadOptions
from hedgescore.schemas.settings import checked

_FLAGS = [
    inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[
            list[str] | None if name in MAP_OPTIONS else field.annotation,
            typer.Option(help=field.description, rich_help_panel="Reading options"),
        ],
    )
    for name, field in ReadOptions.model_fields.items()
]


def as_rule(match: str, reading: ReadOptions) -> str:
    """The `[[inputs]]` rule that gives these options to the files that match."""
    keys = {"match": match} | reading.given()
    return "\n".join(["[[inputs]]", *(f"{key} = {_toml(value)}" for key, value in keys.items())])


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Offer a flag for each reading option, and hand them to the command as `reading`.

    A flag that the command has for its own purpose is left to it.
    """
    own = inspect.signature(command)
    offered = [flag for flag in _FLAGS if flag.name not in own.parameters]

    @wraps(command)
    def gathering(**given: Any) -> None:
        flags = {flag.name: given.pop(flag.name) for flag in offered}
        flags = {name: value for name, value in flags.items() if value not in ([], ())}
        try:
            reading = checked(ReadOptions, flags, "reading options")
        except SettingsError as error:
            raise typer.BadParameter(str(error)) from None
        command(reading=reading, **given)

    kept = [parameter for parameter in own.parameters.values() if parameter.name != "reading"]
    gathering.__signature__ = own.replace(parameters=[*kept, *offered])  # type: ignore[attr-defined]
    return gathering
