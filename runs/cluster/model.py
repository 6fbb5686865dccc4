"""Checks the cost models of dense products and sparse factors, or forecasts from them. Needs `make drivers`."""
import argparse
import json
import shlex
import sys
import tempfile
from pathlib import Path
from typing import Iterator, Optional

from table import Counts, markdown, read_event

sys.path.append(str(Path(__file__).resolve().parents[2]))
from runs.bench.launch import Row, launch  # noqa: E402

MOST_RANKS = 1024
ORDERS = (2048, 4096, 8192, 16384, 32768, 65536)
COLOURS = {"transpose": "tab:gray", "symmetric": "tab:blue", "scalapack": "tab:orange"}


def lines(driver: str, options: str, ranks: int = 1) -> list[Row]:
    result = launch(f"build/runs/cluster/{driver}", options, ranks)
    assert result
    return [json.loads(line) for line in result[0].splitlines() if line.startswith("{")]


def compare(d: int, ranks: int) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log.csv"
        for row in lines("products", f"-d {d} -log_view {shlex.quote(f':{log}:ascii_csv')}", ranks):
            counts = read_event(log, "SSRProduct", row["product"])
            if row["product"] == "scalapack":
                counts = counts._replace(**row["sent"])
            cells = [f"{value / unit:.4g} / {row['model'][name] / unit:.4g}"
                     for name, value, unit in zip(Counts._fields, counts, (1e9, 1, 1e6))]
            yield [f"`{row['product']}`", str(ranks), *cells]


def check(d: int, counts: list[int]) -> str:
    rows = sorted((row for ranks in counts for row in compare(d, ranks)), key=lambda row: row[0])
    return markdown(["product", "ranks", "Gflop, counted / model", "messages", "MB"], rows)


def split_flops(n: int, ranks: int) -> float:
    """The busiest rank on n by n cells: its interior, and its share of the interface. Fitted on 4 to 64 ranks."""
    return n ** 3 * (24 / pow(ranks, 1.5) + 1.2)


def sparse(n: int, counts: list[int]) -> str:
    rows = []
    for ranks in counts:
        [row] = lines("ranks", f"-n {n}", ranks)
        rows.append([str(ranks), f"`{row['type']}`", f"{row['flops'] / 1e6:.0f}",
                     f"{split_flops(n, ranks) / 1e6:.0f}" if ranks > 2 else "", f"{8 * row['words'] / 1e6:.1f}"])
    return markdown(["ranks", "`factor_type`", "Mflop", "model", "factors, MB"], rows)


class Forecast:
    def __init__(self, d: int) -> None:
        rows = lines("products", f"-d {d} -forecast {MOST_RANKS}")
        self.d = d
        self.seconds = {(row["product"], row["ranks"]): row["model"]["seconds"] for row in rows}
        self.grid = [row["ranks"] for row in rows if row["product"] == "scalapack" and row["chosen"]]

    def milliseconds(self, ranks: int) -> str:
        return " / ".join(f"{1e3 * self.seconds[name, ranks]:.1f}" for name in ("symmetric", "scalapack"))


def draw(forecasts: list[Forecast], path: Path) -> None:
    from matplotlib.figure import Figure
    figure = Figure(figsize=(10, 3.7), layout="constrained")
    figure.suptitle("Forecast from the cost model, not a measurement")
    *panels, choice = figure.subplots(1, 3)
    ranks = [2 ** i for i in range(MOST_RANKS.bit_length())]
    for axes, forecast in zip(panels, forecasts[1::2]):
        for name, colour in COLOURS.items():
            axes.loglog(ranks, [forecast.seconds[name, p] for p in ranks], "o-", color=colour, label=name, markersize=3)
        axes.loglog(ranks, [forecast.seconds["symmetric", 1] / p for p in ranks], "k:", label="ideal")
        axes.set(title=f"d = {forecast.d}", ylabel="seconds for one product")
    panels[0].legend()
    squares = [n * n for n in range(2, int(MOST_RANKS ** 0.5) + 1)]
    for name in ("symmetric", "scalapack"):
        points = [(p, f.d) for f in forecasts for p in squares if (p in f.grid) == (name == "scalapack")]
        choice.plot([p for p, _ in points], [d for _, d in points], "s", color=COLOURS[name], markersize=3)
    choice.set(title="auto, on n² ranks", ylabel="order d", yscale="log")
    choice.set_yticks(ORDERS, map(str, ORDERS))
    for axes in (*panels, choice):
        axes.set(xscale="log", xlabel="ranks")
        axes.set_xticks(ranks[::2], map(str, ranks[::2]))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    choice.set_xlim(56, 1.1 * MOST_RANKS)
    temporary = path.with_name(f".{path.name}.tmp")
    figure.savefig(temporary, dpi=100, format="png")
    temporary.replace(path)


def forecast(figure: Optional[Path]) -> str:
    forecasts = [Forecast(d) for d in ORDERS]
    if figure:
        draw(forecasts, figure)
    return markdown(["d", "64 ranks", "256 ranks", "1024 ranks", "fewest ranks for the 2-D layout"],
                    ([str(f.d), *map(f.milliseconds, (64, 256, 1024)), str(min(f.grid, default=f"over {MOST_RANKS}"))]
                     for f in forecasts))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    checking = commands.add_parser("check", help="run the products, and print their counts beside the model's")
    checking.add_argument("-d", type=int, default=2048, help="the order of the matrices")
    checking.add_argument("ranks", type=int, nargs="*", default=[2, 4, 7, 16, 32, 64])
    factoring = commands.add_parser("sparse", help="factor a mesh, and print the busiest rank's counts")
    factoring.add_argument("-n", dest="d", type=int, default=512, help="the cells a side")
    factoring.add_argument("ranks", type=int, nargs="*", default=[1, 4, 16, 64])
    commands.add_parser("forecast", help="print the forecast").add_argument("--figure", type=Path, help="a PNG to draw")
    args = parser.parse_args()
    if args.command != "forecast" and min(args.d, *args.ranks) < 1:
        parser.error("the order and the ranks must be positive")
    try:
        count = {"check": check, "sparse": sparse}.get(args.command)
        print(count(args.d, args.ranks) if count else forecast(args.figure))
    except (OSError, RuntimeError) as error:
        sys.exit(f"model.py: {error}")


if __name__ == "__main__":
    main()
