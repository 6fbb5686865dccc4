"""NumPy arrays, tables of a grid's shape, count lines, gzip, trajectories and HDF5, as other programs save them."""
import ctypes
import gzip
import io
import itertools
import re
import struct
import subprocess
import zlib

import numpy as np
import pytest

from harness import OUT
from test_files import ATOMS, CLEAN, DATA, VECTOR, check, write_cases

GRID, FIELD = "g3211", np.array([[0.5, -1.25, 3], [4.75, 0, -6]])  # 3 points in x and 2 in y
VALUES = {"values": FIELD.ravel().tolist()}


def saved(array, version=None):
    file = io.BytesIO()
    np.lib.format.write_array(file, np.asanyarray(array), version)
    return file.getvalue()


def table(array, **keywords):
    file = io.StringIO()
    np.savetxt(file, array, **keywords)
    return file.getvalue()


def claiming(shape, descr="<f8"):
    header = f"{{'descr': '{descr}', 'fortran_order': False, 'shape': {shape}, }}\n".encode()
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header


def array_cases():
    blocks = np.arange(48.0).reshape(2, 3, 4, 2) - 7  # z, y, x, field
    for order, end, kind in itertools.product("CF", "<>", ["f8", "f4", "f2", "i8", "i2", "i1"]):
        yield "g4322", saved(blocks.astype(end + kind, order=order)), {"values": blocks.ravel().tolist()}
    for shape in (48,), (6, 8), (24, 2), (2, 24), (2, 1, 3, 8):
        yield "g4322", saved(np.asfortranarray(blocks.reshape(shape))), {"values": blocks.ravel().tolist()}
    for order in "CF":
        yield "m", saved(np.array([[1, -0.00125], [2, 4.5]], order=order)), CLEAN["array-general"][3]
    yield from ((GRID, saved(FIELD, (version, 0)), VALUES) for version in (1, 2, 3))
    yield from [
        (GRID, saved(FIELD.reshape(6, 1)), VALUES),
        (GRID, claiming("(2L, 3L)") + FIELD.astype("<f8").tobytes(), VALUES),
        (GRID, saved(FIELD > 0), {"values": [1, 0, 1, 1, 0, 0]}),
        ("v1", saved(np.uint8(200)), {"values": [200]}),
        (GRID, saved(FIELD.T), r": wrong shape: the array has \(3, 2\) and the problem has \(2, 3\); is it transposed"),
        (GRID, saved(np.ones((3, 3))), ": wrong shape"),
        ("v", saved(np.ones((2, 2))), r": wrong shape.* \(4,\)"),
        (GRID, saved(FIELD + 0j), ": .*type '<c16'"),
        (GRID, saved(FIELD.astype(object)), ": .*must hold real numbers"),
        (GRID, saved(np.zeros(6, "f8,f8")), ": .*must hold real numbers"),
        (GRID, saved(np.where(FIELD, FIELD, np.nan)), ": value 5 is NaN"),
        (GRID, 2 * saved(FIELD), ": .*several arrays"),
        (GRID, saved(FIELD).replace(b"shape", b"shope"), ": .*damaged"),
        (GRID, b"\x93NUMPY\2\0\xff\xff\xff\xff{", ": .*claims 4294967295 bytes"),
        *((kind, claiming(shape), ": .*truncated") for kind in "vm" for shape in [(10**5,) * 2, (2**70,) * 8]),
        ("m", claiming((0, 2**62)), ": .*square"),
        ("m", saved(FIELD), r": .*\(2, 3\).*square"),
        ("x", saved(FIELD), ": this is a NumPy array"),
    ]


def table_cases():
    cube = np.arange(24.0).reshape(2, 3, 4) / 4
    yield from ((GRID, table(FIELD, delimiter=mark, fmt=form), VALUES) for mark in " ,;\t" for form in ("%.18e", "%g"))
    yield from (("g4321", table(cube.reshape(-1, width)), {"values": cube.ravel().tolist()}) for width in (4, 12, 24))
    yield from [
        (GRID, "\ufeffA,B,C\r\n" + table(FIELD, delimiter=",", newline="\r\n") + ",,\r\n", VALUES),
        (GRID, "```csv\n" + table(FIELD) + "```\n", ':4: "```" is not a number'),
        (GRID, "a,b,c,note\n" + table(FIELD, delimiter=",", newline=",checked\n"), ':2: "checked" is not a number'),
        (GRID, "6\n" + table(FIELD), VALUES),
        (GRID, "5 1 0\n0 1 0.5\n", {"values": [5, 1, 0, 0, 1, 0.5]}),
        (GRID, "0,5;-1,25;3\n4,75;0;-6\n", VALUES),
        (GRID, "1,500;2,250;3\n4,750;0;6\n", ":1: .*thousands"),
        (GRID, "0,5;1.25;3\n4,75;0;6\n", ":1: .*decimal comma"),
        (GRID, table(FIELD.T), ":2: 2 numbers .* as 2 lines of 3"),
        (GRID, "1 2 3\n4 5\n6\n", ":2: 2 numbers"),
        (GRID, "1 2 3\n", ": wrong length"),
        (GRID, "0,1,2\n" + table(FIELD, delimiter=","), VALUES),
        (GRID, ",0,1,2\n0,0.5,-1.25,3.0\n1,4.75,0.0,-6.0\n", VALUES),
        (GRID, "0,1,3\n" + table(FIELD, delimiter=","), ": wrong length"),
        (GRID, table(np.c_[[0, 1], FIELD]), ":2: 4 numbers.*index column"),
        ("g3112", "0,5\n1,5\n2,5\n", ": .*decimal comma"),
        # A count of one value too few
        ("v41", "40\n" + 40 * "0.5\n", ":1: wrong length: 40 counts the values"),
        ("v41", "40\n" + 20 * "1\n-1\n", ":1: wrong length: 40 counts the values"),
        ("v41", "40 " + 40 * "0.5 " + "\n", ":1: wrong length: 40 counts the values"),
        ("v41", "40\n" + 40 * "0.5 " + "\n", ": wrong length: the file holds 40 numbers"),
        ("v41", "41\n" + 40 * "1\n", ":1: if 41 is the length"),
        ("v41", "39\n" + 39 * "0.5\n", ": wrong length: the file holds 39 numbers"),
        ("v41", "40.0\n" + 40 * "0.5\n", {"values": [40] + 40 * [0.5]}),
        ("v", "3\n2\n1\n0\n", {"values": [3, 2, 1, 0]}),
        ("v2", "1\n0.5\n", {"values": [1, 0.5]}),
        ("v", "4 0.5 -0.00125 30 4.75\n", {"values": VECTOR}),
    ]


def packed_cases():
    yield from ((kind, gzip.compress((head + data).encode()), result) for kind, head, data, result in CLEAN.values())
    text = table(FIELD).encode()
    packed = gzip.compress(text, mtime=0)
    yield from [
        (GRID, gzip.compress(saved(FIELD)), VALUES),
        (GRID, gzip.compress(text.decode().encode("utf-16")), VALUES),
        (GRID, gzip.compress(text[:30]) + gzip.compress(text[30:]) + bytes(100), VALUES),
        ("m", gzip.compress((DATA / "matrix.bin").read_bytes()), CLEAN["symmetric"][3]),
        (GRID, packed[:-5] + b"?" + packed[-4:], ": the gzip file is damaged"),
        (GRID, packed + b"1 2 3\n", ": the gzip file is damaged"),
        (GRID, gzip.compress(packed), ": .*gzip twice"),
        (GRID, gzip.compress(b""), ": the file is empty"),
        (GRID, gzip.compress(b"u.txt".ljust(257, b"\0") + b"ustar\x0000"), ": this is a tar archive"),
    ]


def frame(number, comment=""):
    """Frame n has n + 1 atoms."""
    return f"{number + 1}\n{comment}\n" + "".join(f"Ar {number}.5 {atom} 0\n" for atom in range(number + 1))


def atoms(number):
    return {"values": [x for atom in range(number + 1) for x in (number + 0.5, atom, 0)],
            "elements": (number + 1) * ["Ar"]}


def trajectory_cases():
    three, cell = "".join(map(frame, range(3))), 'Lattice="9 0 0 0 9 0 0 0 9" '
    for text in three, three.replace("\n", "\r"), "\n>\n".join(map(frame, range(3))):
        yield from ((f"f{number}", text, atoms(number % 3)) for number in range(-3, 3))
    yield from [
        ("x", three, ":4: a second frame starts here; choose one with -frame"),
        ("f3", three, ": there is no frame 3: the file has 3"),
        ("f-4", three, ": there is no frame -4"),
        ("f1", three[:-14], atoms(1)),
        ("f-1", three[:-14], r":\d+: .*truncated"),
        ("f1", frame(0, 'pbc="T T T"') + frame(1), atoms(1)),
        ("x", '2\npbc="T T T"\nAr 0 0.25 -0.00125\nNe 1.5 0 30\n', ATOMS),
    ]
    for keys in 'pbc="T T T"', cell, cell + 'PBC = "F F T"', "pbc=[False, True, False]", "pbc=T", "pbc='1 1 1'":
        yield "f0", frame(0, keys), {**atoms(0), "periodic": True}
    for keys in cell + 'pbc="F F F" T=300', "pbc=F time=1", 'Lattice="0 0 0 0 0 0 0 0 0" 1', "no pbc, Lattice or T":
        yield "f0", frame(0, keys), atoms(0)
    yield "f0", frame(0, r'note="with pbc=\"T T T\" and Properties=a:S:1" pbc="F F F"'), atoms(0)


def cases():
    groups = array_cases, table_cases, packed_cases, trajectory_cases
    return {f"{group.__name__}-{number}": case for group in groups for number, case in enumerate(group())}


def check_cases(folder, listed, ranks):
    write_cases(folder, listed)
    check(folder, [(kind, folder / name, expected) for name, (kind, _, expected) in listed.items()], ranks)


@pytest.mark.parametrize("ranks", [1, 3])
def test_files_of_other_programs(ranks, tmp_path):
    check_cases(tmp_path, cases(), ranks)


def test_every_truncation_is_refused(tmp_path):
    files = saved(FIELD), gzip.compress(table(FIELD).encode())
    check_cases(tmp_path, {f"{i}-{size}": (GRID, content[:size], ":")
                           for i, content in enumerate(files) for size in range(len(content))}, 1)


def test_a_large_archive_is_read_and_a_bomb_is_not(tmp_path):
    values = np.random.default_rng(0).normal(size=70000)
    packer = zlib.compressobj(wbits=31)
    member = packer.compress(b"0\n" * 2**22) + packer.flush()
    check_cases(tmp_path, {"large": ("v70000", gzip.compress(saved(values), 1), {"values": values.tolist()}),
                           "bomb": ("m", 512 * member, ": .*unpack to more than the limit"),
                           "long": ("v", member, ": wrong length: the file holds more than")}, 1)


def hdf5_library():
    """The HDF5 that SSR is linked with."""
    linked = subprocess.run(["ldd", OUT / "lib/libssr.so"], capture_output=True, text=True, check=True).stdout
    found = re.search(r"libhdf5(?![\w.]*_(?:hl|fortran))\S* => (\S+)", linked)
    if not found:
        pytest.skip("PETSc has no HDF5")
    return found[1]


def write_hdf5(path, datasets, stored="IEEE_F64LE", chunk=None):
    """A dataset is an array, or only a shape and then never written."""
    library, hid = ctypes.CDLL(hdf5_library()), ctypes.c_int64

    def call(name, *args):
        getattr(library, name).restype = hid
        return hid(getattr(library, name)(*args))

    def sizes(shape):
        return (ctypes.c_uint64 * len(shape))(*shape)

    call("H5open")
    file = call("H5Fcreate", bytes(path), 2, hid(), hid())
    call("H5Gclose", call("H5Gcreate2", file, b"run", hid(), hid(), hid()))
    for name, array in datasets.items():
        shape = getattr(array, "shape", array)
        layout = call("H5Pcreate", hid.in_dll(library, "H5P_CLS_DATASET_CREATE_ID_g"))
        if chunk:
            call("H5Pset_chunk", layout, len(chunk), sizes(chunk))
            call("H5Pset_deflate", layout, 1)
        space = call("H5Screate_simple", len(shape), sizes(shape), chunk and sizes([2**64 - 1] * len(shape)))
        kind = hid.in_dll(library, f"H5T_{stored}_g")
        dataset = call("H5Dcreate2", file, name.encode(), kind, space, hid(), layout, hid())
        if shape is not array:
            native = hid.in_dll(library, "H5T_NATIVE_DOUBLE_g")
            call("H5Dwrite", dataset, native, hid(), hid(), hid(), array.astype(float).tobytes())
        call("H5Dclose", dataset)
    call("H5Fclose", file)
    return path.read_bytes()


@pytest.mark.parametrize("ranks", [1, 3])
def test_hdf5(ranks, tmp_path):
    def file(datasets, **keywords):
        return write_hdf5(tmp_path / "scratch", datasets, **keywords)

    plain = file({"u": FIELD})
    check_cases(tmp_path, {f"{number}.h5": case for number, case in enumerate([
        (GRID, plain, VALUES),
        (GRID, file({"run/u": FIELD.ravel(), "time": np.ones(5)}, stored="IEEE_F32BE"), VALUES),
        (GRID, file({"u": FIELD}, chunk=(1, 2)), VALUES),
        (GRID, file({"u": FIELD.T}), ": wrong shape.*transposed"),
        (GRID, file({"u": FIELD, "run/v": FIELD}), ": 2 datasets .* run/v and u"),
        (GRID, file({}), r": no dataset .* \(2, 3\)"),
        (GRID, file({"u": (2, 3)}), ": .*never written"),
        (GRID, file({"u": (10**6, 10**6)}, chunk=(8, 8)), ": wrong shape"),
        (GRID, file({"u": (2, 3)}, chunk=(20000, 20000)), ": .*chunks of 400000000 numbers"),
        (GRID, file({"u": FIELD + np.inf}), ": value 1 is NaN or infinite"),
        (GRID, plain[:-1], ": .*truncated"),
        (GRID, gzip.compress(plain), ": .*inside gzip"),
        ("m", plain, ": this is an HDF5 file"),
    ])}, ranks)
