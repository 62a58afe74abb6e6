"""Any table file, told apart by its content."""

from collections.abc import Collection, Sequence
from pathlib import Path

from pitwise.data.errors import InputError
from pitwise.data.limits import check_memory
from pitwise.data.tables.delimited import open_delimited
from pitwise.data.tables.frames import Parquet, open_workbook
from pitwise.data.tables.gslib import open_gslib
from pitwise.data.tables.source import Source
from pitwise.data.text import NotTextError, read_bytes, read_text

COPIES_OF_TEXT = 3  # Held at once while a file is decoded.
WESTERN = "cp1252"
OTHER_ENCODINGS = ("utf-8", "cp1250", "cp1251", "cp850", "mac_roman", "gbk", "cp932", "cp949")


def open_table(
    path: Path,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header: Sequence[str] | None = None,
) -> Source:
    """`header` names the columns of a table that does not name them itself."""
    signature = read_bytes(path, 4)
    if signature == b"PAR1":
        return Parquet(path)
    if signature == b"PK\x03\x04":
        return open_workbook(path, sheet)
    if signature == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: is an old or encrypted workbook; save it as xlsx or CSV")
    check_memory(path, COPIES_OF_TEXT * path.stat().st_size)
    notes = []
    try:
        data = read_text(path, encoding).encode()
    except NotTextError:
        if encoding:
            raise
        data = read_text(path, WESTERN).encode()
        notes.append("The text is not UTF-8, so it was read as Windows-1252 (see blocks.encoding).")
    source = open_gslib(str(path), data) or open_delimited(str(path), data)
    source.decimal = decimal or source.decimal
    source.notes += notes
    return source


def true_encoding(word: str, expected: Collection[str]) -> str | None:
    """The encoding in which a word that was read as Western text would be an expected one."""
    raw = word.encode(WESTERN, "replace")
    return next((name for name in OTHER_ENCODINGS if raw.decode(name, "replace") in expected), None)
