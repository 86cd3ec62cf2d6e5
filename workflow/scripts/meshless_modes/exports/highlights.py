"""The modes of a result that get drawn and exported, in one form for every decomposition."""

from dataclasses import dataclass

import numpy as np

from meshless_modes.decompositions.dmd import DynamicModes
from meshless_modes.decompositions.modes import Modes
from meshless_modes.decompositions.towne import SpectralModes
from meshless_modes.exports.names import frequency_unit
from meshless_modes.model.clock import even_step, uneven_steps
from meshless_modes.model.metadata import Metadata

Result = Modes | DynamicModes | SpectralModes


@dataclass
class Highlight:
    """`noun` and `number`, counted from 1, name it as the result's table does.

    coefficients: (n_coefficients, n_components), complex for a wave. frequency: NaN if unknown.
    """

    noun: str
    number: int
    coefficients: np.ndarray
    frequency: float
    energy_share: float

    def caption(self, metadata: Metadata) -> str:
        text = (
            f"{self.noun.capitalize()} {self.number}: {100 * self.energy_share:.3g}% of the energy"
        )
        if np.isnan(self.frequency):
            return text
        relation = "at" if np.iscomplexobj(self.coefficients) else "strongest at"
        return f"{text}, {relation} {self.frequency:.4g} {frequency_unit(metadata)}"


def highlights(result: Result) -> list[Highlight]:
    """The modes whose spatial structure was kept, the most important first.

    Of a DMD pair, that is the one of positive frequency, with the energy of both. Of Towne's SPOD,
    it is the leading mode at each peak of the spectrum.
    """
    shapes, shares = result.shapes, result.energy_shares
    if isinstance(result, SpectralModes):
        return [
            Highlight("peak", number, shapes.of(at)[0], result.frequencies[at], shares[at, 0])
            for number, at in enumerate(spectral_peaks(result), 1)
            if at in shapes.kept
        ]
    if isinstance(result, DynamicModes):
        frequencies, shares = result.frequencies, shares * (1 + (result.eigenvalues.imag != 0))
    else:
        frequencies = peak_frequencies(result)
    return [
        Highlight("mode", int(at) + 1, coefficients, frequencies[at], shares[at])
        for at, coefficients in zip(shapes.kept, shapes.coefficients[:], strict=True)
        if not frequencies[at] < 0
    ]


def spectral_peaks(result: SpectralModes) -> np.ndarray:
    """The bins at which the leading amplitude is a local maximum, the highest first."""
    leading = result.amplitudes[:, 0]
    padded = np.pad(leading, 1)
    peaks = np.flatnonzero((leading > padded[:-2]) & (leading >= padded[2:]))
    return peaks[np.argsort(-leading[peaks], kind="stable")]


def peak_frequencies(modes: Modes) -> np.ndarray:
    """Where each temporal structure's periodogram peaks, (n_modes,).

    NaN for uneven times, and where the record holds under two periods: that is a mere drift.
    """
    times = modes.times
    if len(times) < 2 or uneven_steps(times).size:
        return np.full(len(modes), np.nan)
    peaks = np.abs(np.fft.rfft(modes.temporal, axis=0)).argmax(axis=0)
    return np.where(peaks < 2, np.nan, peaks) / (len(times) * even_step(times, "a periodogram"))
