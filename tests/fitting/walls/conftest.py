"""Flows in closed form beside walls. Each pulsates, so that it has a mean and a fluctuation."""

from dataclasses import dataclass

import numpy as np
import pytest

import meshless_modes as mm

TIMES = np.arange(24) * np.pi / 12
MOTION_TIMES = np.linspace(0, 2 * np.pi, 200)


def pulse(time):
    return 1 + 0.1 * np.sin(time)


def as_pairs(velocity):
    return np.column_stack([velocity.real, velocity.imag])


def potential(points, time):
    return pulse(time) * as_pairs(np.conj(1 - 0.25 / (points @ [1, 1j]) ** 2))


def channel(points, time):
    """With layers half as thick as the distance between 100 particles."""
    return pulse(time) * as_pairs(np.tanh((1.5 - abs(points[:, 1])) / 0.15) + 0j)


def whirl(points, time):
    return pulse(time) * as_pairs(0.25j / np.conj(points @ [1, 1j]))


def swinging(points, time):
    return as_pairs(np.conj(0.125 * np.cos(time) / (points @ [1, 1j] - 0.5 * np.sin(time)) ** 2))


def stokes(points, time):
    near = 0.5 / np.linalg.norm(points, axis=1, keepdims=True)
    stream, radial = np.eye(3)[0], points[:, :1] * points * (2 * near) ** 2
    return pulse(time) * (
        stream - 0.75 * near * (stream + radial) - near**3 / 4 * (stream - 3 * radial)
    )


def square(*obstacles, walls=()):
    return mm.Box([-1.5, -1.5], [1.5, 1.5], obstacles, walls=walls)


DISC, STILL = mm.Ball([0, 0], 0.5), np.zeros((200, 2))
TURNS, SWINGS = MOTION_TIMES - 0.1 * np.cos(MOTION_TIMES), np.outer(np.sin(MOTION_TIMES), [0.5, 0])


@dataclass
class Flow:
    velocity: object
    domain: mm.Box

    def seen(self, count=100, noise=0.0, domain=None):
        random, domain = np.random.default_rng(0), domain or self.domain
        clouds = (domain.random_points(count, random) for _ in TIMES)
        positions = [one[domain.fluid(one, t)[0]] for one, t in zip(clouds, TIMES, strict=True)]
        exact = map(self.velocity, positions, TIMES)
        values = [one + random.normal(0, noise, one.shape) for one in exact]
        names = mm.Metadata(components=("u", "v", "w")[: domain.dim])
        return mm.Particles(TIMES, positions, values, metadata=names)


@pytest.fixture
def flows():
    return {
        "potential": Flow(potential, square(DISC)),
        "channel": Flow(channel, square(walls=["y-", "y+"])),
        "whirl": Flow(whirl, square(mm.Moving(DISC, MOTION_TIMES, STILL, TURNS))),
        "swinging": Flow(swinging, square(mm.Moving(DISC, MOTION_TIMES, SWINGS))),
        "stokes": Flow(stokes, mm.Box([-1] * 3, [1] * 3, [mm.Ball([0, 0, 0], 0.5)])),
    }
