"""A NACA 0012 of unit chord at 6 degrees: its outline, its potential flow, and a mesh around it."""

from functools import cache

import numpy as np
import scipy

from meshless_modes.model.geometry.domains import Domain

INCIDENCE = np.radians(6)
TRAILING_EDGE = np.array([np.cos(INCIDENCE), -np.sin(INCIDENCE)])


def outline(per_side: int = 175, thickness: float = 0.12) -> np.ndarray:
    """The corners of the profile.

    (2 * per_side, 2): from the trailing edge over the top and back. The nose is at (0, 0).
    """
    angle = np.linspace(0, 2 * np.pi, 2 * per_side, endpoint=False)
    along = (1 + np.cos(angle)) / 2
    across = np.sign(np.sin(angle)) * _half_thickness(along, thickness)
    rotated = (along + 1j * across) * np.exp(-1j * INCIDENCE)
    return np.column_stack([rotated.real, rotated.imag])


def potential_stream(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The stream function of inviscid flow at unit speed: zero on the body, positive above it."""
    vortices, strengths, level = _bound_vortices()
    induced = sum(
        strength * np.log((x - at[0]) ** 2 + (y - at[1]) ** 2)
        for at, strength in zip(vortices, strengths, strict=True)
    )
    return y + induced - level


def mesh(domain: Domain, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Irregular points that crowd towards the body and its wake, and their cells' areas."""
    import shapely

    halton, (lower, upper) = scipy.stats.qmc.Halton(3, scramble=False), domain.bounds
    halton.fast_forward(1)

    def draw(n: int) -> np.ndarray:
        proposed = halton.random(8 * n)
        x, y = (lower + proposed[:, :2] * (upper - lower)).T
        along = x.clip(0, 1)
        gap = np.abs(y - along * TRAILING_EDGE[1]) - _half_thickness(along, 0.12)
        spacing = 1 + np.abs(gap) / 0.05 + np.abs(x - along)
        return proposed[proposed[:, 2] * spacing**2 < 1, :2]

    points = domain.fill(count, draw)
    points = points[np.argsort(points[:, 0])]
    fluid = shapely.box(*lower, *upper) - shapely.Polygon(outline())
    diagram = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=fluid, ordered=True)
    cells = shapely.get_parts(diagram)
    shapely.prepare(fluid)
    cut = ~shapely.contains(fluid, cells)
    cells[cut] = shapely.intersection(cells[cut], fluid)
    return points, shapely.area(cells)


def _half_thickness(along: np.ndarray, thickness: float) -> np.ndarray:
    """The four-digit series, with the last coefficient that closes the trailing edge."""
    polynomial = np.polyval([-0.1036, 0.2843, -0.3516, -0.1260, 0], along)
    return 5 * thickness * (0.2969 * np.sqrt(along) + polynomial)


@cache
def _bound_vortices() -> tuple[np.ndarray, np.ndarray, float]:
    """Point vortices inside the body, fitted to make its outline a streamline."""
    vortices = 0.006 * TRAILING_EDGE + 0.985 * outline(100, 0.06)
    # The streamline goes on past the trailing edge, which is the Kutta condition.
    targets = np.vstack([outline(), np.outer(np.linspace(1.002, 1.02, 10), TRAILING_EDGE)])
    logs = np.log(((targets[:, None] - vortices) ** 2).sum(axis=2))
    system = np.column_stack([logs, -np.ones(len(targets))])
    fitted = np.linalg.lstsq(system, -targets[:, 1], rcond=1e-6)[0]
    return vortices, fitted[:-1], float(fitted[-1])
