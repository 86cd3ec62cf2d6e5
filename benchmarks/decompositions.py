"""Each decomposition of the gridded jet, with its spatial modes, against each peer that has it.

Everyone starts from the same float32 snapshots, in the layout they prefer, and forms K where they
need it. Where a peer has several solvers, each that reaches float32 accuracy quickly gets a row.
"""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from modulo_vki import ModuloVKI
from pydmd import BOPDMD, DMD, HankelDMD
from pyspod.spod.standard import Standard

import meshless_modes as mm
from harness import Comparison, best_of, relative_difference
from meshless_modes.model.field import Field

N_MODES = 10
RANK = 200
DELAYS = 2
WAVES = np.array([0.031, 0.083, 0.19])  # cycles per snapshot
BLOCK_SIZE = 200
TOWNE_MODES = 3
FILTER_TAPS = 101
CUTOFF = 0.05  # of the Nyquist frequency
BAND_EDGES = [160.25, 325.25, 650.25]  # Hz, between bins
SAME = 1e-4


def comparisons(jet: Field) -> Iterator[Comparison]:
    snapshots = np.ascontiguousarray(jet.coefficients[:].reshape(len(jet), -1).T)
    for decomposition in (_pod, _mpod, _sieber, _dmd, _dmd_variants, _towne):
        yield from decomposition(jet, snapshots)


def _pod(jet: Field, snapshots: np.ndarray) -> Iterator[Comparison]:
    ours = _ours(jet, partial(mm.pod, jet, N_MODES), "amplitudes")
    for solver, mode, option in (
        ("eigh", "K", "eig_solver"),
        ("eigsh", "K", "eig_solver"),
        ("svd_scipy_sparse", "svd", "svd_solver"),
    ):
        peer = _modulo(snapshots, N_MODES, **{option: solver})
        seconds, (*_, sigma) = _theirs(partial(peer.POD, mode=mode))
        yield _row(f"POD, {N_MODES} modes", f"MODULO, {solver}", ours, seconds, sigma / _norm(jet))


def _mpod(jet: Field, snapshots: np.ndarray) -> Iterator[Comparison]:
    ours = _ours(jet, partial(mm.mpod, jet, BAND_EDGES, n_modes=N_MODES), "amplitudes")
    peer = _modulo(snapshots, N_MODES)
    for mode in ("fullK", "bandK"):
        work = partial(peer.fastmPOD, BAND_EDGES, _rate(jet), mode=mode, ncpus=1)
        seconds, (*_, sigma) = _theirs(work)
        name = f"MODULO, fastmPOD {mode}"
        yield _row(f"mPOD, {N_MODES} modes", name, ours, seconds, sigma / _norm(jet))


def _sieber(jet: Field, snapshots: np.ndarray) -> Iterator[Comparison]:
    filtering: dict[str, Any] = {"window": "fir", "cutoff": CUTOFF * _rate(jet) / 2}
    work = partial(mm.spod_sieber, jet, FILTER_TAPS, **filtering, n_modes=N_MODES)
    ours = _ours(jet, work, "amplitudes")
    peer = _modulo(snapshots, N_MODES)
    seconds, (*_, sigma) = _theirs(
        partial(peer.compute_SPOD_s, FILTER_TAPS, CUTOFF, N_MODES, False)
    )
    note = "MODULO extends K beyond the record in another way"
    name = f"Sieber SPOD, {N_MODES} modes"
    yield _row(name, "MODULO", ours, seconds, sigma / _norm(jet), tolerance=0.02, note=note)


def _dmd(jet: Field, snapshots: np.ndarray) -> Iterator[Comparison]:
    our_seconds, eigenvalues = _ours(jet, partial(mm.dmd, jet, RANK), "eigenvalues")

    def row(baseline: str, seconds: float, theirs: np.ndarray) -> Comparison:
        ours = (our_seconds, eigenvalues)
        return _row(f"DMD, rank {RANK}", baseline, ours, seconds, _nearest(theirs, eigenvalues))

    yield row("PyDMD", *_theirs(lambda: DMD(svd_rank=RANK).fit(snapshots).eigs))
    seconds, answer = _theirs(partial(_modulo(snapshots, RANK).DMD, False, _rate(jet)))
    yield row("MODULO", seconds, answer[1])


def _dmd_variants(jet: Field, snapshots: np.ndarray) -> Iterator[Comparison]:
    """PyDMD's delays stack the POD coefficients, as ours do. Its time includes finding them."""

    def delayed() -> np.ndarray:
        _, sigma, psi = np.linalg.svd(snapshots, full_matrices=False)
        coefficients = sigma[:RANK, None] * psi[:RANK]
        return HankelDMD(svd_rank=RANK, d=DELAYS + 1).fit(coefficients).eigs

    ours = _ours(jet, partial(mm.dmd, jet, RANK, delays=DELAYS), "eigenvalues")
    seconds, theirs = _theirs(delayed)
    name = f"DMD, rank {RANK} with {DELAYS} delays"
    yield _row(name, "PyDMD, HankelDMD", ours, seconds, _nearest(theirs, ours[1]))

    # Turbulence has no best exponentials for two searches to agree on, so waves are added.
    steps, rank = np.arange(len(jet)), 2 * len(WAVES)
    turns = np.outer(steps, WAVES)[..., None] - np.outer(WAVES, np.arange(len(snapshots)))
    values = snapshots.T + 3 * snapshots.std() * np.sin(2 * np.pi * turns).sum(axis=1)
    forced = replace(
        jet, coefficients=values.astype("f4").reshape(jet.coefficients.shape), mean=None
    )
    ours = _ours(forced, partial(mm.dmd, forced, rank, variant="optimised"), "eigenvalues")
    columns = np.ascontiguousarray(values.T, np.float32)
    seconds, rates = _theirs(lambda: BOPDMD(svd_rank=rank).fit(columns, steps).eigs)
    name = f"Optimised DMD, rank {rank}, synthetic waves added"
    yield _row(name, "PyDMD, BOPDMD", ours, seconds, _nearest(np.exp(rates), ours[1]))


def _nearest(theirs: np.ndarray, ours: np.ndarray) -> np.ndarray:
    return theirs[np.abs(ours[:, None] - theirs).argmin(axis=1)]


def _towne(jet: Field, snapshots: np.ndarray) -> Iterator[Comparison]:
    name, rate = f"Towne SPOD, {TOWNE_MODES} modes at each frequency", _rate(jet)
    n_points, n_blocks = jet.coefficients.shape[1], 2 * len(jet) // BLOCK_SIZE - 1

    def ours_with(window: np.ndarray) -> tuple[float, np.ndarray]:
        work = partial(mm.spod_towne, jet, BLOCK_SIZE, window=window, n_modes=TOWNE_MODES)
        seconds, amplitudes = _ours(jet, work, "amplitudes")
        return seconds, amplitudes[1:-1]

    peer = _modulo(snapshots, TOWNE_MODES)
    work = partial(
        peer.SPOD, "towne", rate, TOWNE_MODES, False, L_B=BLOCK_SIZE, O_B=BLOCK_SIZE // 2
    )
    seconds, (_, sigma, _) = _theirs(work)
    scale = len(snapshots) * np.sqrt(2 * BLOCK_SIZE / (rate * n_blocks * n_points))
    yield _row(name, "MODULO", ours_with(np.ones(BLOCK_SIZE)), seconds, scale * sigma.T[1:])

    window = np.hamming(BLOCK_SIZE)
    settings = {"n_dft": BLOCK_SIZE, "time_step": 1 / rate, "overlap": 50, "mean_type": "zero"}
    settings |= {"n_space_dims": 1, "n_variables": jet.n_components, "dtype": "single"}
    with TemporaryDirectory() as folder:
        settings |= {"n_modes_save": TOWNE_MODES, "savedir": folder, "savefreq_disk": False}
        seconds, fitted = _theirs(lambda: Standard(settings).fit([jet.coefficients[:]]))
    power = (
        fitted.eigs[1:-1, :TOWNE_MODES] * window.sum() ** 2 / (window @ window * rate * n_points)
    )
    yield _row(name, "PySPOD", ours_with(window), seconds, np.sqrt(power))


def _ours(jet: Field, decompose: Callable[[], Any], quantity: str) -> tuple[float, np.ndarray]:
    def work() -> np.ndarray:
        with warnings.catch_warnings(action="ignore"):  # no DMD describes turbulence
            result = decompose()
        result.spatial(jet.space.points)
        return getattr(result, quantity)

    return best_of(work)


def _row(
    work: str,
    baseline: str,
    ours: tuple[float, np.ndarray],
    seconds: float,
    theirs: np.ndarray,
    tolerance: float = SAME,
    note: str = "",
) -> Comparison:
    difference = relative_difference(ours[1], theirs)
    return Comparison(
        f"{work}, gridded jet", baseline, ours[0], seconds, difference, tolerance, 1, note
    )


def _modulo(snapshots: np.ndarray, n_modes: int, **solvers: str) -> ModuloVKI:
    with _silence():
        return ModuloVKI(snapshots, n_Modes=n_modes, **solvers)


def _theirs(work: Callable[[], Any]) -> tuple[float, Any]:
    with _silence():
        return best_of(work)


@contextmanager
def _silence() -> Iterator[None]:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _rate(jet: Field) -> float:
    return (len(jet) - 1) / float(np.ptp(jet.times))


def _norm(jet: Field) -> float:
    """A singular value of the snapshot matrix over the amplitude that it stands for."""
    return float(np.sqrt(len(jet) * jet.coefficients.shape[1]))
