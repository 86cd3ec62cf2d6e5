"""The checkable statements of the paper's sections 4 and 5, in our words.

The paper mostly judges by eye. Each of its kinds of wording gets one limit here, used wherever that
wording occurs. The limits come from the words alone: none is to be moved to change a verdict.
"""

from meshless_modes.study.claims import measures as m
from meshless_modes.study.claims.verdicts import Bound, Claim, Near

SAME_SPECTRUM = Bound("at most", 1)  # dB: "almost perfect", "indistinguishable"
SIMILAR_SPECTRUM = Bound("at most", 3)  # dB: "minor differences"
SAME_AMPLITUDES = Bound("at most", 10)  # %: "match well"
SAME_SHAPE = Bound("at most", 20)  # degrees: "excellent agreement"
# At 45 degrees, half of a mode's energy lies in the reference.
VISIBLE_SHAPE, LOST_SHAPE = Bound("below", 45), Bound("above", 45)
VISIBLE_PEAK, LOST_PEAK = Bound("at least", 1), Bound("below", 1)  # dB of prominence
SMALLER, LARGER = Bound("below", 1), Bound("above", 1)  # a ratio
MUCH_SMALLER = Bound("at most", 0.5)
BOTH = ("binning", "rbf")


def _either_case(ks: tuple[int, int, int], relevant: float) -> list[Claim]:
    """What the paper says of both cases. `relevant` is the highest St with coherent structures."""
    sparse = ks[-1]
    return [
        Claim("rbf-beats-binning", "4.1", "The RBF error of K is below binning's at every k",
              "consistently smaller", "largest ratio of the two errors",
              lambda e: m.largest_error_ratio(e, ks), SMALLER),
        Claim("k-damped", "4.1", "K loses magnitude as k grows, for both methods", "decreases",
              "largest ratio of K's norm to that at the k before",
              lambda e: m.largest_step(e, m.correlation_norm, BOTH, ks), SMALLER),
        Claim("towne-matrix", "4.1", "The RBF error of Towne's M is the lower at all frequencies",
              "consistently lower", "largest ratio of the two errors",
              lambda e: m.largest_towne_error_ratio(e, ks), SMALLER),
        Claim("variants", "4.2", "RBF amplitudes of mPOD and Sieber SPOD are far closer than "
              f"binning's to the grid's (k = {sparse})", "much better",
              "larger ratio of the two errors", lambda e: m.variant_error_ratio(e, sparse),
              MUCH_SMALLER),
        Claim("rbf-shapes", "4.4", "The RBF's third spatial mode is the more accurate at every k",
              "across all densities", "largest ratio of its angle to binning's",
              lambda e: m.largest_angle_ratio(e, m.POD_MODE, ks), SMALLER),
        Claim("dmd-damped", "4.5", "DMD eigenvalues move inwards as k grows, for both methods",
              "decreases", "largest ratio of the median modulus to that at the k before",
              lambda e: m.largest_step(e, m.median_modulus, BOTH, ks), SMALLER),
        Claim("dmd-rbf-less-damped", "4.5", "Binning damps the DMD eigenvalues more than the RBF",
              "more strongly", "largest ratio of binning's median modulus to the RBF's",
              lambda e: m.largest_modulus_ratio(e, ks), SMALLER),
        Claim("dmd-shape", "4.5", f"At k = {sparse} the DMD mode suffers less with the RBF",
              "binning suffers more", "ratio of its angle to binning's",
              lambda e: m.largest_angle_ratio(e, m.DMD_MODE, [sparse]), SMALLER),
        Claim("relevant-spectrum", "5", f"At k = {sparse} the RBF's PSD of K all but equals the "
              f"grid's up to St = {relevant:g}", "almost perfectly", "largest difference",
              lambda e: m.psd_difference(e, ["rbf"], sparse, relevant), SAME_SPECTRUM, " dB"),
    ]  # fmt: skip


JET = [
    Claim("settings", "4", "The regression's settings matter little", "relatively little",
          "largest factor by which a swept setting changes the error of K",
          m.settings_factor, Bound("at most", 2)),
    Claim("error-floor", "4.1", "The RBF error of K gets below 6%", "below 6%", "error at k = 1",
          lambda e: 100 * e.error("rbf", 1), Bound("below", 6), "%"),
    Claim("gap", "4.1", "The gap between the methods narrows at small k", "narrows",
          "binning's error over the RBF's, at k = 1 relative to k = 16",
          lambda e: m.gap_change(e, 1, 16), SMALLER),
    Claim("psd-k1", "4.1", "At k = 1 both methods give the grid's PSD of K up to St = 0.5",
          "indistinguishable", "largest difference",
          lambda e: m.psd_difference(e, BOTH, 1, 0.5), SAME_SPECTRUM, " dB"),
    Claim("psd-k4", "4.1", "At k = 4 the RBF gives the grid's PSD of K up to St = 0.4",
          "almost perfect", "largest difference",
          lambda e: m.psd_difference(e, ["rbf"], 4, 0.4), SAME_SPECTRUM, " dB"),
    Claim("psd-k16", "4.1", "At k = 16 the RBF's PSD of K is near the grid's up to St = 0.4",
          "minor differences", "largest difference",
          lambda e: m.psd_difference(e, ["rbf"], 16, 0.4), SIMILAR_SPECTRUM, " dB"),
    Claim("psd-binning-damped", "4.1", "At k = 16 binning damps the whole PSD of K",
          "entire spectrum", "largest ratio to the grid's",
          lambda e: m.largest_psd_ratio(e, "binning", 16), SMALLER),
    Claim("rollers-binning", "4.1", "At k = 16 binning loses the peak at St = 0.3", "not visible",
          "prominence", lambda e: m.prominence(e, "binning", 16, 0.3), LOST_PEAK, " dB"),
    Claim("rollers-rbf", "4.1", "At k = 16 the RBF keeps the peak at St = 0.3", "still present",
          "prominence", lambda e: m.prominence(e, "rbf", 16, 0.3), VISIBLE_PEAK, " dB"),
    Claim("amplitudes-k1", "4.2", "At k = 1 both methods give the first 100 POD amplitudes",
          "match well", "largest difference",
          lambda e: m.amplitude_difference(e, BOTH, 1, 100), SAME_AMPLITUDES, "%"),
    Claim("third-amplitude", "4.2", "At k = 16 binning keeps 75% of the third POD amplitude", "75%",
          "ratio to the grid's", lambda e: 100 * m.amplitude_ratios(e, "binning", 16, 3)[2],
          Near(75), "%"),
    Claim("amplitudes-rbf", "4.2", "At k = 16 the RBF is damped as much only beyond mode 100",
          "above mode 100", "smallest ratio to the grid's among the first 100",
          lambda e: 100 * m.amplitude_ratios(e, "rbf", 16, 100).min(), Bound("above", 75), "%"),
    Claim("towne-rbf", "4.2", "At k = 16 the RBF gives both Towne spectra up to St = 0.4",
          "almost perfectly", "largest difference",
          lambda e: m.towne_difference(e, "rbf", 16, 0.4), SAME_SPECTRUM, " dB"),
    Claim("mode-peak", "4.3", "The third POD mode peaks near St = 0.15", "around 0.15",
          "St of the gridded peak", lambda e: m.peak(e, m.POD_SPECTRUM, "gridded"), Near(0.15)),
    Claim("mode-peak-k4", "4.3", "At k = 4 binning's third mode still has that peak",
          "can be identified", "its height over the grid's",
          lambda e: m.peak_height(e, "binning", 4, 0.15), Bound("at least", 0.5)),
    Claim("mode-peak-binning", "4.3", "At k = 16 binning's third mode has lost that peak",
          "completely gone", "its height over the grid's",
          lambda e: m.peak_height(e, "binning", 16, 0.15), Bound("below", 0.25)),
    Claim("mode-peak-rbf", "4.3", "At k = 16 the RBF's third mode still has that peak",
          "clearly matches", "its height over the grid's",
          lambda e: m.peak_height(e, "rbf", 16, 0.15), Bound("at least", 0.5)),
    Claim("shape-k1", "4.4", "At k = 1 both methods give the third spatial mode",
          "excellent agreement", "larger angle",
          lambda e: m.largest_angle(e, m.POD_MODE, BOTH, 1), SAME_SHAPE, "°"),
    Claim("shape-binning", "4.4", "At k = 16 the rollers all but vanish from binning's third mode",
          "barely visible", "angle",
          lambda e: m.largest_angle(e, m.POD_MODE, ["binning"], 16), LOST_SHAPE, "°"),
    Claim("shape-rbf", "4.4", "At k = 16 the rollers remain in the RBF's third mode",
          "clearly visible", "angle",
          lambda e: m.largest_angle(e, m.POD_MODE, ["rbf"], 16), VISIBLE_SHAPE, "°"),
    Claim("dmd-origin", "4.5", "At k = 16 most of binning's DMD eigenvalues are near the origin",
          "most", "median modulus", lambda e: m.median_modulus(e, "binning", 16),
          Bound("below", 0.5)),
    Claim("dmd-frequency", "4.5", "The chosen DMD mode's St moves by at most 0.002", "0.002",
          "largest shift", lambda e: m.largest_frequency_shift(e, BOTH, (1, 4, 16)),
          Bound("below", 0.0025)),
    *_either_case((1, 4, 16), relevant=0.4),
]  # fmt: skip

AIRFOIL = [
    Claim("error-floor", "4.1", "The RBF error of K gets below 1%", "below 1%", "smallest error",
          lambda e: 100 * m.smallest_error(e, "rbf", 2), Bound("below", 1), "%"),
    Claim("gap", "4.1", "The gap between the methods widens at small k", "widens",
          "binning's error over the RBF's, at k = 2 relative to k = 32",
          lambda e: m.gap_change(e, 2, 32), LARGER),
    Claim("psd-peak", "4.1", "The PSD of K peaks near St = 1.47", "about 1.47",
          "St of the gridded peak", lambda e: m.peak(e, m.PSD, "gridded"), Near(1.47)),
    Claim("psd-k32", "4.1", "At k = 32 both methods' PSD of K is near the grid's up to St = 4",
          "minor differences", "largest difference",
          lambda e: m.psd_difference(e, BOTH, 32, 4), SIMILAR_SPECTRUM, " dB"),
    Claim("psd-rbf", "4.1", "At k = 32 the RBF gives the grid's PSD of K up to St = 10",
          "almost perfectly", "largest difference",
          lambda e: m.psd_difference(e, ["rbf"], 32, 10), SAME_SPECTRUM, " dB"),
    Claim("amplitudes-k2", "4.2", "At k = 2 both methods give the first 1000 POD amplitudes",
          "damped only above mode 1000", "largest difference",
          lambda e: m.amplitude_difference(e, BOTH, 2, 1000), SAME_AMPLITUDES, "%"),
    Claim("amplitudes-binning", "4.2", "At k = 32 binning gives the first 30 POD amplitudes",
          "captures well", "largest difference",
          lambda e: m.amplitude_difference(e, ["binning"], 32, 30), SAME_AMPLITUDES, "%"),
    Claim("amplitudes-drop", "4.2", "At k = 32 the RBF's amplitudes drop off near mode 500",
          "about 500", "first mode under half of the grid's",
          lambda e: m.first_halved_mode(e, "rbf", 32), Near(500)),
    Claim("towne-rbf", "4.2", "At k = 32 the RBF gives both Towne spectra up to St = 10",
          "follows the spectrum", "largest difference",
          lambda e: m.towne_difference(e, "rbf", 32, 10), SAME_SPECTRUM, " dB"),
    Claim("mode-peak", "4.3", "At k = 32 binning's third POD mode still peaks near St = 1.5",
          "about 1.5", "St of its peak", lambda e: m.peak(e, m.POD_SPECTRUM, "binning", 32),
          Near(1.5)),
    Claim("dmd-shape-k2", "4.5", "At k = 2 both methods give the chosen DMD mode",
          "almost indistinguishable", "larger angle",
          lambda e: m.largest_angle(e, m.DMD_MODE, BOTH, 2), SAME_SHAPE, "°"),
    *_either_case((2, 8, 32), relevant=4),
]  # fmt: skip

CLAIMS = {"jet": JET, "airfoil": AIRFOIL}
