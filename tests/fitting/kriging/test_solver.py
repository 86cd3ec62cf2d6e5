"""The compiled equations, against dense ones whose covariance comes from a potential."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag

from meshless_modes.fitting.kriging.covariance import POWER, SIZES, Covariance
from meshless_modes.fitting.kriging.neighbourhoods import Neighbourhoods
from meshless_modes.fitting.kriging.walls import WallPoints


def dense(first, second, model):
    """(n dim, m dim), between places (n, dim + 1) that end in a time. Derivatives are numerical."""
    offsets, dim, step = first[:, None] - second, first.shape[1] - 1, 1e-3
    sizes, variances = model.length * SIZES, SIZES ** (2 * model.roughness)
    variances /= variances.sum()

    def bases(shift):
        areas = np.square(offsets[..., :dim] + shift).sum(axis=2, keepdims=True)
        return (
            1
            + areas / sizes**2
            + offsets[..., dim:] ** 2 / (model.lifetime * SIZES ** (2 / 3)) ** 2
        )

    def potential(shift):
        return bases(shift) ** (1 - POWER) @ (variances * sizes**2) / (2 * POWER - 2)

    def second_derivative(a, b):
        return potential(a + b) - potential(a - b) - potential(b - a) + potential(-a - b)

    shifts = step * np.eye(dim)
    hessian = (
        np.array([[second_derivative(a, b) for b in shifts] for a in shifts]) / (2 * step) ** 2
    )
    identity = np.eye(dim)[..., None, None]
    solenoidal = (hessian - identity * np.trace(hessian)) / max(dim - 1, 1)
    independent = identity * (bases(0) ** -POWER @ variances)
    blocks = model.solenoidal * solenoidal + (1 - model.solenoidal) * independent
    return blocks.transpose(2, 0, 3, 1).reshape(len(first) * dim, -1)


@pytest.mark.parametrize(("dim", "solenoidal"), [(1, 0), (2, 0), (2, 0.5), (2, 1), (3, 0), (3, 1)])
@pytest.mark.parametrize("present", [48, 21])
def test_a_patch_is_the_posterior_mean(dim, solenoidal, present, rng):
    model = Covariance(1.3, 0.3, 0.05, 2.0, solenoidal, (1.0,) * dim, level=0)
    places = np.c_[rng.uniform(-2, 2, (48, dim)), rng.integers(-1, 2, 48)].astype("f4")
    values, targets = rng.normal(size=(48, dim)), rng.uniform(-1, 1, (16, dim)).astype("f4")
    marks = (np.arange(48) < present)[None, None]
    patch = Neighbourhoods(places.T[None, :dim], places.T[None, dim:], values.T[None], marks)
    found = patch.predict(model, targets.T[None], np.array([0, 1]))[0].T

    known = places[:present].astype(float)
    matrix = dense(known, known, model) + model.nugget * np.eye(present * dim)
    pull = dense(np.c_[targets, np.zeros(16)], known, model)
    expected = pull @ np.linalg.solve(matrix, values[:present].ravel())
    # float32's 1e-7, times a condition number of up to 1e4.
    np.testing.assert_allclose(found.ravel(), expected, atol=2e-3)


@pytest.mark.parametrize(("dim", "solenoidal"), [(2, 0), (2, 1), (3, 1)])
def test_a_wall_is_a_measurement_whose_noise_has_a_direction(dim, solenoidal, rng):
    model = Covariance(1.3, 0.3, 0.05, 2.0, solenoidal, (1.0,) * dim, 0, wall_noise=(0.05, 2.0))
    places, targets = rng.uniform(-2, 2, (48, dim)), rng.uniform(-1, 1, (16, dim)).astype("f4")
    values, normals = rng.normal(size=(48, dim)), rng.normal(size=(16, dim))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    values[32:40] = normals[:8] * values[32:40, :1]  # only the normal part is known where it slips
    marks, slips = np.ones((1, 1, 48), bool), (np.arange(16) < 8)[None, None]
    offsets, known = places.T[None], values.T[None]
    wall = WallPoints(offsets[..., 32:], normals.T[None], known[..., 32:], marks[..., 32:], slips)
    patch = Neighbourhoods(
        offsets[..., :32], np.zeros((1, 1, 32)), known[..., :32], marks[..., :32]
    )
    found = replace(patch, wall=wall).predict(model, targets.T[None], np.array([0, 1]))[0].T

    across, sticking, slipping = model.wall_nuggets
    blocks = [model.nugget * np.eye(dim)] * 32
    for normal, along in zip(normals, [slipping] * 8 + [sticking] * 8, strict=True):
        blocks.append(along * np.eye(dim) + (across - along) * np.outer(normal, normal))
    places = np.c_[places, np.zeros(48)]
    matrix = dense(places, places, model) + block_diag(*blocks)
    pull = dense(np.c_[targets, np.zeros(16)], places, model)
    expected = pull @ np.linalg.solve(matrix, values.ravel())
    np.testing.assert_allclose(found.ravel(), expected, atol=2e-3)


def test_an_anisotropic_covariance_is_still_free_of_divergence(rng):
    model = Covariance(1.0, 0.5, 0.01, 1.0, 1.0, (2.0, 1.0, 0.5))
    offsets, values = rng.uniform(-2, 2, (2, 1, 3, 32)).astype("f4")
    patch = Neighbourhoods(offsets, np.zeros((1, 1, 32)), values, np.ones((1, 1, 32), bool))
    targets = np.zeros((1, 3, 16), "f4")
    targets[0, :, :6] = 0.01 * np.hstack([np.eye(3), -np.eye(3)])
    found = patch.predict(model, targets, np.array([0, 1]))[0]
    gradient = (found[:, :3] - found[:, 3:6]) / 0.02
    assert abs(np.trace(gradient)) < 0.01 * np.linalg.norm(gradient)
