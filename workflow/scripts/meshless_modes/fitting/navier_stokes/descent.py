"""L-BFGS in float32. SciPy's takes float64, and its steps would cost as much as a gradient."""

from collections import deque
from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import saxpy

MEMORY = 4
# It stops once the last steps take a small share off the cost, or after some times the fewest.
LAST_STEPS, LEVELLED, STILL_FALLING, PATIENCE = 10, 0.02, 0.04, 3
SUFFICIENT_DECREASE, MOST_CUTS = 1e-4, 10


def minimise(
    cost: Callable[[np.ndarray], tuple[float, np.ndarray]], start: np.ndarray, fewest: int
) -> tuple[np.ndarray, bool]:
    """The point where the cost levels off, after at least `fewest` steps, and whether it did.

    `cost` is never negative, and comes with its gradient. The curvature should be about 1.
    """
    point, (value, gradient) = start, cost(start)
    history: deque[tuple[np.ndarray, np.ndarray, float]] = deque(maxlen=MEMORY)
    values, scale = [value], min(1.0, value / (float(gradient @ gradient) + 1e-30))
    for done in range(1, PATIENCE * fewest + 1):
        step = _newton_step(gradient, history, scale)
        for _ in range(MOST_CUTS):
            slope, trial = float(gradient @ step), point + step
            new_value, new_gradient = cost(trial)
            if new_value < value + SUFFICIENT_DECREASE * slope:
                break
            # To the lowest point of a parabola, within reason.
            bend = new_value - value - slope
            step *= min(0.5, max(0.1, -slope / (2 * bend))) if bend > 0 else 0.1
        else:  # Only rounding is left, unless the cost is no number.
            return point, bool(np.isfinite(value))
        change = np.subtract(new_gradient, gradient, out=gradient)
        if (curvature := float(step @ change)) > 0:
            history.append((step, change, curvature))
            scale = curvature / float(change @ change)
        point, value, gradient = trial, new_value, new_gradient
        values.append(value)
        progress = 1 - value / values[max(0, done - LAST_STEPS)]
        if done >= fewest and progress < LEVELLED:
            break
    return point, progress < STILL_FALLING


def _newton_step(
    gradient: np.ndarray, history: deque[tuple[np.ndarray, np.ndarray, float]], scale: float
) -> np.ndarray:
    """Nocedal's two loops."""
    direction, shares = -gradient, []
    for step, change, curvature in reversed(history):
        shares.append(float(step @ direction) / curvature)
        direction = saxpy(change, direction, a=-shares[-1])
    direction *= scale
    for step, change, curvature in history:
        direction = saxpy(step, direction, a=shares.pop() - float(change @ direction) / curvature)
    return direction
