"""The person who runs the home, with the command line and the manual's remedies."""

import hashlib
import json
from datetime import timedelta

from tests.flows.vendors.sources import PERCENT, month_end

AWAY = object()
"""In place of a remedy: nobody looks at the concerns this month."""

SETTINGS = 'windows = ["12m"]\nheadline_measures = ["sharpe_ratio"]\nevents = {}\n'


class Operator:
    def __init__(self, desk, world):
        self.desk, self.world = desk, world
        self.concerns, self.month_scored = [], None
        self.rules, self.stated = {}, {}
        desk.configure(SETTINGS)
        desk.home.inbox.rename(world.share)
        desk.home.inbox.symlink_to(world.share)

    def run(self):
        """Run the night, and read the concerns. The exit code must agree with them."""
        self.world.now += timedelta(1)
        self.log = self.desk("run", "--received", self.world.now.date(), expect=(0, 3))
        status = json.loads(self.desk("status", "--format", "json", expect=(0, 3)).out)
        self.concerns = [each for each in status["concerns"] if not each.get("accepted")]
        self.month_scored = status["month"]
        assert self.log.code == (3 if self.concerns else 0), (self.log.err, self.concerns)

    def about(self, source):
        return [each for each in self.concerns if source.name in (each["feed"] or "").lower()]

    def has(self, *kinds):
        return [each for each in self.concerns if each["kind"] in kinds]

    def ingest(self, file, *flags):
        in_inbox = self.desk.home.inbox / file.relative_to(self.world.share)
        self.desk("ingest", in_inbox, *flags, expect=(0, 3))

    def tidy(self, source):
        """Delete the files that are over three months old."""
        written = {file: month for month, file, _ in source.files}
        for file, month in written.items():
            if month < self.world.month - 3:
                file.unlink(missing_ok=True)

    # Remedies

    def ask_again(self, source):
        """Throw the bad file away, retracting it if it was stored, and have the right one sent."""
        is_stored = self.has("gate") and not self.about(source)
        for file, is_wrong in source.spoiled:
            if is_stored and is_wrong:
                content = hashlib.sha256(file.read_bytes()).hexdigest()
                self.desk("retract", content, "--effective", self.world.now.date(), expect=(0, 1))
            file.unlink(missing_ok=True)
        source.send_again()

    def state_units(self, source):
        units = "percent" if source.style.scale == PERCENT else "decimal"
        self.stated[source.files[-1][1]] = units
        self.ingest(source.files[-1][1], "--units", units)

    def map_ids(self, source):
        pairs = ", ".join(f'"{new}" = "{old}"' for old, new in source.labels.items())
        self.add_rule(source, "replace", f"{{ {pairs} }}")
        self.ingest(source.files[-1][1])

    def move_back(self, source):
        source.files[-1][1].rename(self.world.share / source.path())

    def accept(self, source):
        for concern in self.about(source):
            self.desk("status", "--accept", concern["id"], "--reason", "known", expect=(0, 3))

    def retract(self, source, series_id, month):
        only = "--series", series_id, "--month", f"{month_end(month):%Y-%m}"
        day = self.world.now.date()
        self.desk("retract", source.files[-1][1].name, *only, "--effective", day)

    def add_rule(self, source, option, value):
        rule = f'[[inputs]]\nmatch = "funds/{source.name}*"\n{option} = {value}\n'
        self.rules[source, option] = rule
        self.desk.configure(SETTINGS + "".join(self.rules.values()))

    def remove_units_rule(self, source):
        del self.rules[source, "units"]
        self.desk.configure(SETTINGS + "".join(self.rules.values()))
        self.ingest(source.files[-1][1])
        for file, units in self.stated.items():  # the rule took the place of these flags
            if source.name in file.name and file.exists():
                self.ingest(file, "--units", units)

    def mount(self, is_mounted):
        bare = self.world.share.with_name("bare")
        bare.mkdir(exist_ok=True)
        self.desk.home.inbox.unlink()
        self.desk.home.inbox.symlink_to(self.world.share if is_mounted else bare)
