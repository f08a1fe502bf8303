"""Where two sources tell one fund's story differently."""

import polars as pl

from hedgescore.schemas.links import DISAGREEMENTS
from hedgescore.schemas.universe import Universe

_RET = pl.col("ret")
# A vendor rounds to a tenth or a hundredth of a percent, or finer than matters.
_COARSE, _FINE = 0.001, 0.0001


def source_disagreements(universe: Universe) -> pl.DataFrame:
    """DISAGREEMENTS: a row for each pair and month, beyond the rounding of the coarser record.

    Records that are known to be in different currencies are not expected to agree.
    """
    funds = universe.funds.filter(pl.col("source").n_unique().over("fund_group") > 1)
    is_coarse = ((_RET / _COARSE - (_RET / _COARSE).round()).abs() < 1e-6).all().over("series_id")
    rows = (
        universe.returns.join(
            funds.select("series_id", "fund_group", "source", "currency", "joined_at"),
            on="series_id",
        )
        .filter((pl.col("month") >= pl.col("joined_at")).fill_null(True))
        .with_columns(step=pl.when(is_coarse).then(_COARSE).otherwise(_FINE))
    )
    rounding = pl.max_horizontal("step", "step_other") * 0.5 + _FINE * 0.01
    found = rows.join(rows, on=["fund_group", "month"], suffix="_other").filter(
        pl.col("series_id") < pl.col("series_id_other"),
        pl.col("source").ne_missing(pl.col("source_other")),
        (pl.col("currency") == pl.col("currency_other")).fill_null(True),
        (_RET - pl.col("ret_other")).abs() > rounding,
    )
    named = found.rename({"series_id_other": "other_id", "ret_other": "other_ret"})
    return DISAGREEMENTS.conform(named).sort(DISAGREEMENTS.key)
