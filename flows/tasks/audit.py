"""Audit a month before it is published: choose its baselines, run the checks, and record them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import cache

from hedgescore.flows.logs import log
from hedgescore.flows.monitoring.run_result import RunResult
from hedgescore.flows.tasks.base import pipeline_task
from hedgescore.flows.tasks.run_inputs import MonthInputs, RunSettings, StoredData, window_and_flag
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.sql.warehouse import audit_log
from hedgescore.transforms.snapshot import gate
from hedgescore.transforms.snapshot.checks import CHECKS, Check, Comparison
from hedgescore.transforms.universe.assembly import universe_at


def passes_gate(
    home: Home,
    month: MonthInputs,
    scored: Sequence[date],
    is_newest: bool,
    force: bool,
    result: RunResult,
) -> bool:
    """Whether the months `scored` may be published.

    `month` is what `scores` would then show, and `is_newest` whether the next night audits it too.
    """
    result.is_gate_authoritative = is_newest and not month.manifest["overrides"]
    result.losses = check_gate(home, month, scored, is_newest, force)
    return not result.losses


def month_in_use(
    home: Home, stored_data: StoredData, run_settings: RunSettings, month: MonthInputs
) -> MonthInputs:
    """Return the month that `scores` will show after this one is published, for the gate."""
    used = catalog.in_use(home)
    is_earlier = used is not None and month.as_of < used.as_of
    return window_and_flag(stored_data, run_settings, used.as_of) if used and is_earlier else month


@pipeline_task
def check_gate(
    home: Home, month: MonthInputs, scored: Sequence[date], is_newest: bool, force: bool
) -> list[str]:
    """Audit a month against the snapshot in use, and return why it fails, if it does."""
    gone = audit_log.vanished_months(home) - set(map(catalog.line_of, scored))
    alone = replace(_alone(month), vanished=[line.partition("=")[2] for line in gone])
    used = catalog.in_use(home)
    if month.known_at or (used and used.identity == month.identity):
        # `scores` stays as it is, but the warehouse may be built again.
        judged = [gate.judge(CHECKS["history_lost"], {None: alone})] if gone else []
        return _record(home, month, judged, force, is_newest)
    # The month's first version too, or a loss could pass in small steps, a night at a time.
    trusted = gate.audited_since_forced(audit_log.read(home))
    first = [s for s in catalog.with_status(home, "superseded") if s.as_of == month.as_of]
    first = [s for s in first if s.identity in trusted and not (s.overrides or s.known_at)][:1]

    @cache
    def against(snapshot: Snapshot) -> Comparison:
        old = snapshot.universe().without_portfolios()
        return replace(alone, old=old, old_settings=snapshot.settings)

    def comparisons(check: Check) -> dict[str | None, Comparison]:
        baselines = [used, *first]
        if used and check.setting:  # an override that lapses is no loss
            baselines[0] = catalog.without_override(used, check.setting, month.settings)
        return {s.name: against(s) for s in baselines if s} or {None: alone}

    judged = [gate.judge(check, comparisons(check)) for check in CHECKS.values()]
    return _record(home, month, judged, force, is_newest)


def audit_point_in_time(home: Home, month: MonthInputs, now: StoredData, force: bool) -> list[str]:
    """Audit a past day's benchmarks and rates against today's, and return why they fail."""
    today = replace(_alone(month), old=universe_at(now.knowledge, month.settings, month.as_of))
    judged = [gate.judge(check, {None: today}) for check in CHECKS.values() if check.setting]
    for row in judged:
        if row["result"] == "failed":
            row["detail"] = (
                f"{month.as_of:%Y-%m} as known on {month.known_at}: {row['detail']} A file that "
                "came later needs an earlier --received, or `backfill` needs --force."
            )
    return _record(home, month, judged, force, False)


def _alone(month: MonthInputs) -> Comparison:
    """Compare a month with itself, which finds no loss but measures the references' age."""
    universe = month.universe.without_portfolios()
    return Comparison(universe, universe, month.settings, month.settings, month.references)


def _record(
    home: Home, month: MonthInputs, judged: list[dict[str, object]], force: bool, supersedes: bool
) -> list[str]:
    now = datetime.now(UTC).replace(tzinfo=None)
    about = {"as_of": month.as_of, "known_at": month.known_at, "identity": month.identity}
    audit, before = gate.audit_rows(judged, force, audited_at=now, **about), audit_log.read(home)
    if not (after := gate.with_audit(before, audit, supersedes)).equals(before):
        audit_log.write(home, after)
    for detail in audit.filter(result="forced")["detail"]:
        log.warning(f"Forced: {detail}")
    return gate.failures(audit)
