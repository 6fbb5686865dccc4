"""Runs an SSR program under each reflector, prints one table, and draws the norm of the gradient against the cost.

    python -m ssr.compare mpiexec -n 2 ./ssr_allen_cahn -dim 2 -n 24 -epsilon 0.08 -bc dirichlet -amplitude 0.5

The options reach the program through the environment, so it may be any that calls SSRSetFromOptions, or a script. Of a
program that solves several times, the last solve is compared.
"""
import argparse
import json
import math
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any, Optional, Sequence

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REFLECTORS = ("krylov", "ns", "exact", "eps", "tracked")
# Unless a limit is given, a run may take this many times as long as the first, and at least so many seconds.
PATIENCE, LEAST_LIMIT = 30, 10
COUNTS = {"iterations": "iterations", "gradients": "gradient_evaluations", "Hessians": "hessian_evaluations",
          "factorizations": "factorizations", "eigensolves": "eigensolves"}


@dataclass(frozen=True)
class Run:
    """The outcome of one run of the program, and its seconds by the clock."""

    name: str
    report: dict[str, Any]  # empty if the program left none
    trouble: str  # why this is no converged solve by the method that was asked for, or ""
    wall: float


def variants(depths: Sequence[int]) -> dict[str, list[str]]:
    """The name of each usual run, and its options."""
    chosen = {"default": ["-ssr_reflector_type", "auto"]}
    for name in REFLECTORS:
        for depth in depths if name == "ns" else ():
            chosen[f"ns, depth {depth}"] = ["-ssr_reflector_type", name, "-ssr_ns_depth", str(depth)]
        chosen["ns, depth auto" if name == "ns" else name] = ["-ssr_reflector_type", name]
    return chosen


def is_option(word: str) -> bool:
    """Whether the word names an option, as a negative number does not."""
    return word[:1] == "-" and word[1:2].isalpha()


def without(words: Sequence[str], names: set[str]) -> list[str]:
    """A command line less these options and their values, which would override those of the environment."""
    return [word for before, word in zip(["", *words], words)
            if word not in names and (before not in names or is_option(word))]


def launch(command: Sequence[str], variables: dict[str, str], limit: Optional[float]) -> tuple[Optional[int], str]:
    """The exit status, or None at the limit, and the gist of what the program complained of."""
    with tempfile.TemporaryFile("w+", errors="replace") as errors:
        process = subprocess.Popen(command, env={**os.environ, **variables}, start_new_session=True,
                                   stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=errors)
        with suppress(subprocess.TimeoutExpired):
            try:
                process.wait(limit)
            finally:
                status = process.poll()
                # SIGTERM leaves a report of the iterations so far.
                for number in signal.SIGTERM, signal.SIGKILL:
                    with suppress(subprocess.TimeoutExpired, ProcessLookupError):
                        if process.poll() is None:
                            os.killpg(process.pid, number)
                            process.wait(5)
        errors.seek(0)
        lines = [line.rpartition("PETSC ERROR:")[2].strip() for line in errors]
    lines = [line for line in lines if line and not line.startswith("--")]
    return status, "" if not lines else lines[-1] if lines[0].startswith("Traceback") else lines[0]


def measure(name: str, options: Sequence[str], command: Sequence[str], prefix: str, limit: Optional[float]) -> Run:
    """Runs the command once with these options, for at most `limit` seconds, and reads its report."""
    def named(word: str) -> str:
        return f"-{prefix}{word[1:]}" if word.startswith("-ssr_") else word

    # A checkpoint would let each run start where the last one ended.
    ours = {*filter(is_option, options), "-ssr_reflector_type", "-ssr_ns_depth", "-ssr_report", "-ssr_checkpoint"}
    dropped = set(map(named, ours))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.json"
        given = [*options, "-ssr_report", str(path)]
        words = [*without(shlex.split(os.environ.get("PETSC_OPTIONS", "")), dropped), *map(named, given)]
        # ssr.solve reads no options but its keywords, which these replace.
        keywords: dict[str, object] = {word[5:]: None for word in ours if word.startswith("-ssr_")}
        keywords.update((word[5:], is_option(value) or value) for word, value in zip(given, given[1:])
                        if word.startswith("-ssr_"))
        variables = {"PETSC_OPTIONS": " ".join(f'"{word}"' if " " in word else word for word in words),
                     "SSR_COMPARE": json.dumps(keywords)}
        began = time.monotonic()
        status, complaint = launch(without(command, dropped), variables, limit)
        wall = time.monotonic() - began
        report = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    asked = dict(zip(options, options[1:])).get("-ssr_reflector_type", "auto")
    if status is None:
        trouble = f"stopped after {limit:.3g} s"
    elif not report:
        trouble = complaint or "the program wrote no report: does it call SSRSetFromOptions, and without a prefix?"
    elif asked not in ("auto", report["reflector"]):
        trouble = f"the program took {report['reflector']} instead"
    else:
        trouble = "" if report["converged"] else report["reason"]
    return Run(name, report, trouble, wall)


def table(runs: Sequence[Run]) -> str:
    """In Markdown. The ratio is a run's time over that of the first that converged."""
    unit = next((run.report["seconds"] for run in runs if not run.trouble), math.nan)
    rows = [["method", "seconds", "ratio", *COUNTS, "products", "energy", "outcome"]]
    for run in runs:
        report, cells = run.report, [""] * (len(rows[0]) - 2)
        if report:
            cells = [f"{report['seconds']:.3g}", "" if run.trouble else f"{report['seconds'] / unit:.2f}",
                     *(str(report[key]) for key in COUNTS.values()),
                     str(report["history"][-1]["hessian_products"]) if report["history"] else "",
                     "" if report["energy"] is None else f"{report['energy']:.8g}"]
        name = f"default ({report['reflector']})" if report and run.name == "default" else run.name
        rows.append([cell.replace("|", "\\|") for cell in (name, *cells, run.trouble or f"index {report['index']}")])
    widths = [max(map(len, column)) for column in zip(*rows)]
    widths[-1] = len(rows[0][-1])
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows)


def figure(runs: Sequence[Run]) -> "Figure":
    """A line is dotted unless it ends at a point of the index sought."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
    picture = Figure(figsize=(10, 3.9), layout="constrained")
    by_time, by_hessians = picture.subplots(1, 2, sharey=True)
    colours = cycle(["C0", "C1", "C2", "C3", "C4", "C5", "C6", "C9", "C8", "black"])
    for number, run in enumerate(run for run in runs if run.report):
        history = [entry for entry in run.report["history"] if entry["gradient_norm"]]
        # The first is wide and lies beneath, so that it shows where others take the same route.
        style = dict(color="0.75", linewidth=5) if number == 0 else dict(color=next(colours), linewidth=1.3)
        for axes, key in (by_time, "seconds"), (by_hessians, "hessian_evaluations"):
            axes.plot([entry[key] for entry in history], [entry["gradient_norm"] for entry in history], **style,
                      linestyle=":" if run.trouble else "-", label=run.name.replace("$", r"\$"))
    by_time.set(xscale="log", yscale="log", xlabel="seconds", ylabel="‖g‖")
    by_hessians.set(xscale="log", xlabel="Hessians")
    by_hessians.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=FormatStrFormatter("%g"),
                          minor_formatter=NullFormatter())
    by_hessians.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    for axes in by_time, by_hessians:
        axes.grid(alpha=0.3)
    return picture


def save(runs: Sequence[Run], output: Path) -> None:
    """Replaces the file atomically by the picture, in the format that its suffix names."""
    temporary = output.with_name(f".{output.name}.{os.getpid()}.tmp")
    try:
        figure(runs).savefig(temporary, format=output.suffix[1:], dpi=110)
        temporary.replace(output)
    finally:
        temporary.unlink(missing_ok=True)


def parse() -> tuple[argparse.Namespace, dict[str, list[str]]]:
    """The arguments of the command line, and the runs that they ask for, as `variants` gives them."""
    parser = argparse.ArgumentParser(prog="python -m ssr.compare", description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("-o", type=Path, dest="output", default=Path("compare.png"), help="a .png, .svg or .pdf file")
    parser.add_argument("--depths", type=lambda text: [int(word) for word in text.split(",")], default=[2, 6, 12],
                        metavar="M,M", help="of Newton-Schulz, beside the automatic one (2,6,12)")
    parser.add_argument("--only", type=lambda text: text.split(","), default=REFLECTORS, metavar="NAME,NAME",
                        help=f"the reflectors to run beside the default ({','.join(REFLECTORS)})")
    parser.add_argument("--add", action="append", default=[], metavar="NAME[=OPTIONS]",
                        help="one more run: a registered reflector, or any options under this name")
    parser.add_argument("--repeats", type=int, default=1, help="show the run of median time among so many")
    parser.add_argument("--limit", type=float, help=f"seconds for a run ({PATIENCE} times the default's)")
    parser.add_argument("--prefix", default="", help="the solver's options prefix")
    parser.add_argument("command", nargs=argparse.REMAINDER, help="the program and its arguments")
    arguments = parser.parse_args()
    if arguments.command[:1] == ["--"]:
        del arguments.command[0]
    if not arguments.command:
        parser.error("name a command to run")
    if arguments.repeats < 1 or min(arguments.depths) < 0 or not (arguments.limit is None or arguments.limit > 0):
        parser.error("the repeats and the limit must be positive, and no depth negative")
    if not set(arguments.only) <= {"default", *REFLECTORS}:
        parser.error(f"--only takes some of {','.join(REFLECTORS)}; give any other to --add")
    if arguments.output.suffix not in (".png", ".svg", ".pdf") or not os.access(arguments.output.parent, os.W_OK):
        parser.error(f"cannot write {arguments.output}: name a .png, .svg or .pdf file in a directory that exists")
    chosen = {name: options for name, options in variants(arguments.depths).items()
              if options[1] in ("auto", *arguments.only)}
    for name, _, options in (added.partition("=") for added in arguments.add):
        chosen[name] = shlex.split(options) or ["-ssr_reflector_type", name]
    return arguments, chosen


def main() -> None:
    """What `python -m ssr.compare` does."""
    arguments, chosen = parse()
    runs: list[Run] = []
    try:
        for name, options in chosen.items():
            if sys.stderr.isatty():
                print(f"running {name}", file=sys.stderr)
            limit = arguments.limit or (max(LEAST_LIMIT, PATIENCE * runs[0].wall) if runs else None)
            tries = [measure(name, options, arguments.command, arguments.prefix, limit)]
            while len(tries) < arguments.repeats and not tries[-1].trouble:
                tries.append(measure(name, options, arguments.command, arguments.prefix, limit))
            if not tries[-1].trouble:
                tries = sorted(tries, key=lambda run: float(run.report["seconds"]))[:(len(tries) + 1) // 2]
            runs.append(tries[-1])
            if not runs[0].report:
                sys.exit(f"ssr.compare: the run with the default reflector failed: {runs[0].trouble}")
        print(table(runs), flush=True)
        save(runs, arguments.output)
    except OSError as error:
        sys.exit(f"ssr.compare: {error}")
    except ImportError:
        sys.exit("ssr.compare: the picture needs matplotlib")
    except KeyboardInterrupt:
        print(table(runs))
        sys.exit(130)
    print(f"The picture is {arguments.output}")


if __name__ == "__main__":
    main()
