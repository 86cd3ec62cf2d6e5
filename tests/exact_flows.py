"""Flows whose pressure has a closed form. Each gives (velocity, pressure) at points and a time."""

import numpy as np

import meshless_modes as mm
from meshless_modes.model.splines import SplineSpace

VISCOSITY = 0.05


def taylor_green(points, time):
    x, y = points.T
    decay = np.exp(-2 * VISCOSITY * time)
    velocity = np.column_stack([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)])
    return decay * velocity, decay**2 * (np.cos(2 * x) + np.cos(2 * y)) / 4


def drifting(flow, drift):
    """The same flow, carried along by a uniform stream."""

    def carried(points, time):
        velocity, pressure = flow(points - time * np.array(drift), time)
        return velocity + drift, pressure

    return carried


def gaussian_vortex(points, _time):
    """Steady without viscosity."""
    bell = np.exp(-np.square(points).sum(axis=1))
    return bell[:, None] * points[:, ::-1] * [-1, 1], -(bell**2) / 4


def beltrami(points, time):
    """Arnold, Beltrami and Childress's flow, whose vorticity is its velocity."""
    velocity = np.sin(np.roll(points, 1, axis=1)) + np.cos(np.roll(points, -1, axis=1))
    velocity *= np.exp(-VISCOSITY * time)
    return velocity, -np.square(velocity).sum(axis=1) / 2


def dipole(points, centre, speed, radius):
    """The potential flow round a moving disc or sphere, and its own motion within."""
    offsets, dim = points - centre, points.shape[1]
    distances = np.linalg.norm(offsets, axis=1, keepdims=True).clip(radius / 2)
    along = offsets * (offsets @ speed)[:, None] / distances**2
    outside = (radius / distances) ** dim * (dim * along - speed) / (dim - 1)
    return np.where(distances > radius, outside, speed)


def on_lattice(velocity, times, domain, counts, metadata=None):
    """A spline field, as a fit gives. velocity: from points and a time."""
    space = SplineSpace.on(tuple(map(np.linspace, *domain.bounds, counts)), domain)
    values = np.array([velocity(space.nodes, time) for time in times])
    return mm.Field(np.asarray(times), values, space, metadata=metadata or mm.Metadata())


def laid(flow, times, domain, counts, metadata=None):
    return on_lattice(lambda *at: flow(*at)[0], times, domain, counts, metadata)


def pressure_error(found, flow, points, clocks=None):
    """Over the rms of the true pressure, each snapshot about its own mean."""
    ours = found.evaluate(points, add_mean=True)[..., 0]
    true = np.array([flow(points, time)[1] for time in (found.times if clocks is None else clocks)])
    ours, true = (one - one.mean(axis=1, keepdims=True) for one in (ours, true))
    return np.linalg.norm(ours - true) / np.linalg.norm(true)
