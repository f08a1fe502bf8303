"""Files come, change, move and are retracted, and rules and settings change, in any order.

MACHINE_SCALE=20 runs twenty times as many histories.
"""

import os
import shutil
import tempfile
from datetime import date, timedelta
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    rule,
    run_state_machine_as_test,
)
from polars.testing import assert_frame_equal

from hedgescore.sql.store.opening import open_store
from tests.desk import Desk
from tests.flows.machine.model import MONTHS, Content, Model, role_of

pytestmark = pytest.mark.slow

SCALE = int(os.environ.get("MACHINE_SCALE", 1))
PLACES = st.sampled_from(["funds/a1.csv", "funds/a2.csv", "funds/b1.csv", "funds/old/a1.csv"])
IDS = st.sampled_from([("p", "q"), ("q", "r")])
CONTENTS = st.builds(
    Content,
    IDS,
    st.sampled_from([16, 17]),
    st.sampled_from([0, 0, 1, 1, 2, "other", "broken"]),
)
# A fund called MOM beside three of the four factors: no shard may take it for the fourth.
REFERENCES = {
    "funds/z.csv": ("MOM", "z"),
    "factors/z.csv": ("Mkt-RF", "SMB", "HML"),
    "benchmarks/z.csv": ("market",),
    "riskfree/z.csv": ("bills",),
}
SETTINGS = ["", "risk_free = 0.02", "risk_free = 0.05", "mar = 0.04", 'benchmark = "z"']
PICK = st.integers(0, 11)
OF_HISTORY = {"snapshots", "score_history", "scores_point_in_time", "scores_known_at"}


class Deliveries(RuleBasedStateMachine):
    """After any step that changes the inbox, a night may or may not come."""

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.desk, self.model = Desk(self.folder / "home"), Model()
        self.day, self.setting = date(2021, 1, 1), ""
        self.configure()
        for place, ids in REFERENCES.items():
            self.put(place, Content(ids))
        self.night(0)

    def teardown(self):
        shutil.rmtree(self.folder)

    def put(self, place, content):
        self.desk.drop(place, content.text())
        self.model.inbox[place] = content

    def configure(self):
        lines = ['windows = ["12m", "itd"]\nheadline_measures = ["sharpe_ratio"]', self.setting]
        if self.model.sourced:
            lines.append('[[inputs]]\nmatch = "funds/b*"\nsource = "X"')
        if self.model.renames:
            lines.append('[[inputs]]\nmatch = "funds/a*"\nrename = { Stil = "strategy" }')
        self.desk.configure("\n".join(lines))

    def take_the_inbox(self):
        self.desk("ingest", "--received", self.day, expect=(0, 3))

    def after_a_night(self):
        pass

    def maybe_night(self, days):
        if days is not None:
            self.night(days)

    def choose(self, among, pick):
        return among[pick % len(among)] if among else None

    def vendor_files(self):
        return sorted(self.model.inbox.keys() - REFERENCES.keys())

    then = st.sampled_from([0, 3, 3, None])

    @rule(days=st.sampled_from([0, 3]))
    def night(self, days):
        self.day += timedelta(days)
        self.take_the_inbox()
        self.model.night(self.day)
        before = self.desk.files()
        self.take_the_inbox()
        assert self.desk.files() == before, "a night with nothing new changes nothing"
        self.after_a_night()

    @rule(place=PLACES, content=CONTENTS, then=then)
    def deliver(self, place, content, then):
        self.put(place, content)
        self.maybe_night(then)

    @rule(place=PLACES, first=CONTENTS, second=CONTENTS)
    def deliver_overwrite_and_go_back(self, place, first, second):
        for content in (first, second, first):
            self.deliver(place, content, 3)

    @rule(place=PLACES, other=PLACES, ids=IDS)
    def contradict_a_file_and_retract_it(self, place, other, ids):
        self.deliver(place, Content(ids), 3)
        self.deliver(other, Content(ids, 16, "other"), 3)
        for _ in self.model.stored():
            self.retract(0, False, False, None)
        self.night(3)

    @rule(place=st.sampled_from(sorted(REFERENCES)), version=st.sampled_from([0, 1, 2]), then=then)
    def restate_a_reference(self, place, version, then):
        self.deliver(place, Content(REFERENCES[place], 16, version), then)

    @rule(length=st.sampled_from([13, 14]), place=PLACES)
    def misfile_and_mend(self, length, place):
        content = Content(("z",), length, 1)
        if not any(arrival.content == content for arrival in self.model.arrivals):
            self.deliver("factors/astray.csv", content, 0)
            self.move_file("factors/astray.csv", place)
            self.night(3)

    def move_file(self, old, new):
        self.put(new, self.model.inbox[old])
        if new != old:
            (self.desk.home.inbox / old).unlink()
            del self.model.inbox[old]

    @rule(pick=PICK, place=PLACES, keeps_the_old=st.booleans(), then=then)
    def move_or_copy(self, pick, place, keeps_the_old, then):
        if old := self.choose(self.vendor_files(), pick):
            self.put(place, self.model.inbox[old]) if keeps_the_old else self.move_file(old, place)
            self.maybe_night(then)

    @rule(pick=PICK, then=then)
    def delete(self, pick, then):
        if place := self.choose(self.vendor_files(), pick):
            (self.desk.home.inbox / place).unlink()
            del self.model.inbox[place]
            self.maybe_night(then)

    @rule(
        sourced=st.booleans(), renames=st.booleans(), setting=st.sampled_from(SETTINGS), then=then
    )
    def change_the_settings(self, sourced, renames, setting, then):
        self.model.sourced, self.model.renames, self.setting = sourced, renames, setting
        self.configure()
        self.maybe_night(then)

    @rule(pick=PICK, one_series=st.booleans(), one_month=st.booleans(), then=then)
    def retract(self, pick, one_series, one_month, then):
        vendors = [a for a in self.model.stored() if a.content.ids not in REFERENCES.values()]
        if not (arrival := self.choose([a for a in vendors if not a.cuts | a.dropped], pick)):
            return
        name, month = arrival.content.ids[0], MONTHS[5]
        part = ["--series", arrival.source + name] * one_series + ["--month", month] * one_month
        with self.store() as store:
            number = store.deliveries().filter("in_force", arrival_id=arrival.number + 1)
        self.desk("retract", number["delivery_id"].item(), *part)
        if part:
            self.model.retract(arrival, name if one_series else None, month if one_month else None)
        else:
            arrival.state = "retracted"
        self.maybe_night(then)

    @rule(pick=PICK)
    def name_a_file_that_is_out(self, pick):
        out = [
            place
            for place, (arrival, _) in sorted(self.model.seen.items())
            if arrival.state in ("held", "retracted")
            and self.model.inbox.get(place) == arrival.content
            and role_of(place) == "fund"
        ]
        if place := self.choose(out, pick):
            self.desk("ingest", self.desk.home.inbox / place, "--accept-restatement")
            self.model.accept(place)

    @rule()
    def lose_the_store(self):
        self.desk.home.store.unlink()
        self.desk("restore")

    def store(self):
        return open_store(self.desk.home)

    @invariant()
    def the_returns_in_force_are_the_models(self):
        with self.store() as store:
            rows = store.knowledge().returns.select("series_id", "month", "ret").rows()
        assert {(name, month): ret for name, month, ret in rows} == self.model.returns()


class Nights(Deliveries):
    def take_the_inbox(self):
        self.desk("run", "--received", self.day, "--force", expect=(0, 3))

    def after_a_night(self):
        """Nothing that was reused or carried over differs from what is made from scratch."""
        ((as_of,),) = self.desk.rows("select distinct as_of from scores")
        tables = {name for (name,) in self.desk.rows("show tables")}
        for leaving_out, compared in (
            ("snapshots", tables - OF_HISTORY - {"audit"}),
            ("", OF_HISTORY),
        ):
            ignore = shutil.ignore_patterns("*warehouse*", leaving_out)
            fresh = Desk(shutil.copytree(self.desk.root, self.folder / "fresh", ignore=ignore))
            fresh("score", "--as-of", as_of)
            for table in compared:
                ours, theirs = (
                    each.sql(f"from {table} order by all") for each in (self.desk, fresh)
                )
                assert_frame_equal(ours, theirs, rel_tol=1e-9, abs_tol=1e-11)
            shutil.rmtree(fresh.root)


def explore(machine, histories, steps):
    # Shrinking would take hours; the failing history is printed as it is.
    chosen = settings(
        max_examples=histories * SCALE, stateful_step_count=steps, phases=[Phase.generate]
    )
    run_state_machine_as_test(machine, settings=chosen)


@pytest.mark.usefixtures("unrecorded")
def test_the_returns_in_force_after_any_history():
    explore(Deliveries, histories=4, steps=15)


def test_every_table_after_any_history(prefect_api):
    explore(Nights, histories=2, steps=3)
