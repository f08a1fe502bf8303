"""Serve the nightly schedule: a home's two Prefect deployments."""

import hashlib
from contextlib import ExitStack
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from filelock import FileLock, Timeout
from prefect import serve
from prefect.client.orchestration import get_client
from prefect.client.schemas.responses import DeploymentResponse
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron, Schedule
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from hedgescore.flows.backfill import backfill
from hedgescore.flows.logs import log
from hedgescore.flows.monitoring.run_tracking import update_log_and_alert
from hedgescore.flows.nightly import nightly
from hedgescore.flows.server.local import local_server, server_watchdog
from hedgescore.flows.server.temporary import prefect_home, prefect_server
from hedgescore.schemas.errors import AlreadyServedError, SettingsError
from hedgescore.sql.home import Home


def serve_deployments(home: Home, cron: str, timezone: str, port: int, name: str | None) -> None:
    """Register the home's deployments, and serve them until interrupted."""
    schedule = _schedule(cron, timezone)
    with ExitStack() as stack:
        try:
            # A second would pause the schedule when it stopped, and the first would run nothing.
            stack.enter_context(FileLock(home.status / "serve.lock", timeout=0))
        except Timeout:
            raise AlreadyServedError(
                f"{home.root}: another `hedgescore serve` has this home", "Stop that one first"
            ) from None
        is_named = get_current_settings().api.url
        own = stack.enter_context(prefect_server() if is_named else local_server(port))
        with FileLock(prefect_home() / "naming.lock"):
            name = _free_name(home, name)
            deployments = [
                RunnerDeployment.from_flow(
                    flow,
                    name=name,
                    schedule=when,
                    parameters={"home": str(home.root)},
                    # By module, as the installed files are not under the working directory.
                    entrypoint_type=EntrypointType.MODULE_PATH,
                )
                for flow, when in ((nightly, schedule), (backfill, None))
            ]
            deployments[0].apply()
        address = str(get_current_settings().api.url).removesuffix("/api")
        log.info(f"Serving {home.root} as {name!r} on '{cron}' ({timezone}). Prefect: {address}")
        update_log_and_alert(home, lambda runs: runs.last.pop("serve", None))
        with server_watchdog(home, own):
            serve(*deployments, print_starting_message=False, limit=1)


def _free_name(home: Home, wanted: str | None) -> str:
    """Return the deployment's name: the one asked for, or else the folder's, made unique."""
    if wanted:
        if other := _other_home(home, _deployment(wanted)):
            raise SettingsError(f"--name: {wanted!r} is the schedule of {other}", "Choose another")
        return wanted
    unique = f"{home.root.name}-{hashlib.sha256(bytes(home.root)).hexdigest()[:6]}"
    is_taken = _other_home(home, _deployment(home.root.name))
    return unique if is_taken or _deployment(unique) else home.root.name


def _deployment(name: str) -> DeploymentResponse | None:
    with get_client(sync_client=True) as client:
        try:
            return client.read_deployment_by_name(f"{nightly.name}/{name}")
        except ObjectNotFound:
            return None


def _other_home(home: Home, deployment: DeploymentResponse | None) -> str | None:
    """Return the other home that has a deployment's name, unless it has stopped and gone."""
    if deployment is None or (other := deployment.parameters.get("home")) == str(home.root):
        return None
    is_active = not deployment.paused and any(each.active for each in deployment.schedules)
    return str(other) if is_active or Path(str(other)).is_dir() else None


def _schedule(cron: str, timezone: str) -> Schedule:
    try:
        ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise SettingsError(
            f"--timezone: {timezone!r} is not a time zone", "Write one such as Europe/London"
        ) from None
    try:
        return Cron(cron, timezone=timezone)
    except ValueError:
        raise SettingsError(
            f"--cron: {cron!r} is not a schedule",
            "Write minute, hour, day, month and weekday, such as '0 2 * * *'",
        ) from None
