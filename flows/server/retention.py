"""Flush Prefect's logs, and delete its records of old runs, on a server that we started."""

from datetime import UTC, datetime, timedelta

import httpx
from prefect.client.orchestration import get_client
from prefect.client.schemas import filters
from prefect.exceptions import ObjectNotFound

from hedgescore.flows.logs import log

KEPT_DAYS = 90
_AT_A_TIME = 50
_FLOWS = [f"hedgescore-{name}" for name in ("nightly", "ingest", "score", "backfill")]


def flush_logs_and_events() -> None:
    """Send Prefect's queued logs and events while the server is still there to take them."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all()
    EventsWorker.drain_all()


def delete_old_runs() -> None:
    """Delete our old runs, with their tasks, logs and summaries.

    Prefect's own vacuum does not run in a temporary server, and would take others' runs too.
    """
    cutoff = {"expected_start_time": {"before_": datetime.now(UTC) - timedelta(KEPT_DAYS)}}
    try:
        with get_client(sync_client=True) as client:
            for run in client.read_flow_runs(
                flow_filter=filters.FlowFilter(name=filters.FlowFilterName(any_=_FLOWS)),
                flow_run_filter=filters.FlowRunFilter.model_validate(cutoff),
                limit=_AT_A_TIME,
            ):
                of_run = filters.ArtifactFilter(
                    flow_run_id=filters.ArtifactFilterFlowRunId(any_=[run.id])
                )
                for artifact in client.read_artifacts(artifact_filter=of_run):
                    client.delete_artifact(artifact.id)
                client.delete_flow_run(run.id)
    except (httpx.HTTPError, ObjectNotFound) as error:
        log.warning(f"Prefect's old runs are left for another time: {error}")
