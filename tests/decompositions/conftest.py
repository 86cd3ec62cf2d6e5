from dataclasses import dataclass

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.gram import gauss_rule, gram_matrix
from meshless_modes.fitting.rbf.space import RbfSpace
from meshless_modes.model.runs import end_to_end
from meshless_modes.model.spaces import PointSpace, Space

SIZE = 24


@dataclass
class Setting:
    """A space, and a quadrature that gives its inner products from values alone."""

    space: Space
    points: np.ndarray
    weights: np.ndarray
    dt: float = 0.05

    def field(self, coefficients, times=None):
        times = self.dt * np.arange(len(coefficients)) if times is None else times
        return mm.Field(times, coefficients, self.space)

    def shapes(self, rng, count):
        return rng.standard_normal((count, SIZE, self.space.dim))

    def noise(self, rng, n_t):
        return self.field(self.shapes(rng, n_t))

    def waves(self, rng, n_t, rates):
        """The real part of exp(rate t) times a shape, summed; and those overlapping shapes."""
        shapes = self.shapes(rng, len(rates)) + 1j * self.shapes(rng, len(rates))
        shapes += 2 * shapes[0]
        signals = np.exp(np.outer(self.dt * np.arange(n_t), rates))
        field = self.field(np.tensordot(signals, shapes, 1).real.copy())
        return field, self.space.evaluate(shapes, self.points)

    def flat(self, values):
        """Rows whose plain products are the inner products of `values`."""
        return (values * np.sqrt(self.weights)[:, None]).reshape(len(values), -1)

    def snapshots(self, field):
        return self.flat(field.evaluate(self.points))

    def products(self, first, second):
        return self.flat(first).conj() @ self.flat(second).T


def make_setting(metric, dim):
    random = np.random.default_rng(dim)
    if metric == "rbf":
        box = mm.Box([0] * dim, [1] * dim)
        basis = RbfBasis.place(box, 1.5 * SIZE, points_per_function=20)
        return Setting(RbfSpace(basis, gram_matrix(basis)), *gauss_rule(box, basis.radius))
    points = random.random((SIZE, dim))
    volumes = np.ones(SIZE) if metric == "equal" else random.uniform(0.1, 3, SIZE)
    return Setting(PointSpace.weighted(points, volumes), points, volumes / volumes.sum())


@pytest.fixture(
    scope="session",
    params=[(metric, dim) for metric in ("equal", "weighted", "rbf") for dim in (2, 3)],
    ids="{0[0]}-{0[1]}d".format,
)
def setting(request):
    return make_setting(*request.param)


@pytest.fixture(scope="session")
def grid():
    return make_setting("equal", 2)


@pytest.fixture(params=[40, 151], ids=["few-snapshots", "few-coefficients"])
def n_t(request):
    """Record lengths, one even and one odd, on either side of the number of coefficients."""
    return request.param


@pytest.fixture
def record_of():
    """Makes a gridded field of fluctuations from `flow(t, x)`, with noise as a share of its rms.

    `clocks` holds the times of each run. A run's flow is that at its times plus its `lags`.
    """

    def make(flow, *clocks, noise=0.0, lags=None, n_points=40):
        x, random = np.linspace(0, 1, n_points), np.random.default_rng(0)
        times, runs = end_to_end({f"run {at + 1}": clock for at, clock in enumerate(clocks)})
        shifted = [
            clock + lag for clock, lag in zip(clocks, lags or [0] * len(clocks), strict=True)
        ]
        values = flow(np.concatenate(shifted)[:, None], x)[..., None]
        values = values + noise * values.std() * random.standard_normal(values.shape)
        metadata = mm.Metadata(time_unit="s", runs=runs if len(runs) > 1 else ())
        return mm.Field.from_grid(times, x[:, None], values, subtract_mean=True, metadata=metadata)

    return make
