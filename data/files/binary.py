"""Recognising input files that are not tables of text, and advising how to get a table from them.

A format is told by the file's first bytes, and failing that by its suffix. Other modules read
Parquet files, xlsx workbooks and DXF drawings. The remaining formats, such as those of mining
packages, are recognised only so that the error can name the format and say how to export it.
"""

import re
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile

from pitwise.data.files.encodings import UTF_8, encoding_of


class Format(NamedTuple):
    """A file format, as the two parts of the message "<path>: is <name>; <advice>"."""

    name: str
    advice: str


def _made_by(package: str) -> Format:
    """Return the format of a mining package's own files."""
    return Format(f"a {package} file", f"export it from {package} as CSV")


ADVICE_TO_EXPORT = "export the table as CSV from the program that made it"
ADVICE_TO_UNPACK = "unpack it, and name the file inside"
PARQUET = Format("a Parquet file", "this file must be plain text")
WORKBOOK = Format("an xlsx workbook", "this file must be plain text")
OTHER_WORKBOOK = Format("an xls, xlsb, ods or encrypted workbook", "save it as xlsx or CSV")
ZIP = Format("a zip archive", ADVICE_TO_UNPACK)
DAMAGED_ZIP = Format("a damaged zip archive, so it cannot be read as xlsx", "was it copied whole?")
OMF = Format(
    "an Open Mining Format (OMF) file",
    "open it in a mining package, and export the block model or surface as CSV",
)
HDF = Format("an HDF5 or netCDF file", "export its variables as CSV or Parquet, a row a block")
DXF = Format("a DXF drawing", "only the keys of [geometry] take one")
UNKNOWN = Format("a binary file", ADVICE_TO_EXPORT)

SIGNATURES = {
    rb"PAR1[\0-\x08\x0e-\x1f]": PARQUET,
    rb"\xd0\xcf\x11\xe0": OTHER_WORKBOOK,
    rb"\x84\x83\x82\x81": OMF,
    rb"TBMS2\.0\0": _made_by("Vulcan"),
    rb"%%?ARANZ": _made_by("Leapfrog"),
    rb"\x89HDF\r\n\x1a\n|CDF[\x01\x02\x05]": HDF,
    rb"SQLite format 3\0": Format("an SQLite database", "export its table as CSV"),
    rb"\x1f\x8b": Format("a gzip archive", ADVICE_TO_UNPACK),
    rb"BZh[1-9]1AY&SY": Format("a bzip2 archive", ADVICE_TO_UNPACK),
    rb"\xfd7zXZ\0": Format("an xz archive", ADVICE_TO_UNPACK),
    rb"\x28\xb5\x2f\xfd": Format("a Zstandard archive", ADVICE_TO_UNPACK),
    rb"7z\xbc\xaf\x27\x1c": Format("a 7-Zip archive", ADVICE_TO_UNPACK),
    rb"Rar!\x1a\x07": Format("a RAR archive", ADVICE_TO_UNPACK),
    rb"AutoCAD Binary DXF": DXF,
}
"""The format that each pattern shows, when it matches at the start of a file.

Parquet's `PAR1` must be followed by a control byte, so that a header such as `PAR1,PAR2` is text.
"""
DXF_AS_TEXT = re.compile(r"\ufeff?(\s*999 *\r?\n.*\n)*\s*0 *\r?\nSECTION")
"""Matches a DXF drawing's first lines, `0` and `SECTION`, after any comments (code 999)."""
SUFFIXES = {
    ".omf": OMF,
    **dict.fromkeys((".dm", ".dmx"), _made_by("Datamine")),
    **dict.fromkeys((".bmf", ".00t"), _made_by("Vulcan")),
    **dict.fromkeys((".mdl", ".dtm", ".str"), _made_by("Surpac")),
    **dict.fromkeys((".aproj", ".lfm"), _made_by("Leapfrog")),
    **dict.fromkeys((".h5", ".hdf5", ".nc"), HDF),
    ".tridb": _made_by("Micromine"),
    ".dat": Format("a binary file, perhaps from Micromine or MinePlan", ADVICE_TO_EXPORT),
}
"""The format that each suffix suggests. It counts only if the content is not plain text."""
CONTROL_CHARACTER = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f]")
"""Matches a control character that text should not hold, such as NUL, but not a tab or line end."""


def binary_format(path: Path, start: bytes, stated_encoding: str | None) -> Format | None:
    """Return the format of a file that starts with these bytes, or None if it may be plain text.

    A file without a known signature is binary if over 2% of its first characters, plus two, are
    control characters. With a known suffix, a single NUL is enough. `stated_encoding` is the
    encoding that the user gave, if any.
    """
    by_suffix = SUFFIXES.get(path.suffix.lower())
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):  # These begin a zip archive.
        return _zipped_format(path) or by_suffix or ZIP
    for signature, file_format in SIGNATURES.items():
        if re.match(signature, start):
            return file_format
    encoding = encoding_of(start, stated_encoding or UTF_8)
    text = start.decode(encoding, "replace")
    if DXF_AS_TEXT.match(text):
        return DXF
    if by_suffix and "\0" in text:
        return by_suffix
    text = text.rstrip("\0")  # Text that a crash left unfinished is still text.
    is_binary = len(CONTROL_CHARACTER.findall(text)) > 2 + len(text) / 50
    return (by_suffix or UNKNOWN) if is_binary else None


def _zipped_format(path: Path) -> Format | None:
    """Tell a zip archive's format from its contents, or return None if it is no known format."""
    try:
        with ZipFile(path) as archive:
            members = set(archive.namelist())
            comment = archive.comment
    except (BadZipFile, NotImplementedError, OSError, ValueError):
        return DAMAGED_ZIP
    if members & {"xl/workbook.bin", "content.xml"}:
        return OTHER_WORKBOOK
    if any(member.startswith("xl/") for member in members):
        return WORKBOOK
    return OMF if comment.startswith(b"Open Mining Format") else None
