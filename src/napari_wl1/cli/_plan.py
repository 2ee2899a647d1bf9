"""The command plan: where to measure next in a partial scan, or a rehearsal on a complete picture."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..core._settings.values import choices
from ._flags import add_inputs, inputs_of
from ._terminal import complain, in_flags, warnings_to

_PURPOSE = "Choose where to measure next in a partial scan, or rehearse scans of a complete picture."
_OPTIONS = ("sigma", "channel_axis", "axes", "effort", "rng")


def add_commands(add: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add("plan", _PURPOSE, "IN (--count N | --rehearse PERCENT) -o OUT [-o OUT] [options]", _run)
    parser.add_argument("input", metavar="IN", type=Path, help="The scan so far, or a complete picture.")
    task = parser.add_argument_group("task")
    either = task.add_mutually_exclusive_group(required=True).add_argument
    either("--count", type=int, metavar="N", help="Choose this many positions or lines, in each plane.")
    either("--rehearse", type=float, metavar="PERCENT", help="Compare random, even and guided scans up to this dose.")
    task.add_argument("--pattern", choices=("pixels", "lines"), default="pixels", help="Default: pixels.")
    add_inputs(parser)
    output = parser.add_argument_group("output").add_argument
    output(
        *("-o", "--output"),
        action="append",
        default=[],
        type=Path,
        metavar="OUT",
        help="A .csv file gets the positions in scan order, or the rehearsal's table. An image file gets a mask that "
        "is 255 where to measure. May be given more than once.",
    )
    output("--overwrite", action="store_true", help="Replace outputs that exist.")
    output("-q", "--quiet", action="store_true", help="Print only warnings and errors.")
    option = partial(parser.add_argument_group("method").add_argument, default=argparse.SUPPRESS)
    option("--sigma", type=noise_level, help="The noise's standard deviation in the data's units, or auto.")
    option("--channel-axis", type=int, metavar="N", help="The axis of the bands. By default, as the file says.")
    option("--axes", type=axis_list, help="The axes that are scanned, such as 1,2. By default, as the file says.")
    option("--effort", choices=choices("effort"), help="How long each fill takes. Default: fast.")
    option("--rng", type=int, metavar="N", help="The seed. Default: 0.")


def noise_level(text: str) -> float | str:
    return text if text == "auto" else float(text)


def axis_list(text: str) -> tuple[int, ...]:
    return tuple(int(part) for part in text.split(","))


def _run(arguments: argparse.Namespace) -> int:
    from .._batch.inputs import read_inputs
    from ..core._scan.planning import planning_settings

    options = {name: getattr(arguments, name) for name in _OPTIONS if hasattr(arguments, name)}
    try:
        settings, inputs = planning_settings(None, options), inputs_of(arguments)
        _check(arguments)
    except (OSError, ValueError, TypeError) as error:
        arguments.parser.error(in_flags(str(error)))
    try:
        with warnings_to(lambda message: complain("warning", f"{arguments.input}: {message}")):
            loaded = read_inputs(inputs, arguments.input, settings, options.keys())
            report = (_plan if arguments.rehearse is None else _rehearse)(loaded, arguments)
    except (OSError, ValueError, TypeError, ImportError, MemoryError) as error:
        complain("error", str(error) if str(arguments.input) in str(error) else f"{arguments.input}: {error}")
        return 1
    if not arguments.quiet:
        print(report)
    return 0


def _check(arguments: argparse.Namespace) -> None:
    """Refuse what would fail, or would destroy an input, before any work is done."""
    from .._batch.files import resolved_parts
    from ..io._atomic import require_free
    from ..io._formats import files_of

    if arguments.rehearse is None and arguments.count < 1:
        raise ValueError(f"--count must be at least 1, not {arguments.count}.")
    if arguments.rehearse is None and not arguments.output:
        raise ValueError("Name a file for the positions with -o.")
    if arguments.rehearse is not None and (arguments.mask or arguments.region):
        raise ValueError("--rehearse scans a complete picture, so it takes neither --mask nor --region.")
    names = filter(None, (arguments.input, arguments.mask, arguments.region))
    read = {part for name in names for part in resolved_parts(Path(name))}
    for target in arguments.output:
        if read & {part.resolve() for part in files_of(target)}:
            raise ValueError(f"{target} is an input, and is never replaced. Name another output.")
        require_free(files_of(target), arguments.overwrite)


def _plan(loaded: Any, arguments: argparse.Namespace) -> str:
    from ..core._contract.steps import finish
    from ..core._scan.planning import plan
    from ..io._plans import write_plan

    chosen = finish(
        plan(loaded.data, loaded.missing, loaded.region, loaded.settings, arguments.count, arguments.pattern)
    )
    if not chosen.any():
        raise ValueError("Nothing is left to measure. Mark the gaps with --mask or --missing-value, or use --rehearse.")
    for target in arguments.output:
        write_plan(target, chosen, arguments.overwrite)
    return f"{arguments.input} -> {', '.join(map(str, arguments.output))}: {chosen.sum():,} positions to measure next"


def _rehearse(loaded: Any, arguments: argparse.Namespace) -> str:
    from ..core._contract.steps import finish
    from ..core._scan.rehearsal import SCANS, rehearse
    from ..io._plans import is_table, write_plan, write_rehearsal

    found = finish(rehearse(loaded.data, loaded.settings, arguments.rehearse / 100, arguments.pattern))
    for target in arguments.output:
        if is_table(target):
            write_rehearsal(target, found, arguments.overwrite)
        else:
            write_plan(target, ~found.missing, arguments.overwrite)
    rows = ["".join(f"{word:>10}" for word in ("dose", *SCANS))]
    for dose, scores in zip(found.doses, found.quality, strict=True):
        rows.append(f"{dose:10.1%}" + "".join(f"{score:7.1f} dB" for score in scores))
    return "\n".join([*rows, found.verdict()])
