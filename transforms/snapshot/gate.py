"""The publication gate: judge the audit's checks against their limits, and keep their record."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

import polars as pl

from hedgescore.schemas.audit import AUDIT
from hedgescore.schemas.errors import SettingsError, suggest
from hedgescore.schemas.portfolios import IS_PORTFOLIO
from hedgescore.transforms.snapshot.checks import CHECKS, Check, Comparison, Finding

_SEVERITY = ("passed", "tolerated", "failed")
_RESULT = pl.col("result")


def check_limits(limits: Mapping[str, float]) -> None:
    """Reject a misspelt check in `[audit]`, or a share that was written as a percentage."""
    for name, limit in limits.items():
        if name not in CHECKS:
            raise SettingsError(f"audit.{name}: there is no such check", suggest(name, CHECKS))
        if CHECKS[name].unit == "share" and limit > 1:
            raise SettingsError(f"audit.{name}: {limit:g} is not a share", "Write 20% as 0.2")


def judge(check: Check, comparisons: Mapping[str | None, Comparison]) -> dict[str, object]:
    """Return a check's worst finding as part of a row of AUDIT. The keys name the baselines."""
    rows = []
    for baseline, comparison in comparisons.items():
        limit = comparison.settings.audit.get(check.name, check.limit)
        for found in list(check.measure(comparison)) or [Finding(0, "There is nothing to judge.")]:
            # Whoever tightens a limit means it for a few funds too.
            is_excused = found.before > limit or (found.is_few and limit >= check.limit)
            severity = 0 if found.value <= limit else 1 if is_excused else 2
            rows.append((severity, found.value, found.detail, limit, baseline))
    severity, value, detail, limit, baseline = max(rows, key=lambda row: row[:2])
    return {
        "check_name": check.name,
        "value": value,
        "limit_value": limit,
        "unit": check.unit,
        "result": _SEVERITY[severity],
        "detail": f"{detail} {check.remedy}" if _SEVERITY[severity] == "failed" else detail,
        "compared_with": baseline,
    }


def audit_rows(
    judged: Iterable[Mapping[str, object]], force: bool, **about: object
) -> pl.DataFrame:
    """Build the AUDIT rows of one month. `about` has the columns that they share."""
    rows = pl.from_dicts([{**row, **about} for row in judged], AUDIT.dtypes)
    return rows.with_columns(_RESULT.replace("failed", "forced")) if force else rows


def failures(audit: pl.DataFrame) -> list[str]:
    return audit.filter(result="failed")["detail"].to_list()


def with_audit(log: pl.DataFrame, audit: pl.DataFrame, supersedes: bool) -> pl.DataFrame:
    """Add an audit to the log, unless it is there. One that `supersedes` ends other failures."""
    facts = [name for name in AUDIT.dtypes if name != "audited_at"]

    def has_it(rows: pl.DataFrame) -> bool:
        return audit.join(rows, on=facts, how="anti", nulls_equal=True).is_empty()

    if supersedes and not (failures(audit) and has_it(log)):
        log = log.filter((_RESULT != "failed").all().over("audited_at", "identity"))
    return log if has_it(log) else pl.concat([audit, log])


def audited_since_forced(log: pl.DataFrame) -> Sequence[str]:
    """List the identities that passed the gate, back to the last that was forced through it."""
    forced = log.filter(result="forced")["audited_at"].max()
    since = log.filter(pl.col("audited_at") >= forced) if forced else log
    return since["identity"].to_list()


def rests_on_retracted_returns(funds: pl.DataFrame, returns: pl.DataFrame, after: date) -> bool:
    """Whether some fund's `last_month`, later than `after`, is no longer in `returns`."""
    reported = funds.filter(pl.col("last_month") > after, ~IS_PORTFOLIO).select(
        "series_id", month="last_month"
    )
    return not reported.join(returns, on=["series_id", "month"], how="anti").is_empty()
