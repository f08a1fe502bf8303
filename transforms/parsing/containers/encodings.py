"""Decode text by --encoding, a byte-order mark or its bytes, and warn where it is a guess."""

import codecs
import re
from itertools import islice

from hedgescore.schemas.errors import InputError
from hedgescore.transforms.parsing.notes import Notes

_WESTERN = "windows-1252"
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
# Names from the web, for which Python has no codec, or a narrower one than Windows writes.
_PYTHON_NAMES = {
    **dict.fromkeys(("shift_jis", "shift-jis", "windows-31j"), "cp932"),
    **dict.fromkeys(("gb2312", "gbk"), "gb18030"),
    **dict.fromkeys(("euc-kr", "windows-949"), "cp949"),
    "big5": "cp950",
    "windows-874": "cp874",
}
_SAMPLE_LINES = 20_000
# So many characters of two bytes each can be valid UTF-8 by chance.
_VALID_BY_CHANCE = 4
# So few bytes beyond ASCII are too little for a detector to go by.
_TOO_FEW_BYTES = 2
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_LINE_BEYOND_ASCII = re.compile(rb"[\x80-\xff][^\r\n]*")
_CELL = re.compile(rb"[^,;\t\r\n]+")
_SIGNS = "€£¥¢®©™°±µ²³¼½¾§·•…–—‘’“”«»´ªº\xa0"
_LETTER = r"[^\W\d_]"
# What Western names hardly have, and other code pages are full of when read as Windows-1252.
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7fÀ-ÖØ-öø-ÿŒœŠšŽž{_SIGNS}]|[ÐÝÞðýþ]|õ(?!e)|[À-ÿ]{{3}}|[a-z][À-ÖØ-ÞŒŠŽ]"
    rf"|[£¥¢©±²³¼½¾§ªº]{_LETTER}{{2}}|[a-z][£¥³¼½¾”“][a-z]"
)


def check_name(encoding: str, file: str) -> str:
    """Python's name for the encoding that a user gave."""
    name = encoding.strip().lower()
    try:
        codec = codecs.lookup(_PYTHON_NAMES.get(name, name)).name
        "a".encode(codec)  # base64 and its like are codecs too, but not of text
    except (LookupError, ValueError):
        remedy = "Give --encoding a name such as utf-8, cp1252 (Western), cp1250 (Central European)"
        remedy += ", cp1251 (Cyrillic), cp932 (Japanese), gbk or cp949 (Korean), or leave it out"
        cause = f"there is no text encoding {encoding!r}"
        raise InputError(cause, remedy, code="bad_option", file=file) from None
    return codec


def as_utf8(data: bytes, given: str | None, file: str, notes: Notes) -> bytes:
    """The text in UTF-8 with no byte-order mark. `given` has passed `check_name`."""
    if given:
        notes.decide("encoding", given, "--encoding")
        return _as_given(data, given, file)
    if wide := _wide_encoding(data):
        notes.decide("encoding", *wide)
        return _recoded(data, wide[0], file, "Fetch it again, or name another with --encoding")
    data = data.removeprefix(codecs.BOM_UTF8)
    if 0 in data:
        return data  # not text, which the caller says
    if data.isascii() or _reads_as(data, "utf-8"):
        notes.decide("encoding", "utf-8", "every byte is valid in it")
        return data
    return _as_guessed(data, file, notes)


def member_name(name: bytes, given: str | None, file: str, notes: Notes) -> str:
    """Decode a name that its zip does not mark as UTF-8. By the standard it is code page 437."""
    if _reads_as(name, "utf-8"):
        return name.decode()
    if not _NOT_WESTERN.search(name.decode("cp437")):
        return name.decode("cp437")
    encoding = given if given and _reads_as(name, given) else _detected(name)
    text = name.decode(encoding if _reads_as(name, encoding) else "cp437")
    notes.warn(
        f"{file} does not say how its names are encoded, and {text!r} is a guess. "
        "If that is garbled, give --encoding, or --name for a series that is called after it."
    )
    return text


def _wide_encoding(data: bytes) -> tuple[str, str] | None:
    if marked := next((name for name, marks in _MARKS.items() if data.startswith(marks)), None):
        return marked, "its byte-order mark"
    head = data[:2000]
    if head.count(0) > len(head) / 4:
        order = "le" if head[1::2].count(0) > head[::2].count(0) else "be"
        return f"utf-16-{order}", "every other byte is zero"
    return None


def _as_given(data: bytes, given: str, file: str) -> bytes:
    """Decode as --encoding says, unless the vendor has plainly moved to or from Unicode."""
    plain = None
    if wide := _wide_encoding(data):
        plain = None if given.startswith(("utf-16", "utf-32")) else wide[0]
    elif given.startswith(("utf-16", "utf-32")) and 0 not in data:
        plain = "a narrower encoding"
    elif not given.startswith("utf-8") and _is_surely_utf8(data, given):
        plain = "utf-8"
    if plain:
        cause = f"it is in {plain}, not in {given}"
        raise InputError(cause, "Leave out --encoding", code="bad_encoding", file=file)
    return _recoded(data, given, file, "Correct --encoding, or leave it out to have it detected")


def _is_surely_utf8(data: bytes, given: str) -> bool:
    if data.startswith(codecs.BOM_UTF8):
        return True
    if data.isascii() or not _reads_as(data, "utf-8"):
        return False
    letters = {letter for letter in _sample(data).decode(errors="ignore") if not letter.isascii()}
    return not _is_multibyte(given) or len(letters) > _VALID_BY_CHANCE


def _recoded(data: bytes, encoding: str, file: str, remedy: str) -> bytes:
    try:
        return data.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cause = f"this is not text in {encoding}"
        raise InputError(cause, remedy, code="bad_encoding", file=file, line=line) from None


def _as_guessed(data: bytes, file: str, notes: Notes) -> bytes:
    sample = _sample(data)
    detected = _detected(sample)
    if mended := _mended(data, detected):
        chosen, text = "utf-8", mended
        notes.decide("encoding", chosen, "a few stray bytes are read as Windows-1252")
    else:
        chosen = _WESTERN if _stays_western(sample, detected) else detected
        remedy = "Name its encoding with --encoding, such as cp1251, cp932 or cp850"
        text = _recoded(data, chosen, file, remedy)
        notes.decide("encoding", chosen, "a guess, as it is not UTF-8; --encoding gives another")
    read = _sample(text).decode(errors="ignore")
    odd = _NOT_WESTERN.search(read)
    disputed = chosen == _WESTERN and bool(_disputed_letters(sample, detected))
    if mended and odd:
        told = "it is UTF-8 only in part, and the rest is guessed to be Windows-1252"
        notes.warn(f"{file}: {told}. Check its names; --encoding reads it all in one code page.")
    elif odd or disputed or chosen not in (_WESTERN, "utf-8"):
        example = read[read.rfind("\n", 0, odd.start() if odd else 0) + 1 :].partition("\n")[0]
        other = f" (the next guess is {detected})" if disputed else ""
        notes.warn(
            f"{file}: its encoding is a guess. Read as {chosen}, it has {example[:60]!r}. "
            f"If that is right, --encoding {chosen} confirms it; if not, give another{other}."
        )
    return text


def _sample(data: bytes) -> bytes:
    """The distinct cells that are not ASCII: figures and repeats would only mislead a detector."""
    cells: dict[bytes, None] = {}
    for found in islice(_LINE_BEYOND_ASCII.finditer(data), _SAMPLE_LINES):
        before = data[max(0, found.start() - 100) : found.start()]
        line = re.split(rb"[\r\n]", before)[-1] + found[0]
        cells |= dict.fromkeys(cell for cell in _CELL.findall(line) if not cell.isascii())
    return b"\n".join(cells) + b"\n"


def _detected(sample: bytes) -> str:
    # Firefox's detector, which is made for text as short as one name.
    import chardetng_py

    name: str = chardetng_py.detect(sample).lower()
    return _PYTHON_NAMES.get(name, name)


def _stays_western(sample: bytes, detected: str) -> bool:
    """Whether to prefer Windows-1252 to a weak guess, which might respell an id each month."""
    if not _reads_as(sample, _WESTERN):
        return False
    is_slight = sum(byte > 127 for byte in sample) <= _TOO_FEW_BYTES
    looks_western = not _NOT_WESTERN.search(sample.decode(_WESTERN))
    return is_slight or looks_western or len(_disputed_letters(sample, detected)) <= 1


def _disputed_letters(sample: bytes, detected: str) -> set[str]:
    """The letters that the detected encoding and Windows-1252 read differently."""
    western = sample.decode(_WESTERN, "replace")
    western = re.sub(rf"[{_SIGNS}]+(?![^\W\d_])|[–—‘’“”«»•\xa0]", "", western)
    read = {c: c.encode(_WESTERN, "replace").decode(detected, "replace") for c in set(western)}
    return {letter for letter, other in read.items() if letter != other}


def _mended(data: bytes, detected: str) -> bytes | None:
    """Recode UTF-8 that has a little Windows-1252 pasted into it; None if it is not that."""
    text = data.decode(errors="surrogateescape")
    stray = len(_STRAY_BYTE.findall(text))
    sound = len(text) - len(text.encode("ascii", "ignore")) - stray
    if sound < stray:
        return None
    mended = _STRAY_BYTE.sub(
        lambda byte: byte[0].encode(errors="surrogateescape").decode(_WESTERN, "replace"), text
    )
    # Much of a Chinese or Korean name is valid UTF-8 by chance.
    by_chance = sound < _VALID_BY_CHANCE * stray and _is_multibyte(detected)
    is_foreign = by_chance and _reads_as(data, detected) and _NOT_WESTERN.search(mended)
    return None if is_foreign else mended.encode()


def _is_multibyte(encoding: str) -> bool:
    return len("日".encode(encoding, "ignore")) > 1


def _reads_as(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
