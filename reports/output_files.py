"""Writing files so that a reader never sees half of one."""

import hashlib
import re
from pathlib import Path

from hedgescore.sql.files import replacing


def replace_file(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, durable=False) as draft:
        draft.write_bytes(content)


def fund_file_stem(series_id: str) -> str:
    """A file name that is safe on any system, and that no other id shares."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "-", series_id).strip("-")[:60]
    if safe == series_id:
        return f"fund-{safe}"
    return f"fund-{safe}-{hashlib.sha256(series_id.encode()).hexdigest()[:8]}"
