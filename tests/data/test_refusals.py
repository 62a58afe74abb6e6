"""Files that must be refused, or read, without being taken in whole."""

import gzip
import re
import sqlite3
import struct
from contextlib import closing
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pitwise
from pitwise.data.errors import InputError
from pitwise.data.files import size_limits as limits
from pitwise.data.minelib.instance import read_minelib
from pitwise.data.minelib.precedence import read_precedence
from pitwise.data.schedules.periods import read_sol
from pitwise.data.surfaces.surface import Surface
from pitwise.data.tables.opening import open_table

READERS = {
    "table.csv": open_table,
    "surface.xyz": lambda path: Surface(path).lies_under(np.zeros((1, 3))),
    "case.toml": pitwise.read,
    "mine.cpit": read_minelib,
    "mine.prec": lambda path: read_precedence(path, 1),
    "mine.sol": lambda path: read_sol(path, np.arange(1), 1, 1),
}
NOISE = np.random.default_rng(0).bytes(2000)


@pytest.fixture(autouse=True)
def _capped(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 100e6)


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize(
    ("start", "message"),
    [
        (b"", "line 1: a NUL byte is not text"),
        (b"x,y,z\n1,2,3\n", "line 3: a NUL byte is not text"),
        (b"1," * 2**20, "line 1: is over a megabyte long"),
        (b"1,2,3\n" * 2**18, "GB of memory"),
    ],
    ids=["NULs", "unfinished", "one line", "too large"],
)
def test_a_vast_file_is_refused_by_its_start(tmp_path, name, start, message):
    with (tmp_path / name).open("wb") as file:
        file.write(start)
        file.truncate(50_000_000)
    with pytest.raises(InputError, match=message):
        READERS[name](tmp_path / name)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.csv", b"\x84\x83\x82\x81OMF-v0.9.0" + bytes(50), "Open Mining Format (OMF)"),
        ("m.dm", b"MODEL   " + struct.pack("<20f", *range(20)), "export it from Datamine as CSV"),
        ("m.DMX", NOISE, "Datamine"),
        ("m", b"TBMS2.0\0" + NOISE, "Vulcan"),
        ("m.mdl", NOISE, "Surpac"),
        ("m.dat", NOISE, "Micromine"),
        ("m.msh", b"%ARANZ-1.0\n" + NOISE, "Leapfrog"),
        ("m.csv", b"\x89HDF\r\n\x1a\n" + NOISE, "HDF5 or netCDF"),
        ("m.csv", b"CDF\x01" + NOISE, "HDF5 or netCDF"),
        ("m.csv", gzip.compress(b"x,y,z\n1,2,3\n", mtime=0), "a gzip archive; unpack it"),
        ("m.xls", b"\xd0\xcf\x11\xe0" + NOISE, "save it as xlsx or CSV"),
        ("m.xlsx", b"PK\x03\x04" + NOISE, "a damaged zip archive"),
        ("m.dxf", b"  0\r\nSECTION\r\n  2\r\nHEADER\r\n", "a DXF drawing"),
        ("m.csv", NOISE, "is a binary file; export the table as CSV"),
        ("m.csv", np.arange(1, 200, dtype="<i2").tobytes(), "is a binary file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=re.escape(message)):
        open_table(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "member", "comment", "message"),
    [
        ("m.zip", "blocks.csv", b"", "a zip archive; unpack it"),
        ("m.omf", "project.json", b"", "OMF"),
        ("m.bin", "index.json.gz", b"Open Mining Format 2.0", "OMF"),
        ("m.xlsb", "xl/workbook.bin", b"", "save it as xlsx"),
    ],
)
def test_archives_that_are_not_workbooks_are_named(tmp_path, name, member, comment, message):
    with ZipFile(tmp_path / name, "w") as archive:
        archive.comment = comment
        archive.writestr(member, "x")
    with pytest.raises(InputError, match=message):
        open_table(tmp_path / name)


def test_a_database_is_named(tmp_path):
    with closing(sqlite3.connect(tmp_path / "m.db")) as database:
        database.execute("create table blocks (x)")
    with pytest.raises(InputError, match="an SQLite database"):
        open_table(tmp_path / "m.db")


@pytest.mark.parametrize("name", ["m.dm", "m.dat", "m.omf"])
def test_text_is_read_whatever_its_name(tmp_path, name):
    (tmp_path / name).write_text("PAR1,x,y\n1,2,3\n")
    assert open_table(tmp_path / name).header == ["PAR1", "x", "y"]


def workbook(path, cells):
    book = openpyxl.Workbook()
    for place, value in ({"A1": "x", "B1": "y", "A2": 1, "B2": 2} | cells).items():
        book.active[place] = value
    book.save(path)
    return path


@pytest.mark.parametrize("part", ["xl/worksheets/sheet2.xml", "xl/sharedStrings2.xml"])
def test_a_workbook_that_swells_is_refused(tmp_path, part):
    path = workbook(tmp_path / "m.xlsx", {})
    with ZipFile(path, "a", ZIP_DEFLATED) as archive:
        archive.writestr(part, b"<c/>" * 3_000_000)
    with pytest.raises(InputError, match="unpack to 12 MB"):
        open_table(path)


def test_far_cells_cost_nothing(tmp_path):
    far = {"XFD1": "remark", "XFD2": "a", "A1048576": 3, "B1048576": 4, "XFC500": "stray"}
    table = open_table(workbook(tmp_path / "m.xlsx", far)).table(["x", "y"])
    assert (table.lines.tolist(), table.numbers("y").tolist()) == ([2, 1_048_576], [2, 4])


def test_parquet_is_measured_before_it_is_unpacked(tmp_path):
    path = tmp_path / "m.parquet"
    pq.write_table(pa.table({"x": np.zeros(1_000_000, np.int8)}), path)
    with pytest.raises(InputError, match="it has 1,000,000 rows"):
        open_table(path).table(["x"])
    pq.write_table(pa.table({"x": [[1, 2]]}), path)
    with pytest.raises(InputError, match="holds lists"):
        open_table(path).table(["x"])


def test_a_long_word_in_every_row_of_parquet_is_held_once(tmp_path):
    words = pa.DictionaryArray.from_arrays(np.zeros(20_000, np.int32), ["a" * 5000])
    pq.write_table(pa.table({"rock": words}), tmp_path / "m.parquet", store_schema=False)
    table = open_table(tmp_path / "m.parquet").table(["rock"], ["rock"])
    assert table.cells.memory_usage(deep=True).sum() < 100_000
    assert table.labels("rock")[1] == ["a" * 5000]
