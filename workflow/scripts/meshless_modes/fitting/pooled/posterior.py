"""The most likely field in a window, given its particles and a Gaussian prior."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meshless_modes.fitting.pooled.windows import Sampling
from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.kinds import passing


@passing
@dataclass(eq=False)
class Model(Stored):
    """A prior, stated by the Wiener filter H that it implies, and the weights of the particles.

    scale: (n_components, n_nodes, 1), the size of the noise that H is made for. In units of it,
        the prior's precision is inv(H) - 1.
    precision: (n_components, n_nodes), one over the variance of the particles' own errors.
    """

    kind = "pooled_model"

    wiener: Callable[[np.ndarray], np.ndarray]
    scale: np.ndarray
    precision: np.ndarray

    def unshrink(self, state: np.ndarray) -> np.ndarray:
        """Undo the shrinking of a posterior mean, which would make K too small.

        A mode of gain g is multiplied by 1 + 1.5 g (1 - g). That is 1 / g within 4% for g above
        3/4, and falls back to 1 for modes that are mostly noise.
        """
        state = state / self.scale
        return self.scale * (state + 1.5 * self.wiener(state - self.wiener(state)))


@dataclass(frozen=True)
class Estimate:
    """A posterior mean.

    state: the field. source: the state that H takes to it. residuals: (n_components, n).
    """

    state: np.ndarray
    source: np.ndarray
    residuals: np.ndarray


def solve(
    model: Model,
    sampling: Sampling,
    values: np.ndarray,
    steps: int,
    *,
    used: np.ndarray | None = None,
    source: np.ndarray | None = None,
) -> Estimate:
    """The posterior mean, by conjugate gradients from `source`, for the particles marked `used`.

    H is the exact inverse for evenly spread particles, which makes it the preconditioner. Every
    direction is then H of something known, so H is never inverted.
    """
    scale, weights = model.scale, model.precision[:, sampling.nodes]
    if used is not None:
        weights *= used
    if source is None:
        source = np.zeros((*scale.shape[:2], sampling.window.n_slots), np.float32)
        state, residuals = source.copy(), values.copy()
    else:
        source = source / scale
        state = model.wiener(source)
        residuals = values - sampling.gather(state * scale)
    gradient = state - source + scale * sampling.spread(weights * residuals)
    direction, direction_source, previous = np.zeros_like(state), np.zeros_like(state), np.inf
    for _ in range(steps):
        filtered = model.wiener(gradient)
        size = float(np.vdot(gradient, filtered))
        if size <= 1e-10 * gradient.size:
            break
        for vector, fresh in ((direction, filtered), (direction_source, gradient)):
            vector *= size / previous
            vector += fresh
        sampled = sampling.gather(direction * scale)
        curvature = sampling.spread(weights * sampled)
        curvature *= scale
        curvature += direction_source
        curvature -= direction
        step, previous = size / float(np.vdot(direction, curvature)), size
        state += step * direction
        source += step * direction_source
        gradient -= step * curvature
        residuals -= step * sampled
    return Estimate(state * scale, source * scale, residuals)
