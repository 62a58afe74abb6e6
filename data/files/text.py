"""Files as text: the one place where input is decoded."""

import codecs
import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from io import BufferedReader
from pathlib import Path

from pitwise.data.errors import InputError
from pitwise.data.files.binary import Format, binary_format
from pitwise.data.files.size_limits import check_memory

START = 2**16  # Bytes that are looked at to tell what a file is.
LONGEST_LINE = 2**20  # Bytes.
COPIES_OF_TEXT = 3  # Held at once while a file is decoded.
NULS = bytes(8)  # More than any encoding puts in a row.
CHOICES_SHOWN = 12

# UTF-32 comes early because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    "utf-8": (codecs.BOM_UTF8,),
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


class NotTextError(InputError):
    """Bytes that some other encoding might make sense of."""


def format_of(path: Path, encoding: str | None = None) -> Format | None:
    """What the file's start shows it to be. None if it may be text."""
    with _opened(path) as file:
        start = file.read(START)
    return binary_format(path, start, _encoding(start, encoding))


def marked_encoding(path: Path) -> str | None:
    """The encoding that a file's byte-order mark gives, named so that decoding drops the mark."""
    with _opened(path) as file:
        start = file.read(4)
    marked = (name for name, marks in BYTE_ORDER_MARKS.items() if start.startswith(marks))
    encoding = next(marked, None)
    return "utf-8-sig" if encoding == "utf-8" else encoding


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text with plain newlines. A byte-order mark overrides `encoding`, or UTF-8."""
    raw = _read_lines(path, encoding)
    encoding = _encoding(raw, encoding)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise NotTextError(
            f"{path}, line {line}: byte {raw[error.start]:#x} is not {encoding.upper()} text; "
            "save the file as UTF-8"
        ) from None
    if "\0" in text:
        raise _nul_error(path, text.count("\n", 0, text.index("\0")) + 1)
    text = text.removeprefix("\ufeff").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _read_lines(path: Path, encoding: str | None) -> bytearray:
    """The file's bytes, read a piece at a time so as to stop where they cannot be lines of text."""
    raw = bytearray()
    with _opened(path) as file:
        while piece := file.read(LONGEST_LINE):
            if not raw and (kind := binary_format(path, piece[:START], _encoding(piece, encoding))):
                raise InputError(f"{path}: is {kind.name}; {kind.advice}")
            raw += piece
            if NULS in piece:
                raise _nul_error(path, raw.count(b"\n", 0, raw.index(NULS)) + 1)
            if len(piece) == LONGEST_LINE and b"\n" not in piece and b"\r" not in piece:
                line = raw.count(b"\n") + 1
                raise InputError(
                    f"{path}, line {line}: is over a megabyte long; are its line ends missing?"
                )
            if len(raw) == LONGEST_LINE:
                check_memory(path, COPIES_OF_TEXT * path.stat().st_size)
    return raw


def digest_of(path: Path) -> str:
    """The SHA-256 of a file's bytes."""
    with _opened(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def _opened(path: Path) -> Iterator[BufferedReader]:
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _nul_error(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}, line {line}: a NUL byte is not text; the file is binary, or was not written "
        "or copied whole. Export it again, as UTF-8"
    )


def _encoding(raw: bytes | bytearray, stated: str | None) -> str:
    for name, marks in BYTE_ORDER_MARKS.items():
        if raw.startswith(marks):
            return name
    for name, shape in {"utf-16-le": rb"([^\0]\0){4}", "utf-16-be": rb"(\0[^\0]){4}"}.items():
        if re.match(shape, raw):
            return name
    return stated or "utf-8"


def suggestion(word: str, choices: Iterable[str], most: int = 1) -> str:
    """The end of a message about an unknown word: the nearest choices, or else the choices."""
    known = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(word.lower(), known, n=most):
        return f"did you mean {' or '.join(repr(known[near]) for near in nearest)}?"
    listed = ", ".join(list(known.values())[:CHOICES_SHOWN])
    return f"the choices are {listed}{', ...' if len(known) > CHOICES_SHOWN else ''}"


def parse_settings(texts: list[str]) -> dict[str, str]:
    """`name=value` pairs."""
    for text in texts:
        if not re.fullmatch(r"[^=]+=.+", text):
            raise InputError(f"a parameter is written name=value, not {text!r}")
    pairs = (text.split("=", 1) for text in texts)
    return {name.strip().replace("-", "_"): value.strip() for name, value in pairs}
