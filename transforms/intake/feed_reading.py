"""Read a file as its feed's earlier files were read, unless its own evidence is clear."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath
from typing import Protocol

import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.feeds import Precedent
from hedgescore.schemas.inputs import Decision, ParsedFile
from hedgescore.schemas.ledger import LedgerEntry, OptionValues
from hedgescore.schemas.months import index_of
from hedgescore.transforms.intake import feeds, scale
from hedgescore.transforms.intake.file_names import name_pattern, name_words
from hedgescore.transforms.intake.ledger import Ledger
from hedgescore.transforms.intake.restatements import ROUNDING
from hedgescore.transforms.intake.stored_ids import ENOUGH_MONTHS, source_prefix
from hedgescore.transforms.parsing.cells.grid import quoted

Reader = Callable[[OptionValues], ParsedFile]
"""Reads one file with some options, or raises an InputError."""

# Without these, the file's series would be stored as others.
_ESSENTIAL = ("feed", "role", "source")
_LIKELY = math.log(10)
_FEW_VALUES = 3
_LONGEST_PAUSE = 3  # months


class StoredFeeds(Protocol):
    """What the store tells of earlier deliveries."""

    def precedent(self, entry: LedgerEntry) -> Precedent: ...
    def sharing_ids(self, ids: pl.Series, role: str, arrival_id: int) -> list[int]: ...
    def returns_of(self, ids: pl.Series, without: int | None = None) -> pl.DataFrame: ...


def read_in_feed(
    read: Reader, entry: LedgerEntry, ledger: Ledger, store: StoredFeeds
) -> tuple[LedgerEntry, ParsedFile]:
    """Read a file, and return its entry with its feed, and with the options that the feed gave."""
    given = entry.options
    by_name = feeds.precedent_by_name(ledger, entry) or _predecessor(read, entry, ledger, store)
    precedent = store.precedent(by_name) if by_name else None
    try:
        taken, parsed = _first_readable(read, given, _attempts(precedent) if precedent else [{}])
    except InputError:
        outline = None if precedent or not ledger.deliveries else skim(read, given)
        precedent = precedent_by_ids(outline, entry, ledger, store) if outline else None
        if not (outline and precedent and has_shape(outline, precedent)):
            raise
        taken, parsed = _first_readable(read, given, [{}, feeds.habits_of(precedent)])
    if not (precedent := precedent or precedent_by_ids(parsed, entry, ledger, store)):
        return replace(entry, feed=feeds.feed_name(ledger, entry, None)), parsed
    if not by_name:
        _refuse_if_source_is_unclear(parsed, entry, precedent, ledger, store)
    units = {"units": feeds.habits_of(precedent).get("units")}
    is_open = "units" not in given | taken and _may_mean(units["units"], parsed, precedent)
    if is_open and (as_feed := _or_none(read, given | taken | units)):
        own = ledger.arrivals.get(entry.arrival_id)
        without = own.reading.delivery_id if own and own.reading else None
        stored = store.returns_of(parsed.facts["series_id"], without)
        if _feed_knows_best(parsed, as_feed, stored, precedent, entry, bool(by_name)):
            taken, parsed = taken | units, as_feed
    entry = replace(entry, flags=taken | entry.flags)
    if taken:
        choice = ", ".join(f"{key} = {value!r}" for key, value in taken.items())
        note = Decision("feed", choice, f"as delivery {precedent.entry.delivery_id} was")
        parsed = replace(parsed, decisions=(*parsed.decisions, note))
        entry = replace(entry, detail=f"Read with {choice}, {note.evidence}.")
    in_its_units = feeds.units_of(parsed.decisions) == feeds.units_of(precedent.decisions)
    joins = precedent.entry if by_name or (has_shape(parsed, precedent) and in_its_units) else None
    return replace(entry, feed=feeds.feed_name(ledger, entry, joins)), parsed


def _predecessor(
    read: Reader, entry: LedgerEntry, ledger: Ledger, store: StoredFeeds
) -> LedgerEntry | None:
    """Find the delivery that a file of one unnamed series goes on from, under a name like its own.

    If the names may be those of two funds, the file is refused, and the answer lasts for the feed.
    """
    if not (earlier := feeds.deliveries_by_words(ledger, entry)):
        return None
    precedent = store.precedent(other := earlier[-1])
    if not (precedent.only_series and precedent.last_month):
        return None
    series_id = precedent.only_series.removeprefix(source_prefix(entry.options))
    if "name" in entry.options:
        return other if entry.options["name"] == series_id else None
    parsed = skim(read, feeds.inherited_flags(precedent) | entry.options | {"name": None})
    if not (parsed and parsed.unnamed and len(parsed.facts) == 1 and len(parsed.returns)):
        return None
    months, end = parsed.returns["month"].sort(), index_of(precedent.last_month)
    step = index_of(months[0]) - end
    # A longer overlap tells by its returns which series it is.
    if not (-ENOUGH_MONTHS + 1 < step <= _LONGEST_PAUSE and index_of(months[-1]) > end):
        return None
    if entry.role not in (None, other.role):
        raise InputError(
            f"it goes on from where the {other.role} {series_id!r} ends, but has the role "
            f"{entry.role}",
            "Move it to the right folder, or give --name and an id of its own",
            code="unclear_series",
            file=entry.file_name,
        )
    if len({name_pattern(each.file_name) for each in earlier}) > 1:
        # The feed is known to number its files.
        own, theirs = name_words(entry.file_name), name_words(other.file_name)
    else:
        own = name_words(entry.file_name, months[-1])
        theirs = name_words(other.file_name, precedent.last_month)
    # Each manager may have a folder, but a history is often loaded from outside the inbox.
    here, there = (PurePath(name_pattern(each.place or "")) for each in (entry, other))
    if own == theirs and (here.parent == there.parent or here.anchor != there.anchor):
        return other
    raise InputError(
        f"it does not name its series, and goes on from where {series_id!r} ends in "
        f"{other.file_name}",
        f"Give --name {quoted(series_id)} if it is that series, or --name and an id of its own",
        code="unclear_series",
        file=entry.file_name,
    )


def _refuse_if_source_is_unclear(
    parsed: ParsedFile, entry: LedgerEntry, precedent: Precedent, ledger: Ledger, store: StoredFeeds
) -> None:
    """Refuse a new month under a new name, if its ids are those of two vendors' different funds."""
    if not _goes_on(parsed, precedent) or entry.options.keys() & {"feed", "source"}:
        return
    for source in sorted({d.options.get("source", "") for d in ledger.deliveries.values()} - {""}):
        prefix, ids = source_prefix({"source": source}), parsed.facts["series_id"]
        if not store.sharing_ids(prefix + ids, parsed.role, entry.arrival_id):
            continue
        plain = store.returns_of(ids).with_columns(series_id=prefix + pl.col("series_id"))
        both = plain.join(store.returns_of(prefix + ids), on=["series_id", "month"])
        # Where both have the same funds under those ids, a mix-up does no harm.
        if 2 * ((both["ret"] - both["ret_right"]).abs() > ROUNDING).sum() > len(both):
            raise InputError(
                f"its ids are those of {precedent.entry.file_name}, and of the source {source!r}",
                f"Give --source {quoted(source)} or --feed {quoted(precedent.entry.feed or '')}, "
                "to say whose it is",
                code="unclear_series",
                file=entry.file_name,
            )


def _goes_on(parsed: ParsedFile, precedent: Precedent) -> bool:
    return bool(precedent.last_month and (parsed.returns["month"] > precedent.last_month).any())


def _attempts(precedent: Precedent) -> list[OptionValues]:
    """List what to add to a file's options, in turn, until it can be read."""
    flags, habits = feeds.inherited_flags(precedent), feeds.habits_of(precedent)
    essential = {key: flags[key] for key in _ESSENTIAL if key in flags}
    spelling = {key: value for key, value in habits.items() if not key.startswith("units")}
    return [base | more for base in (flags, essential) for more in ({}, spelling, habits)]


def skim(read: Reader, options: OptionValues) -> ParsedFile | None:
    """Read a file only for its series and months, with a guess at whatever is unclear."""
    guesses = [{}, {"units": "percent", "date_order": "dmy"}]
    with suppress(InputError):
        return _first_readable(read, options, guesses)[1]
    return None


def precedent_by_ids(
    parsed: ParsedFile, entry: LedgerEntry, ledger: Ledger, store: StoredFeeds
) -> Precedent | None:
    """Find the last delivery of a feed that has most of a file's series, in its shape if any is."""
    numbers = store.sharing_ids(parsed.facts["series_id"], parsed.role, entry.arrival_id)
    found = [store.precedent(ledger.deliveries[number]) for number in numbers]
    return max(found, key=lambda each: has_shape(parsed, each), default=None)


def has_shape(parsed: ParsedFile, precedent: Precedent) -> bool:
    return feeds.columns_of(parsed.decisions) == feeds.columns_of(precedent.decisions)


def _first_readable(
    read: Reader, given: OptionValues, additions: Iterable[OptionValues]
) -> tuple[OptionValues, ParsedFile]:
    """Return the first addition to the options that reads a file, or raise the first fault."""
    tried, faults = [], []
    for addition in additions:
        if (new := {k: v for k, v in addition.items() if k not in given}) not in tried:
            tried.append(new)
            try:
                return new, read(given | new)
            except InputError as error:
                faults.append(error)
    raise faults[0]


def _or_none(read: Reader, options: OptionValues) -> ParsedFile | None:
    with suppress(InputError):
        return read(options)
    return None


def _may_mean(units: str | None, parsed: ParsedFile, precedent: Precedent) -> bool:
    """Whether a file seems not to be in its feed's units, and has no new header that says so."""
    is_inferred = any(each.rule for each in parsed.decisions if each.topic == "units")
    differs = units and feeds.units_of(parsed.decisions) not in (None, units, "level")
    return bool(differs) and (is_inferred or has_shape(parsed, precedent))


def _feed_knows_best(
    own: ParsedFile,
    as_feed: ParsedFile,
    stored: pl.DataFrame,
    precedent: Precedent,
    entry: LedgerEntry,
    is_named_alike: bool,
) -> bool:
    """Choose between a file's own reading and its feed's, or refuse it if neither is safe."""
    both = as_feed.returns.join(
        own.returns.select("series_id", "month", other="ret"), on=["series_id", "month"]
    )
    if own.returns.equals(as_feed.returns):
        return bool((own.returns["ret"] == 0).all())  # a flat month says nothing of units
    if len(both) < _FEW_VALUES and both["ret"].is_between(-1, -0.5).any():
        return True  # a fund may have blown up, so the comparison is to judge
    odds = scale.log_odds(both, stored, own.role)
    if is_named_alike or (_goes_on(own, precedent) and has_shape(own, precedent)):
        return odds < scale.CLEAR
    # Such as a correction that someone typed, who may or may not have used the vendor's units.
    if abs(odds) < _LIKELY:
        mine, theirs = (feeds.units_of(each.decisions) for each in (own, as_feed))
        raise InputError(
            f"the units are unclear: its numbers look like {mine}, but its series came in {theirs} "
            f"in {precedent.entry.file_name}",
            f"Give --units {theirs} or --units {mine}",
            code="unclear_units",
            file=entry.file_name,
        )
    return odds < 0
