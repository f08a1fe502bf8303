"""Keep a stored series' id when a file is keyed by another column than it was stored under.

That happens when a release learns a header such as `scheme_code`, or a vendor adds a column of
codes. A shared name is never enough. In order, the evidence is an alias that a delivery recorded;
the archived file that stored the series, read again; and a column that lists the stored series.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from hedgescore.schemas.inputs import ParsedFile
from hedgescore.schemas.knowledge import IdAlias, IdMatch
from hedgescore.schemas.ledger import LedgerEntry, OptionValues
from hedgescore.transforms.intake.restatements import ROUNDING
from hedgescore.transforms.parsing.cells.vocabulary import kind_of, squeezed

ENOUGH_MONTHS = 6
ENOUGH_SHARE = 0.8  # the rest may be restated
_ID, _STORED_ID = pl.col("series_id"), pl.col("stored_id")
_NO_NAMES = pl.DataFrame(schema=dict.fromkeys(("name", "manager"), pl.String))


@dataclass(frozen=True)
class ArchivedFile:
    """A stored delivery's file, and today's reading of it, if it can still be read."""

    name: str
    parsed: ParsedFile | None

    def may_be_keyed_by(self, header: str) -> bool:
        return self.parsed is None or header in self.parsed.labels["id_column"]


def source_prefix(options: OptionValues) -> str:
    return f"{options['source']}:" if options.get("source") else ""


def names_id_column(options: OptionValues) -> bool:
    """Whether the user has said which column has the ids, which settles the matter."""
    return "columns" in options or "id" in map(kind_of, options.get("rename", {}).values())


def possible_ids(parsed: ParsedFile, prefix: str) -> pl.DataFrame:
    """List the `stored_id` that each `series_id` would have if another `column` keyed the file."""
    facts = pl.concat([parsed.facts, _NO_NAMES], how="diagonal")
    from_facts = facts.select(
        "series_id", "name", pl.format("{} ({})", "name", "manager").alias("name and manager")
    ).unpivot(index="series_id", variable_name="column", value_name="label")
    labels = parsed.labels.drop("id_column").join(facts, on="series_id", how="semi")
    found = pl.concat([labels, from_facts]).select(
        "series_id", "column", stored_id=prefix + pl.col("label")
    )
    return found.filter(~_STORED_ID.is_in(facts["series_id"].implode())).unique(maintain_order=True)


def _id_columns(parsed: ParsedFile) -> dict[str, str]:
    """The header over each series' id; empty where the id is itself a header or a title."""
    first = parsed.labels.unique("series_id", keep="first")
    found = dict(first.select("series_id", "id_column").rows())
    return {series_id: found.get(series_id, "") for series_id in parsed.facts["series_id"]}


def aliases_between(
    today: ParsedFile, prefix: str, ids: Iterable[str], returns: pl.DataFrame
) -> list[IdAlias]:
    """Pair the ids in today's reading of a file with the `ids` and `returns` that it once gave."""
    columns, ids = _id_columns(today), set(ids)
    new, old = columns.keys() - ids - set(today.unnamed), ids - columns.keys()
    labels = possible_ids(today, prefix).filter(_ID.is_in(new), _STORED_ID.is_in(old))
    # The fullest column goes last, so that it wins; `name and manager` is there only if needed.
    labels = labels.sort(pl.col("column") == "name and manager", pl.len().over("column"))
    found = dict(labels.select("series_id", "stored_id").rows())
    unpaired = today.returns.filter(_ID.is_in(new - found.keys()))
    free = returns.filter(_ID.is_in(old - set(found.values())))
    same = (
        unpaired.with_columns(n=pl.len().over("series_id"))
        .join(free.select("month", "ret", stored_id=_ID), on=["month", "ret"])
        .group_by("series_id", "stored_id", "n")
        .len()
        .filter(pl.col("len") >= ENOUGH_SHARE * pl.col("n"))
        .filter(_ID.is_unique(), _STORED_ID.is_unique())
    )
    found |= dict(same.select("series_id", "stored_id").rows())
    if len(new) == len(old) == len(ids) == len(columns) == 1:
        found = {min(new): min(old)}
    is_master = today.role == "master"
    return [IdAlias(columns[own], own, stored, is_master) for own, stored in sorted(found.items())]


def with_prefix(aliases: Iterable[IdAlias], old: str, new: str) -> list[IdAlias]:
    """Move aliases from one source's prefix to another's."""
    return [
        replace(
            alias,
            file_id=new + alias.file_id.removeprefix(old),
            stored_id=new + alias.stored_id.removeprefix(old),
        )
        for alias in aliases
    ]


def with_new_ids(parsed: ParsedFile, ids: Mapping[str, str], prefix: str = "") -> ParsedFile:
    """Give a file's series other ids. As in reading, a name that only repeats the id is dropped."""
    if not ids:
        return parsed
    new_id = _ID.replace(ids)
    facts = parsed.facts.with_columns(new_id).unique("series_id", keep="last").sort("series_id")
    if parsed.role != "master":
        facts = facts.with_columns(name=pl.when(prefix + pl.col("name") != _ID).then("name"))
    return replace(
        parsed,
        returns=parsed.returns.with_columns(new_id).sort("series_id", "month"),
        facts=facts,
        issues=parsed.issues.with_columns(new_id),
        master=None if parsed.master is None else parsed.master.with_columns(new_id),
    )


class IdMatcher:
    """Finds the stored series of one file. `stored` is STORED_IDS; `recorded` is oldest first."""

    def __init__(
        self,
        parsed: ParsedFile,
        entry: LedgerEntry,
        stored: pl.DataFrame,
        recorded: Sequence[IdAlias],
    ) -> None:
        self._parsed, self._entry, self._stored = parsed, entry, stored
        self._is_master = parsed.role == "master"
        self._columns = _id_columns(parsed)
        self._with_returns = set(stored.drop_nulls("role")["series_id"])
        self._possible = possible_ids(parsed, source_prefix(entry.options))
        # Two vendors may use one code, so an alias gives way where the row names another series.
        naming = self._possible.filter(_STORED_ID.is_in(self._with_returns))
        pairs, are_named = (
            set(naming.select("series_id", "stored_id").rows()),
            set(naming["series_id"]),
        )
        self._recorded = recorded = [
            alias
            for alias in recorded
            if alias.file_id not in are_named or (alias.file_id, alias.stored_id) in pairs
        ]
        self._unknown = self._columns.keys() - self._with_returns
        # Another vendor's fund may have the same code, but it will not have the same name.
        names = pl.concat([parsed.facts, _NO_NAMES], how="diagonal").drop_nulls("name")
        names = names.join(stored.drop_nulls("role"), on="series_id", suffix="_stored")
        is_other = pl.col("name").ne_missing(pl.col("name_stored"))
        self._taken = set(names.filter(is_other)["series_id"])
        self._open = (self._unknown | self._taken) - self._aliased(recorded).keys()
        self._named = self._possible.filter(_ID.is_in(self._open)).join(
            stored, left_on="stored_id", right_on="series_id", maintain_order="left"
        )

    @property
    def is_all_new(self) -> bool:
        """Whether none of the file's ids is a stored series' id or alias."""
        return self._columns.keys() <= self._open & self._unknown

    @property
    def named_ids(self) -> pl.Series:
        """The stored series that another column of the file names."""
        return self._named["stored_id"].unique()

    def to_read_again(
        self, deliveries: Mapping[int, LedgerEntry], lookalikes: Iterable[str]
    ) -> list[LedgerEntry]:
        """Choose the deliveries that may have had these series under other ids."""
        if not self._open:
            return []

        def last_of(series: pl.DataFrame) -> set[int]:
            return {*series["returns_delivery"], *series["master_delivery"]}

        numbers, entry = last_of(self._named), self._entry
        last = max((n for n, old in deliveries.items() if old.feed == entry.feed), default=None)
        if last and deliveries[last].reader != entry.reader:
            numbers.add(last)
        if self.is_all_new:
            alike = last_of(self._stored.filter(_ID.is_in(set(lookalikes))))
            latest = last_of(self._stored)
            numbers |= {
                number
                for number, old in deliveries.items()
                if old.reader != entry.reader
                if number in alike
                or old.content_hash == entry.content_hash
                or (old.file_name == entry.file_name and number in latest)
            }
        return [old for number, old in sorted(deliveries.items()) if number in numbers]

    def match(
        self,
        learnt: Sequence[IdAlias],
        returns: pl.DataFrame,
        archived: Mapping[int, ArchivedFile],
    ) -> IdMatch:
        """Decide each id. `learnt` is from the archive, and `returns` are those of `named_ids`."""
        headers = set(self._columns.values())
        learnt = [alias for alias in learnt if alias.id_column in headers]
        namesakes = self._namesakes()
        if not (learnt or self._recorded or len(self._named) or namesakes):
            return IdMatch()
        labelled = set(self._possible.select("series_id", "stored_id").rows())
        ids = {
            own: stored
            for own, stored in self._aliased(learnt).items()
            if own in self._unknown or (own in self._taken and (own, stored) in labelled)
        }
        ids |= self._aliased(self._recorded)
        claimed = {a.stored_id for a in (*learnt, *self._recorded) if a.id_column in headers}
        evidence = self._evidence(returns).filter(
            _ID.is_in(self._unknown - ids.keys()), ~_STORED_ID.is_in(claimed)
        )
        listed = self._listed(evidence, len(self._columns) - len(ids), archived)
        ids |= listed
        ids |= self._newcomers(ids, claimed, evidence)
        aliases = [IdAlias(self._columns[own], own, ids[own], self._is_master) for own in ids]
        ids = namesakes | ids  # no alias: the next file may mean the other by that id
        # A fund that is absent this month may come back under another name.
        absent = [
            alias
            for alias in self._usable(learnt)
            if alias.file_id not in self._columns and alias.file_id not in self._with_returns
        ]
        return IdMatch(ids, (*absent, *aliases), tuple(sorted(listed.values())), self._clash(ids))

    def _namesakes(self) -> dict[str, str]:
        """Match `Trend` with `Trend (Ash)`: a manager joins an id only while its name is shared."""
        prefix, manager = source_prefix(self._entry.options), pl.col("manager")
        whole = pl.format("{} ({})", pl.coalesce(prefix + pl.col("name"), _ID), manager)
        facts = pl.concat([self._parsed.facts, _NO_NAMES], how="diagonal")
        own, stored = (
            frame.filter(pl.col("name").is_null() | (whole == _ID)).select("series_id", key=whole)
            for frame in (facts, self._stored.filter(role=self._parsed.role))
        )
        pairs = own.join(stored, on="key").filter(pl.col("key").is_unique())
        found = pairs.select("series_id", stored_id="series_id_right").filter(_ID != _STORED_ID)
        return dict(found.sort("series_id").rows())

    def _usable(self, aliases: Iterable[IdAlias]) -> list[IdAlias]:
        """A master has no returns to check, so its word never joins returns to stored ones."""
        return [
            alias
            for alias in sorted(aliases, key=lambda alias: not alias.from_master)
            if (
                self._is_master or not alias.from_master
                if alias.stored_id in self._with_returns
                else alias.file_id not in self._with_returns
            )
        ]

    def _aliased(self, aliases: Iterable[IdAlias]) -> dict[str, str]:
        own = (alias for alias in aliases if self._columns.get(alias.file_id) == alias.id_column)
        return {alias.file_id: alias.stored_id for alias in self._usable(own)}

    def _evidence(self, returns: pl.DataFrame) -> pl.DataFrame:
        """Say whether each named series `agrees` with the stored one, or at least `follows` it."""
        named, new = self._named, self._parsed.returns
        if self._is_master:
            return named.with_columns(agrees=False, follows=True, differs=False)
        pair = ["series_id", "stored_id"]
        is_same = (pl.col("ret") - pl.col("old")).abs() <= ROUNDING
        overlap = (
            new.join(named.select(pair).unique(), on="series_id")
            .join(returns.select("month", stored_id=_ID, old="ret"), on=["stored_id", "month"])
            .group_by(pair)
            .agg(n=pl.col("ret").filter(is_same).n_unique(), share=is_same.mean())
        )
        starts = new.group_by("series_id").agg(
            before=pl.col("month").min().dt.month_start().dt.offset_by("-1d")
        )
        share = pl.col("share")
        return (
            named.filter(pl.col("role").is_null() | (pl.col("role") == self._parsed.role))
            .join(overlap, on=pair, how="left", maintain_order="left")
            .join(starts, on="series_id", maintain_order="left")
            .with_columns(
                agrees=((pl.col("n") >= ENOUGH_MONTHS) & (share >= ENOUGH_SHARE)).fill_null(False),
                follows=(pl.col("before") == pl.col("last_month")) | share.is_not_null(),
                differs=(share < 0.5).fill_null(False),
            )
        )

    def _listed(
        self, evidence: pl.DataFrame, n_series: int, archived: Mapping[int, ArchivedFile]
    ) -> dict[str, str]:
        """Match by a column that has half of the file's series, and most of their deliveries'."""
        delivery = pl.coalesce("returns_delivery", "master_delivery")
        sizes = Counter(self._stored.select(delivery).to_series())
        fitting = evidence.filter(~pl.col("differs")).with_columns(delivery=delivery)
        # Of two namesakes, it is the one whose returns agree.
        fitting = fitting.filter(pl.col("agrees") | ~pl.col("agrees").any().over("stored_id"))
        for rows in sorted(fitting.partition_by("column"), key=len, reverse=True):
            numbers, n_found = set(rows["delivery"]), rows["stored_id"].n_unique()
            if 2 * len(rows) < n_series or 2 * n_found <= sum(sizes[n] for n in numbers):
                continue
            # Another vendor's listing of the same funds has other headers, and is left to links.
            files, header = [archived[number] for number in numbers], squeezed(rows["column"][0])
            if not self._is_master and not any(old.may_be_keyed_by(header) for old in files):
                continue
            is_same_file = any(old.name == self._entry.file_name for old in files)
            n_following = rows.filter("follows")["stored_id"].n_unique()
            if rows["agrees"].any() or n_following >= (1 if is_same_file else 2):
                return dict(rows.select("series_id", "stored_id").rows())
        return {}

    def _newcomers(
        self, ids: Mapping[str, str], claimed: set[str], evidence: pl.DataFrame
    ) -> dict[str, str]:
        """Key new funds as their file's others are, as a master may know them only that way."""
        kept = pl.DataFrame(
            list(ids.items()), dict.fromkeys(("series_id", "stored_id"), pl.String), orient="row"
        )
        columns = Counter(self._possible.join(kept, on=kept.columns, how="semi")["column"].sort())
        n_stored = len(self._columns.keys() - self._unknown | ids.keys())
        for column, count in columns.most_common(1):
            if 2 * count < n_stored:
                break
            agreeing = evidence.filter(pl.col("agrees") | self._is_master, column=column)
            taken = self._with_returns - set(agreeing["stored_id"]) | claimed | set(ids.values())
            rows = self._possible.filter(column=column).filter(
                _STORED_ID.is_unique(),
                _ID.is_in(self._unknown - ids.keys()),
                ~_STORED_ID.is_in(taken),
            )
            return dict(rows.select("series_id", "stored_id").rows())
        return {}

    def _clash(self, ids: Mapping[str, str]) -> str | None:
        """Find a stored id that two of the file's series would take for the same month."""
        if not ids:
            return None
        rows = self._parsed.returns.select("series_id", "month")
        rows = self._parsed.facts.select("series_id") if self._is_master else rows
        rows = rows.with_columns(_ID.replace(ids))
        return min(rows.filter(rows.is_duplicated())["series_id"], default=None)
