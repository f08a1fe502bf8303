"""Writing files so that a reader never sees half of one."""

import hashlib
import os
import re
from pathlib import Path


def replace_file(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def fund_file_stem(series_id: str) -> str:
    """A file name that is safe on any system, and that no other id shares."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "-", series_id).strip("-")[:60]
    if safe == series_id:
        return f"fund-{safe}"
    return f"fund-{safe}-{hashlib.sha256(series_id.encode()).hexdigest()[:8]}"
