from meshless_modes.decompositions.timing.peaks import temporal_peaks
from meshless_modes.decompositions.towne.peaks import spectral_peaks

__all__ = ["spectral_peaks", "temporal_peaks"]
