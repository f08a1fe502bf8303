"""Where a manager's file differs from the record that we have of the same fund."""

from collections.abc import Iterator

import polars as pl

from hedgescore.schemas.universe import Universe

# Another share class's fees can explain less.
_NOTABLE = 0.005
_SHOWN = 3
_MONTH, _RET, _OURS = pl.col("month"), pl.col("ret"), pl.col("ours")


def discrepancies(universe: Universe, prospect: str, stored: str) -> Iterator[str]:
    sent = universe.returns_of([prospect]).select("month", "ret")
    ours = universe.returns_of([stored]).select("month", ours="ret")
    both = ours.join(sent, on="month", how="left")
    gap = (_RET - _OURS).abs()
    if len(changed := both.filter(gap > _NOTABLE).sort(-gap, "month")):
        largest = "; ".join(
            f"{month:%Y-%m} is {ret:.2%}, not {kept:.2%}"
            for month, kept, ret in changed[:_SHOWN].rows()
        )
        yield (
            f"{prospect} differs from {stored} by over half a point in {len(changed)} month(s): "
            f"{largest}. Ask why."
        )
    if len(omitted := both.filter(_RET.is_null()).sort(_OURS, _MONTH)):
        worst = "; ".join(
            f"{month:%Y-%m} at {kept:.2%}" for month, kept, _ in omitted[:_SHOWN].rows()
        )
        yield f"{prospect} lacks {len(omitted)} month(s) that {stored} has. The worst: {worst}."
