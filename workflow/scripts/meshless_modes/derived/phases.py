"""The phase of each snapshot, in radians: from a pair of modes, or from a signal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from meshless_modes.decompositions.core.comparison import check_same_times
from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.model.clock import usual_step
from meshless_modes.model.field import Field
from meshless_modes.readers.signals import Signal, at_snapshots, read_signal
from meshless_modes.support.errors import InputError, choose

# The spread of a pair's amplitude over its mean: 0 for a limit cycle, 0.52 for Gaussian noise.
UNSTEADY_AMPLITUDE = 0.35
# The mean of the unit phasors of the steps in phase is 1 for a steady advance.
STEADY_ADVANCE = 0.5
FEWEST_CYCLES, FEWEST_SAMPLES_A_CYCLE = 2, 3
# A train of pulses has harmonics about as strong as its fundamental.
FUNDAMENTAL_SHARE = 0.7
WINDOW = 0.5  # periods: the standard deviation of the Gaussian under which a wave is fitted


def phases_of_modes(
    field: Field, modes: Modes, pair: Sequence[int]
) -> tuple[np.ndarray, list[str]]:
    """The angle between two modes' coefficients, from the first one's maximum; and any doubts."""
    if not isinstance(modes, Modes) or np.iscomplexobj(modes.temporal):
        raise InputError(f"modes must come from pod, mpod or spod_sieber, not be {modes!r}")
    check_same_times(modes.times, modes.metadata, field)
    chosen = choose(pair, len(modes), "the pair of modes")
    if chosen.shape != (2,) or chosen[0] == chosen[1]:
        raise InputError(f"pair must be two different modes, such as (0, 1), not {pair!r}")
    phasors = modes.temporal[:][:, chosen] @ np.array([1, 1j])
    phases, sizes = np.angle(phasors), np.abs(phasors)
    advance = np.exp(1j * np.diff(phases)).mean()
    named, doubts = "modes {} and {}".format(*chosen + 1), []
    if (spread := sizes.std() / sizes.mean()) > UNSTEADY_AMPLITUDE:
        doubts.append(
            f"{named} are no steady oscillation: their joint amplitude varies by {spread:.0%}, "
            "and that of noise by 52%. Their own energy counts as coherent, whatever they are"
        )
    elif abs(advance) < STEADY_ADVANCE:
        doubts.append(
            f"the phase of {named} does not advance steadily from one snapshot to the next, so "
            "the cycle may be shown backwards"
        )
    return (-phases if advance.imag < 0 else phases), doubts


def phases_of_signal(field: Field, signal: Signal) -> tuple[np.ndarray, float]:
    """The phase of the signal's fundamental, from its maximum; and its mean frequency.

    It is found at the signal's own rate, so the snapshots need not resolve the cycle.
    """
    parts = read_signal(signal, field.times, field.metadata)
    if (count := parts[0].n_components) != 1:
        names = ", ".join(parts[0].metadata.components)
        raise InputError(f"a phase needs a signal of one column, not of {count}: {names}")
    parts = [_unwrapped_phase(part) for part in parts]
    turns = sum(np.ptp(part.coefficients[:]) for part in parts) / (2 * np.pi)
    frequency = float(turns / sum(np.ptp(part.times) for part in parts))
    return at_snapshots(parts, field.times, field.metadata)[:, 0], frequency


def _unwrapped_phase(signal: Field) -> Field:
    """A level and a wave are fitted around each time. Unlike Hilbert's, this holds at the ends."""
    count = round(np.ptp(signal.times) / usual_step(signal.times)) + 1
    times = np.linspace(signal.times[0], signal.times[-1], count)
    values = np.interp(times, signal.times, signal.coefficients[:, 0, 0])
    period = _fundamental_period(values)
    carrier = 2 * np.pi * np.arange(count) / period
    design = np.column_stack([np.ones(count), np.cos(carrier), np.sin(carrier)])
    bell = scipy.signal.windows.gaussian(2 * int(4 * WINDOW * period) + 1, WINDOW * period)
    products = design[:, :, None] * np.column_stack([design, values - values.mean()])[:, None]
    sums = scipy.signal.fftconvolve(products, bell[:, None, None], "same", axes=0)
    _, cosine, sine = np.linalg.solve(sums[..., :3], sums[..., 3:])[..., 0].T
    phases = carrier - np.unwrap(np.arctan2(sine, cosine))
    return replace(signal, times=times, coefficients=phases[:, None, None])


def _fundamental_period(values: np.ndarray) -> float:
    """In samples: that of the slowest of the strongest peaks."""
    if np.ptp(values) == 0:
        raise InputError("the signal is constant, so it has no phase")
    rates, powers = scipy.signal.periodogram(values, 1, "hann", 4 * len(values), "linear")
    peaks = scipy.signal.find_peaks(powers, FUNDAMENTAL_SHARE**2 * powers.max())[0]
    rate = rates[peaks[0] if len(peaks) else powers.argmax()]
    if rate * len(values) < FEWEST_CYCLES:
        raise InputError(f"the signal's strongest oscillation has under {FEWEST_CYCLES} cycles")
    if rate * FEWEST_SAMPLES_A_CYCLE > 1:
        raise InputError(
            f"the signal's strongest oscillation has {1 / rate:.1f} samples a cycle, and its phase "
            f"needs {FEWEST_SAMPLES_A_CYCLE}"
        )
    return float(1 / rate)
