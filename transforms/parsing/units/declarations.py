"""How a reading rule is declared. One declaration feeds the check, the manual and the tests."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl

from hedgescore.schemas.options import Units

Severity = Literal["error", "unclear", "impossible", "wrong", "ambiguous", "suspect", "evidence"]


class Profile(dict[str, Any]):
    """One series' statistics by name. A derived one is computed when it is first asked for."""

    def __missing__(self, name: str) -> Any:
        value = self[name] = DERIVED[name](self)
        return value


@dataclass
class Threshold:
    """A number that a rule compares with, and the reason for its value."""

    value: float
    reason: str

    def __set_name__(self, _: type, name: str) -> None:
        self.text = f"{self.value:g} ({name})"

    def of(self, _: Profile) -> float:
        return self.value


def _operator(symbol: str, apply: Callable[[Any, Any], Any]) -> Callable[..., "Term"]:
    def combine(left: "Term", other: "Term | Threshold | int") -> "Term":
        right = Term(str(other), lambda _: other) if isinstance(other, int) else other
        return Term(f"{left.text} {symbol} {right.text}", lambda s: apply(left.of(s), right.of(s)))

    return combine


@dataclass(frozen=True)
class Term:
    """A statistic or a condition: `of` evaluates it for a series, and `text` spells it out."""

    text: str
    of: Callable[[Profile], Any]
    is_choice: bool = False

    __lt__, __le__ = _operator("<", operator.lt), _operator("≤", operator.le)
    __gt__, __ge__ = _operator(">", operator.gt), _operator("≥", operator.ge)
    __mul__, __add__ = _operator("×", operator.mul), _operator("+", operator.add)
    equals = _operator("=", operator.eq)

    def __str__(self) -> str:
        return f"({self.text})" if self.is_choice else self.text

    def __and__(self, other: "Term") -> "Term":
        return Term(f"{self} and {other}", lambda s: self.of(s) and other.of(s))

    def __or__(self, other: "Term") -> "Term":
        return Term(f"{self.text} or {other.text}", lambda s: self.of(s) or other.of(s), True)

    def __invert__(self) -> "Term":
        text = f"not ({self.text})" if " " in self.text else f"not {self.text}"
        return Term(text, lambda s: not self.of(s))


@dataclass(frozen=True)
class Rule:
    """A check on one series. docs/reading-rules.md explains how examples are written."""

    id: str
    severity: Severity
    message: str
    """What is said of a series that meets the rule. It may name statistics in braces."""
    when: Term | str
    """The condition; or its description, if a function tests it on single rows or on pairs."""
    meets: str
    misses: str
    """Examples on each side of the boundary, separated by semicolons."""
    units: Units | None = None
    """The units that the rule is evidence for."""
    remedy: str = ""

    @property
    def cited(self) -> str:
        """The message, with the rule's id."""
        return f"{self.message} (rule {self.id})"


RULES: dict[str, Rule] = {}
MEANINGS: dict[str, str] = {}
AGGREGATES: dict[str, pl.Expr] = {}
DERIVED: dict[str, Callable[[Profile], Any]] = {}
PATTERNS: dict[str, tuple[Term, str, str]] = {}


def rule(*fields: Any, **more: Any) -> Rule:
    """Declare a rule from the fields of `Rule`."""
    declared = RULES[fields[0]] = Rule(*fields, **more)
    return declared


def statistic(
    name: str, meaning: str, source: pl.Expr | Callable[[Profile], Any] | None = None
) -> Term:
    """Declare an aggregate of a series' rows, a function of its profile, or a fact of its table."""
    MEANINGS[name] = meaning
    if isinstance(source, pl.Expr):
        AGGREGATES[name] = source
    elif source:
        DERIVED[name] = source
    return Term(name, operator.itemgetter(name))


def pattern(name: str, meaning: str, when: Term, meets: str, misses: str) -> Term:
    """Declare a condition that several rules share, with examples as a rule has."""
    PATTERNS[name] = when, meets, misses
    return statistic(name, meaning, when.of)


def first_met(rules: Iterable[Rule], series: Profile) -> Rule | None:
    """The first of the rules whose condition the series meets."""
    return next((r for r in rules if isinstance(r.when, Term) and r.when.of(series)), None)
