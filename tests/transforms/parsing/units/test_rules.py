"""Boundary tests, generated from the examples that each rule declares."""

import re
from functools import partial

import pytest

from hedgescore.transforms.parsing.units.declarations import PATTERNS, RULES
from hedgescore.transforms.parsing.units.plausibility_rules import AMONG_RATES, BESIDE_RATE
from hedgescore.transforms.parsing.units.thresholds import THRESHOLDS
from hedgescore.transforms.parsing.units.unit_rules import RATE_UNITS, UNCLEAR_RATE
from tests.transforms.parsing.units.examples import profile_of, rules_met

OF_RATES = {rule.id for rule in (*RATE_UNITS, UNCLEAR_RATE, *BESIDE_RATE, *AMONG_RATES)}


def is_met(rule_id, example):
    return rule_id in rules_met(example, "riskfree" if rule_id in OF_RATES else None)


def fits(when, example):
    return bool(when.of(profile_of(example)))


def cases():
    """Each example's name, the text of its condition, its test, and the side that it is on."""
    declared = [(r.id, r.when, partial(is_met, r.id), r.meets, r.misses) for r in RULES.values()]
    declared += [(name, p[0], partial(fits, p[0]), *p[1:]) for name, p in PATTERNS.items()]
    for name, when, test, meets, misses in declared:
        for side, examples in ((True, meets), (False, misses)):
            for example in examples.split("; "):
                yield (
                    f"{name}: {example}",
                    getattr(when, "text", when),
                    partial(test, example),
                    side,
                )


CASES = list(cases())


@pytest.mark.parametrize("case", CASES, ids=[case[0] for case in CASES])
def test_each_example_is_on_its_side_of_the_boundary(case):
    _, _, test, side = case
    assert test() is side


@pytest.mark.parametrize("factor", [2, 0.5])
@pytest.mark.parametrize("name", THRESHOLDS)
def test_some_example_changes_sides_when_a_threshold_is_doubled_or_halved(
    name, factor, monkeypatch
):
    monkeypatch.setattr(THRESHOLDS[name], "value", THRESHOLDS[name].value * factor)
    users_first = sorted(CASES, key=lambda case: not re.search(rf"\b{name}\b", case[1]))
    assert any(test() is not side for _, _, test, side in users_first)
