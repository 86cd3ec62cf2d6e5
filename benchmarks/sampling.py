"""Drawing particles: both interpolators against SciPy's."""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import RBFInterpolator, RegularGridInterpolator

from harness import Comparison, best_of, relative_difference
from meshless_modes.model.field import Field
from meshless_modes.study.cases.layouts import AIRFOIL_POINTS
from meshless_modes.study.cases.synthetic_airfoil import make_airfoil
from meshless_modes.study.sampling.candidates import NEIGHBOURS
from meshless_modes.study.sampling.grid import RectilinearGrid
from meshless_modes.study.sampling.interpolation import interpolator


def comparisons(jet: Field) -> Iterator[Comparison]:
    yield pchip(jet)
    yield linear_rbf(make_airfoil(2, AIRFOIL_POINTS, seed=0))


def pchip(jet: Field) -> Comparison:
    nodes, values = jet.space.points, jet.coefficients[0].astype(float)
    points = jet.space.domain.random_points(len(nodes), np.random.default_rng(0))
    grid, ours = RectilinearGrid.find(nodes), interpolator(nodes, jet.space.domain)
    theirs = RegularGridInterpolator(grid.axes, values[grid.nodes], method="pchip")
    seconds, answer = best_of(lambda: ours(values, points))
    baseline_seconds, expected = best_of(lambda: theirs(points))
    return Comparison(
        "PCHIP, one jet snapshot, k = 1",
        "SciPy `RegularGridInterpolator`",
        seconds,
        baseline_seconds,
        relative_difference(answer, expected),
        tolerance=1e-12,
        note=f"{1e9 * seconds / len(points):.0f} ns a particle",
    )


def linear_rbf(airfoil: Field) -> Comparison:
    nodes, values = airfoil.space.points, airfoil.coefficients[0].astype(float)
    points = airfoil.space.domain.random_points(len(nodes) // 2, np.random.default_rng(0))
    ours = interpolator(nodes, airfoil.space.domain)
    theirs = RBFInterpolator(nodes, values, kernel="linear", neighbors=NEIGHBOURS)
    seconds, answer = best_of(lambda: ours(values, points))
    baseline_seconds, expected = best_of(lambda: theirs(points))
    # Beside the body the answers may differ, since SciPy takes neighbours from across it.
    wake = points[:, 0] > 1.05
    return Comparison(
        "Linear RBF, one synthetic airfoil snapshot, k = 2",
        "SciPy `RBFInterpolator`",
        seconds,
        baseline_seconds,
        relative_difference(answer[wake], expected[wake]),
        tolerance=1e-9,
        note=f"{1e9 * seconds / len(points):.0f} ns a particle; compared in the wake",
    )
