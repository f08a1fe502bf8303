"""Find the public functions, the classes that they return and their methods; run their examples."""

import doctest
import inspect
import warnings
from typing import get_type_hints

import hedgescore
from hedgescore.api import analysis


def _public_api():
    offered = [getattr(hedgescore, name) for name in dir(hedgescore) if not name.startswith("_")]
    offered += [getattr(analysis, name) for name in analysis.__all__]
    functions = [f for f in offered if inspect.isfunction(f) and _is_ours(f)]
    classes = []
    for function in functions:  # the list grows by the methods of each class that is found
        result = get_type_hints(function)["return"]
        if inspect.isclass(result) and _is_ours(result) and result not in classes:
            classes.append(result)
            methods = inspect.getmembers(result, inspect.isfunction)
            functions += [method for name, method in methods if not name.startswith("_")]
    return functions, classes


def _is_ours(thing):
    return thing.__module__.startswith("hedgescore.")


FUNCTIONS, CLASSES = _public_api()


def needs_the_demo(function):
    return "hedgescore-demo" in (function.__doc__ or "")


def run_example(function):
    """Run it with no names defined. It must print what it shows, and warn of nothing."""
    test = doctest.DocTestParser().get_doctest(function.__doc__, {}, function.__qualname__, None, 0)
    report = []
    with warnings.catch_warnings(action="error", category=hedgescore.HedgescoreWarning):
        failed, attempted = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert attempted
    assert not failed, "".join(report)
