"""Writing files so that a reader never sees half of one."""

import hashlib
import re
from pathlib import Path

from hedgescore.reports.pages import SIGNATURE
from hedgescore.schemas.errors import StorageError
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


def is_own(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return SIGNATURE.encode() in file.read(200)


def refuse_to_overwrite(path: Path) -> None:
    if path.exists() and not is_own(path):
        raise StorageError(
            f"{path}: hedgescore did not write this, and will not replace it. "
            "Move it, or choose another --output."
        )
