"""Studies whose fields are known multiples of two waves, so that every figure has a closed form."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm
from meshless_modes.study.planning.config import complete_config
from meshless_modes.study.planning.plan import Study
from meshless_modes.support.hdf5 import StoredArray
from studies import ROOT

SNAPSHOTS, STEP = 128, 0.5
WAVES = [(2.0, 1, 0.25), (1.0, 2, 0.5)]  # amplitude, wavenumber, frequency
# A negative gain gives the modes of that field another sign and phase.
GAINS = {"binning": 0.5, "rbf": -0.9}


def waves(shape, components, metadata):
    lines = [np.arange(count) / count * (1 if axis else 2) for axis, count in enumerate(shape)]
    points = np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, len(shape))
    times = STEP * np.arange(SNAPSHOTS)
    values = sum(
        amplitude * np.cos(np.pi * number * points[:, 0] - 2 * np.pi * frequency * times[:, None])
        for amplitude, number, frequency in WAVES
    )
    values = values[..., None] * np.eye(components)[-1]
    return mm.Field.from_grid(times, points, values, metadata=metadata)


def write_field(field, folder):
    field.save(folder / "field.h5")
    StoredArray(field.correlation(), field.metadata).save(folder / "correlation.h5")
    mm.pod(field).save(folder / "pod.h5")
    mm.spod_sieber(field, 4).save(folder / "sieber.h5")
    mm.mpod(field, [0.4]).save(folder / "mpod.h5")
    mm.spod_towne(field, 32).save(folder / "towne.h5")
    mm.dmd(field, 4, spatial_band=(0.4, 0.6)).save(folder / "dmd.h5")


def write_case(case, record):
    write_field(record, case.gridded)
    for k in case.detailed_k:
        chosen = np.random.default_rng(0).permutation(record.space.metric.size)[:: int(k + 1)]
        positions = [record.space.points[chosen]] * len(record)
        particles = mm.Particles(record.times, positions, record.coefficients[:, chosen])
        particles.save(case.sampled(k) / "particles.h5")
        for method, gain in GAINS.items():
            field = replace(record, coefficients=gain * record.coefficients)
            write_field(field, case.fitted(k, method))


def error_rows(case, synthetic):
    for _, row in case.fits():
        error = {"binning": 0.08, "rbf": 0.04, "pooled": 0.02, "kriging": 0.03}[
            row["method"]
        ] * row["k"] ** 0.5
        error *= 1 + 0.1 * row["draw"] + row["noise"]
        error *= 1.5 if row["ridge"] not in (None, 0.01) else 1
        yield row | {
            "synthetic": synthetic,
            **dict.fromkeys(["spectral", "frobenius", "field_error"], error),
            **dict.fromkeys(["spectral_trapezoid", "frobenius_trapezoid"], error / 2),
        }


@pytest.fixture(scope="session")
def plan_study(tmp_path_factory):
    """A study of `config` with only its table of errors written."""

    def plan(config, synthetic=False):
        results = {"results": str(tmp_path_factory.mktemp("results"))}
        study = Study(complete_config(config | results, ROOT))
        study.folder.mkdir()
        rows = [row for case in study.cases for row in error_rows(case, synthetic)]
        pd.DataFrame(rows).to_csv(study.folder / "errors.csv", index=False)
        return study

    return plan


@pytest.fixture(scope="session")
def wave_study(plan_study, tmp_path_factory):
    """A finished study of a user's record on a grid of `shape`, with every kind of sweep."""

    @cache
    def finish(shape=(16, 8), components=2, k=(0.5, 4), factor=None, synthetic=False):
        grid = {"strouhal_factor": factor, "grid_shape": list(shape), "y_down": False}
        metadata = mm.Metadata(r"$\bad{$", "s", "$", synthetic=synthetic).after("case", **grid)
        record, path = waves(shape, components, metadata), tmp_path_factory.mktemp("in") / "a.h5"
        record.save(path)
        case = {"source": "gridded", "path": str(path), "welch_segment": 32}
        case |= {"k": list(k), "pooled_k": [k[-1]], "kriging_k": [k[0]]}
        sweep = {"draws": 2, "noise": [0.1], "sampling": ["advected"], "ridge": [1e-4, "auto"]}
        study = plan_study({"run": ["001"], "cases": {"001": case}, "sweep": sweep}, synthetic)
        write_case(study.cases[0], record)
        return study

    return finish
