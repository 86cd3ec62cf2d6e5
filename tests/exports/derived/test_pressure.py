import json
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm
from exact_flows import dipole, on_lattice
from meshless_modes.derived.pressure.forces import forces_on_obstacles
from meshless_modes.exports.derived.pressure import write_pressure

DISC, TIMES, FREQUENCY = mm.Ball([0, 0], 0.5), 0.05 * np.arange(60), 1.0
# The stream's acceleration, times the disc's own and its added mass, in water.
AMPLITUDE = 1000 * 2 * np.pi * FREQUENCY * 2 * DISC.volume


@pytest.fixture(scope="module")
def field():
    def velocity(points, time):
        stream = np.array([np.sin(2 * np.pi * FREQUENCY * time), 0])
        return stream + dipole(points, 0, -stream, DISC.radius)

    box = mm.Box([-2, -2], [2, 2], [DISC])
    return on_lattice(
        velocity, TIMES, box, (33, 33), mm.Metadata("m", "s", "m/s").with_reference(1, 2)
    )


def written(field, folder):
    pressure = mm.pressure(field, viscosity=1e-9, density=1000)
    sections = write_pressure(pressure, forces_on_obstacles(field, pressure), folder)
    json.dumps([asdict(section) for section in sections], allow_nan=False)
    for section in sections:
        assert all((folder / file.path).exists() for file in (*section.figures, *section.downloads))
    return sections


def test_the_files_hold_the_force_of_an_oscillating_stream(field, tmp_path):
    pressure, force = written(field, tmp_path)
    table = pd.read_csv(tmp_path / "force_obstacle_0.csv")
    true = AMPLITUDE * np.cos(2 * np.pi * FREQUENCY * table["time [s]"])
    np.testing.assert_allclose(table["F_x [N/m]"], true, atol=0.01 * AMPLITUDE)
    np.testing.assert_allclose(table["C_x"], table["F_x [N/m]"] / (1000 * 2**2 / 2))

    spectrum = pd.read_csv(tmp_path / "force_obstacle_0_spectrum.csv")
    variance = np.trapezoid(spectrum["F_x [(N/m)^2/Hz]"], spectrum["frequency [Hz]"])
    assert variance == pytest.approx(AMPLITUDE**2 / 2, rel=0.05)
    assert force.summary["peak"][0] == pytest.approx(FREQUENCY, abs=0.02)
    assert "Pa rms" in pressure.verdict and not pressure.warnings
    assert mm.load(tmp_path / "pressure.h5").metadata.value_unit == "Pa"


@pytest.mark.filterwarnings("ignore:the force on obstacle 0 is doubtful")
def test_a_record_without_time_has_only_means(field, tmp_path):
    one = replace(field, times=TIMES[:1], coefficients=field.coefficients[5:6])
    with pytest.warns(UserWarning, match="only the mean"):
        pressure, force = written(one, tmp_path)
    assert pressure.verdict.startswith("The mean pressure")
    assert "rms" not in force.summary
    assert not list(tmp_path.glob("pod*"))
