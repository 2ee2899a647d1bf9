"""Rerun the paper's experiments, draw their figures, and print its numbers beside the medians found here."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from . import images, signals
from .report import Run, markdown, save

EXPERIMENTS = {**signals.EXPERIMENTS, **images.EXPERIMENTS}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=f"by default all: {', '.join(EXPERIMENTS)}")
    parser.add_argument("-o", "--output", type=Path, default=Path("build/paper"), help="folder for the figures")
    parser.add_argument("--seeds", type=int, help="by default 21 for signals and 3 for images")
    parser.add_argument("--quick", action="store_true", help="tiny images and loose solves, only to see that all runs")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.names if name not in EXPERIMENTS]:
        parser.error(f"there is no experiment {unknown[0]!r}; choose from {', '.join(EXPERIMENTS)}")
    if options.seeds is not None and options.seeds < 1:
        parser.error("--seeds must be at least 1")
    options.output.mkdir(parents=True, exist_ok=True)
    for name in options.names or EXPERIMENTS:
        report = EXPERIMENTS[name](Run(options.seeds, options.quick))
        figure = save(report, options.output / f"paper-{name}")
        print(f"{markdown(name, report)}\nFigure: {figure}\n", flush=True)


if __name__ == "__main__":
    main()
