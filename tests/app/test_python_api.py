"""The public functions, and the classes that they return, are documented and typed."""

import inspect
import pydoc
import re
import subprocess
import sys
from dataclasses import fields
from typing import Any, get_type_hints

import pytest

import hedgescore
from hedgescore.api import analysis
from tests.app.public_api import CLASSES, FUNCTIONS, needs_the_demo, run_example
from tests.released import names


def each(name, things):
    return pytest.mark.parametrize(name, things, ids=lambda thing: thing.__qualname__)


def section(thing, title):
    found = re.search(rf"^{title}:\n((?: .*\n|\n)+)", f"{inspect.getdoc(thing)}\n", re.MULTILINE)
    return found[1] if found else ""


def entries(thing, title):
    found = re.findall(r"^    \**(\w+): (.+(?:\n     .+)*)", section(thing, title), re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in found}


def test_the_search_finds_every_promised_function_and_what_it_returns():
    promised = {path.rpartition(".")[2] for path in names.python() if path not in names.FLOWS}
    found = {thing.__qualname__ for thing in FUNCTIONS + CLASSES}
    assert found >= promised - {"hedgescore"} | {"OpenSnapshot.table", "Comparison"}


@each("function", FUNCTIONS)
def test_each_parameter_the_result_and_an_example_are_documented(function):
    parameters = dict(inspect.signature(function).parameters)
    parameters.pop("self", None)
    described = entries(function, "Args")
    assert list(described) == list(parameters)
    for name, parameter in parameters.items():
        if isinstance(parameter.default, str | int | float):
            default = re.escape(repr(parameter.default).replace("'", '"'))
            assert re.search(rf"Default: {default}(,|\.$)", described[name]), name
    assert section(function, "Returns").strip()
    assert re.search(rf"(>>>|\.\.\.) .*\.{function.__name__}\(", section(function, "Example"))
    assert entries(function, "Raises") or not parameters


@each("result", CLASSES)
def test_each_attribute_of_a_result_is_documented(result):
    assert list(entries(result, "Attributes")) == [field.name for field in fields(result)]
    properties = inspect.getmembers(result, lambda member: isinstance(member, property))
    assert [name for name, member in properties if not member.__doc__] == []


# test_commands.py runs the others, as it has the demo's home.
@each("function", [function for function in FUNCTIONS if not needs_the_demo(function)])
def test_the_example_prints_what_it_shows(function):
    run_example(function)


@each("function", FUNCTIONS)
def test_only_further_keywords_may_be_of_any_type(function):
    parameters = inspect.signature(function).parameters.values()
    keywords = {each.name for each in parameters if each.kind == each.VAR_KEYWORD}
    assert {name for name, hint in get_type_hints(function).items() if hint is Any} <= keywords


@pytest.mark.parametrize("module", [hedgescore, analysis])
def test_help_on_a_module_shows_its_functions_in_full(module):
    shown = " ".join(pydoc.plain(pydoc.render_doc(module)).split())
    functions = [getattr(module, name) for name in module.__all__]
    for function in filter(inspect.isfunction, functions):
        assert " ".join(function.__doc__.split()) in shown


def test_importing_loads_no_polars_and_the_types_need_no_pandas():
    script = """
import sys, typing
sys.modules["pandas"] = None
import hedgescore
dir(hedgescore)
assert "polars" not in sys.modules
typing.get_type_hints(hedgescore.score)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
