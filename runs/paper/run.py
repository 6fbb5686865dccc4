"""Runs the experiments of the paper, with tables and figures under build/paper. Keep the machine otherwise idle."""
import argparse
import shutil
import time

import allen_cahn
import muller_brown
import scan
import spectra
import timings
from common import RESULTS, ROOT

EXPERIMENTS = {"spectra": spectra.run, "muller-brown": muller_brown.run, "scan": scan.run,
               "allen-cahn": allen_cahn.run, "timings": timings.run}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiments", nargs="*", help=f"some of {', '.join(EXPERIMENTS)}; by default all")
    parser.add_argument("--publish", action="store_true", help="also copy their figures to docs/figures")
    arguments = parser.parse_args()
    if set(arguments.experiments) - set(EXPERIMENTS):
        parser.error(f"unknown experiment; choose from {', '.join(EXPERIMENTS)}")
    RESULTS.mkdir(parents=True, exist_ok=True)
    for name in arguments.experiments or EXPERIMENTS:
        start = time.monotonic()
        EXPERIMENTS[name]()
        print(f"{name}: {time.monotonic() - start:.0f} s", flush=True)
        if arguments.publish:
            shutil.copy(RESULTS / f"paper-{name}.png", ROOT / "docs" / "figures")
    print(f"Tables and figures are in {RESULTS}")


if __name__ == "__main__":
    main()
