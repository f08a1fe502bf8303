"""Templates, and the scripts and styles that pages link to or carry inside them."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from hedgescore.reports import spelling

CHART_LIBRARY = "plotly.min.js"
SIGNATURE = "Written by hedgescore report, and replaced when it runs again."
"""Near the start of every file, so that a later run can tell its own files from the user's."""


def asset(name: str) -> str:
    if name == CHART_LIBRARY:
        source = files("plotly") / "package_data" / name
    else:
        source = files("hedgescore.reports") / "static" / name
    return source.read_text(encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("hedgescore.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(spelling.FILTERS)
    environment.globals.update(signature=SIGNATURE, asset=lambda name: Markup(asset(name)))
    return environment


def render(
    template: str, scripts: Sequence[str] = (), *, standalone: bool, **values: object
) -> str:
    """A page. A standalone one holds its scripts and styles, and links to no other page."""
    page = _environment().get_template(template)
    return page.render(scripts=scripts, standalone=standalone, **values)
