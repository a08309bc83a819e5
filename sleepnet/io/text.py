"""The one place where text files are decoded."""

import codecs
import json
import re
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import Any

from sleepnet.core import SleepnetError

MAX_BYTES = 64 * 2**20

# UTF-32 comes first because its little-endian mark starts like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STRAY_BYTES = {0xDC00 + n: bytes([n]).decode("cp1252", errors="replace") for n in range(128, 256)}


def read_text(path: str | Path, *, max_bytes: int = MAX_BYTES) -> str:
    """The file as composed (NFC) text with "\\n" line ends.

    Reads UTF-8, UTF-16 and UTF-32; anything else is taken for Windows-1252.
    """
    data = read_start(path, max_bytes + 1, refuse_over=max_bytes)
    if data.startswith(_WORKBOOKS):
        raise SleepnetError(
            f"{path}: this is an archive, or a workbook of a kind that is not read here. "
            "Save the table as CSV."
        )
    try:
        text = _decode_file(data).rstrip("\x00\x1a")
    except UnicodeDecodeError as error:
        raise SleepnetError(
            f"{path}: damaged {error.encoding} text at byte {error.start}. Save it again as UTF-8."
        ) from error
    if "\x00" in text:
        raise SleepnetError(f"{path}: this is not a text file. Check the path and the format.")
    return unicodedata.normalize("NFC", re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", ""))


def read_start(path: str | Path, n_bytes: int, *, refuse_over: int | None = None) -> bytes:
    """Up to `n_bytes` from the start of a file that is no larger than `refuse_over` bytes."""
    path = Path(path)
    try:
        data = b""
        size = path.stat().st_size
        # Detection reads a file more than once, and a pipe would lose its start.
        if not (path.is_file() or path.is_dir()):
            raise SleepnetError(f"{path}: this is a pipe or a device. Save it as a file first.")
        if refuse_over is None or size <= refuse_over:
            with path.open("rb") as stream:
                data = stream.read(n_bytes)
    except FileNotFoundError as error:
        raise SleepnetError(f"{path}: no such file. Check the path.") from error
    except IsADirectoryError as error:
        raise SleepnetError(f"{path}: this is a folder. Name a file in it.") from error
    except OSError as error:
        raise SleepnetError(
            f"{path}: cannot read: {error.strerror}. Check the path and its permissions."
        ) from error
    if refuse_over is not None and max(size, len(data)) > refuse_over:
        raise SleepnetError(
            f"{path}: larger than the limit of {refuse_over / 2**20:g} MB for this kind of file. "
            "Check that it is the right file, or split it."
        )
    return data


def _decode_file(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    even, odd = data[0:400:2], data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.8 * len(high) and 0 not in low:
            return data.decode(encoding)
    return decode(data)


def decode(data: bytes) -> str:
    """UTF-8, with any byte that does not fit it read as Windows-1252."""
    return data.decode("utf-8", errors="surrogateescape").translate(_STRAY_BYTES)


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """`text` for comparing: lower case, no accents, words joined by single spaces."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


def read_json(path: str | Path) -> Any:
    return parse_json(read_text(path), str(path))


def parse_json(text: str, source: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise SleepnetError(
            f"{source}: not valid JSON ({error}). Correct or replace it."
        ) from error
