"""The command that settles a refused or held file follows from its code, whatever its message."""

from dataclasses import replace
from datetime import date
from pathlib import PurePath

import pytest

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.ledger import IngestRequest, LedgerEntry, ScannedFile
from hedgescore.sql.inbox.quarantine import Refusal
from hedgescore.transforms.intake.ledger import Ledger
from hedgescore.transforms.intake.triage import PlannedRead, refused_entry, triage
from hedgescore.transforms.status.concerns import file_concerns

DAY = date(2021, 1, 5)
ENTRY = LedgerEntry(1, "x.csv", "inbox/funds/x.csv", "hash", DAY, detail="Reworded.", reader="1")


def command(entry):
    (concern,) = file_concerns([entry], PurePath("h"), ["funds"])
    return concern.command


@pytest.mark.parametrize(
    ("code", "flags"),
    [
        ("rewrite", " --accept-restatement"),
        ("retraction", " --accept-restatement"),
        ("identity", " --name ID"),
        ("id_clash", " --skip-series ID"),
        ("role", " --role fund"),
        ("reverted", ""),
        ("options", ""),
    ],
)
def test_a_hold(code, flags):
    entry = replace(ENTRY, decision="held", cause=code, role="fund")
    assert command(entry) == f"hedgescore ingest h/inbox/funds/x.csv{flags} --home h"


@pytest.mark.parametrize(
    ("place", "code", "program"),
    [
        ("inbox/x.csv", "no_role", "mv"),
        ("inbox/x.csv", None, "mv"),  # as earlier releases recorded it
        ("inbox/x.csv", "cannot_open", "hedgescore"),
        ("inbox/funds/x.csv", None, "hedgescore"),
        ("/elsewhere/x.csv", None, "hedgescore"),
    ],
)
def test_only_a_file_outside_the_role_folders_is_to_be_moved(place, code, program):
    entry = replace(ENTRY, decision="refused", place=place, cause=code)
    assert command(entry).split()[0] == program


def test_a_note_in_quarantine_keeps_its_decision_and_code():
    for decision, code, detail in (("held", "role", "No."), ("refused", "no_role", "x: Held: y")):
        entry = replace(ENTRY, decision=decision, cause=code, detail=detail)
        read = Refusal.of(entry).as_entry(1)
        assert (read.decision, read.cause) == (decision, code)
    old = Refusal("x.csv", "inbox/funds/x.csv", "hash", "x.csv: Held: it would", "2021-01-05")
    assert "--accept-restatement" in command(old.as_entry(1))


@pytest.mark.parametrize(
    ("code", "is_dated_again"), [("future_month", True), ("day", True), ("no_role", False)]
)
def test_only_a_file_refused_for_its_months_takes_a_new_received_day(code, is_dated_again):
    error = InputError("Why", "Leave --received alone", code=code)
    ledger = Ledger([refused_entry(PlannedRead(ENTRY, "x.csv"), error, str(error))])
    later = date(2021, 3, 1)
    file = ScannedFile(ENTRY.place, "x.csv", "hash", DAY, {})
    (step,) = triage(ledger, file, IngestRequest(later, "2", received=later), {})
    assert step.entry.received == (later if is_dated_again else DAY)
