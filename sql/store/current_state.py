"""A cache of the merged deliveries, so that a run's cost does not grow with their number."""

from datetime import date

import duckdb

from hedgescore.sql.database import literal

# Changes first: they are found against the returns as they were.
_KEPT = ("changes", "returns", "attributes")
_SEQUENCE = """
    select precedence, delivery_id, count(parts.delivery_id) as n_parts
    from in_force($known_at) left join parts_retracted($known_at) as parts using (delivery_id)
    group by all order by precedence
"""

_Sequence = list[tuple[int, int, int]]


class CurrentState:
    """The `folded_*` tables: the returns, changes and attributes that the deliveries merge to."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._db = connection

    def reach(self, known_at: date | None = None) -> int:
        """Return the last delivery that the cache covers for a day, or 0 if it cannot be used."""
        return _last_usable_delivery(self._folded(), self._wanted(known_at))

    def sources(self, known_at: date | None = None) -> dict[str, str]:
        """SQL for the `returns`, `changes` and `attributes` that were known on a day."""
        folded, wanted = self._folded(), self._wanted(known_at)
        if folded == wanted:
            return {name: f"folded_{name}" for name in _KEPT}
        day = f"{literal(known_at.isoformat())}::date" if known_at else "null"
        return {
            name: f"merged_{name}({day}, {_last_usable_delivery(folded, wanted):d})"
            for name in _KEPT
        }

    def values_behind(self) -> int:
        """How many values are not folded, apart from those of the largest such delivery."""
        query = "select sum(n_values) - max(n_values) from deliveries where delivery_id > ?"
        return int(self._db.execute(query, [self.reach()]).fetchall()[0][0] or 0)

    def is_behind(self) -> bool:
        return self._folded() != self._wanted(None)

    def catch_up(self) -> None:
        """Merge the newer deliveries into the cache. The caller has a transaction open."""
        for name, source in self.sources().items():
            order = "order by series_id, month" if name == "returns" else ""
            self._db.execute(f"create or replace table folded_{name} as from {source} {order}")
        self._db.execute(f"create or replace table folded as {_SEQUENCE}", {"known_at": None})

    def _folded(self) -> _Sequence:
        return self._db.execute("from folded order by precedence").fetchall()

    def _wanted(self, known_at: date | None) -> _Sequence:
        return self._db.execute(_SEQUENCE, {"known_at": known_at}).fetchall()


def _last_usable_delivery(folded: _Sequence, wanted: _Sequence) -> int:
    """Return the last delivery that the cache can stand in for on a day, or 0.

    It serves only if the day's deliveries begin with its own, with no more of them retracted.
    """
    last = max((number for _, number, _ in folded), default=0)
    is_continued = all(number > last for _, number, _ in wanted[len(folded) :])
    return last if is_continued and wanted[: len(folded)] == folded else 0
