"""Record what the napari_wl1 on the path offers and stores: `python tests/released/record.py FOLDER`.

Run it once for each release, into a new folder beside this file. Never edit a folder afterwards.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import sys
from pathlib import Path

import npe2
import numpy as np

import napari_wl1 as wl1
import napari_wl1.widgets
from napari_wl1.cli import main

OPTIONS = {"frame": "wavelet", "wavelet": "db3", "alpha": 0.75, "channel_axis": 0, "axes": (1, 2)}
AUTOMATIC = {"effort": "best", "sigma": (1.5, 2.0), "noise": "gaussian", "channel_axis": -1, "rng": 7}
METADATA = {
    "wavelengths": [488.0, 561.0],
    "wavelength_units": "nm",
    "band_names": ["green", "red"],
    "pixel_size": [0.5, 0.25],
}
RESULTS = ("result.tif", "result.hdr", "result.npz", "result.zarr")
TRUTH = np.fromfunction(lambda band, y, x: (band + 1) * np.cos(y / 6) + np.sin(x / 5), (2, 12, 16)).astype("float32")
MISSING = np.fromfunction(lambda y, x: (3 * y + 5 * x) % 7 == 0, (12, 16))


def interface():
    """One line for each thing that a program may rely on."""
    lines = []
    for module in (wl1, wl1.io, wl1.layers, wl1.trees, wl1.widgets):
        for name in module.__all__:
            lines += _describe(f"{module.__name__}.{name}", getattr(module, name))
    for command in ("inpaint", "denoise", "plan"):
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main([command, "--help"])
        for flag, choices in re.findall(r"(?:^  |, )(--?[a-z][a-z-]*)(?: \{(.*?)\})?", text.getvalue(), re.M):
            lines += [f"{command} {flag} {choice}".strip() for choice in ["", *choices.split(",")]]
    parts = npe2.PluginManifest.from_file(Path(wl1.__file__).with_name("napari.yaml")).contributions
    lines += [f"widget {widget.display_name}" for widget in parts.widgets]
    lines += [f"sample {sample.key}" for sample in parts.sample_data]
    return sorted(set(lines))


def _describe(name, thing):
    lines = [name]
    if dataclasses.is_dataclass(thing):
        lines += [f"{name}.{field.name}" for field in dataclasses.fields(thing) if field.name[0] != "_"]
    if inspect.isclass(thing) and ".widgets." not in name:  # A widget's methods serve Qt, not programs.
        for member in (member for member in vars(thing) if member[0] != "_"):
            lines += _describe(f"{name}.{member}", getattr(thing, member))
    if inspect.isfunction(thing) or inspect.ismethod(thing) or dataclasses.is_dataclass(thing):
        for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
            if parameter.name[0] != "_":
                lines.append(f"{name}({parameter.name})")
                lines += [f"{name}({parameter.name}) at {place}"] * (parameter.kind is parameter.POSITIONAL_OR_KEYWORD)
                lines += [f"{name}({parameter.name}) is optional"] * (parameter.default is not parameter.empty)
    return lines


def record(folder):
    from napari.components import ViewerModel

    folder.mkdir()
    (folder / "interface.txt").write_text("\n".join(interface()) + "\n")
    result = wl1.reconstruct(TRUTH, MISSING, **OPTIONS)
    result.settings.save(folder / "wavelet.json")
    wl1.Settings(**AUTOMATIC).save(folder / "automatic.json")
    np.save(folder / "values.npy", result.data)
    for name in RESULTS:
        wl1.io.write(folder / name, result, metadata=METADATA)
    wl1.io.reconstruct_to_zarr(TRUTH, folder / "streamed.zarr", MISSING, **OPTIONS)
    viewer = ViewerModel()
    image = viewer.add_image(np.where(MISSING, np.nan, TRUTH), name="cube")
    layer = wl1.layers.add_reconstruction(viewer, image, **OPTIONS)
    (folder / "layer.json").write_text(json.dumps(layer.metadata["wl1"], indent=2) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
