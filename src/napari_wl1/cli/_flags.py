"""The flags that say how files are read, which all commands share."""

import argparse
from dataclasses import fields
from typing import Any


def add_inputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add(
        "--variable",
        metavar="NAME",
        help="The array to take from a file that holds several, or a table's columns: a,b.",
    )
    add("--missing-value", type=float, metavar="X", help="Samples of this value are missing too.")
    add("--mask", metavar="FILE", help="Non-zero where samples are missing; or a folder of masks named as the inputs.")
    add("--mask-variable", metavar="NAME", help="The array to take from the mask's file.")
    add("--invert-mask", action="store_true", help="The mask is non-zero where samples are observed.")
    add("--region", metavar="FILE", help="Non-zero where samples may change; or a folder, as for --mask.")


def inputs_of(arguments: argparse.Namespace) -> Any:
    """The `Inputs` that those flags ask for."""
    from .._batch.options import Inputs

    if arguments.invert_mask and not arguments.mask:
        arguments.parser.error("--invert-mask needs --mask")
    return Inputs(**{field.name: getattr(arguments, field.name) for field in fields(Inputs)})
