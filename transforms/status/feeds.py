"""Whether each vendor's files still come."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta

from hedgescore.schemas.settings import InputRule
from hedgescore.schemas.status import Feed
from hedgescore.transforms.intake.arrivals import Ledger


def feeds(
    rules: Iterable[InputRule], ledger: Ledger, matches: Callable[[str, str], bool], today: date
) -> list[Feed]:
    """`matches` takes a glob and a place.

    Only a file that was stored and still counts is a delivery. The same bytes sent again keep
    their first day, so a vendor that repeats itself is silent too.
    """
    counting = [
        (entry.received, entry.place)
        for entry in ledger.entries
        if entry.place and (entry.is_delivered or entry.decision == "copy")
        if ledger.arrivals[entry.arrival_id].in_force
    ]
    counting.sort(reverse=True)
    found = []
    for rule in rules:
        if days := rule.due_every_days:
            last = next((day for day, place in counting if matches(rule.match, place)), None)
            due_by = last + timedelta(days) if last else None
            found.append(Feed(rule.match, days, last, due_by, due_by is None or today > due_by))
    return found


def lateness(feed: Feed) -> str:
    if feed.last_received is None:
        return f"{feed.match}: no file that matches has been stored. Check the rule, or the vendor."
    return (
        f"{feed.match}: a file was due by {feed.due_by}, and the last came on "
        f"{feed.last_received}. Ask the vendor, or change due_every_days."
    )
