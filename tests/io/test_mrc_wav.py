import os
import wave

import mrcfile
import numpy as np
import pytest
import tifffile
from scipy.io import wavfile

from napari_wl1.io import read, write

VOLUME = np.random.default_rng(0).integers(-99, 99, (4, 6, 7), dtype="int16")
SOUND = np.sin(np.arange(400)[:, None] / [5, 7]) / 2


@pytest.mark.parametrize("stack", [False, True])
def test_mrc_keeps_its_header(tmp_path, stack):
    with mrcfile.new(tmp_path / "a.mrc", VOLUME) as file:
        if stack:
            file.set_image_stack()
        file.voxel_size, file.header.origin, file.header.nxstart = (1.5, 2.5, 1.5), (10, 20, 30), -3
        file.set_extended_header(np.arange(4, dtype="f4"))
        file.header.exttyp = b"AGAR"
    dataset = read(tmp_path / "a.mrc")
    assert dataset.metadata["dimensions"][0].role == ("unknown" if stack else "depth")
    write(tmp_path / "b.mrc", dataset.data / 2, metadata=dataset.metadata)
    assert mrcfile.validate(tmp_path / "b.mrc")
    with mrcfile.open(tmp_path / "b.mrc") as file:
        np.testing.assert_array_equal(file.data, VOLUME / 2)
        assert (file.voxel_size.item(), file.header.origin.item()) == ((1.5, 2.5, 1.5), (10, 20, 30))
        assert (file.is_image_stack(), file.header.nxstart) == (stack, -3)
        assert file.extended_header.view("f4").tolist() == [0, 1, 2, 3]


def test_a_voxel_size_crosses_between_mrc_and_imagej(tmp_path):
    notes = {"axes": "ZYX", "unit": "nm", "spacing": 3}
    tifffile.imwrite(tmp_path / "a.tif", VOLUME.astype("f4"), imagej=True, resolution=(2, 4), metadata=notes)
    write(tmp_path / "b.mrc", read(tmp_path / "a.tif"))
    with mrcfile.open(tmp_path / "b.mrc") as file:
        assert (file.voxel_size.item(), file.is_volume()) == ((5, 2.5, 30), True)
    write(tmp_path / "c.tif", read(tmp_path / "b.mrc"))
    with tifffile.TiffFile(tmp_path / "c.tif") as file:
        assert (file.imagej_metadata["unit"], file.imagej_metadata["spacing"]) == ("\\u00C5", 30)


@pytest.mark.parametrize(("stored", "silence", "full"), [("uint8", 128, 128), ("int16", 0, 2**15), ("float32", 0, 1)])
@pytest.mark.parametrize("dtype", [None, "float32", "int16"])
def test_a_sound_is_as_loud_and_as_fast_in_any_type(tmp_path, stored, silence, full, dtype):
    wavfile.write(tmp_path / "a.wav", 22050, (SOUND * full + silence).astype(stored))
    dataset = read(tmp_path / "a.wav")
    assert dataset.channel_axis == 1
    write(tmp_path / "b.wav", dataset.data.astype("f4"), metadata=dataset.metadata, dtype=dtype)
    rate, samples = wavfile.read(tmp_path / "b.wav")
    assert (rate, samples.dtype) == (22050, dtype or stored)
    silence, full = {"uint8": (128, 128), "int16": (0, 2**15), "float32": (0, 1)}[samples.dtype.name]
    np.testing.assert_allclose((samples - float(silence)) / full, SOUND, atol=0.01)


def test_the_rate_crosses_between_wav_and_csv_and_is_never_invented(tmp_path):
    with pytest.raises(ValueError, match="sample_rate"):
        write(tmp_path / "a.wav", SOUND[:, 0])
    write(tmp_path / "a.wav", SOUND[:, 0], metadata={"sample_rate": 8000}, dtype="int16")
    write(tmp_path / "b.csv", read(tmp_path / "a.wav"))
    write(tmp_path / "c.wav", read(tmp_path / "b.csv"))
    with wave.open(str(tmp_path / "c.wav")) as file:
        assert (file.getframerate(), file.getnframes(), file.getsampwidth()) == (8000, 400, 2)


@pytest.mark.parametrize(("name", "data"), [("a.mrc", VOLUME), ("a.wav", SOUND[:, 0])])
def test_truncated_files_are_refused(tmp_path, name, data):
    write(tmp_path / name, data, metadata={"sample_rate": 8000} if data.ndim == 1 else {})
    os.truncate(tmp_path / name, 1100)
    with pytest.raises(ValueError, match="truncated"):
        read(tmp_path / name)
