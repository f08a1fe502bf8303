"""Holding back a month that has lost too much against the snapshot in use."""

from hedgescore.flows.evidence import Evidence, Month, Terms, window_and_flag
from hedgescore.flows.logs import log
from hedgescore.flows.outcome import Outcome
from hedgescore.flows.steps import step
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog
from hedgescore.transforms.snapshot.losses import lost_benchmark, lost_funds, lost_rate


def may_publish(home: Home, month: Month, force: bool, outcome: Outcome) -> bool:
    """`month` is what `scores` would show, if it were scored now."""
    outcome.speaks_for_gate = not month.manifest["overrides"]
    if force:
        return True
    outcome.losses = check_gate(home, month)
    for loss in outcome.losses:
        log.error(loss)
    return not outcome.losses


def month_in_use(home: Home, evidence: Evidence, terms: Terms, month: Month) -> Month:
    """The month of `scores` once this one is published. Its losses are an earlier month's too."""
    used = catalog.in_use(home)
    is_earlier = used is not None and month.as_of < used.as_of
    return window_and_flag(evidence, terms, used.as_of) if used and is_earlier else month


@step
def check_gate(home: Home, month: Month) -> list[str]:
    used = catalog.in_use(home)
    if used is None or used.identity == month.identity:
        return []
    old, new = used.universe(), month.universe
    losses = list(lost_funds(old, new))
    if before := catalog.without_override(used, "risk_free", month.settings):
        losses += lost_rate(old if before == used else before.universe(), new, month.settings)
    if before := catalog.without_override(used, "benchmark", month.settings):
        losses += lost_benchmark(old if before == used else before.universe(), new)
    return losses
