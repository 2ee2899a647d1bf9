"""Files in, arrays out, and back again. Needs neither Qt nor napari."""

from ._dataset import Dataset
from ._formats import read, write
from ._store import reconstruct_to_zarr

__all__ = ["Dataset", "read", "reconstruct_to_zarr", "write"]
