"""Get the ranks, cautions and skill for some scores: stored in the snapshot, or computed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from hedgescore.schemas.peers import CAUTIONS, SKILL, UNRANKED
from hedgescore.schemas.portfolios import IS_PORTFOLIO
from hedgescore.schemas.scores import RANKS
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.caution_kinds import CAUTION_KINDS
from hedgescore.transforms.peers.cautions import caution_measures, cautions
from hedgescore.transforms.peers.ranks import eligibility_columns, rank_scores, unranked
from hedgescore.transforms.peers.skill import SKILL_COLUMNS, skill, tests_passed
from hedgescore.transforms.scores.measuring import scores_schema

_KEY = ["series_id", "window_name"]


def peer_columns(measures: Iterable[str], settings: Settings) -> list[str]:
    """List the columns of `scores` needed to rank and caution on these measures."""
    judged = eligibility_columns([*measures, "sharpe_ratio"], settings)
    needed = [*scores_schema([]).dtypes, *judged, *SKILL_COLUMNS, *caution_measures()]
    return list(dict.fromkeys(needed))


@dataclass(frozen=True)
class PeerTables:
    """The peer tables of some scores, loaded or computed on first use.

    `stored` gives a snapshot's table, or None if the release that wrote it had none. Stored tables
    are of the returns as reported, so for another basis they are computed.
    """

    rows: pl.DataFrame
    funds: pl.DataFrame
    settings: Settings
    stored: Callable[[str], pl.DataFrame | None]
    is_reported: bool = True

    @cached_property
    def scores(self) -> pl.DataFrame:
        """The rows, with nulls for the measures that they lack."""
        lacking = (m for m in MEASURES.values() if m.name not in self.rows.columns)
        return self.rows.with_columns(pl.lit(None, m.dtype).alias(m.name) for m in lacking)

    @cached_property
    def ranks(self) -> pl.DataFrame:
        if (own := self._stored_if_reported(RANKS.name)) is not None:
            return own
        return rank_scores(self.scores, self.settings.headline_measures, self.settings)

    @cached_property
    def unranked(self) -> pl.DataFrame:
        if (own := self._stored_if_reported(UNRANKED.name)) is not None:
            return own
        unfit = unranked(self.scores, self.funds, self.settings.headline_measures, self.settings)
        return unfit.join(self.ranks, on=UNRANKED.key, how="anti")  # earlier releases ranked more

    @cached_property
    def skill(self) -> pl.DataFrame:
        if (own := self._stored_if_reported(SKILL.name)) is None:
            return skill(self.scores, self.settings)
        # An earlier release tested no alpha.
        return pl.concat([SKILL.empty(), own], how="diagonal").with_columns(passes=tests_passed())

    @cached_property
    def cautions(self) -> pl.DataFrame:
        if (own := self._stored_if_reported(CAUTIONS.name)) is not None:
            return own
        computed = cautions(self.scores, self.funds, self.settings)
        if (reported := self.stored(CAUTIONS.name)) is None:
            return computed
        of_record = pl.col("kind").is_in(
            [c.kind for c in CAUTION_KINDS.values() if c.on_every_basis]
        )
        kept = reported.filter(of_record).join(self.scores, on=_KEY, how="semi")
        return pl.concat([kept, computed.filter(~of_record)])

    def cautions_by_series(self) -> pl.DataFrame:
        """Expand CAUTIONS so that a caution stated once for a window has a row for each series."""
        is_common, funds_only = (
            pl.col("series_id").is_null(),
            [c.kind for c in CAUTION_KINDS.values() if c.funds_only],
        )
        repeated = (
            self.scores.select(*_KEY, "role")
            .filter(~IS_PORTFOLIO)
            .join(self.cautions.filter(is_common).drop("series_id"), on="window_name")
            .filter((pl.col("role") == "fund") | ~pl.col("kind").is_in(funds_only))
        )
        everything = pl.concat([self.cautions.filter(~is_common), CAUTIONS.conform(repeated)])
        order = pl.col("kind").replace_strict(
            list(CAUTION_KINDS), range(len(CAUTION_KINDS)), default=len(CAUTION_KINDS)
        )
        return everything.sort(order, maintain_order=True)

    def annotated_scores(self) -> pl.DataFrame:
        """The scores, with both q-values, `passes` and `cautions`, a list of their kinds.

        Where there is a q-value, it stands in for the caution `chance`.
        """
        luck = self.skill.select(*_KEY, "q_value", "alpha_q_value", "passes").drop_nulls("q_value")
        answered = luck.select(*_KEY, kind=pl.lit("chance"))
        kinds = (
            self.cautions_by_series()
            .join(answered, on=CAUTIONS.key, how="anti", maintain_order="left")
            .group_by(_KEY)
            .agg(cautions="kind")
        )
        return (
            self.scores.join(kinds, on=_KEY, how="left", maintain_order="left")
            .join(luck, on=_KEY, how="left", maintain_order="left")
            .with_columns(pl.col("cautions").fill_null([]))
        )

    def _stored_if_reported(self, table: str) -> pl.DataFrame | None:
        return self.stored(table) if self.is_reported else None
