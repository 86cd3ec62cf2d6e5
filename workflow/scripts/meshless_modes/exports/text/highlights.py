"""The modes of a result that get drawn and exported, in one form for every decomposition."""

from dataclasses import dataclass

import numpy as np

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.dmd.decomposition import DynamicModes
from meshless_modes.decompositions.timing.peaks import temporal_peaks
from meshless_modes.decompositions.towne.decomposition import SpectralModes
from meshless_modes.decompositions.towne.peaks import spectral_peaks
from meshless_modes.exports.text.names import frequency_unit, rate_unit
from meshless_modes.model.metadata import Metadata

Result = Modes | DynamicModes | SpectralModes


@dataclass
class Highlight:
    """`noun` and `number`, counted from 1, name it as the result's table does.

    coefficients: (n_coefficients, n_components), complex for a wave.
    frequency: as text, to the digits that are known; empty if there is none.
    trust: how far it can be believed, in words; empty if that is unknown.
    index: of the mode in its result or, for Towne's SPOD, of its frequency.
    """

    noun: str
    number: int
    index: int
    coefficients: np.ndarray
    energy_share: float
    frequency: str = ""
    growth_rate: float | None = None
    trust: str = ""

    def caption(self, metadata: Metadata) -> str:
        text = (
            f"{self.noun.capitalize()} {self.number}: {100 * self.energy_share:.3g}% of the energy"
        )
        if self.frequency:
            relation = "at" if np.iscomplexobj(self.coefficients) else "strongest at"
            text += f", {relation} {self.frequency} {frequency_unit(metadata)}"
        if self.growth_rate is not None:
            text += f", growth rate {self.growth_rate:.3g} {rate_unit(metadata)}"
        return f"{text}; {self.trust}" if self.trust else text


def highlights(result: Result, count: int | None = None) -> list[Highlight]:
    """At most `count` of the modes whose spatial structure was kept, the most important first.

    Of a DMD pair, that is the one of positive frequency, with the energy of both. Of Towne's SPOD,
    it is the leading mode at each peak of the spectrum or, without any, in the strongest bin.
    """
    if isinstance(result, SpectralModes):
        return _of_spectrum(result)[:count]
    if isinstance(result, DynamicModes):
        return [
            Highlight(
                "mode",
                int(at) + 1,
                at,
                result.shapes.of(at),
                result.wave_shares[at],
                f"{result.frequencies[at]:.4g}",
                result.growth_rates[at],
                "" if result.residuals is None else f"residual {result.residuals[at]:.2g}",
            )
            for at in result.shapes.kept[result.frequencies[result.shapes.kept] >= 0][:count]
        ]
    kept = result.shapes.kept[:count]
    return [
        Highlight(
            "mode",
            int(at) + 1,
            at,
            result.shapes.of(at),
            result.energy_shares[at],
            str(peak or ""),
            trust=_trust(result, at),
        )
        for at, peak in zip(kept, temporal_peaks(result, kept), strict=True)
    ]


def _of_spectrum(result: SpectralModes) -> list[Highlight]:
    shapes, shares = result.shapes, result.energy_shares[:, 0]
    if not (shapes.kept.size and shapes.coefficients.shape[1]):
        return []
    found = [
        Highlight("peak", number, at, shapes.of(np.array(at))[0], shares[at], str(peak))
        for number, (at, peak) in enumerate(spectral_peaks(result).items(), 1)
        if at in shapes.kept
    ]
    at = shapes.kept[shares[shapes.kept].argmax()]
    frequency = f"{result.frequencies[at]:.3g}"
    return found or [
        Highlight("bin", int(at) + 1, at, shapes.of(at)[0], shares[at], frequency, trust="no peak")
    ]


def _trust(modes: Modes, at: int) -> str:
    if modes.n_resolved is not None and at >= modes.n_resolved:
        return "not resolved"
    parts = []
    if modes.shape_errors is not None:
        parts.append(f"shape ±{_two_digits(modes.shape_errors[at])}°")
    if modes.amplitude_errors is not None:
        # A small bias that both halves of the tracks share may outweigh a smaller estimate.
        parts.append(f"amplitude ±{max(100 * modes.amplitude_errors[at], 1):.0f}%")
    return ", ".join(parts)


def _two_digits(error: float) -> str:
    return f"{abs(error):.1f}" if abs(error) < 9.95 else f"{abs(error):.0f}"
