"""Hundreds of nights run here, so each leaves out what does not bear on the data or concerns."""

import os
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from hedgescore.flows.server import temporary
from hedgescore.flows.tasks import snapshot
from hedgescore.flows.tasks.base import PipelineTask
from hedgescore.sql.warehouse import building

MEASURING = (snapshot.measure_shard, snapshot.rank_peers, snapshot.measure_biases)


@pytest.fixture
def prefect_api(monkeypatch):
    """In place of the server: each task is run in turn."""

    def start(task, *given, wait_for=()):
        result = task.fn(*given)
        return SimpleNamespace(wait=lambda: None, result=lambda: result, state=None)

    monkeypatch.setattr(PipelineTask, "start", start)
    monkeypatch.setattr(temporary, "prefect_server", lambda **_: nullcontext())


@pytest.fixture(autouse=True)
def unmeasured(unrecorded, monkeypatch):
    """Publish no scores. Reading, the store, the audit, the warehouse and concerns are all real."""
    for task in MEASURING:
        monkeypatch.setattr(task, "fn", lambda *_: None)
    monkeypatch.setattr(snapshot, "COMPUTED", {"scores": snapshot.COMPUTED["scores"]})
    monkeypatch.setattr(snapshot, "FUND_TABLES", ())
    monkeypatch.setattr(building, "_add_history", lambda *_: None)
    monkeypatch.setattr(building, "_comment", lambda *_: None)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    monkeypatch.setattr(building, "_carried_over", lambda *_: {})
