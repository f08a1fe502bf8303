import pytest
from prefect import Flow, Task

from hedgescore.flows import nightly


@pytest.fixture
def unrecorded(prefect_api, monkeypatch):
    """`ingest` without Prefect's bookkeeping, which would take most of a small test's time."""
    for kind in (Flow, Task):
        monkeypatch.setattr(kind, "__call__", lambda self, *a, wait_for=(), **k: self.fn(*a, **k))
    monkeypatch.setattr(nightly, "conclude", lambda outcome: outcome)
