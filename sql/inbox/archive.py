"""A copy of each file that was stored, named by its hash."""

import re
from pathlib import Path

from hedgescore.sql.files import write_if_changed
from hedgescore.sql.home import Home


def path_of(home: Home, content_hash: str, file_name: str) -> Path:
    suffix = re.sub(r"[^a-z0-9.]", "", Path(file_name).suffix.lower())[:12]
    return home.archive / f"{content_hash}{suffix}"


def keep(home: Home, content: bytes, content_hash: str, file_name: str) -> None:
    write_if_changed(path_of(home, content_hash, file_name), content, home.scratch)
