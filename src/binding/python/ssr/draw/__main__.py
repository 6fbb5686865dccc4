"""Draws the directory of a landscape, a path or a diagram."""
import argparse
import sys
from pathlib import Path

from . import MEASURES, STYLES, kind_of, save


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the directory of -ssr_landscape, -ssr_path or -ssr_continuation")
    parser.add_argument("-o", type=Path, dest="output", help="a .png, .svg or .pdf file (a .png in FOLDER)")
    parser.add_argument("--style", choices=STYLES + MEASURES, default="auto")
    parser.add_argument("--shape", type=lambda text: [int(size) for size in text.split(",")], metavar="NY,NX",
                        help="the grid of a state, if the landscape does not record it")
    arguments = parser.parse_args()
    output = arguments.output or arguments.folder / f"{kind_of(arguments.folder)}.png"
    try:
        save(arguments.folder, output, arguments.style, arguments.shape)
    except (OSError, ValueError, KeyError, TypeError) as error:
        sys.exit(f"Cannot draw {arguments.folder} as {output}: {error}")
    print(f"The picture is {output}")


if __name__ == "__main__":
    main()
