"""Draws the directory of a landscape or a path."""
import argparse
import sys
from pathlib import Path

from . import STYLES, save


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the directory of -ssr_landscape or -ssr_path")
    parser.add_argument("-o", type=Path, dest="output", help="a .png, .svg or .pdf file (a .png in FOLDER)")
    parser.add_argument("--style", choices=STYLES, default="auto")
    parser.add_argument("--shape", type=lambda text: [int(size) for size in text.split(",")], metavar="NY,NX",
                        help="the grid of a state, if the landscape does not record it")
    arguments = parser.parse_args()
    name = "path" if (arguments.folder / "path.json").exists() else "landscape"
    output = arguments.output or arguments.folder / f"{name}.png"
    try:
        save(arguments.folder, output, arguments.style, arguments.shape)
    except (OSError, ValueError, KeyError, TypeError) as error:
        sys.exit(f"Cannot draw {arguments.folder} as {output}: {error}")
    print(f"The picture is {output}")


if __name__ == "__main__":
    main()
