"""Runs the benchmarks, and writes their tables and plots under build/bench. The machine should be otherwise idle."""
import argparse
import json
import re
import shutil
from pathlib import Path

from cases import CASES
from launch import OUT, ROOT, Row
from plots import draw
from tables import TABLES

RESULTS = OUT / "build" / "bench"


def replace(path: Path, text: str) -> None:
    temporary = path.with_name(f".{path.name}.tmp")
    temporary.write_text(text, encoding="utf-8")
    temporary.replace(path)


def publish(tables: dict[str, str]) -> None:
    """Each table goes between its two comments in the page."""
    page = ROOT / "docs" / "performance.md"
    text = page.read_text(encoding="utf-8")
    for name, table in tables.items():
        text = re.sub(rf"(<!-- {name} -->\n).*?(<!-- end -->)", lambda m: f"{m[1]}{table}\n{m[2]}", text, flags=re.S)
    replace(page, text)
    if (RESULTS / "performance.png").exists():
        shutil.copy(RESULTS / "performance.png", ROOT / "docs" / "figures")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"some of {', '.join(CASES)}; by default all")
    parser.add_argument("--publish", action="store_true", help="also rewrite docs/performance.md and its figure")
    arguments = parser.parse_args()
    if set(arguments.cases) - set(CASES):
        parser.error(f"unknown case; choose from {', '.join(CASES)}")
    RESULTS.mkdir(parents=True, exist_ok=True)
    for name in arguments.cases or CASES:
        print(f"## {name}", flush=True)
        rows = list(CASES[name]())
        replace(RESULTS / f"{name}.json", json.dumps(rows, indent=1))
        print(TABLES[name](rows), end="\n\n", flush=True)
    stored: dict[str, list[Row]] = {name: json.loads((RESULTS / f"{name}.json").read_text())
                                    for name in CASES if (RESULTS / f"{name}.json").exists()}
    tables = {name: TABLES[name](rows) for name, rows in stored.items()}
    replace(RESULTS / "tables.md", "".join(f"## {name}\n\n{table}\n\n" for name, table in tables.items()))
    if "index" in stored and "quartic" in stored:
        draw(stored["index"], stored["quartic"], RESULTS / "performance.png")
    if arguments.publish:
        publish(tables)
    print(f"Tables and plots are in {RESULTS}")


if __name__ == "__main__":
    main()
