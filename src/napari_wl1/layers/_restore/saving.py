"""A result as a file."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from napari.layers import Image, Layer

from ...io import write
from ...io._formats import output_name
from .._base.axes import is_signal
from .._base.records import lineage
from .._base.snapshot import Snapshot
from .._open.files import as_dataset


def source_type(source: Snapshot | None, output: Snapshot) -> np.dtype | None:
    """The type that the source had in its file, unless the output has that already."""
    dtype = None if source is None else np.dtype(source.metadata.get("stored_dtype", source.data.dtype))
    return None if dtype is None or dtype == output.data.dtype else dtype


def suggested_name(layers: Sequence[Layer], output: Image) -> str:
    """A file named after the layer, beside the one that its source came from and in its format."""
    origin, name = lineage(layers, output)[-1].source.path, re.sub(r"\W+", "_", output.name).strip("_")
    if origin is None or not Path(origin).exists():
        return name + (".csv" if is_signal(output) else ".tif")
    like = output_name(Path(origin), None)
    return str(Path(origin).with_name(name + ".ome" * (".ome." in like) + Path(like).suffix))


def saving(output: Image, path: Path, dtype: np.dtype | None) -> Callable[[], None]:
    """Read the layer now, and give the work of writing it. The Save dialog has asked before a file is replaced."""
    data, attributes, _ = output.as_layer_data_tuple()
    return partial(write, path, as_dataset(data, attributes), dtype=dtype, overwrite=path.exists())
