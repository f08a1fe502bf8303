"""The types that the store returns: its contents on a day, and the context for judging a file."""

from dataclasses import dataclass, field

import polars as pl

from hedgescore.schemas.columns import MONTH, ROLE, SERIES_ID
from hedgescore.schemas.currencies import QUOTES
from hedgescore.schemas.inputs import MASTER, ParsedFile
from hedgescore.schemas.portfolios import GIVEN_WEIGHTS
from hedgescore.schemas.table import Column, Table

SERIES = Table(
    "series",
    "Each series that has returns, with what its files and the master say of it.",
    ("series_id",),
    (
        *MASTER.columns,
        ROLE,
        Column("in_master", pl.Boolean, "Whether a master names it; null if there is none."),
        Column("observed_listing", pl.Date, "Its newest month when it joined a known database."),
    ),
)

REVISIONS = Table(
    "revisions",
    "Each return that a later delivery changed when it was more than three months old.",
    ("series_id", "month"),
    (
        SERIES_ID,
        MONTH,
        Column("old_ret", pl.Float64, "The return before the first such change.", "decimal"),
        Column("new_ret", pl.Float64, "The return now.", "decimal"),
    ),
)

ORIGINS = Table(
    "origins",
    "Each series that was ever stored, whether or not it counts on the day.",
    ("series_id",),
    (
        SERIES_ID,
        Column("source", pl.String, "The source that its file was read with, if any."),
        Column("first_delivery", pl.Int64, "The first delivery that had it.", nullable=False),
    ),
)


STORED_IDS = Table(
    "stored_ids",
    "Each id that stored returns or a master use.",
    ("series_id",),
    (
        SERIES_ID,
        Column("name", pl.String, "Its name in its files of returns, or else in the master."),
        Column("manager", pl.String, "Its manager in its files of returns."),
        Column("role", pl.String, "Its role; null if it has no returns."),
        Column("last_month", pl.Date, "Its newest month."),
        Column("returns_delivery", pl.Int64, "The last delivery that had its returns."),
        Column("master_delivery", pl.Int64, "The last master that had it."),
    ),
)


@dataclass(frozen=True)
class IdAlias:
    """Says that `file_id`, under the header `id_column`, is the stored series `stored_id`."""

    id_column: str
    file_id: str
    stored_id: str
    from_master: bool = False


@dataclass(frozen=True)
class IdMatch:
    """The stored id for each of a file's ids that has another, and the aliases to record."""

    ids: dict[str, str] = field(default_factory=dict)
    aliases: tuple[IdAlias, ...] = ()
    inferred: tuple[str, ...] = ()
    """The stored ids that were matched by a column of the file, without the archive's word."""
    clash: str | None = None
    """A stored id that two of the file's series have equal claims to."""


@dataclass(frozen=True)
class Knowledge:
    """The stored series and returns as known on a day, before any `as_of` or setting is applied.

    `series` (SERIES) is sorted by `series_id`; `returns` (RETURNS) by that and `month`.
    """

    series: pl.DataFrame
    returns: pl.DataFrame
    origins: pl.DataFrame = field(default_factory=ORIGINS.empty)
    revisions: pl.DataFrame = field(default_factory=REVISIONS.empty)
    weights: pl.DataFrame = field(default_factory=GIVEN_WEIGHTS.empty)
    is_past: bool = False
    """Whether it is of a given day, and so may lack what the settings now name."""
    quotes: pl.DataFrame = field(default_factory=QUOTES.empty)
    """The preferred first, with `feed`, `delivery_id`, `file_name` and whether it `is_replaced`."""


@dataclass(frozen=True)
class EarlierReading:
    """A delivery that a new reading of its file would replace."""

    role: str
    returns: pl.DataFrame
    attributes: pl.DataFrame
    retractions: pl.DataFrame
    """`series_id` and `month`, either of which may be null, `retracted_on` and `reason`."""
    continued: dict[str, str]
    weights: pl.DataFrame = field(default_factory=GIVEN_WEIGHTS.empty)
    quotes: pl.DataFrame = field(default_factory=QUOTES.empty)


@dataclass(frozen=True)
class StoredContext:
    """What other deliveries say of a file's series, and of those that it may continue."""

    returns: pl.DataFrame
    roles: pl.DataFrame
    """`series_id`, `role` and `source`, which is empty for none."""
    aliases: dict[str, str]
    """The series that unnamed ones have continued before, by the ids that their files gave."""
    earlier: EarlierReading | None = None
    series: pl.DataFrame = field(default_factory=SERIES.empty)
    """For a file of weights, which may hold any: every series."""
    attributes: pl.DataFrame = field(default_factory=pl.DataFrame)
    """`series_id`, `field`, `value`, `from_master`, and the `delivery_id` that gave it."""
    feed: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The series of the file's feed, with their months, `n_deliveries`, and its `n_of_feed`."""
    retracted: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The retracted returns, with their `delivery_id`, and whether all of it was: `is_whole`."""
    weights: pl.DataFrame = field(default_factory=GIVEN_WEIGHTS.empty)
    """For a file of weights: GIVEN_WEIGHTS in force, with `delivery_id` and `file_name`."""
    quotes: pl.DataFrame = field(default_factory=QUOTES.empty)
    """For a file of weights or exchange rates: the quotes, as `Knowledge` has them."""


def attributes_of(parsed: ParsedFile) -> pl.DataFrame:
    """Unpivot a file's facts to `series_id`, `field`, `value` and `from_master`.

    Blanks are dropped, except a master's, which clear the field.
    """
    parts = []
    for facts, from_master in ((parsed.facts, parsed.role == "master"), (parsed.master, True)):
        if facts is not None:
            long = facts.cast(pl.String).unpivot(index="series_id", variable_name="field")
            stated = long if from_master else long.drop_nulls("value")
            parts.append(stated.cast(pl.String).with_columns(from_master=from_master))
    return pl.concat(parts)
