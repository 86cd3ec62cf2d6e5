"""A synthetic stand-in for the airfoil, in chords and free-stream speeds.

A thin shear layer leaves the suction side and sheds vortices. They pass the trailing edge, which
sheds others of the opposite sign, into a turbulent wake.
"""

import numpy as np

from meshless_modes.model.field import Field
from meshless_modes.model.spaces import PointSpace
from meshless_modes.study.cases import naca
from meshless_modes.study.cases.airfoil import airfoil_domain, airfoil_field
from meshless_modes.study.cases.eddies import Route, shedding, turbulence
from meshless_modes.study.cases.stream import velocities
from meshless_modes.support.arrays import LazyRows

TIME_STEP = 0.0104
SHEDDING_STROUHAL = 1.47
VISCOUS_LAYER = 0.012

# x, y, speed, radius along x, radius along y, swirl. The radius along x is near half the spacing.
SHEAR_LAYER = np.array(
    [
        [0.08, 0.052, 0.55, 0.10, 0.015, -0.01],
        [0.35, 0.058, 0.55, 0.15, 0.035, -0.18],
        [0.60, 0.025, 0.58, 0.18, 0.060, -0.34],
        [1.00, -0.050, 0.65, 0.21, 0.090, -0.28],
        [1.60, -0.075, 0.82, 0.26, 0.130, -0.17],
        [2.60, -0.090, 0.88, 0.30, 0.160, -0.11],
    ]
)
TRAILING_EDGE = np.array(
    [
        [0.90, -0.110, 0.55, 0.12, 0.040, 0.10],
        [1.20, -0.125, 0.72, 0.21, 0.080, 0.24],
        [1.60, -0.140, 0.82, 0.26, 0.120, 0.17],
        [2.60, -0.160, 0.88, 0.30, 0.160, 0.11],
    ]
)
WAKE = np.array(
    [
        [0.25, 0.055, 0.50, 0.10, 0.025, 0.03],
        [0.60, 0.020, 0.55, 0.17, 0.060, 0.16],
        [1.00, -0.065, 0.65, 0.22, 0.090, 0.15],
        [1.60, -0.100, 0.82, 0.28, 0.125, 0.10],
        [2.60, -0.120, 0.88, 0.32, 0.160, 0.07],
    ]
)


def make_airfoil(snapshots: int, n_points: int, seed: int) -> Field:
    """The velocity, mean included, on an irregular mesh with cell volumes."""
    domain = airfoil_domain(naca.outline())
    points, volumes = naca.mesh(domain, n_points)
    return airfoil_field(
        PointSpace.weighted(points, volumes, domain),
        airfoil_velocities(snapshots, points, seed),
        TIME_STEP,
        synthetic=True,
    )


def airfoil_velocities(snapshots: int, points: np.ndarray, seed: int) -> LazyRows:
    times = np.arange(snapshots) * TIME_STEP
    rngs = np.random.default_rng(seed).spawn(3)
    trains = [
        shedding(Route(SHEAR_LAYER), SHEDDING_STROUHAL, times[-1], rngs[0]),
        # This phase puts each vortex between two from the shear layer.
        shedding(Route(TRAILING_EDGE), SHEDDING_STROUHAL, times[-1], rngs[1], phase=0.6),
        # Kolmogorov's 1/3, and 1/2 more: a span average weakens eddies as the root of their size.
        turbulence(Route(WAKE), 300, 0.15, 5 / 6, times[-1], rngs[2]),
    ]
    return velocities(times, points, _steady, _damping, trains)


def _steady(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Potential flow, less the flux that the slow fluid by the wall and in the wake lacks."""
    stream = naca.potential_stream(x, y)
    along = x.clip(0)
    bubble = 0.04 * (along / 0.4) ** 2 * np.exp(1 - (along / 0.4) ** 2)
    # The height and the thickness of the shear layer on either side, in the stream function.
    height = np.where(stream > 0, bubble + 0.02 * np.tanh(along**2), 0)
    thickness = 0.002 + np.where(stream > 0, 0.016, 0.01) * along**2 / (0.3 + along)
    lacking = thickness * (
        np.logaddexp(0, height / thickness) - np.logaddexp(0, (height - abs(stream)) / thickness)
    )
    # The fraction of the speed that is lacking on the dividing streamline: all of it on the body.
    behind = (x - naca.TRAILING_EDGE[0]).clip(0)
    deficit = np.exp(-((x.clip(None, 0) / 0.02) ** 2)) * (1 + (behind / 0.05) ** 2) ** -0.25
    return stream - np.sign(stream) * deficit * lacking * (1 + np.exp(-height / thickness))


def _damping(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Zero on the body and below it, where the flow stays laminar. One in the wake."""
    sheltered = np.exp(-(((x - naca.TRAILING_EDGE[0]).clip(0) / 0.08) ** 2))
    above = naca.potential_stream(x, y).clip(0)
    return 1 - sheltered / np.cosh((above / VISCOUS_LAYER).clip(None, 50)) ** 2
