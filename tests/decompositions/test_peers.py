"""Agreement with MODULO, PyDMD and PySPOD on gridded data, once conventions are matched."""

import numpy as np
import pytest
from modulo_vki import ModuloVKI
from pydmd import BOPDMD, DMD, HankelDMD
from pyspod.spod.standard import Standard

import meshless_modes as mm

N_T, N_POINTS, RATE = 240, 150, 20.0
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def field(rng):
    """Travelling waves in noise, which fade at both ends, where the peers extend K differently."""
    times, points = np.arange(N_T) / RATE, rng.random((N_POINTS, 2))
    values = 0.3 * rng.standard_normal((N_T, N_POINTS, 2))
    for size, frequency in (3, 0.7), (2, 2.9), (1, 6.3):
        phases = points @ rng.normal(0, 4, (2, 2))
        values += size * np.cos(2 * np.pi * frequency * times[:, None, None] - phases)
    values *= np.hanning(N_T)[:, None, None]
    return mm.Field.from_grid(times, points, values)


def columns(field):
    return field.coefficients.reshape(N_T, -1).T


def modulo(field, n_modes, **options):
    return ModuloVKI(columns(field), n_Modes=n_modes, dtype="float64", **options)


def assert_parallel(ours, theirs, tolerance=1e-9):
    """ours: (n_modes, ...). theirs: the same modes as columns, in any scale, sign or phase."""
    ours = ours.reshape(len(ours), -1).T
    sizes = np.linalg.norm(ours, axis=0) * np.linalg.norm(theirs, axis=0)
    assert np.abs(np.vecdot(ours, theirs, axis=0)) / sizes == pytest.approx(1, abs=tolerance)


def assert_same_modes(modes, field, phi, psi, sigma):
    assert modes.amplitudes == pytest.approx(sigma / np.sqrt(N_T * N_POINTS))
    assert_parallel(modes.temporal.T, psi)
    assert_parallel(modes.spatial(field.space.points), phi)


def test_pod_agrees_with_modulo(field):
    assert_same_modes(mm.pod(field, 8), field, *modulo(field, 8).POD())


def test_weighted_pod_agrees_with_modulo(field, rng):
    volumes = rng.uniform(0.1, 3, N_POINTS)
    weighted = mm.Field.from_grid(field.times, field.space.points, field.coefficients, volumes)
    peer = modulo(field, 8, weights=np.repeat(volumes / volumes.mean(), 2))
    assert_same_modes(mm.pod(weighted, 8), field, *peer.POD())


def test_mpod_agrees_with_modulo(field):
    edges = [1.51, 4.51]
    theirs = modulo(field, 8).fastmPOD(edges, RATE, ncpus=1)
    assert_same_modes(mm.mpod(field, edges, n_modes=8), field, *theirs)


def test_sieber_agrees_with_modulo(field):
    theirs = modulo(field, 6).compute_SPOD_s(N_O=21, f_c=0.1, n_Modes=6, SAVE_SPOD=False)
    cutoff = 0.1 * RATE / 2
    modes = mm.spod_sieber(field, 21, window="fir", cutoff=cutoff, boundary="zero", n_modes=6)
    assert_same_modes(modes, field, *theirs)


def test_dmd_agrees_with_pydmd_and_modulo(field):
    modes, peer = mm.dmd(field, 12), DMD(svd_rank=12, opt=True).fit(columns(field))
    order = np.abs(modes.eigenvalues[:, None] - peer.eigs).argmin(axis=1)
    assert modes.eigenvalues == pytest.approx(peer.eigs[order])
    assert_parallel(modes.spatial(field.space.points), peer.modes[:, order])
    rms = np.sqrt(np.mean(np.abs(peer.dynamics) ** 2, axis=1) / N_POINTS)
    assert modes.amplitudes == pytest.approx(rms[order], rel=1e-5)
    frequencies = modulo(field, 12, svd_solver="svd_numpy").DMD(False, RATE)[2]
    assert np.sort(modes.frequencies) == pytest.approx(np.sort(frequencies))


def test_delays_agree_with_pydmd(field):
    few = mm.Field.from_grid(field.times, field.space.points[:30], field.coefficients[:, :30])
    peer = HankelDMD(svd_rank=12, d=4).fit(columns(few))
    found = mm.dmd(few, 12, delays=3).eigenvalues
    assert np.sort_complex(found) == pytest.approx(np.sort_complex(peer.eigs))


def test_the_optimised_dmd_agrees_with_pydmd_at_uneven_times(rng):
    times, points = np.cumsum(rng.uniform(0.03, 0.07, N_T)), rng.random((40, 2))
    rates = np.array([-0.1 + 4j, 0.05 + 11j])
    shapes = rng.standard_normal((2, 40)) + 1j * rng.standard_normal((2, 40))
    values = (np.exp(np.outer(times, rates)) @ shapes).real + 0.2 * rng.standard_normal((N_T, 40))
    modes = mm.dmd(mm.Field.from_grid(times, points, values[..., None]), 4, variant="optimised")
    start = 1.005 * np.r_[rates, rates.conj()]
    peer = BOPDMD(4, use_proj=False, init_alpha=start, varpro_opts_dict={"eps_stall": 1e-14})
    peer.fit(values.T, times)
    found = modes.growth_rates + 2j * np.pi * modes.frequencies
    order = np.abs(found[:, None] - peer.eigs).argmin(axis=1)
    assert found == pytest.approx(peer.eigs[order], abs=1e-5)
    assert_parallel(modes.spatial(points), peer.modes[:, order], 1e-6)


def test_towne_agrees_with_modulo(field):
    phi, sigma, frequencies = modulo(field, 2).SPOD("towne", RATE, 2, False, L_B=40, O_B=20)
    modes = mm.spod_towne(field, 40, window="box", n_modes=2)
    assert modes.frequencies[:-1] == pytest.approx(frequencies)
    scale = 2 * N_POINTS * np.sqrt(2 * 40 / (RATE * 11 * N_POINTS))
    assert modes.amplitudes[1:-1] == pytest.approx(scale * sigma.T[1:])
    assert_parallel(modes.spatial(field.space.points, modes=0)[:-1], phi[:, 0])


def test_towne_agrees_with_pyspod(field, tmp_path):
    settings = {"n_dft": 40, "time_step": 1 / RATE, "overlap": 50, "mean_type": "zero"}
    settings |= {"n_space_dims": 1, "n_variables": 2, "savedir": str(tmp_path)}
    peer, window = Standard(settings).fit([field.coefficients]), np.hamming(40)
    modes = mm.spod_towne(field, 40, window=window)
    # PySPOD gives the power of a tone, summed over points. Ours is a density, averaged over them.
    scale = window.sum() ** 2 / (window @ window * RATE * N_POINTS)
    assert modes.amplitudes**2 == pytest.approx(scale * peer.eigs)
    theirs = peer.get_modes_at_freq(6).reshape(2 * N_POINTS, -1)
    assert_parallel(modes.spatial(field.space.points, peer.freq[6]), theirs)
