"""The modes of a result that get drawn and exported, in one form for every decomposition."""

from dataclasses import dataclass

import numpy as np

from meshless_modes.decompositions.core.modes import Modes, SamplingErrors
from meshless_modes.decompositions.core.shapes import Shapes
from meshless_modes.decompositions.dmd.decomposition import DynamicModes
from meshless_modes.decompositions.timing.peaks import temporal_peaks
from meshless_modes.decompositions.towne.decomposition import SpectralModes
from meshless_modes.decompositions.towne.peaks import spectral_peaks
from meshless_modes.exports.text.digits import error_bound, percent, to_within, two_digits
from meshless_modes.exports.text.names import rate_unit
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.quantities import frequency_unit

Result = Modes | DynamicModes | SpectralModes
# DMD's rates are given to this many cycles, or e-foldings, over the whole record.
FINEST_CHANGE, DOUBTFUL_CHANGE = 0.01, 0.1


@dataclass
class Highlight:
    """`noun` and `number`, counted from 1, name it as the result's table does.

    frequency, growth_rate: as text, to the digits that are known; empty if there is none.
    trust: how far it can be believed, in phrases.
    index: of the mode in its result or, for Towne's SPOD, of its frequency.
    is_doubted: whether its frequency may be none of the flow's.
    rank: for Towne's SPOD, its place among the modes of that frequency, from 0.
    """

    noun: str
    number: int
    index: int
    shapes: Shapes
    energy_share: float
    frequency: str = ""
    growth_rate: str = ""
    trust: tuple[str, ...] = ()
    rank: int = 0
    is_doubted: bool = False

    @property
    def coefficients(self) -> np.ndarray:
        """(n_coefficients, n_components), complex for a wave. Each use reads them anew."""
        stored = self.shapes.of(np.array(self.index))
        return stored[self.rank] if stored.ndim == 3 else stored

    def caption(self, metadata: Metadata) -> str:
        text = f"{self.noun.capitalize()} {self.number}"
        if self.rank:
            text += f", mode {self.rank + 1}"
        text += f": {percent(self.energy_share)} of the energy"
        if self.frequency:
            relation = "at" if self.shapes.coefficients.dtype.kind == "c" else "strongest at"
            text += f", {relation} {frequency_text(self.frequency, metadata)}"
        if self.growth_rate:
            text += f", growth rate {self.growth_rate} {rate_unit(metadata)}"
        return "; ".join([text, *filter(None, self.trust)])


def highlights(result: Result, count: int | None = None) -> list[Highlight]:
    """At most `count` of the modes whose spatial structure was kept, the most important first.

    Of a DMD pair, that is the one of positive frequency, with the energy of both. Of Towne's SPOD,
    it is the leading mode at each peak of the spectrum or, without any, in the strongest bin.
    """
    if isinstance(result, SpectralModes):
        return _of_spectrum(result)[:count]
    kept = result.shapes.kept
    if isinstance(result, DynamicModes):
        return [_of_dmd(result, at) for at in kept[result.frequencies[kept] >= 0][:count]]
    return [
        Highlight(
            "mode",
            int(at) + 1,
            at,
            result.shapes,
            result.energy_shares[at],
            peak.with_error if peak else "",
            trust=(*_errors(result, at), peak.doubt if peak else ""),
            is_doubted=bool(peak and peak.doubt),
        )
        for at, peak in zip(kept[:count], temporal_peaks(result, kept[:count]), strict=True)
    ]


def every_mode(result: Result) -> list[Highlight]:
    """All the `highlights` and, of Towne's SPOD, then each other mode of each frequency."""
    modes = highlights(result)
    if isinstance(result, SpectralModes):
        leading, shares = {mode.index for mode in modes}, result.energy_shares
        shapes = result.shapes
        for at in shapes.kept.tolist():
            frequency = to_within(result.frequencies[at], result.resolution / 2)
            modes += [
                Highlight("bin", at + 1, at, shapes, shares[at, rank], frequency, rank=rank)
                for rank in range(shapes.coefficients.shape[1])
                if result.amplitudes[at, rank] > 0 and (rank > 0 or at not in leading)
            ]
    return modes


def frequency_text(frequency: str, metadata: Metadata) -> str:
    """A frequency's digits, and any error's, with their unit and any Strouhal number."""
    strouhal = strouhal_text(frequency, metadata)
    return f"{frequency} {frequency_unit(metadata)}" + (f" (St {strouhal})" if strouhal else "")


def strouhal_text(frequency: str, metadata: Metadata) -> str:
    """To the digits of the frequency, but at most three. Empty without a reference speed."""
    if metadata.reference_time is None or not frequency:
        return ""
    digits = frequency.partition(" ")[0]
    count = len(digits.replace(".", "").lstrip("-0"))
    return f"{float(digits) * metadata.reference_time:#.{np.clip(count, 1, 3)}g}".rstrip(".")


def rates_text(result: DynamicModes, at: int) -> tuple[str, str]:
    """A mode's frequency and its growth rate, to the digits that the record's duration can tell."""
    change = DOUBTFUL_CHANGE if result.mode_doubts[at] else FINEST_CHANGE
    frequency, growth_rate = (
        to_within(rate, max(change / np.ptp(result.times), 1e-4 * abs(rate)))
        for rate in (result.frequencies[at], result.growth_rates[at])
    )
    return frequency, growth_rate


def _of_dmd(result: DynamicModes, at: int) -> Highlight:
    residual = "" if result.residuals is None else f"residual {two_digits(result.residuals[at])}"
    return Highlight(
        "mode",
        int(at) + 1,
        at,
        result.shapes,
        result.wave_shares[at],
        *rates_text(result, at),
        (residual, result.mode_doubts[at]),
        is_doubted=bool(result.mode_doubts[at]),
    )


def _of_spectrum(result: SpectralModes) -> list[Highlight]:
    shapes, shares = result.shapes, result.energy_shares[:, 0]
    if not (shapes.kept.size and shapes.coefficients.shape[1]):
        return []
    found = []
    for number, (at, peak) in enumerate(spectral_peaks(result).items(), 1):
        if at in shapes.kept:
            facts = shapes, peak.energy_share, peak.with_error
            found.append(
                Highlight(
                    "peak", number, at, *facts, trust=(peak.doubt,), is_doubted=bool(peak.doubt)
                )
            )
    at = shapes.kept[shares[shapes.kept].argmax()]
    facts = shapes, shares[at], to_within(result.frequencies[at], result.resolution)
    return found or [Highlight("bin", int(at) + 1, at, *facts, trust=("no peak",), is_doubted=True)]


def _errors(modes: Modes, at: int) -> list[str]:
    """The fit's error is against this record's true mode; that of sampling, an endless record's."""
    phrases = []
    if modes.n_resolved is not None:
        if at >= modes.n_resolved:
            return ["not resolved"]
        phrases.append(f"fit {errors_text(modes, at)}")
    if modes.sampling is not None:
        converged = at < modes.sampling.n_converged
        phrases.append(
            f"sampling {errors_text(modes.sampling, at)}" if converged else "not converged"
        )
    return phrases


def errors_text(errors: Modes | SamplingErrors, at: int) -> str:
    """Of a mode's shape and its amplitude, such as "±3°, ±2%". Empty if it was not judged."""
    angles, amplitudes = errors.shape_errors, errors.amplitude_errors
    if angles is None or amplitudes is None or np.isnan(angles[at] + amplitudes[at]):
        return ""
    return f"±{error_bound(angles[at])}°, ±{error_bound(100 * abs(amplitudes[at]))}%"
