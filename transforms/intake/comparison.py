"""Compare a reading of a file with the data in force, and find a reason to hold it.

One comparison serves new files, files that are read again, and masters. Each check asks what the
reading would do to the data, whatever the vendor's mistake was.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cached_property

import polars as pl

from hedgescore.schemas.ledger import HoldCode
from hedgescore.transforms.intake import scale
from hedgescore.transforms.intake.restatements import ESTIMATE_ERROR, ROUNDING
from hedgescore.transforms.parsing.cells.currencies import currency_codes, is_currency

_FEWEST_CHANGES = 3
_FEWEST_TO_CORRELATE = 12
_SETTLED_AFTER = "-3mo"  # until then, an estimate may be made final
_SLIGHT_REVISION = 0.0003  # factors and indices are revised by less, all the way back
# In a database, so few funds may restate their whole histories in one month.
_RESTATING_SHARE = 0.05
_NOISE = {"the", "fund", "lp", "llp", "llc", "ltd", "limited", "inc", "plc", "capital", "partners"}
_KEY = ["series_id", "month"]
_ID, _MONTH, _OLD, _NEW = pl.col("series_id"), pl.col("month"), pl.col("old"), pl.col("ret")
_CHANGES = (_NEW - _OLD).abs() > ROUNDING
_N_CHANGED, _N_SHARED = pl.col("n_changed"), pl.col("n_shared")


@dataclass(frozen=True)
class Comparison:
    """A reading's `returns` and `attributes`, beside what it would replace.

    `stored` has the returns in force of its series, and `attributes` has `series_id`, `field`,
    `old` and `value`. `feed` has the `series_id`, `first_month` and `last_month` of the series that
    it is expected to continue, and `last_sent_from`, since when its newest file had it. `new_ids`
    are those of its `ids` that are not stored.
    """

    role: str
    returns: pl.DataFrame
    stored: pl.DataFrame
    attributes: pl.DataFrame
    feed: pl.DataFrame
    ids: set[str] = field(default_factory=set)
    new_ids: set[str] = field(default_factory=set)
    is_read_again: bool = False
    has_given_units: bool = False
    text_columns: set[str] = field(default_factory=set)
    """The headers, as ids, of the columns that were not read because they have no number."""
    newer_file: str | None = None
    """The last file of its feed, if that is named for a later month."""

    @cached_property
    def shared(self) -> pl.DataFrame:
        """The months that both have, with the stored return as `old`."""
        return self.returns.join(self.stored.select(*_KEY, old="ret"), on=_KEY)

    @cached_property
    def changed(self) -> pl.DataFrame:
        return self.shared.filter(_CHANGES).sort(_KEY)

    @cached_property
    def added(self) -> pl.DataFrame:
        """The months after each stored series' last."""
        ends = self.stored.group_by("series_id").agg(end=_MONTH.max())
        return self.returns.join(ends, on="series_id").filter(pl.col("end") < _MONTH).sort(_KEY)

    @cached_property
    def current_ids(self) -> set[str]:
        """The feed's series that are still reporting."""
        last = pl.col("last_month")
        is_recent = (last > last.max().dt.offset_by(_SETTLED_AFTER).dt.month_end()).fill_null(True)
        return set(self.feed.filter(is_recent)["series_id"])

    @property
    def covers_feed(self) -> bool:
        return 2 * len(self.current_ids & self.ids) > len(self.current_ids)

    @property
    def changes_anything(self) -> bool:
        return bool(
            len(self.changed) or len(self.attributes.filter(_OLD.ne_missing(pl.col("value"))))
        )

    def changes_by(self, key: str) -> pl.DataFrame:
        """Sum up the changes to each series or month that has any."""
        ratio = (_NEW / _OLD).abs().log10().abs()
        return (
            self.shared.join(self.changed, on=key, how="semi")
            .group_by(key)
            .agg(
                n_changed=_CHANGES.sum(),
                n_shared=pl.len(),
                n_rescaled=(_CHANGES & ratio.is_between(1.9, 2.1)).sum(),
                likeness=pl.corr(_OLD, _NEW).fill_nan(0),
                step=(_NEW - _OLD).abs().median(),
                size=_OLD.abs().median(),
            )
            .with_columns(is_far=pl.col("step") > pl.col("size") / 2)
        )

    def describe(self, verb: str, suspects: pl.DataFrame) -> str | None:
        """Count the changes in some series or months, with an example. None if there are none."""
        if (rows := self.changed.join(suspects, on=suspects.columns[0], how="semi")).is_empty():
            return None
        series_id, month, old, new = rows.sort(_KEY).select(*_KEY, "old", "ret").row(0)
        return (
            f"it would {verb} {len(rows):,} stored return(s) of {rows['series_id'].n_unique():,} "
            f"series ({series_id!r} in {month:%Y-%m} from {old:.4%} to {new:.4%})"
        )


@dataclass(frozen=True)
class Check:
    """A reason to hold a file: `finds` says what the file would do, or returns None."""

    code: HoldCode
    finds: Callable[[Comparison], str | None]
    remedy: str


def _rescales_history(c: Comparison) -> str | None:
    """Most of a series' or a month's returns change a hundredfold."""
    n_rescaled = pl.col("n_rescaled")
    # A vendor may mend one slip, but the same bytes cannot.
    is_suspect = (n_rescaled >= (1 if c.is_read_again else 2)) & (2 * n_rescaled > _N_SHARED)
    found = (c.describe("rescale", c.changes_by(key).filter(is_suspect)) for key in _KEY)
    return next(filter(None, found), None)


def _is_out_of_scale(c: Comparison) -> str | None:
    """The new months are far likelier to be a hundred times smaller, or larger."""
    if c.has_given_units or c.added.is_empty():
        return None
    # A rate may fall a hundredfold.
    for factor in (0.01,) if c.role == "riskfree" else (0.01, 100):
        for rows in (c.added, c.added.filter(_MONTH.max() == _MONTH)):
            odds = scale.log_odds(rows.with_columns(other=_NEW * factor), c.stored, c.role)
            if odds > scale.DOUBTFUL:
                series_id, month, ret = (
                    rows.sort(_NEW.abs()).select(*_KEY, "ret").row(len(rows) // 2)
                )
                return (
                    f"its new returns are about 100 times too {'large' if factor < 1 else 'small'} "
                    f"for their series ({series_id!r} is {ret:.4%} in {month:%Y-%m})"
                )
    return None


def _rewrites_series(c: Comparison) -> str | None:
    """Most of a series' history changes, or a year of it becomes another fund's."""
    lengths = c.stored.join(c.changed, on="series_id", how="semi").group_by("series_id").len()
    is_unlike = pl.col("likeness") < 0.7
    suspects = (
        c.changes_by("series_id")
        .join(lengths, on="series_id")
        .filter(
            (_N_CHANGED >= _FEWEST_CHANGES) & (pl.col("len") < 2 * _N_CHANGED)
            | (_N_CHANGED >= _FEWEST_TO_CORRELATE) & (_N_CHANGED >= 0.9 * _N_SHARED) & is_unlike
        )
    )
    if len(suspects) <= _RESTATING_SHARE * len(c.ids):
        suspects = suspects.filter("is_far")
    elif c.role != "fund":
        suspects = suspects.filter(pl.col("is_far") | (pl.col("step") > _SLIGHT_REVISION))
    return c.describe("change", suspects)


def _rewrites_months(c: Comparison) -> str | None:
    """Most funds' returns change in a month: beyond recognition, or when it was long settled."""
    # A file of corrections has nothing but changes, so there it takes many.
    fewest = _FEWEST_CHANGES if c.covers_feed else _FEWEST_TO_CORRELATE
    months = c.changes_by("month").join(c.stored.group_by("month").len(), on="month")
    if (months := months.filter(fewest <= _N_CHANGED, pl.col("len") < 2 * _N_CHANGED)).is_empty():
        return None
    step = pl.col("step")
    newest = c.stored.select(_MONTH.max().dt.offset_by(_SETTLED_AFTER).dt.month_end()).item()
    is_settled = (newest >= _MONTH) & (step > _SLIGHT_REVISION)
    is_unlike = pl.col("is_far") & (step > ESTIMATE_ERROR)
    return c.describe(
        "change", months.filter(is_unlike | is_settled & (is_settled.sum() >= _FEWEST_CHANGES))
    )


def _repeats_last_month(c: Comparison) -> str | None:
    """Most series' first new month is a copy of their last."""
    if c.role == "riskfree":
        return None
    first = c.added.unique("series_id", keep="first", maintain_order=True)
    both = first.join(c.stored.select("series_id", end="month", old="ret"), on=["series_id", "end"])
    same = both.filter(_NEW == _OLD)
    if same["ret"].n_unique() < _FEWEST_CHANGES or 2 * len(same) <= len(both):
        return None
    month, before = same.sort(_KEY).select("month", "end").row(0)
    return f"for {len(same):,} of {len(both):,} series, {month:%Y-%m} repeats {before:%Y-%m}"


def _has_placeholders(c: Comparison) -> str | None:
    """Most series, which otherwise differ, have one and the same return in the newest month."""
    newest = c.added.filter(_MONTH.max() == _MONTH)
    same = newest.filter(pl.len().over("ret") * 2 > pl.len())
    before = c.stored.join(same.select("series_id", month="end"), on=_KEY)
    # Share classes that differ by a fee may round to one value.
    if len(same) < _FEWEST_CHANGES or before.select(_NEW.std() < ESTIMATE_ERROR / 2).item():
        return None
    month, ret = same.select("month", "ret").row(0)
    return f"{len(same):,} of {len(newest):,} series have exactly {ret:.2%} in {month:%Y-%m}"


def _is_outdated(c: Comparison) -> str | None:
    """An older file of the feed would undo what a newer one has restated."""
    if c.is_read_again or c.changed.is_empty() or c.feed.is_empty() or not c.covers_feed:
        return None
    first, last = c.returns.select(a=_MONTH.min(), b=_MONTH.max()).row(0)
    began, reached = c.feed.select(pl.col("first_month").min(), pl.col("last_month").max()).row(0)
    if reached is None or last >= reached:
        return None
    undone = c.changed
    if not (first <= began < last and 2 * len(c.shared) > len(c.stored.filter(last >= _MONTH))):
        # Short of a full dump, it must run into the newer file, which a correction does not.
        since = pl.col("last_sent_from")
        undone = undone.join(c.feed.filter(last < pl.col("last_month")), on="series_id")
        undone = undone.filter(since > first, since <= _MONTH)
    effect = c.describe("change", undone.select("series_id"))
    ends = f"it ends in {last:%Y-%m}, where its feed has reached {reached:%Y-%m}"
    return effect and f"{ends}, and {effect}"


def _is_outdated_master(c: Comparison) -> str | None:
    """A master has no months, so only its name can show that it is older than the last."""
    changes = c.attributes.filter(_OLD.is_not_null(), _OLD.ne_missing(pl.col("value")))
    if c.role != "master" or not c.newer_file or changes.is_empty():
        return None
    series_id, name = changes.sort("series_id", "field").select("series_id", "field").row(0)
    return (
        f"it is named for an earlier month than {c.newer_file}, and would change "
        f"{len(changes):,} value(s), such as the {name} of {series_id!r}"
    )


def _replaces_ids(c: Comparison) -> str | None:
    """Most of its ids are new, and most of those that were expected are gone."""
    gone = c.current_ids - c.ids
    if 2 * len(c.new_ids) <= len(c.ids) or 2 * len(gone) <= len(c.current_ids):
        return None
    return (
        f"{len(c.new_ids):,} of its {len(c.ids):,} ids are new, such as {min(c.new_ids)!r}, and it "
        f"lacks {len(gone):,} of the {len(c.current_ids):,} that came before, such as {min(gone)!r}"
    )


def _respells_ids(c: Comparison) -> str | None:
    """A new id differs from one that is gone only in case or leading zeros, as after Excel."""
    new, gone = (
        {re.sub(r"(?<!\d)0+(?=\d)", "", each.casefold()): each for each in ids}
        for ids in (c.new_ids, c.current_ids - c.ids)
    )
    if not (both := sorted(new.keys() & gone.keys())):
        return None
    return (
        f"{len(both):,} of its ids are spelt anew, such as {new[both[0]]!r} for {gone[both[0]]!r}"
    )


def _most_funds(c: Comparison, suffer: pl.Expr, verb: str) -> str | None:
    """Describe the first field in which most of the funds that have a value `suffer`."""
    for rows in c.attributes.drop_nulls("old").sort("field", "series_id").partition_by("field"):
        if len(hit := rows.filter(suffer)) >= 2 and 2 * len(hit) > len(rows):
            series_id, name, old, new = hit.select("series_id", "field", "old", "value").row(0)
            return (
                f"it would {verb} the {name} of {len(hit):,} of {len(rows):,} funds "
                f"({series_id!r} from {old!r} to {new or ''!r})"
            )
    return None


def _renames_funds(c: Comparison) -> str | None:
    """Most funds get an unrelated name or manager, or another currency or strategy."""
    value, name = pl.col("value"), pl.col("field")
    changed = c.attributes.filter(name.is_in(["name", "manager"]), value != _OLD)
    unrelated = [
        f"{old}\n{new}"
        for old, new in changed.select("old", "value").rows()
        if _are_unrelated(old, new)
    ]
    is_renamed = pl.format("{}\n{}", _OLD, value).is_in(unrelated)
    # A vendor may rename a strategy, but all of its funds then go to the one new name.
    is_shuffled = (
        (name == "strategy")
        & (value != _OLD)
        & (value.is_in(_OLD.implode()) | (value.n_unique().over("old") > 1))
    )
    is_converted = (name == "currency") & (value != _OLD)
    is_many = pl.len() >= _FEWEST_TO_CORRELATE
    return _most_funds(
        c, is_renamed | (is_shuffled | is_converted) & (is_many | c.covers_feed), "change"
    )


def _changes_currency(c: Comparison) -> str | None:
    """A series has one currency, so new months in another would relabel all the earlier ones."""
    given = c.attributes.filter(field="currency").drop_nulls()
    given = given.with_columns(currency_codes(given[name]) for name in ("old", "value"))
    if (changed := given.filter(pl.col("value") != _OLD)).is_empty():
        return None
    kept = c.stored.join(c.returns, on=_KEY, how="anti").join(c.added, "series_id", "semi")
    for series_id, old, new in changed.sort("series_id")["series_id", "old", "value"].rows():
        if is_currency(old) and is_currency(new) and series_id in kept["series_id"]:
            return f"{series_id!r} is now in {new}, and its stored months in {old} would be too"
    return None


def _are_unrelated(old: str, new: str) -> bool:
    """Whether two names differ by more than case, punctuation, a suffix or a spelling."""
    one, other = (
        [
            word
            for word in re.findall(r"\w+", name.casefold().replace(".", ""))
            if word not in _NOISE
        ]
        for name in (old, new)
    )
    is_part = set(one) <= set(other) or set(other) <= set(one)
    return not is_part and SequenceMatcher(None, "".join(one), "".join(other)).ratio() < 0.85


def _blanks_column(c: Comparison) -> str | None:
    """Most funds lose a value, or all get one placeholder for their different ones."""
    value, is_label = pl.col("value"), pl.col("field").is_in(["name", "manager", "strategy"])
    is_placeholder = is_label & (value.n_unique() == 1) & ~value.is_in(_OLD.implode())
    is_placeholder &= (_OLD.n_unique() > 1) & (pl.len() >= _FEWEST_CHANGES) & c.covers_feed
    return _most_funds(c, value.is_null() | is_placeholder, "blank")


def _has_text_for_series(c: Comparison) -> str | None:
    """In a file of one month, a single bad cell makes a fund's column look like remarks."""
    lost = sorted(c.text_columns & (c.current_ids - c.ids))
    return f"the column of {lost[0]!r} holds text, and no return" if lost else None


_IF_MEANT = "--accept-restatement if the change is real"
_IF_LATE = f"--received and the day that it was first sent, or {_IF_MEANT}"
_OTHER_FUNDS = "--source NAME if these are other funds with the same ids"
_IF_NEW_IDS = (
    "--replace NEW=OLD for each fund that has a new id (a rule does that for later files), or "
    "--accept-restatement if these are other funds"
)
CHECKS = (
    Check("rescale", _rescales_history, f"--units if the units are wrong, or {_IF_MEANT}"),
    Check(
        "rewrite",
        _rewrites_series,
        f"--units if the units are wrong, {_OTHER_FUNDS}, or {_IF_MEANT}",
    ),
    Check("outdated", _is_outdated, _IF_LATE),
    Check("outdated", _is_outdated_master, _IF_LATE),
    Check("rewrite", _rewrites_months, f"{_OTHER_FUNDS}, or {_IF_MEANT}"),
    Check("rescale", _is_out_of_scale, "--units, to say which are right"),
    Check("repeated", _has_placeholders, "--accept-restatement if the figures are right"),
    Check("repeated", _repeats_last_month, "--accept-restatement if the figures are right"),
    Check("new_ids", _replaces_ids, _IF_NEW_IDS),
    Check("new_ids", _respells_ids, _IF_NEW_IDS),
    Check(
        "blanked",
        _has_text_for_series,
        "--replace TEXT=NUMBER, or --blanks TEXT or --accept-restatement if it means no value",
    ),
    Check("renamed", _renames_funds, f"{_OTHER_FUNDS}, or {_IF_MEANT}"),
    Check(
        "renamed",
        _changes_currency,
        "--replace ID=NEW_ID if its currency has changed (links.continues joins the two), or "
        "--accept-restatement if it was always the new one",
    ),
    Check(
        "blanked",
        _blanks_column,
        f"--skip-columns HEADER to keep the stored values, or {_IF_MEANT}",
    ),
)
