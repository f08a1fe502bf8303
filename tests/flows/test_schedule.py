import socket
import subprocess
import time
from contextlib import suppress

import psutil
import pytest
from prefect.client.orchestration import SyncPrefectClient

from tests.desk import Desk, free_port, funds, wait_until
from tests.support import COMMAND


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.slow
def test_serve_starts_a_server_on_which_the_schedule_and_a_backfill_publish(tmp_path, monkeypatch):
    desk, port = Desk(tmp_path / "home"), free_port()
    desk.drop("funds/funds.csv", funds())
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))
    monkeypatch.setenv("PREFECT_RUNNER_POLL_FREQUENCY", "1")
    monkeypatch.setenv("PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS", "1")
    api = SyncPrefectClient(f"http://127.0.0.1:{port}/api")
    command = [COMMAND, "serve", "--home", desk.root, "--port", str(port), "--cron", "* * * * *"]
    log = tmp_path / "serve.log"
    with log.open("w") as sink, subprocess.Popen(command, stderr=sink, cwd=tmp_path) as serve:
        try:
            wait_until(lambda: desk.home.warehouse.exists() or serve.poll() is not None, 240)
            assert desk.snapshots() == ["as_of=2020-12/v0001"], log.read_text()
            assert [run for run in api.read_flow_runs() if run.auto_scheduled and run.start_time]

            deployment = api.read_deployment_by_name("hedgescore-backfill/home")
            months = {"from_month": "2020-11", "to_month": "2020-12"}
            run = api.create_flow_run_from_deployment(deployment.id, parameters=months)
            wait_until(lambda: time.sleep(0.5) or api.read_flow_run(run.id).end_time, 240)
            assert desk.rows("select count(distinct as_of) from score_history") == [(2,)]
            assert "Traceback" not in log.read_text()
        finally:
            children = psutil.Process(serve.pid).children(recursive=True)
            serve.terminate()
            try:
                wait_until(lambda: serve.poll() is not None and not is_listening(port), 180)
            finally:
                for process in [serve, *children]:  # the next minute's run may be under way
                    with suppress(psutil.NoSuchProcess):
                        process.kill()


@pytest.mark.parametrize("option", [("--cron", "at night"), ("--timezone", "Mars/Olympus")])
def test_a_wrong_schedule_is_refused(desk, option):
    assert f"{option[0]}: {option[1]!r} is not" in desk("serve", *option, expect=1).err
