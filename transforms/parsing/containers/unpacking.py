"""Turn a file's bytes into grids. Its format is told by its content, never by its name."""

import gzip
import io
import re
import zipfile
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import cast

import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.cells.grid import Grid, check_shape
from hedgescore.transforms.parsing.containers import archives, encodings
from hedgescore.transforms.parsing.containers.text import read_text
from hedgescore.transforms.parsing.containers.workbooks import read_workbook
from hedgescore.transforms.parsing.notes import Notes

# The grid of each sheet or member of a file, or the error that stands in its place.
Parts = list[Grid | InputError]
_OLE = b"\xd0\xcf\x11\xe0"
_DOCUMENTS = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"{\\rtf", b"<!DOCTYPE", b"<html")
_OTHER_ARCHIVES = re.compile(
    rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY&SY|\x28\xb5\x2f\xfd|.{257}ustar[ \x00]", re.DOTALL
)
_NAME_IS_UTF8 = 0x800


def unpack(data: bytes, file: str, options: ReadOptions, notes: Notes) -> Parts:
    """Check a file's size, and turn it into grids."""
    codec = encodings.check_name(options.encoding, file) if options.encoding else None
    archives.check_limits(data, file)
    return _unpacked(data, file, options.model_copy(update={"encoding": codec}), notes)


def whole(parts: Parts) -> list[Grid]:
    """Return the grids from `unpack`, or raise its first error."""
    for part in parts:
        if isinstance(part, InputError):
            raise part
    return cast(list[Grid], parts)


def _unpacked(data: bytes, file: str, options: ReadOptions, notes: Notes) -> Parts:
    if data.startswith(archives.ZIP):
        return _zip(data, file, options, notes)
    if data.startswith(archives.GZIP):
        with gzip.open(io.BytesIO(data)) as stream:
            return _unpacked(stream.read(), file, options, notes)
    if data.startswith(_OLE):
        return read_workbook(data, "xls", file, options, notes)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or 0 in data[:200]):
        notes.decide("container", "Parquet", "its first bytes")
        return [_parquet(data, file)]
    if _OTHER_ARCHIVES.match(data):
        cause = "this is a tar, 7z, rar, xz, bzip2 or zstd archive; only zip and gzip are read"
        remedy = "Unpack it, and give the files inside"
        raise InputError(cause, remedy, code="unsupported_format", file=file)
    return [read_text(data, file, options, notes)]


def _zip(data: bytes, file: str, options: ReadOptions, notes: Notes) -> Parts:
    archive = zipfile.ZipFile(io.BytesIO(data))
    kind = archives.kind_of_zip(archive)
    if kind == "document":
        notes.warn(f"{file} is a document, not a workbook, and was not read.")
        return []
    if kind != "zip":
        return read_workbook(data, kind, file, options, notes)
    notes.decide("container", "zip", "its first bytes")
    members = [(_name(each, file, options, notes), each) for each in archives.files_in(archive)]
    # --sheet names members if it can, and else the sheet of each workbook among them.
    if chosen := [each for each in members if _is_named(each[0], (options.sheet or "").lower())]:
        options = options.model_copy(update={"sheet": None})
    parts: Parts = []
    for name, member in sorted(chosen or members, key=lambda each: each[0]):
        inner, content = f"{file}/{name}", archive.read(member)
        if content.startswith(_DOCUMENTS):
            notes.warn(f"{inner} is a document or a picture, and was not read.")
            continue
        try:
            parts += _unpacked(content, inner, options, notes)
        except InputError as error:
            parts.append(error)
    return parts


def _name(member: zipfile.ZipInfo, file: str, options: ReadOptions, notes: Notes) -> str:
    name = member.filename
    # A name that differs from the original was taken from a field in Unicode.
    if member.flag_bits & _NAME_IS_UTF8 or name.isascii() or name != member.orig_filename:
        return name
    return encodings.member_name(name.encode("cp437"), options.encoding, file, notes)


def _is_named(member: str, wanted: str) -> bool:
    names = (member.lower(), PurePosixPath(member).name.lower())
    return any(name == wanted or fnmatchcase(name, wanted) for name in names)


def _parquet(data: bytes, file: str) -> Grid:
    """Read Parquet as text. The header is line 0, so that a line's number is the row's."""
    with archives.refusing_damage(file, "Parquet file"):
        scan = pl.scan_parquet(io.BytesIO(data))
        schema = scan.collect_schema()
        check_shape(scan.select(pl.len()).collect().item(), len(schema), file)
        flat = {at: name for at, name in enumerate(schema) if not schema[name].is_nested()}
        body = scan.select(pl.nth(at).cast(pl.String).alias(str(at)) for at in flat).collect()
    header = pl.DataFrame({str(at): [name] for at, name in flat.items()})
    return Grid(pl.concat([header, body]), pl.int_range(len(body) + 1, eager=True), file)
