"""Size limits for an input file. A 20-million-row database is about 1 GB and 100M cells."""

from hedgescore.schemas.errors import InputError

GIB = 2**30
MAX_FILE_BYTES = 4 * GIB
MAX_UNPACKED_BYTES = 8 * GIB
MAX_COLUMNS = 100_000
MAX_CELLS = 500_000_000
MAX_SHEET_CELLS = 100_000_000
MAX_ZIP_MEMBERS = 50_000


def check_limit(found: int, limit: int, what: str, file: str | None = None) -> None:
    if found > limit:
        raise InputError(
            f"it has {found:,} {what}, over the limit of {limit:,}",
            "Ask the vendor for it in several files, or split a copy",
            code="too_large",
            file=file,
        )
