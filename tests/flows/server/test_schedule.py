import socket
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
from prefect.client.orchestration import SyncPrefectClient

from hedgescore.flows.server import schedule
from hedgescore.flows.server.temporary import is_healthy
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

            wait_until(lambda: "INFO Published as_of=2020-12/v0001" in log.read_text())
            wait_until(lambda: any("Published" in each.message for each in api.read_logs()))
            again = subprocess.run(command, capture_output=True, text=True)
            assert "another `hedgescore serve` has this home" in again.stderr
            assert "serve" not in desk("status").out.replace(str(desk.root), "")

            def servers():
                return [p for p in psutil.Process(serve.pid).children() if "server" in p.cmdline()]

            (server,) = servers()
            server.kill()
            server.wait(60)
            wait_until(lambda: servers() and is_healthy(f"http://127.0.0.1:{port}/api"), 240)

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


def test_homes_with_one_folder_name_keep_their_own_schedules(tmp_path, prefect_api, monkeypatch):
    monkeypatch.setattr(schedule, "serve", lambda *_, **__: None)
    equity, credit = (Desk(tmp_path / team / "alike") for team in ("equity", "credit"))
    for desk in (equity, credit, credit, equity):
        desk("serve")
    served = [d for d in SyncPrefectClient(prefect_api).read_deployments() if "alike" in d.name]
    homes = [each.parameters["home"] for each in sorted(served, key=lambda each: each.name)]
    assert homes == [str(equity.root), str(credit.root)]
    assert str(equity.root) in credit("serve", "--name", "alike", expect=1).err


@pytest.mark.slow
def test_serve_says_so_and_exits_when_a_named_server_stays_away(desk, receiver, monkeypatch):
    script = """
import sys, time
from hedgescore.flows.server import local
local.SILENT_SECONDS = 1
with local.server_watchdog(local.Home.locate(sys.argv[1]), None):
    time.sleep(600)
"""
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{free_port()}/api")
    assert subprocess.run([sys.executable, "-c", script, desk.root], timeout=200).returncode == 1
    assert "has not answered" in receiver.messages[0]["message"]
