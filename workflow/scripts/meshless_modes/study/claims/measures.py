"""The numbers that the claims are judged by, from one case's figures and errors."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import scipy

from meshless_modes.pipeline.sweep.plan import SWEPT_SETTINGS
from meshless_modes.study.claims.evidence import Evidence, NoEvidence

CORRELATION, PSD, AMPLITUDES, TOWNE = "fig04", "fig05", "fig06", "fig07"
POD_SPECTRUM, POD_MODE, EIGENVALUES, DMD_MODE = "fig08", "fig09", "fig10", "fig11"

Methods = Sequence[str]
Ks = Sequence[float]


def largest_error_ratio(evidence: Evidence, needed: Ks) -> float:
    """The RBF's error over binning's, at the `needed` k and every other that the study has."""
    return max(
        evidence.error("rbf", k) / evidence.error("binning", k) for k in {*needed, *evidence.ks}
    )


def smallest_error(evidence: Evidence, method: str, needed: float) -> float:
    return min(evidence.error(method, k) for k in {needed, *evidence.ks})


def gap_change(evidence: Evidence, dense: float, sparse: float) -> float:
    """The gap between two curves on a logarithmic axis is their ratio."""
    gaps = [evidence.error("binning", k) / evidence.error("rbf", k) for k in (dense, sparse)]
    return gaps[0] / gaps[1]


def settings_factor(evidence: Evidence) -> float:
    if evidence.swept.empty:
        raise NoEvidence("the study sweeps no regression setting")
    means = evidence.swept.groupby(["k", *SWEPT_SETTINGS])["spectral"].mean()
    ratios = [error / evidence.error("rbf", k) for (k, *_), error in means.items()]
    return max(max(ratios), 1 / min(ratios))


def correlation_norm(evidence: Evidence, method: str, k: float) -> float:
    lower = evidence.drawn(CORRELATION, "correlation", method, k)
    return float(np.linalg.norm(lower + np.tril(lower, -1).T))


def largest_step(
    evidence: Evidence, measure: Callable[[Evidence, str, float], float], methods: Methods, ks: Ks
) -> float:
    """Below 1 if `measure` falls from each k to the next."""
    return max(
        measure(evidence, method, later) / measure(evidence, method, earlier)
        for method in methods
        for earlier, later in pairwise(ks)
    )


def _spectrum_ratios(
    evidence: Evidence, figure: str, quantity: str, method: str, k: float, highest: float = np.inf
) -> np.ndarray:
    """A spectrum over the gridded one, at the frequencies up to `highest`."""
    kept = evidence.drawn(figure, "frequency") <= highest
    return (evidence.drawn(figure, quantity, method, k) / evidence.drawn(figure, quantity))[kept]


def psd_difference(evidence: Evidence, methods: Methods, k: float, highest: float) -> float:
    """How far the spectrum is from the gridded one, in dB."""
    ratios = [_spectrum_ratios(evidence, PSD, "psd", method, k, highest) for method in methods]
    return np.abs(10 * np.log10(ratios)).max()


def largest_psd_ratio(evidence: Evidence, method: str, k: float) -> float:
    return _spectrum_ratios(evidence, PSD, "psd", method, k).max()


def towne_difference(evidence: Evidence, method: str, k: float, highest: float) -> float:
    """How far Towne's first two spectra are from the gridded ones, in dB."""
    ratios = _spectrum_ratios(evidence, TOWNE, "amplitudes", method, k, highest)
    return np.abs(20 * np.log10(ratios)).max()


def largest_towne_error_ratio(evidence: Evidence, ks: Ks) -> float:
    rbf, binning = (
        np.array([evidence.drawn("extra_towne", "error", method, k) for k in ks])
        for method in ("rbf", "binning")
    )
    return (rbf / binning).max()


def _near(evidence: Evidence, figure: str, frequency: float) -> np.ndarray:
    """Which of a figure's frequencies lie within a tenth of `frequency`."""
    near = np.abs(evidence.drawn(figure, "frequency") / frequency - 1) <= 0.1
    if not near.any():
        raise NoEvidence(f"the spectrum has no bin near St = {frequency:g}")
    return near


def prominence(evidence: Evidence, method: str, k: float, frequency: float) -> float:
    """How far, in dB, the PSD of K's clearest peak near `frequency` rises above its valleys."""
    level = 10 * np.log10(evidence.drawn(PSD, "psd", method, k))
    peaks, found = scipy.signal.find_peaks(level, prominence=0)
    return found["prominences"][_near(evidence, PSD, frequency)[peaks]].max(initial=0)


def peak(evidence: Evidence, figure: str, method: str, k: float | None = None) -> float:
    return evidence.drawn(figure, "frequency")[evidence.drawn(figure, "psd", method, k).argmax()]


def peak_height(evidence: Evidence, method: str, k: float, frequency: float) -> float:
    """The third mode's highest PSD near `frequency`, over the gridded mode's."""
    near = _near(evidence, POD_SPECTRUM, frequency)
    ours = evidence.drawn(POD_SPECTRUM, "psd", method, k)
    return ours[near].max() / evidence.drawn(POD_SPECTRUM, "psd")[near].max()


def amplitude_ratios(evidence: Evidence, method: str, k: float, count: int) -> np.ndarray:
    """The first `count` POD amplitudes over the gridded ones. A mode that is missing has none."""
    reference = evidence.drawn(AMPLITUDES, "amplitudes")[:count]
    if len(reference) < count:
        raise NoEvidence(f"the study keeps fewer than {count} POD modes")
    ours = evidence.drawn(AMPLITUDES, "amplitudes", method, k)[:count]
    return np.pad(ours, (0, count - len(ours))) / reference


def amplitude_difference(evidence: Evidence, methods: Methods, k: float, count: int) -> float:
    """How far the amplitudes are from the gridded ones, in percent."""
    ratios = np.array([amplitude_ratios(evidence, method, k, count) for method in methods])
    return 100 * np.abs(ratios - 1).max()


def first_halved_mode(evidence: Evidence, method: str, k: float) -> float:
    """Counted from 1, and infinite if no mode is halved."""
    count = len(evidence.drawn(AMPLITUDES, "amplitudes"))
    halved = np.flatnonzero(amplitude_ratios(evidence, method, k, count) < 0.5)
    return halved[0] + 1 if halved.size else np.inf


def variant_error_ratio(evidence: Evidence, k: float) -> float:
    def error(figure: str, method: str) -> float:
        reference = evidence.drawn(figure, "amplitudes")
        ours = evidence.drawn(figure, "amplitudes", method, k)[: len(reference)]
        return float(np.linalg.norm(np.pad(ours, (0, len(reference) - len(ours))) - reference))

    figures = ("extra_mpod", "extra_sieber")
    return max(error(figure, "rbf") / error(figure, "binning") for figure in figures)


def largest_angle(evidence: Evidence, figure: str, methods: Methods, k: float) -> float:
    """The largest angle between a spatial mode and the gridded one, in degrees."""
    return max(float(evidence.drawn(figure, "angle", method, k)) for method in methods)


def largest_angle_ratio(evidence: Evidence, figure: str, ks: Ks) -> float:
    return max(
        largest_angle(evidence, figure, ["rbf"], k)
        / largest_angle(evidence, figure, ["binning"], k)
        for k in ks
    )


def median_modulus(evidence: Evidence, method: str, k: float) -> float:
    return float(np.median(np.abs(evidence.drawn(EIGENVALUES, "eigenvalues", method, k))))


def largest_modulus_ratio(evidence: Evidence, ks: Ks) -> float:
    return max(
        median_modulus(evidence, "binning", k) / median_modulus(evidence, "rbf", k) for k in ks
    )


def largest_frequency_shift(evidence: Evidence, methods: Methods, ks: Ks) -> float:
    ours = [evidence.drawn(DMD_MODE, "frequency", method, k) for method in methods for k in ks]
    return np.abs(np.array(ours) - evidence.drawn(DMD_MODE, "frequency")).max()
