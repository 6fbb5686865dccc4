"""Files as people save them: each gives the result of the clean file, or a message with file, line and cause."""
import json
import os
import random
import re
import struct

import pytest

from harness import ROOT, run

DATA = ROOT / "tests/data/files"
VECTOR = [0.5, -0.00125, 30.0, 4.75]
ATOMS = {"values": [0.0, 0.25, -0.00125, 1.5, 0.0, 30.0], "elements": ["Ar", "Ne"]}
SYMMETRIC = [[2, -0.00125, 0], [-0.00125, 30, 1.5], [0, 1.5, -4]]
GENERAL = [[1, 2], [-0.00125, 4.5]]
BANNER = "%%MatrixMarket matrix "

# name: kind, lines before the data, data, result
CLEAN = {
    "vector": ("v", "", "0.5\n-1.25e-3\n3.0e+1\n4.75\n", {"values": VECTOR}),
    "row": ("v", "", "0.5 -1.25e-3 3.0e+1 4.75\n", {"values": VECTOR}),
    "market-vector": ("v", BANNER + "array real general\n4 1\n", "0.5\n-1.25e-3\n3.0e+1\n4.75\n", {"values": VECTOR}),
    "xyz": ("x", "2\ntwo atoms, 0,5 apart\n", "Ar 0 0.25 -1.25e-3\nNe 1.5 0 3.0e+1\n", ATOMS),
    "extended": ("x", '2\nLattice="9 0 0 0 9 0 0 0 9" Properties=id:I:1:pos:R:3:species:S:1:fixed:L:1 pbc="F F F"\n',
                 "1 0 0.25 -1.25e-3 Ar T\n2 1.5 0 3.0e+1 Ne F\n", ATOMS),
    "array-general": ("m", BANNER + "array real general\n", "2 2\n1\n2\n-1.25e-3\n4.5\n",
                      {"dense": True, "columns": GENERAL}),
    "array-symmetric": ("m", BANNER + "array real symmetric\n", "3 3\n2\n-1.25e-3\n0\n3.0e+1\n1.5\n-4\n",
                        {"dense": True, "columns": SYMMETRIC}),
    "array-integer": ("m", BANNER + "array integer symmetric\n", "2 2\n1\n-2\n3\n",
                      {"dense": True, "columns": [[1, -2], [-2, 3]]}),
    "general": ("m", BANNER + "coordinate real general\n", "2 2 4\n2 2 4.5\n1 2 -1.25e-3\n2 1 2\n1 1 1\n",
                {"dense": False, "columns": GENERAL}),
    "symmetric": ("m", BANNER + "coordinate real symmetric\n",
                  "3 3 5\n1 1 2\n2 1 -1.25e-3\n2 2 3.0e+1\n3 2 1.5\n3 3 -4\n", {"dense": False, "columns": SYMMETRIC}),
    "integer": ("m", BANNER + "coordinate integer general\n", "2 2 2\n1 1 7\n2 1 -3\n",
                {"dense": False, "columns": [[7, -3], [0, 0]]}),
    "pattern": ("m", BANNER + "coordinate pattern symmetric\n", "2 2 2\n1 1\n2 1\n",
                {"dense": False, "columns": [[1, 1], [1, 0]]}),
}


def whole(change):
    return lambda head, data: change(head + data)


def body(change):
    return lambda head, data: head + change(data)


def encoded(encoding, mark="", end="\n"):
    return whole(lambda text: (mark + text + "# Ångström\n").replace("\n", end).encode(encoding))


def swap(old, new):
    return body(lambda data: data.replace(old, new))


HABITS = {
    "clean": whole(str),
    **{f"{name}-bom": encoded(f"utf-{name}", "\ufeff") for name in ("8", "16-le", "16-be", "32-le", "32-be")},
    "cp1252": encoded("cp1252"),
    "any-bytes": whole(lambda text: b"Run \xff\0\x81\x1b\n" + text.encode() + b"# \0\xc3(\n"),
    "notepad": encoded("utf-16-le", "\ufeff", "\r\n"),
    "crlf": encoded("utf-8", end="\r\n"),
    "cr": encoded("utf-8", end="\r"),
    "cr-utf-16": encoded("utf-16-be", "\ufeff", "\r"),
    "crcrlf": encoded("utf-8", end="\r\r\n"),
    "no-final-newline": whole(str.rstrip),
    "dos-end": whole(lambda text: text + "\x1a"),
    "blank-lines": whole(lambda text: "\n \n" + text.replace("\n", "\n\n")),
    "empty-rows": swap("\n", "\n,,,\n"),
    "comments": lambda head, data: "# 1 2\n" + head + "% 3\n" + data.replace("\n", "\n! 4\n // 5,5 6\n"),
    "trailing-comments": swap("\n", " # q=7\n"),
    "title": whole(lambda text: "Results of run 7, in Å\n" + text),
    "header": body(lambda data: "first,second\n" + data),
    "upper": whole(str.upper),
    "lower": whole(str.lower),
    "indented": body(lambda data: re.sub(r"(?m)^| |$", "  ", data)),
    "commas": swap(" ", ","),
    "commas-blanks": swap(" ", ", "),
    "semicolons": swap(" ", ";"),
    "tabs": whole(lambda text: text.replace(" ", "\t")),
    "padded-csv": whole(lambda text: text.replace(" ", ",").replace("\n", ",,\n")),
    "quoted": body(lambda data: re.sub(r"\S+", r'"\g<0>"', data).replace(" ", ",")),
    "no-break-space": swap(" ", "\xa0"),
    "typeset-minus": swap("-", "\u2212"),
    "fortran-D": body(lambda data: re.sub(r"e([-+])", r"D\g<1>0", data)),
    "fortran-d": body(lambda data: data.replace("e+", "d").replace("e-", "q-")),
    "fortran-no-letter": body(lambda data: re.sub(r"e([-+])", r"\g<1>00", data)),
    "bare-point": body(lambda data: data.replace("0.", "+.").replace("3.0e", "3.e")),
}


def petsc(width, integers, reals):
    return struct.pack(f">{len(integers)}{'i' if width == 4 else 'q'}{len(reals)}d", *integers, *reals)


def cases():
    """name: kind, content, and the result or a pattern of the message after the file's name"""
    found = {f"{name}.{habit}": (kind, change(head, data), result)
             for name, (kind, head, data, result) in CLEAN.items() for habit, change in HABITS.items()}
    vector, array, sparse = {"values": VECTOR}, BANNER + "array real general\n", BANNER + "coordinate real general\n"
    symmetric, second = BANNER + "coordinate real symmetric\n", "Ne 1.5 0 30\n"
    listed = [
        ("v", "4\n0.5\n-0.00125\n30\n4.75\n", vector),
        ("v", "4\n0.5 -0.00125 30 4.75\n", vector),
        ("v", "Vec Object: 1 MPI process\n  type: seq\n0.5\n-0.00125\n30.\n4.75\n", vector),
        ("v", "4\n3\n2\n1\n", {"values": [4, 3, 2, 1]}),
        ("v", "4\n0.5\n1.5\n2.5\n", ":1: if 4 is the length, the file is truncated"),
        ("v", "0.5\n1.5\n2.5\n", ": wrong length: the file holds 3 numbers and the problem has 4"),
        ("v", "u\nN/A\n0.5\n1.5\n2.5\n", ": wrong length.* Line 2 is not a number"),
        ("v", "0\n0.5\n1.5\n2.5\n3.5\n", ": wrong length: the file holds 5 numbers"),
        ("v", "0,5\n1,5\n2,5\n3,5\n", ":2: .*decimal comma"),
        ("v", "0,5\n1,5\n", ":2: .*decimal comma"),
        ("v", "1\n2,5\n3\n", ":2: .*decimal comma"),
        ("v", "0,5\n1\n3\n", ":1: .*decimal comma"),
        ("v", "0,5;1,5\n", ":1: .*decimal comma"),
        ("v", "0,5 -1,5\n", ":1: .*decimal comma"),
        ("v", '"0,5"\n"1,5"\n"2,5"\n"3,5"\n', ':1: "0,5" has a decimal comma'),
        ("v", "1\n,5\n2\n3\n", ':2: ",5" has a decimal comma'),
        ("v", "1\n1,234.5\n2\n3\n", ":2: 2 numbers"),
        ("v", "1 0.5\n2 1.5\n3 2.5\n4 3.5\n", ":2: .*index column"),
        ("v", ",u\n0,0.5\n1,1.5\n", ":3: .*index column"),
        ("v", "0.5,,1.5,2.5,3.5\n", ":1: a value is missing"),
        ("v", "1\n2\n50 %\n4\n", ':3: "%" is not a number'),
        ("v", "1\n2\n0x10\n4\n", ':3: "0x10" is not a number'),
        ("v", "1\n2\n1-2\n4\n", ':3: "1-2" is not a number'),
        ("v", "1.O\n2\n3\n4\n5\n", ':1: "1.O" is not a number'),
        ("v", "1\n\x1b[2J\n", r':2: "\?\[2J" is not a number'),
        *(("v", f"{word}\n1\n2\n3\n4\n", ":1: .*NaN or infinite") for word in ("NaN", "-inf", "1.#QNAN", "-nan(ind)")),
        ("v", "1\n1e999\n2\n3\n", ":2: .*not a finite number"),
        ("v", "1\n2\n3\n4.5e-", ":4: .*truncated"),
        ("v", "1.25000e-01\n2.25000e-01\n3.25000e-01\n4.25", ":4: .*truncated"),
        ("v", "1\n2\n3\n4\n".encode("utf-16")[:-1], ": .*UTF-16.*truncated"),
        ("v", "1\n2\n".encode("utf-16") + b"\0\xdc\n\0", ": .*UTF-16.*damaged"),
        *((kind, (head + data).encode(name), ".*UTF-16 without a byte-order mark")
          for kind, head, data, _ in CLEAN.values() for name in ("utf-16-le", "utf-16-be")),
        ("v", "1\n2\n3\n4\0\0\0\0", ":4: a zero byte"),
        ("v", "# nothing\n", ": no line of the file starts with a number"),
        ("v", b"\x1f\x8b\x08\0", ": .*gzip"),
        ("v", b"\x93NUMPY\1\0", ": .*NumPy"),
        ("v", array + "2 2\n1\n2\n3\n4\n", ":2: this is a 2 x 2 matrix"),
        ("v", array + "4 1\n1\n2\n3\n", ": wrong length"),
        ("v", sparse + "4 1 1\n1 1 1\n", ':1: .*"array"'),
        *((kind, "", ": the file is empty") for kind in "vxm"),

        ("x", "2\n\nAr 0 0.25 -0.00125\n" + second, ATOMS),
        ("x", "2\r\rAr 0 0.25 -0.00125\r" + second, ATOMS),
        ("x", "2 atoms\nE 1 2 3\nAr 0 0.25 -0.00125\n" + second, ATOMS),
        ("x", "2\n\nAr 0 0.25 -0.00125 0.1 0.2 0.3\nNe 1.5 0 30 0.4 0.5 0.6\n", ATOMS),
        ("x", "2\n\nid,z,y,x,element\n1,-0.00125,0.25,0,Ar\n2,30,0,1.5,Ne\n", ATOMS),
        ("x", "2\nelement,x,y,z\nAr,0,0.25,-0.00125\n" + second, ATOMS),
        ("x", '1\nProperties="Z:I:1:pos:R:3"\n18 1 2 3\n', {"values": [1, 2, 3], "elements": ["18"]}),
        *(("x", f"2\nProperties=species:S:1:pos:R:3:{more}\nAr 0 0.25 -0.00125 {tail}\nNe 1.5 0 30 {tail}\n", ATOMS)
          for more, tail in [("f:R:3", "0 0 0 0 0 0"), ("a:S:1", "#a"), ("a:S:1:b:S:1", "a=b !"), ("a:S:1", "%")]),
        ("x", '2\nProperties=a:S:1:species:S:1:b:S:1:pos:R:3\na Ar #1 0 0.25 -0.00125\nb Ne #2 1.5 0 30\n', ATOMS),
        ("x", "1\nProperties=species:S:1:pos:R:3\nAr,0,5,0,25,1,5\n", ":3: .*decimal comma"),
        ("x", "2\n\nNA 1 2 3\nLJ 4 5 6\n", {"values": [1, 2, 3, 4, 5, 6], "elements": ["Na", "LJ"]}),
        ("x", "2\n\nAr 0,5 0,25 1,5\n" + second, ":3: .*decimal comma"),
        ("x", "2\n\nAr;0,5;0;1\n" + second, ":3: .*decimal comma"),
        ("x", "1\n\nAr,0,5,0,25,1,5\n", ":3: .*decimal comma"),
        ("x", "2\n\nAr 18 0 0.25 1\nNe 10 1.5 0 30\n", ":3: .*index or atomic number"),
        ("x", "2\n\n1 Ar 0 0.25 1\n2 Ne 1.5 0 30\n", ':3: "Ar" is not a number'),
        ("x", "1\n\n0.5 0.25 1.5\n", ":3: expected 4 fields"),
        ("x", "1\n\n0.5 0.25 1.5 2.5\n", ":3: expected an element"),
        ("x", "1\n\nAr 0.5 0.25\n" + second, ":3: expected 4 fields"),
        ("x", "2\n\nAr n/a 0 0\n" + second, ':3: "n/a" is not a number'),
        ("x", "1\n\nÄ 0 0 0\n".encode("cp1252"), ":3: .*UTF-8"),
        ("x", "2\n\nAr 0 nan 0\n" + second, ":3: .*NaN"),
        ("x", "2\n\n" + second + "Ar 0.5 0.2", ":4: .*truncated"),
        ("x", "2\nthe comment\n" + second, ":3: the file is truncated: it ends after 1 of 2 atoms$"),
        ("x", "2\n" + 2 * second, ":3: .*comment line, after the count, missing"),
        ("x", "1\n\n" + 2 * second, ":4: more lines than the 1 atoms"),
        ("x", 2 * ("1\n\n" + second), ":4: a second frame"),
        ("x", 2 * second, ": .*number of atoms"),
        ("x", "0\n\n", ":1: 0 atoms"),
        ("x", "-1\n\n" + second, ":1: .*not negative"),
        ("x", "9000000\n\n" + second, ":1: .*cannot hold 9000000 atoms"),
        ("x", "4000000000\n\n" + second, ":1: .*the limit is 10000000"),
        ("x", "1\n\n" + 32 * "A" + " 0 0 0\n", ":3: .*limit of 31 bytes"),
        ("x", "1\nProperties=species:S:1:forces:R:3\n" + second, ":2: .*pos:R:3"),
        ("x", "1\nProperties=species:S:1:pos:R\n" + second, ":2: .*name:type:columns"),
        ("x", "1\nProperties=species:S:1:pos:R:3:q:R:1\n" + second, ":3: expected 5 fields"),

        ("m", symmetric + "2 2 1\n1 2 5\n", {"dense": False, "columns": [[0, 5], [5, 0]]}),
        ("m", sparse + "1 1 1\nrow col value\n1.0e+00 1.0e+00 5\n", {"dense": False, "columns": [[5]]}),
        ("m", BANNER + "array unsigned-integer general\n1 1\n7\n", {"dense": True, "columns": [[7]]}),
        ("m", sparse + "1 1 0\n", {"dense": False, "columns": [[0]]}),
        ("m", "1 0\n0 1\n", ": neither PETSc binary nor Matrix Market"),
        ("m", BANNER + "array real\n1 1\n1\n", ":1: the banner must name"),
        ("m", BANNER + "array complex general\n1 1\n1 0\n", ':1: the field is "complex"'),
        ("m", BANNER + "array pattern general\n1 1\n1\n", ':1: the field is "pattern"'),
        ("m", BANNER + "array real skew-symmetric\n2 2\n1\n", ':1: the symmetry is "skew-symmetric"'),
        ("m", BANNER + "array real symmetric\n2 2\n1\n2\n2\n3\n", ":6: .*one triangle"),
        ("m", array, ":1: .*truncated"),
        ("m", array + "2 3\n1\n2\n3\n4\n5\n6\n", ":2: the matrix is 2 x 3"),
        ("m", array + "2 2\n1\n2\n3\n", ":5: the file is truncated: it ends after 3 of 4"),
        ("m", array + "2 2\n1 2\n3 4\n", ":3: expected one value"),
        ("m", array + "2 2\n1,5\n2,5\n", ":3: .*decimal comma"),
        ("m", array + "1 1\nNaN\n", ":3: .*NaN"),
        ("m", array + "100000 100000\n1\n", ":2: .*cannot hold 10000000000 entries"),
        ("m", array + "1e30 1e30\n1\n", ":2: .*past the limit"),
        ("m", sparse + "2 2 4000000000\n1 1 1\n", ":2: .*cannot hold"),
        ("m", sparse + "2000000000 2000000000 1\n1 1 1\n", ":2: .*limit of 1000000 rows"),
        ("m", sparse + "2 2 1\n0 0 1\n", r":3: entry \(0, 0\) is outside.* from 1 to 2"),
        ("m", sparse + "2 2 1\n1 3 1\n", ":3: .*outside"),
        ("m", sparse + "2 2 1\n1 1.5 1\n", ":3: the column must be a whole number"),
        ("m", sparse + "2 2 1\n1 1 0,5\n", ":3: .*decimal comma"),
        ("m", sparse + "2 2 1\n1,1,0,5\n", ":3: .*decimal comma"),
        ("m", sparse + "2 2 1\n1 1 1\n2 2 1\n", ":4: more than the 1 entries"),
        ("m", sparse + "2 2 2\n1 1 1\n2 2", ":4: .*truncated"),
        ("m", sparse + "3 3 3\n3 1 1\n1 1 1\n3 1 2\n\n", r":5: entry \(3, 1\) is given twice"),
        ("m", symmetric + "3 3 3\n3 1 1\n3 1 2\n1 1 1\n", r":4: entry \(3, 1\) is given twice"),
        ("m", symmetric + "2 2 2\n2 1 5\n1 2 5\n", ":4: .*both sides of the diagonal"),
    ]
    for width in (4, 8):
        values, matrix = petsc(width, [1211214, 4], VECTOR), petsc(width, [1211216, 2, 2, 2, 1, 1, 0, 0], [7, -3])
        listed += [
            ("v", values, vector),
            ("v", values[:-1], ": .*truncated"),
            ("v", values[:width + 1], ": .*truncated"),
            ("v", values + values, ": .*more than one vector"),
            ("v", petsc(width, [1211214, 4], 2 * VECTOR), ": .*complex"),
            ("v", petsc(width, [1211214, 3], VECTOR[:3]), ": wrong length"),
            ("v", petsc(width, [1211214, -4], VECTOR), ": .*damaged"),
            ("v", petsc(width, [1211214, 4], [1, float("nan"), 2, 3]), ": value 2 is NaN"),
            ("v", matrix, ": this is a PETSc matrix"),
            ("x", values, ": .*not XYZ"),
            ("m", values, ": this is a PETSc vector"),
            ("m", matrix + values, CLEAN["integer"][3]),
            ("m", petsc(width, [1211216, 2, 2, -1], [1, -0.00125, 2, 4.5]), CLEAN["array-general"][3]),
            ("m", matrix[:-1], ": .*truncated"),
            ("m", petsc(width, [1211216, 2**31 - 1, 2**31 - 1, -1], [1]), ": .*truncated"),
            ("m", petsc(width, [1211216, 1, 2, -1], [1, 2]), ": the matrix is 1 x 2"),
            ("m", petsc(width, [1211216, 2, 2, 2, 3, -1, 0, 0], [1, 2]), ": .*row 1 claims 3 entries"),
            ("m", petsc(width, [1211216, 2, 2, 2, 1, 0, 0, 0], [1, 2]), ": .*1 entries fewer"),
            ("m", petsc(width, [1211216, 2, 2, 2, 1, 1, 0, 2], [1, 2]), ": .*row 2 has an entry outside"),
            ("m", petsc(width, [1211216, 2, 2, 2, 0, 2, 1, 1], [1, 2]), r": entry \(2, 2\) is given twice"),
        ]
    found.update({f"listed-{number}": case for number, case in enumerate(listed)})
    found["series.csv"] = ("v", "0\n0.5\n-0.00125\n30.0\n4.75\n", vector)
    found["indexed.csv"] = ("v", ",0\n0,0.5\n1,-0.00125\n2,30.0\n3,4.75\n", vector)
    found["named.csv"] = ("v", ",u\n0,0.5\n1,-0.00125\n2,30.0\n3,4.75\n", vector)
    found["shuffled.csv"] = ("v", ",u\n1,0.5\n0,-0.00125\n2,30.0\n3,4.75\n", ":3: .*index column")
    found["text.bin"] = ("v", "1\n2\n3\n4\n", ": .*not a PETSc binary file")
    return found


def write_cases(folder, table):
    for name, (_, content, _) in table.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return table


def read(folder, requests, ranks):
    """What the readers make of each (kind, path), which must be the same on every rank, and leak nothing.
    The letter of a kind may be followed by its number."""
    (folder / "list").write_text("".join(f"{kind[0]} {kind[1:] or len(VECTOR)} {path}\n" for kind, path in requests))
    done = run("build/tests/sys/test_files_read", "-malloc_dump -list", folder / "list", ranks=ranks)
    assert not re.search(r"^\[ *\d+\] ?\d+ bytes", done.stdout + done.stderr, re.M), done.stdout + done.stderr
    accounts = {(folder / f"list.{rank}").read_text(encoding="utf-8") for rank in range(ranks)}
    assert len(accounts) == 1
    results = [json.loads(line) for line in accounts.pop().splitlines()]
    assert len(results) == len(requests)
    return results


def holds(path, result, expected):
    if isinstance(expected, dict):
        return result == expected
    return re.match(re.escape(str(path)) + expected, result.get("error", ""))


def check(folder, table, ranks):
    results = read(folder, [(kind, path) for kind, path, _ in table], ranks)
    wrong = [f"{path.name} gave {result}, not {expected}"
             for (_, path, expected), result in zip(table, results) if not holds(path, result, expected)]
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize("ranks", [1, 3])
def test_variants(ranks, tmp_path):
    table = write_cases(tmp_path, cases())
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "folder").mkdir()
    table.update(pipe=("v", None, ": this is a pipe"), folder=("x", None, ": this is a directory"),
                 absent=("m", None, ": no such file"))
    check(tmp_path, [(kind, tmp_path / name, expected) for name, (kind, _, expected) in table.items()], ranks)


def test_stored_files_and_every_truncation(tmp_path):
    """A file that a program wrote, cut anywhere, is refused unless all that it lost was its last line end."""
    stored = {"vector.txt": ("v", {"values": VECTOR}), "vector-32.bin": ("v", {"values": VECTOR}),
              "vector-64.bin": ("v", {"values": VECTOR}), "atoms.xyz": ("x", ATOMS),
              "matrix.mtx": ("m", CLEAN["symmetric"][3]), "matrix.bin": ("m", CLEAN["symmetric"][3])}
    table = []
    for name, (kind, result) in stored.items():
        content = (DATA / name).read_bytes()
        for size in range(len(content) + 1):
            (tmp_path / f"{size}-{name}").write_bytes(content[:size])
            table.append((kind, tmp_path / f"{size}-{name}", result if content[size:] in (b"", b"\n") else ":"))
    check(tmp_path, table, 1)


@pytest.mark.parametrize("ranks", [1, 3])
def test_inputs_from_the_fuzzer(ranks, tmp_path):
    """Each is read as finite numbers, or refused in one line that names it."""
    requests = [(kind, path) for path in sorted((DATA / "found").iterdir())
                for kind in ("v", "g3211", "x", "f-1", "m")]
    assert requests
    for (_, path), result in zip(requests, read(tmp_path, requests, ranks)):
        if "error" in result:
            assert re.fullmatch(re.escape(str(path)) + r"(:\d+)?: [^\0-\x1f]+", result["error"])
        else:
            assert all(None not in column for column in result.get("columns", [result.get("values")]))


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("layout", ["array", "coordinate"])
def test_matrix_of_several_chunks(layout, ranks, tmp_path):
    size, draw = 200, random.Random(5)
    lower = {(i, j): draw.uniform(-1, 1) for j in range(size) for i in range(j, size)}
    if layout == "array":
        lines = [f"{size} {size}", *map(repr, lower.values())]
    else:
        shuffled = draw.sample(list(lower), len(lower))
        lines = [f"{size} {size} {len(lower)}", *(f"{i + 1} {j + 1} {lower[i, j]!r}" for i, j in shuffled)]
    (tmp_path / "whole").write_text("\n".join([f"{BANNER}{layout} real symmetric", *lines, ""]))
    (tmp_path / "cut").write_text("\n".join([f"{BANNER}{layout} real symmetric", *lines[:-1], ""]))
    columns = [[lower[max(i, j), min(i, j)] for i in range(size)] for j in range(size)]
    check(tmp_path, [("m", tmp_path / "whole", {"dense": layout == "array", "columns": columns}),
                     ("m", tmp_path / "cut", ":20101: the file is truncated")], ranks)
