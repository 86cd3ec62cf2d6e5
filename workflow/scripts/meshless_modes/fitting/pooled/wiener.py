"""The learnt prior: a Wiener filter on the travelling modes of overlapping patches."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Self

import numpy as np
from scipy import fft

from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.kinds import passing
from meshless_modes.support.machine import parallel_map

PATCH_ENTRIES = 128  # nodes times components
PATCH_WIDTHS = (4, 12)  # least and most nodes along an axis
PATCH_STRIDE = 0.7  # of the width
MOST_MODES = 64
SPECTRUM_SAMPLES = 40  # Fourier coefficients behind each value of a mode's spectrum, at mid-band
NOISE_SAMPLES = 400
LEAST_GAIN = 0.05


@passing
@dataclass(eq=False)
class Patch(Stored):
    """One patch's part of the filter.

    entries: (p,), into a state. modes: (p, r), complex, windowed. gains: (r, n_frequencies).
    """

    kind = "wiener_patch"

    entries: np.ndarray
    modes: np.ndarray
    gains: np.ndarray


@passing
@dataclass(eq=False)
class WienerFilter(Stored):
    """Takes a noisy state to its expected signal. It is symmetric, with eigenvalues in (0, 1).

    `floor` is the gain on everything that no patch has a mode for.
    """

    kind = "wiener_filter"

    patches: tuple[Patch, ...]
    floor: float

    @classmethod
    def learn(
        cls, noisy: list[np.ndarray], noise: list[np.ndarray], shape: tuple[int, ...], floor: float
    ) -> Self:
        """From states on a lattice of `shape`, and as many states that hold only such noise."""
        n_components, _, n_slots = noisy[0].shape
        noisy_spectra, noise_spectra = (
            np.stack([_spectrum(state) for state in states], axis=1) for states in (noisy, noise)
        )
        smoothers = [
            _smoother(n_slots // 2 + 1, samples / len(noisy))
            for samples in (SPECTRUM_SAMPLES, NOISE_SAMPLES)
        ]

        def learn_patch(place: tuple[np.ndarray, np.ndarray]) -> Patch:
            entries, window = place
            modes, gains = _modes_and_gains(
                noisy_spectra[entries] * window[:, None, None],
                noise_spectra[entries] * window[:, None, None],
                *smoothers,
            )
            useful = gains.max(axis=1) > floor + LEAST_GAIN
            excess = np.maximum(gains[useful] - floor, 0)
            return Patch(entries, modes[:, useful] * window[:, None], excess)

        patches = parallel_map(learn_patch, _windows(shape, n_components))
        return cls(tuple(patch for patch in patches if len(patch.gains)), floor)

    def __call__(self, state: np.ndarray) -> np.ndarray:
        spectrum = _spectrum(state)
        passed = spectrum * np.float32(self.floor)
        for patch in self.patches:
            amplitudes = patch.modes.conj().T @ spectrum[patch.entries]
            passed[patch.entries] += patch.modes @ (patch.gains * amplitudes)
        return fft.irfft(passed, state.shape[-1], norm="ortho").reshape(state.shape)


def _spectrum(state: np.ndarray) -> np.ndarray:
    return fft.rfft(state.reshape(-1, state.shape[-1]), norm="ortho")


def _modes_and_gains(
    noisy: np.ndarray, noise: np.ndarray, smoother: np.ndarray, noise_smoother: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The POD of a patch's Fourier coefficients, (p, n_windows, n_frequencies), with its gains.

    Only positive frequencies enter, so each mode is a wave that travels one way.
    """
    size, *samples = noisy.shape
    noisy, noise = noisy.reshape(size, -1), noise.reshape(size, -1)
    count, noise_levels = noisy.shape[1], np.mean(np.abs(noise) ** 2, axis=1)
    covariance = noisy @ noisy.conj().T / count - np.diag(noise_levels)
    modes = np.ascontiguousarray(np.linalg.eigh(covariance)[1][:, : -MOST_MODES - 1 : -1])
    power, noise_power = (
        (np.abs(modes.conj().T @ part) ** 2).reshape(-1, *samples).mean(axis=1)
        for part in (noisy, noise)
    )
    tiny = np.float32(1e-12)
    gains = np.maximum(1 - (noise_power @ noise_smoother + tiny) / (power @ smoother + tiny), 0)
    # A mode fitted to these very samples has soaked up some of their noise. Taking that share off
    # its gain is what keeps white noise from turning into structure.
    level = noise_power.mean(axis=1)
    signal = np.maximum(power.mean(axis=1) - level, tiny)
    soaked = noise_levels.sum() / count * (1 + level / signal) / signal
    return modes, gains * np.maximum(1 - soaked, 0)[:, None]


def _smoother(count: int, samples: float) -> np.ndarray:
    """Averages a spectrum over about `samples` bins; over fewer at low frequencies."""
    bins = np.arange(count)
    widths = samples * (0.085 + 0.8 * bins / count)
    bells = np.exp(-0.5 * ((bins[:, None] - bins) / widths) ** 2)
    bells[bells < 1e-6] = 0  # subnormal numbers are slow
    return (bells / bells.sum(axis=0)).astype(np.float32)


def _windows(shape: tuple[int, ...], n_components: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each patch's entries and window. The squares of the windows sum to 1 at every entry."""
    widest = int(np.clip(round((PATCH_ENTRIES / n_components) ** (1 / len(shape))), *PATCH_WIDTHS))
    axes = [[(np.arange(n_components), np.ones(n_components))]]
    for count in shape:
        width = min(widest, count)
        steps = int(np.ceil((count - width) / (PATCH_STRIDE * width)))
        runs = np.linspace(0, count - width, steps + 1).round().astype(int)[:, None]
        runs = runs + np.arange(width)
        bell = np.sin(np.pi * (np.arange(width) + 0.5) / width)
        cover = np.bincount(runs.ravel(), np.tile(bell**2, len(runs)))
        axes.append([(run, bell / np.sqrt(cover[run])) for run in runs])
    for parts in product(*axes):
        indices, bells = zip(*parts, strict=True)
        entries = np.ravel_multi_index(np.ix_(*indices), (n_components, *shape))
        yield entries.ravel(), reduce(np.multiply.outer, bells).ravel().astype(np.float32)
