"""Files as text: the one place where input is decoded."""

import codecs
import re
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

from pitwise.data.errors import InputError

# UTF-32 comes early because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    "utf-8": (codecs.BOM_UTF8,),
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


class NotTextError(InputError):
    """Bytes that some other encoding might make sense of."""


def read_bytes(path: Path, most: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text with plain newlines. A byte-order mark overrides `encoding`, or UTF-8."""
    raw = read_bytes(path)
    encoding = _evident_encoding(raw) or encoding or "utf-8"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise NotTextError(
            f"{path}, line {line}: byte {raw[error.start]:#x} is not {encoding.upper()} text; "
            "save the file as UTF-8"
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: a NUL byte is not text; save the file as UTF-8")
    text = text.removeprefix("\ufeff").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _evident_encoding(raw: bytes) -> str | None:
    for name, marks in BYTE_ORDER_MARKS.items():
        if raw.startswith(marks):
            return name
    for name, shape in {"utf-16-le": rb"([^\0]\0){4}", "utf-16-be": rb"(\0[^\0]){4}"}.items():
        if re.match(shape, raw):
            return name
    return None


def suggestion(word: str, choices: Iterable[str], shown: int = 12) -> str:
    """The end of a message about an unknown word: the nearest choice, or else the choices."""
    known = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(word.lower(), known, n=1):
        return f"did you mean {known[nearest[0]]!r}?"
    listed = ", ".join(list(known.values())[:shown])
    return f"the choices are {listed}{', ...' if len(known) > shown else ''}"


def parse_settings(texts: list[str]) -> dict[str, str]:
    """`name=value` pairs."""
    for text in texts:
        if not re.fullmatch(r"[^=]+=.+", text):
            raise InputError(f"a parameter is written name=value, not {text!r}")
    pairs = (text.split("=", 1) for text in texts)
    return {name.strip().replace("-", "_"): value.strip() for name, value in pairs}
