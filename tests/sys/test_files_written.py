"""The files that test_files_write.c leaves, opened without SSR's readers."""
import shutil
import struct
import subprocess
from xml.etree import ElementTree

import pytest

import harness

SIZES = (7, 3, 2)
PLACES = ([1, 1.5, 2, 2.5, 3, 3.5, 4], [-1, -0.5, 0], [5, 7])


def write(folder, *args, ranks=1):
    """Not the content of HDF5 files, which holds the time and has a chunk for each rank."""
    harness.run("build/tests/sys/test_files_write", *args, ranks=ranks, cwd=folder)
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file() and path.suffix != ".h5"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write(tmp_path_factory.mktemp("serial"))


def test_the_same_on_three_ranks(files, tmp_path):
    assert write(tmp_path, ranks=3) == files


def test_the_same_with_a_decimal_comma(files, tmp_path, monkeypatch):
    if not shutil.which("localedef"):
        pytest.skip("no localedef to make a locale with")
    locales = tmp_path / "locales"
    locales.mkdir()
    codes = "".join(f"<U{code:04X}> /x{code:02x}\n" for code in range(128))
    (locales / "map").write_text(f"<code_set_name> ANSI_X3.4-1968\n<escape_char> /\nCHARMAP\n{codes}END CHARMAP\n")
    (locales / "source").write_text('LC_NUMERIC\ndecimal_point ","\nthousands_sep "."\ngrouping 3\nEND LC_NUMERIC\n')
    subprocess.run(["localedef", "-c", "-f", "./map", "-i", "./source", "./comma"], cwd=locales, capture_output=True)
    monkeypatch.setitem(harness.ENV, "LOCPATH", str(locales))
    assert write(tmp_path, "-locale comma") == files


def test_nothing_else_is_left(files):
    assert not [name for name in files if name.startswith((".", "none")) or name.endswith(".info")]


def test_names_and_comment_stay_on_their_lines(files):
    lines = files["atoms.xyz"].decode().splitlines()
    assert lines[:2] == ["5", "100%s  Ar 0 0 0"] and [len(line.split()) for line in lines[2:]] == 5 * [4]


@pytest.mark.parametrize("dim, length", [(1, 7), (2, 42), (3, 42)])
def test_natural_order(files, dim, length):
    assert [float(line) for line in files[f"bare{dim}.txt"].splitlines()] == list(range(length))
    assert struct.unpack(f">{length}d", files[f"bare{dim}.bin"][-8 * length:]) == tuple(range(length))


@pytest.mark.parametrize("ending, grid", [("vts", "StructuredGrid"), ("vtr", "RectilinearGrid")])
@pytest.mark.parametrize("stem", ["bare", "placed"])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_vtk(files, dim, stem, ending, grid):
    head, appended = files[f"{stem}{dim}.{ending}"].split(b'<AppendedData encoding="raw">\n_')
    root = ElementTree.fromstring(head + b"</VTKFile>")
    order = "<" if root.get("byte_order") == "LittleEndian" else ">"

    def numbers(array):
        offset = int(array.get("offset"))
        size, = struct.unpack_from(f"{order}Q", appended, offset)
        return list(struct.unpack_from(f"{order}{size // 8}d", appended, offset + 8))

    x, y, z = axes = [[0] if a >= dim else PLACES[a] if stem == "placed" else list(range(SIZES[a])) for a in range(3)]
    piece = root.find(f"{grid}/Piece")
    assert root.get("type") == grid and piece.get("Extent") == " ".join(f"0 {len(axis) - 1}" for axis in axes)
    names = ["u0", '<"a" & β>'] if dim == 2 else ["u"]
    length = len(x) * len(y) * len(z) * len(names)
    assert ({array.get("Name"): numbers(array) for array in piece.find("PointData")}
            == {name: list(range(field, length, len(names))) for field, name in enumerate(names)})
    if ending == "vtr":
        assert [numbers(array) for array in piece.find("Coordinates")] == axes
    else:
        assert numbers(piece.find("Points/DataArray")) == [c for k in z for j in y for i in x for c in (i, j, k)]
