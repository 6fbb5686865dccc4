"""Runs the benchmarks, and writes their tables under build/bench. The machine should be otherwise idle.

Each file case_NAME.py beside this one is a benchmark. Its rows() measures, and yields dictionaries that JSON can hold.
Its table(rows) turns those into Markdown.
"""
import argparse
import importlib
import json
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from beside import compare
from launch import OUT, ROOT, Row

RESULTS = OUT / "build" / "bench"
CASES = sorted(path.stem.removeprefix("case_") for path in Path(__file__).parent.glob("case_*.py"))


def replace(path: Path, text: str) -> None:
    temporary = path.with_name(f".{path.name}.tmp")
    temporary.write_text(text, encoding="utf-8")
    temporary.replace(path)


def publish(tables: dict[str, str]) -> None:
    """Each table goes between its two comments, on whichever page of the manual has them."""
    for page in (ROOT / "docs").glob("*.md"):
        old = page.read_text(encoding="utf-8")
        new = re.sub(r"(<!-- (\w+) -->\n).*?(<!-- end -->)",
                     lambda m: f"{m[1]}{tables[m[2]]}\n{m[3]}" if m[2] in tables else m[0], old, flags=re.S)
        if new != old:
            replace(page, new)


def measure(name: str) -> list[Row]:
    return list(importlib.import_module(f"case_{name}").rows())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", help=f"some of {', '.join(CASES)}; by default all")
    parser.add_argument("--publish", action="store_true", help="also rewrite the manual's tables")
    parser.add_argument("--stored", action="store_true", help="measure only the cases named, even if none is")
    parser.add_argument("--beside", type=Path, metavar="DIR",
                        help="only compare the times with those of the build in DIR, which needs `make drivers`")
    arguments = parser.parse_args()
    if set(arguments.cases) - set(CASES):
        parser.error(f"unknown case; choose from {', '.join(CASES)}")
    if arguments.beside:
        for name in arguments.cases or CASES:
            print(f"## {name}\n{compare(importlib.import_module(f'case_{name}'), arguments.beside)}\n", flush=True)
        return
    RESULTS.mkdir(parents=True, exist_ok=True)
    for name in arguments.cases or ([] if arguments.stored else CASES):
        print(f"## {name}", flush=True)
        case = importlib.import_module(f"case_{name}")
        # A program's peak memory counts that of the process that launched it, which an earlier case may have swollen.
        with ProcessPoolExecutor(1) as apart:
            rows = apart.submit(measure, name).result()
        replace(RESULTS / f"{name}.json", json.dumps(rows, indent=1))
        print(case.table(rows), end="\n\n", flush=True)
    tables = {}
    for name in CASES:
        if (RESULTS / f"{name}.json").exists():
            case = importlib.import_module(f"case_{name}")
            stored: list[Row] = json.loads((RESULTS / f"{name}.json").read_text())
            tables[name] = case.table(stored)
    replace(RESULTS / "tables.md", "".join(f"## {name}\n\n{table}\n\n" for name, table in tables.items()))
    if arguments.publish:
        publish(tables)
    print(f"The tables are in {RESULTS}")


if __name__ == "__main__":
    main()
