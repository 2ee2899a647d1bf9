import numpy as np
import pytest
from numpy.testing import assert_allclose

from napari_wl1.core._paper.compiled.atoms import Atoms
from napari_wl1.core._paper.compiled.program import Program
from napari_wl1.core._paper.pyramid import Pyramid


@pytest.mark.parametrize(
    ("shape", "patch_size", "levels"),
    [((96,), 8, 5), ((4,), 8, 2), ((24, 40), 4, 3), ((4, 48), 8, 4), ((2, 8, 24), 2, 3)],
)
def test_some_atoms_act_as_they_do_in_the_whole_transform(shape, patch_size, levels):
    rng, program = np.random.default_rng(0), Program(2, Pyramid(shape, levels), "haar", patch_size)
    chosen = np.flatnonzero(rng.random(program.size) < 0.7)
    atoms, values = Atoms(program.pyramid, patch_size, chosen), rng.standard_normal((2, *shape))
    assert_allclose(atoms.analyse(values), program.analyse(values)[:, chosen], atol=1e-12)
    coefficients = np.zeros((2, program.size))
    coefficients[:, chosen] = rng.standard_normal((2, len(chosen)))
    assert_allclose(atoms.synthesise(coefficients[:, chosen]), program.synthesise(coefficients), atol=1e-12)
