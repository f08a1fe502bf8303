import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.desk import Desk, free_port

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    # Before Prefect is imported: tests never use, or write to, the developer's own server or home.
    for name in [name for name in os.environ if name.startswith(("PREFECT_", "HEDGESCORE_"))]:
        del os.environ[name]
    folder = os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="prefect-")
    os.environ["DO_NOT_TRACK"] = "1"
    config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
    import hedgescore.flows  # noqa: F401


@pytest.fixture(scope="session")
def prefect_api():
    """A real Prefect server on loopback, which flows run in this process then use."""
    from hedgescore.flows.server.local import local_server

    with local_server(free_port()) as server:
        yield server.url


@pytest.fixture
def desk(tmp_path, prefect_api):
    return Desk(tmp_path / "home")


def third_party(name):
    """A folder of real vendor files, which are not in the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / name
    if not folder.is_dir():
        pytest.skip(f"the third-party files are not in ../shared/{name}")
    return folder


@pytest.fixture(scope="session")
def real():
    return third_party("real")


@pytest.fixture(scope="session")
def morningstar():
    return third_party("morningstar")
