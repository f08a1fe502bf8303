"""After every run, what is published is the truth, or a concern names the feed.

VENDOR_SEEDS=1:6 runs those seeds, for 36 months each, and deals the mishaps again and again.
"""

import os

import pytest

from hedgescore.transforms.intake import acceptance, comparison, feed_reading, feeds
from hedgescore.transforms.snapshot import checks
from hedgescore.transforms.status import concerns
from tests.desk import Desk
from tests.flows.vendors.mishaps import MISHAPS
from tests.flows.vendors.simulation import FalseAlarm, SilentError, Simulation, dealer, only

pytestmark = pytest.mark.slow

LONG = os.environ.get("VENDOR_SEEDS")
FIRST, LAST = map(int, (LONG or "2:2").split(":"))


@pytest.mark.parametrize("seed", range(FIRST, LAST + 1))
def test_the_truth_is_published_or_a_concern_names_the_feed(desk, seed):
    played = Simulation(desk, seed, 36 if LONG else 16).play(dealer(seed, once=not LONG))
    print(f"\nseed {seed}: {len(played.diary)} mishaps, {dict(played.counts)}")
    assert {name for _, _, name in played.diary} == set(MISHAPS)


def without_feed_units(patch):
    patch.setattr(feed_reading, "_feed_knows_best", lambda *_: False)


def without_the_check_for_repeats(patch):
    others = [check for check in comparison.CHECKS if check.code != "repeated"]
    patch.setattr(acceptance, "CHECKS", others)


def without_ordering(patch):
    patch.setattr(feeds, "oldest_first", lambda files, _: list(files))


def without_the_missing_month_concern(patch):
    patch.setattr(concerns, "missing_month_concerns", lambda *_: ())


def without_the_audit_of_living_funds(patch):
    patch.delitem(checks.CHECKS, "funds_living")


def with_a_check_that_holds_any_restatement(patch):
    strict = comparison.Check("rewrite", lambda c: "it restates" if len(c.changed) else None, "")
    patch.setattr(acceptance, "CHECKS", [strict])


@pytest.mark.parametrize(
    ("plant", "names", "mishap", "caught_as"),
    [
        (without_feed_units, ["harbour"], None, SilentError),
        (without_the_check_for_repeats, ["dorado"], "last_month_under_the_new_date", SilentError),
        (without_ordering, ["cobalt"], "two_months_together", FalseAlarm),
        (without_the_missing_month_concern, ["harbour", "atlas"], "skipped_month", SilentError),
        (
            without_the_audit_of_living_funds,
            ["register", "dorado"],
            "master_kills_every_fund",
            SilentError,
        ),
        (with_a_check_that_holds_any_restatement, ["atlas"], None, FalseAlarm),
    ],
)
def test_a_planted_fault_is_caught(desk, monkeypatch, plant, names, mishap, caught_as):
    def play(desk):
        Simulation(desk, 2, 4, names).play(only(mishap, names[0], 2))

    play(Desk(desk.root.with_name("sound")))
    plant(monkeypatch)
    with pytest.raises(caught_as, match=names[0]):
        play(desk)
