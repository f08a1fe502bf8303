import pytest
from prefect import Flow

from hedgescore.flows import nightly
from hedgescore.flows.tasks.base import PipelineTask
from tests.flows.receiver import receiving


@pytest.fixture
def unrecorded(prefect_api, monkeypatch):
    """`ingest` without Prefect's bookkeeping, which would take most of a small test's time."""
    for kind in (Flow, PipelineTask):
        monkeypatch.setattr(kind, "__call__", lambda self, *a, wait_for=(), **k: self.fn(*a, **k))
    monkeypatch.setattr(nightly, "summarise_run", lambda result: result)


@pytest.fixture
def receiver(monkeypatch):
    with receiving() as listening:
        monkeypatch.setenv("HEDGESCORE_ALERT_URLS", listening.url)
        yield listening
