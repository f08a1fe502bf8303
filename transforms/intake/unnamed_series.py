"""Find the stored series that an unnamed one continues: its feed's, or one that it agrees with."""

import polars as pl

from hedgescore.schemas.inputs import ParsedFile
from hedgescore.schemas.knowledge import StoredContext
from hedgescore.transforms.intake.restatements import ROUNDING
from hedgescore.transforms.intake.stored_ids import ENOUGH_MONTHS, ENOUGH_SHARE

_FEWEST_TO_CONTRADICT = 3
# Cash rates all lie close together, so rounding must not pass for agreement among them.
_RATE_ROUNDING = 0.51e-5


def feed_alias(parsed: ParsedFile, feed: pl.DataFrame) -> dict[str, str]:
    """Pair a file's only series, if it is unnamed, with that of a feed of one series to a file."""
    is_single = pl.col("n_deliveries").sum() == pl.col("n_of_feed")
    newest = feed.filter(is_single).sort("last_month", "series_id").tail(1)["series_id"]
    return dict(zip(parsed.unnamed, newest, strict=False)) if len(parsed.facts) == 1 else {}


def continuation_candidates(
    parsed: ParsedFile, source: str, context: StoredContext
) -> dict[str, list[str]]:
    """Find, for each unnamed series, the stored ones whose returns agree with it best.

    An empty list is for one whose file's name has continued a series that it now contradicts.
    """
    own = set(parsed.facts["series_id"])
    same_source = context.roles.filter(
        ~pl.col("series_id").is_in(own), role=parsed.role, source=source
    )
    stored = context.returns.join(same_source, on="series_id", how="semi")
    known, decided = set(context.roles["series_id"]), {}
    if context.earlier and context.earlier.role == parsed.role:
        known |= set(context.earlier.returns["series_id"])
        decided = context.earlier.continued
    found = {}
    for name in own.intersection(parsed.unnamed):
        likeness = _agreement(parsed, name, stored)
        alias = context.aliases.get(name)
        if name in decided:
            found[name] = [decided[name]]
        elif alias and alias not in own and name not in known:
            differs = (pl.col("n_differing") >= _FEWEST_TO_CONTRADICT) & (pl.col("share") < 0.5)
            found[name] = [] if len(likeness.filter(differs, series_id=alias)) else [alias]
        elif name not in known:
            enough = likeness.filter(pl.col("n") >= ENOUGH_MONTHS, pl.col("share") >= ENOUGH_SHARE)
            if len(best := enough.filter(pl.col("n") == pl.col("n").max())):
                found[name] = sorted(best["series_id"])
    return found


def _agreement(parsed: ParsedFile, name: str, stored: pl.DataFrame) -> pl.DataFrame:
    is_rate = parsed.role == "riskfree"
    new = parsed.returns.filter(series_id=name).select("month", new="ret")
    agrees = (pl.col("ret") - pl.col("new")).abs() <= (_RATE_ROUNDING if is_rate else ROUNDING)
    # Two funds that both stood still show nothing by it.
    telling = agrees.sum() if is_rate else pl.col("new").filter(agrees).n_unique()
    both = stored.join(new, on="month").group_by("series_id")
    return both.agg(n=telling, share=agrees.mean(), n_differing=(~agrees).sum())
