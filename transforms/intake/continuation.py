"""A series that is only called after its file continues the stored one that it agrees with."""

from dataclasses import replace

import polars as pl

from hedgescore.schemas.inputs import ParsedFile
from hedgescore.schemas.knowledge import Surroundings
from hedgescore.transforms.intake.restatements import ROUNDING

ENOUGH_MONTHS = 6
_ENOUGH_SHARE = 0.8  # the rest may be restated
# Cash rates all lie close together, so rounding must not pass for agreement among them.
_RATE_ROUNDING = 0.51e-5


def candidates(
    parsed: ParsedFile, source: str | None, around: Surroundings
) -> dict[str, list[str]]:
    """For each unnamed series that is new, the stored ones that it agrees with best."""
    own = set(parsed.facts["series_id"])
    of_role = around.roles.filter(
        ~pl.col("series_id").is_in(own),
        pl.col("series_id").str.starts_with(f"{source}:" if source else ""),
        role=parsed.role,
    )
    stored = around.returns.join(of_role, on="series_id", how="semi")
    known = set(around.roles["series_id"])
    if around.earlier:  # what was decided for this file stands
        known |= set(around.earlier.returns["series_id"])
    aliases = around.aliases
    found = {}
    for name in own.intersection(parsed.unnamed):
        if name in aliases and aliases[name] not in own:
            found[name] = [aliases[name]]
        elif name not in known and (best := _agreeing(parsed, name, stored)):
            found[name] = best
    return found


def _agreeing(parsed: ParsedFile, name: str, stored: pl.DataFrame) -> list[str]:
    is_rate = parsed.role == "riskfree"
    new = parsed.returns.filter(series_id=name).select("month", new="ret")
    agrees = (pl.col("ret") - pl.col("new")).abs() <= (_RATE_ROUNDING if is_rate else ROUNDING)
    # Two funds that both stood still show nothing by it.
    telling = agrees.sum() if is_rate else pl.col("new").filter(agrees).n_unique()
    return (
        stored.join(new, on="month")
        .group_by("series_id")
        .agg(n=telling, share=agrees.mean())
        .filter(pl.col("n") >= ENOUGH_MONTHS, pl.col("share") >= _ENOUGH_SHARE)
        .filter(pl.col("n") == pl.col("n").max())["series_id"]
        .sort()
        .to_list()
    )


def renamed(parsed: ParsedFile, ids: dict[str, str]) -> ParsedFile:
    if not ids:
        return parsed
    new_id = pl.col("series_id").replace(ids)
    return replace(
        parsed,
        returns=parsed.returns.with_columns(new_id).sort("series_id", "month"),
        facts=parsed.facts.with_columns(new_id).sort("series_id"),
        issues=parsed.issues.with_columns(new_id),
    )
