"""Send each new concern to the Apprise receivers, once.

The receivers' URLs hold secrets, so nothing here logs or keeps one.
"""

import hashlib
import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from hedgescore.flows.logs import log
from hedgescore.schemas.concerns import CONCERN_KINDS, Concern
from hedgescore.schemas.status import RunLog
from hedgescore.sql.home import Home

URLS_VARIABLE = "HEDGESCORE_ALERT_URLS"

_MOST_OF_A_KIND = 10


def receiver_urls() -> list[str]:
    # A comma may also be part of a URL, such as one with several addresses to mail.
    listed = re.split(r"\s+|,(?=\w+://)", os.environ.get(URLS_VARIABLE, ""))
    return list(dict.fromkeys(filter(None, (url.strip(",") for url in listed))))


def send_new_alerts(home: Home, runs: RunLog, concerns: Sequence[Concern]) -> None:
    """Send each receiver the open concerns that it has not had, and note that in `runs`."""
    for number, url in enumerate(receiver_urls(), 1):
        # Enough to tell a few receivers apart, and far too little to recover a secret from.
        mark = hashlib.sha256(url.encode(errors="replace")).hexdigest()[:4]
        wanted = (each for each in concerns if not each.accepted)
        news = [each for each in wanted if mark not in runs.told.get(each.key, ())]
        for batch in _batches(news):
            title = f"hedgescore: {CONCERN_KINDS[batch[0].kind].title}"
            if fault := send_message(url, title, _body(home, batch)):
                log.warning(
                    f"{URLS_VARIABLE}: receiver {number} {fault}. The next run tries again."
                )
                break
            for concern in batch:
                runs.told.setdefault(concern.key, []).append(mark)


def send_message(url: str, title: str, body: str) -> str | None:
    """Send one message to one receiver, and return what went wrong, if anything."""
    logging.getLogger("apprise").disabled = True  # its lines quote the URL
    import apprise  # slow to import, and most nights send nothing

    try:
        receiver = apprise.Apprise()
        if not receiver.add(url):
            return "is not a URL that Apprise knows"
        is_sent = receiver.notify(
            body, title, apprise.NotifyType.WARNING, body_format=apprise.NotifyFormat.TEXT
        )
    except Exception as error:  # noqa: BLE001 - whatever a plugin does, the run must go on
        return f"failed with {type(error).__name__}"
    return None if is_sent else "did not take the message"


def _batches(concerns: Sequence[Concern]) -> Iterator[list[Concern]]:
    """Group concerns into messages: one each, unless there are many of a kind."""
    by_kind = defaultdict(list)
    for concern in concerns:
        by_kind[concern.kind].append(concern)
    for alike in by_kind.values():
        yield from [alike] if len(alike) > _MOST_OF_A_KIND else ([each] for each in alike)


def _body(home: Home, batch: Sequence[Concern]) -> str:
    lines = [
        f"[{each.label}] {each.detail}\n{each.command or ''}".strip()
        for each in batch[:_MOST_OF_A_KIND]
    ]
    if more := len(batch) - len(lines):
        lines.append(f"And {more:,} more: see `hedgescore status`.")
    return "\n\n".join([*lines, f"Home: {home.root}"])
