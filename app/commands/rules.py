"""The command that lists the rules by which files and frames are read, and writes their page."""

import re
import sys
from textwrap import dedent
from typing import TYPE_CHECKING, Annotated

import typer

from hedgescore import console
from hedgescore.commands.reference import Form, UnusedHome

if TYPE_CHECKING:
    from hedgescore.transforms.parsing.units.declarations import Rule, Severity

app = typer.Typer()

_OPENING = """\
    # Reading rules

    These rules infer a series' units and check that its numbers are plausible, in files and in
    frames. A refusal, a warning and `hedgescore inspect` name the rule, and a refusal's `code` is
    its id. `hedgescore rules ID` explains one. [Reading files](reading.md#units) gives the order
    of the evidence. `make docs` writes this page from the rules' declarations.

    ## The policy

    A rule's severity decides what happens to a series that meets it. No rule about its numbers
    applies to a series that `--units-of` names. A frame is judged as a file is under
    `--units decimal` with `--use`.
    """
_EXAMPLES = """\
    ## The rules

    Each rule has examples on both sides of its boundary, which the tests read as files.
    """
_NOTATION = """\
    An example is a table of monthly values from January 2020, with `|` between columns and a header
    before a colon. `1 2 x3` repeats the pair three times, `1 to 5 in 9` is nine even steps, `_` is
    a blank and `25 funds` is as many equal columns. `percents`, `decimals` and `prices` are two
    ordinary funds. The examples about rates are read as a risk-free rate.
    """
_PLACEHOLDERS = {"series": "ID", "value": "VALUE"}


@app.command()
def rules(
    name: Annotated[str | None, typer.Argument(help="A rule's id, to explain that rule.")] = None,
    form: Form = "table",
    _: UnusedHome = None,
) -> None:
    """List the rules that infer units and check plausibility, or explain one."""
    import polars as pl

    from hedgescore.schemas.errors import DataError, suggest
    from hedgescore.transforms.parsing.units.declarations import RULES

    if name and name not in RULES:
        others = "docs/reading.md has other error codes, and reading-rules.md the thresholds."
        raise DataError(f"There is no rule {name!r}", f"{suggest(name, RULES)} {others}")
    chosen = [_facts(rule) for key, rule in sorted(RULES.items()) if name in (None, key)]
    if form == "markdown":
        sys.stdout.write(_table(chosen) if name else _page(chosen))
    elif form != "table":
        console.show(pl.DataFrame(chosen), form)
    elif name:
        _explain(RULES[name], chosen[0])
    else:
        for each in chosen:
            console.say(f"{each['rule']:<24}{each['severity']:<12}{each['says']}")


def _facts(rule: "Rule") -> dict[str, str]:
    from hedgescore.transforms.parsing.units.thresholds import THRESHOLDS

    texts = {name: threshold.text for name, threshold in THRESHOLDS.items()}
    return {
        "rule": rule.id,
        "severity": rule.severity,
        "says": re.sub(r"\{.*?\}", "…", rule.message) + (f": {rule.units}" if rule.units else ""),
        "when": rule.when.format_map(texts) if isinstance(rule.when, str) else rule.when.text,
        "meets": rule.meets,
        "misses": rule.misses,
    }


def _explain(rule: "Rule", facts: dict[str, str]) -> None:
    """Print a rule with its action, its remedy, and the meaning of each term in its condition."""
    from hedgescore.transforms.parsing.units.declarations import MEANINGS
    from hedgescore.transforms.parsing.units.thresholds import THRESHOLDS

    more = {"action": _action(rule.severity), "remedy": rule.remedy.format_map(_PLACEHOLDERS)}
    for label, text in (facts | more).items():
        if text:
            console.say(f"{label + ':':<10}{text}")
    glossary = MEANINGS | {name: each.reason for name, each in THRESHOLDS.items()}
    words = re.findall(r"\((\w+)\)" if isinstance(rule.when, str) else r"\w+", facts["when"])
    console.say("")
    for word in (word for word in dict.fromkeys(words) if word in glossary):
        console.say(f"{word:<24}{glossary[word]}")
    console.say("\n" + dedent(_NOTATION).replace("\n", " "))


def _action(severity: "Severity") -> str:
    from hedgescore.transforms.parsing.units.policy import POLICY

    exceptions, otherwise = POLICY[severity]
    return "".join(f"{action} if {when.text}; else " for when, action in exceptions) + otherwise


def _table(rows: list[dict[str, str]]) -> str:
    def cell(heading: str, text: str) -> str:
        if heading in ("rule", "name", "meets", "misses"):
            text = "<br>".join(f"`{each}`" for each in text.split("; "))
        return text.replace("|", "\\|")

    lines = [list(rows[0]), ["---"] * len(rows[0])]
    lines += [[cell(*each) for each in row.items()] for row in rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _page(rules: list[dict[str, str]]) -> str:
    from hedgescore.transforms.parsing.units.declarations import MEANINGS, PATTERNS
    from hedgescore.transforms.parsing.units.policy import POLICY
    from hedgescore.transforms.parsing.units.thresholds import THRESHOLDS

    policy = [{"severity": severity, "action": _action(severity)} for severity in POLICY]
    thresholds = [
        {"name": name, "value": f"{each.value:g}", "reason": each.reason}
        for name, each in THRESHOLDS.items()
    ]
    patterns = [
        {"name": name, "meaning": MEANINGS[name], "when": when.text, "meets": yes, "misses": no}
        for name, (when, yes, no) in PATTERNS.items()
    ]
    statistics = [{"name": n, "meaning": text} for n, text in MEANINGS.items() if n not in PATTERNS]
    parts = [dedent(_OPENING), _table(policy), dedent(_EXAMPLES + _NOTATION), _table(rules)]
    parts += ["## Thresholds\n", _table(thresholds), "## Patterns\n", _table(patterns)]
    return "\n".join([*parts, "## Statistics\n", _table(statistics)])
