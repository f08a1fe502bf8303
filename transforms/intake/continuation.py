"""A series that is only called after its file continues the stored one that it agrees with."""

from dataclasses import replace

import polars as pl

from hedgescore.schemas.inputs import ParsedFile
from hedgescore.schemas.knowledge import StoredContext
from hedgescore.transforms.intake.restatements import ROUNDING

ENOUGH_MONTHS = 6
_FEWEST_TO_CONTRADICT = 3
_ENOUGH_SHARE = 0.8  # the rest may be restated
# Cash rates all lie close together, so rounding must not pass for agreement among them.
_RATE_ROUNDING = 0.51e-5


def candidates(parsed: ParsedFile, source: str, around: StoredContext) -> dict[str, list[str]]:
    """For each unnamed series, the stored ones that it agrees with best, if it continues any.

    An empty list is for one whose file's name has continued a series that it now contradicts.
    """
    own = set(parsed.facts["series_id"])
    kin = around.roles.filter(~pl.col("series_id").is_in(own), role=parsed.role, source=source)
    stored = around.returns.join(kin, on="series_id", how="semi")
    known, decided = set(around.roles["series_id"]), {}
    if around.earlier and around.earlier.role == parsed.role:
        known |= set(around.earlier.returns["series_id"])
        decided = around.earlier.continued
    found = {}
    for name in own.intersection(parsed.unnamed):
        likeness = _likeness(parsed, name, stored)
        alias = around.aliases.get(name)
        if name in decided:
            found[name] = [decided[name]]
        elif alias and alias not in own and name not in known:
            differs = (pl.col("n_differing") >= _FEWEST_TO_CONTRADICT) & (pl.col("share") < 0.5)
            found[name] = [] if len(likeness.filter(differs, series_id=alias)) else [alias]
        elif name not in known:
            enough = likeness.filter(pl.col("n") >= ENOUGH_MONTHS, pl.col("share") >= _ENOUGH_SHARE)
            if len(best := enough.filter(pl.col("n") == pl.col("n").max())):
                found[name] = sorted(best["series_id"])
    return found


def _likeness(parsed: ParsedFile, name: str, stored: pl.DataFrame) -> pl.DataFrame:
    is_rate = parsed.role == "riskfree"
    new = parsed.returns.filter(series_id=name).select("month", new="ret")
    agrees = (pl.col("ret") - pl.col("new")).abs() <= (_RATE_ROUNDING if is_rate else ROUNDING)
    # Two funds that both stood still show nothing by it.
    telling = agrees.sum() if is_rate else pl.col("new").filter(agrees).n_unique()
    both = stored.join(new, on="month").group_by("series_id")
    return both.agg(n=telling, share=agrees.mean(), n_differing=(~agrees).sum())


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
