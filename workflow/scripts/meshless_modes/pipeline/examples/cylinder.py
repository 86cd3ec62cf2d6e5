"""A synthetic wake that obeys the Navier-Stokes equations, seen through tracked particles.

Water passes a cylinder at the origin, at a Reynolds number of 100. The vorticity is simulated on a
polar grid whose rings are even in s = log(r / radius), in units of the diameter and the stream's
speed. The files are in mm and s.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.integrate import simpson
from scipy.interpolate import NdBSpline, make_interp_spline

from meshless_modes.model.geometry.domains import Ball, Box
from meshless_modes.pipeline.examples.tracers import Velocity, advected, rows_of, write_table
from meshless_modes.support.files import PathName, written_whole

DIAMETER, SPEED, VISCOSITY = 5.0, 20.0, 1.0
CYLINDER = Ball([0, 0], DIAMETER / 2)
VIEW = Box([-10, -12.5], [30, 12.5], [CYLINDER])
SEEDED = Box([-15, -16], [31, 16], [CYLINDER])
NOISE = 0.005 * SPEED
SNAPSHOTS, STEP, PARTICLES = 150, 0.05, 1200
DESCRIPTION = "a simulated cylinder of 5 mm in water at 20 mm/s"

REYNOLDS = SPEED * DIAMETER / VISCOSITY
TIME_SCALE = DIAMETER / SPEED
RINGS, ANGLES = np.linspace(0, 3.6, 61), np.arange(96) * 2 * np.pi / 96
RADII = np.exp(RINGS)[:, None] / 2
STEPS_PER_SNAPSHOT = 12
SNAPSHOTS_TO_SETTLE = 100
# Beyond this radius the grid is too coarse for the vortices, so they are damped.
DAMPED_FROM = 12.0


class Simulation:
    """The vorticity equation, by quintic splines along the radius and Fourier series around it.

    Vorticity and stream function have the shape (n_rings, n_angles).
    """

    def __init__(self) -> None:
        splines = make_interp_spline(RINGS, np.eye(len(RINGS)), k=5)
        self.by_s, self.by_s_twice = splines(RINGS, 1), splines(RINGS, 2)
        waves, numbers = np.fft.rfft(np.eye(len(ANGLES))), np.arange(len(ANGLES) // 2 + 1)
        self.by_angle, self.by_angle_twice = (
            np.fft.irfft(waves * (1j * numbers) ** order) for order in (1, 2)
        )
        # Poisson's equation is one small system along the radius for each wave around it.
        systems = self.by_s_twice[1:-1, 1:-1] - numbers[:, None, None] ** 2 * np.eye(len(RINGS) - 2)
        self.inverses = np.linalg.inv(systems) * RADII[1:-1].T ** 2
        self.potential_flow = (RADII - 1 / (4 * RADII)) * np.sin(ANGLES)
        self.damping = np.clip(RADII / DAMPED_FROM - 1, 0, None) * RADII**2

    def stream_function(self, vorticity: np.ndarray) -> np.ndarray:
        """It also sets the vorticity on the wall, in place, so that the fluid does not slip."""
        waves = np.fft.rfft(vorticity[1:-1]).T.copy()
        solved = self.inverses @ waves[..., None].view(float)  # real and imaginary parts alike
        stream = self.potential_flow.copy()
        stream[1:-1] -= np.fft.irfft(solved.view(complex)[..., 0].T)
        stream -= RINGS[:, None] * (self.by_s[0] @ stream).mean()  # no circulation on the wall
        curvature = np.array([108, -27, 4]) @ stream[1:4] / (18 * RINGS[1] ** 2)
        vorticity[0] = -curvature / RADII[0] ** 2
        # The pressure has one value at each point of the wall only if no net vorticity leaves it.
        vorticity[0] -= (self.by_s[0] @ vorticity).mean() / self.by_s[0, 0]
        return stream

    def transport(self, vorticity: np.ndarray) -> np.ndarray:
        """The vorticity's rate of change without diffusion, times the radius squared."""
        stream = self.stream_function(vorticity)
        around = (self.by_s @ stream) * (vorticity @ self.by_angle)
        outward = (stream @ self.by_angle) * (self.by_s @ vorticity)
        return around - outward - self.damping * vorticity

    def rate(self, vorticity: np.ndarray) -> np.ndarray:
        rate = self.transport(vorticity)
        rate += (self.by_s_twice @ vorticity + vorticity @ self.by_angle_twice) / REYNOLDS
        rate[-1] = 0
        return rate / RADII**2

    def force_coefficients(self, vorticity: np.ndarray) -> np.ndarray:
        """Of drag and lift: the friction on the wall, and the pressure from the vorticity's flux.

        Green's identity gives that flux as an integral, which is more accurate than a slope.
        """
        flux = simpson(self.transport(vorticity) / (2 * RADII), x=RINGS, axis=0)
        load = flux - 2 * vorticity[0] / REYNOLDS
        return np.array([np.sin(ANGLES), -np.cos(ANGLES)]) @ load * ANGLES[1]


def simulate() -> tuple[Velocity, np.ndarray]:
    """The velocity, and the coefficients of drag and lift in each snapshot, (n_t, 2)."""
    simulation, streams, forces = Simulation(), [], []
    # A vortex behind the cylinder starts the shedding.
    vorticity = 8 * np.exp(-4 * np.abs(RADII * np.exp(1j * ANGLES) - 1.5) ** 2)
    for _ in range(SNAPSHOTS_TO_SETTLE + SNAPSHOTS + 1):
        streams.append(simulation.stream_function(vorticity))
        forces.append(simulation.force_coefficients(vorticity))
        for _ in range(STEPS_PER_SNAPSHOT):
            vorticity = _stepped(vorticity, simulation.rate, STEP / TIME_SCALE / STEPS_PER_SNAPSHOT)
    settled = slice(SNAPSHOTS_TO_SETTLE, None)
    return _velocity(np.array(streams[settled])), np.array(forces[settled][:-1])


def _stepped(state: np.ndarray, rate: Callable, step: float) -> np.ndarray:
    """By Runge and Kutta's rule of fourth order."""
    first = rate(state)
    second = rate(state + step / 2 * first)
    third = rate(state + step / 2 * second)
    return state + step / 6 * (first + 2 * (second + third) + rate(state + step * third))


def _velocity(streams: np.ndarray) -> Velocity:
    """From the stream function in each snapshot, by splines in time and space."""
    closed = np.concatenate([streams, streams[..., :1]], axis=-1)
    around = make_interp_spline([*ANGLES, 2 * np.pi], closed, 5, bc_type="periodic", axis=2)
    outward = make_interp_spline(RINGS, around.c, 5, axis=2)
    onward = make_interp_spline(STEP * np.arange(len(streams)), outward.c, 3, axis=2)

    def velocity(points: np.ndarray, time: float) -> np.ndarray:
        place = (points[:, 0] + 1j * points[:, 1]) / DIAMETER
        polar = np.log(2 * place)
        stream = NdBSpline((outward.t, around.t), onward(time), 5)
        at = np.column_stack([polar.real, polar.imag % (2 * np.pi)])
        plane = SPEED * (stream(at, nu=(0, 1)) - 1j * stream(at, nu=(1, 0))) / place.conj()
        return np.column_stack([plane.real, plane.imag])

    return velocity


def write_example(path: PathName) -> None:
    """A CSV file with one row for each particle in view in each snapshot, and `force_file`."""
    velocity, forces = simulate()
    random, times = np.random.default_rng(0), STEP * np.arange(SNAPSHOTS)
    points, tracks, rows = SEEDED.random_points(PARTICLES, random), np.arange(PARTICLES), []
    (inlet, bottom), (outlet, top) = SEEDED.bounds
    for time in times:
        seen = VIEW.contains(points)
        measured = velocity(points[seen], time) + random.normal(0, NOISE, (seen.sum(), 2))
        rows.append(rows_of(tracks[seen], time, points[seen], measured))
        points = advected(points, velocity, time, STEP)
        # A particle that leaves is replaced at the inlet, and starts a new track.
        gone = np.flatnonzero(points[:, 0] > outlet)
        points[gone, 0] -= outlet - inlet
        points[gone, 1] = random.uniform(bottom, top, len(gone))
        tracks[gone] = tracks.max() + 1 + np.arange(len(gone))
    header = f"# synthetic: the true force on {DESCRIPTION}\nt[s],drag,lift"
    with written_whole(force_file(path)) as scratch:
        table = np.column_stack([times, forces])
        np.savetxt(scratch, table, "%.2f,%.5f,%.5f", header=header, comments="")
    write_table(path, DESCRIPTION, rows)


def force_file(path: PathName) -> Path:
    """Beside the tracks: the true coefficients of drag and lift."""
    return Path(path).with_name(f"{Path(path).stem}_force.csv")
