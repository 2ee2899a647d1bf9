import numpy as np

from napari_wl1.core._auto.denoising.bands import band_basis, restore_outliers


def low_rank(rank, seed=0):
    rng = np.random.default_rng(seed)
    spectra = np.linalg.qr(rng.standard_normal((80, rank)))[0]
    clean = np.tensordot(spectra, 2 * rng.standard_normal((rank, 50, 50)), 1)
    return (clean + rng.standard_normal(clean.shape)).astype(np.float32), spectra


def test_the_rank_comes_from_the_data():
    for rank in (1, 4, 15):
        noisy, spectra = low_rank(rank)
        basis = band_basis(noisy)
        assert rank <= basis.shape[1] <= rank + 1
        assert np.linalg.norm(basis.T @ spectra, axis=0).min() > 0.98


def test_a_known_basis_gains_what_it_misses():
    known = band_basis(low_rank(3)[0])
    noisy, spectra = low_rank(2, seed=1)
    basis = band_basis(noisy, known)
    np.testing.assert_array_equal(basis[:, : known.shape[1]], known)
    np.testing.assert_allclose(basis.T @ basis, np.eye(basis.shape[1]), atol=1e-9)
    assert np.linalg.norm(basis.T @ spectra, axis=0).min() > 0.98


def test_only_outliers_are_given_back():
    noisy = np.random.default_rng(0).standard_normal((100, 30, 30), np.float32)
    noisy[:, 3, 4] += 3
    estimate = np.zeros_like(noisy)
    restore_outliers(noisy, estimate)
    assert np.argwhere(estimate.any(axis=0)).tolist() == [[3, 4]]
    assert 2.5 < estimate[:, 3, 4].mean() < 3.2
