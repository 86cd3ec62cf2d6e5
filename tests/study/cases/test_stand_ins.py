import numpy as np
import pytest
from scipy.signal import welch

from meshless_modes.study.cases import naca
from meshless_modes.study.cases.airfoil import airfoil_domain
from meshless_modes.study.cases.catalogue import load_record, record_size
from meshless_modes.study.cases.synthetic_airfoil import airfoil_velocities
from meshless_modes.study.cases.synthetic_jet import WALL, jet_velocities
from meshless_modes.study.sampling import lazy

# Each flow with the centre and the radius of circles in its busiest parts.
FLOWS = {
    "jet": (jet_velocities, [(3, 22, 3), (20, 26, 3)]),
    "airfoil": (airfoil_velocities, [(0.6, 0.03, 0.04), (1.15, -0.1, 0.1)]),
}


@pytest.mark.parametrize("name", FLOWS)
def test_no_net_flux_leaves_a_circle(name):
    velocities, circles = FLOWS[name]
    angles = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    for *centre, radius in circles:
        outward = (velocities(20, centre + radius * normals, 0)[:] * normals).sum(axis=2)
        assert np.abs(outward.mean(axis=1)).max() < 1e-4 * outward.std(axis=0).mean()


def test_the_fluid_is_at_rest_on_walls():
    wall = np.column_stack([np.linspace(0, 36, 50), np.full(50, WALL)])
    assert np.abs(jet_velocities(20, wall, 0)[:]).max() < 1e-5
    # The fitted streamline only approximates the outline.
    speeds = np.linalg.norm(airfoil_velocities(20, naca.outline(), 0)[:], axis=2)
    assert speeds.max() < 0.05


def test_potential_flow_has_the_lift_of_a_thick_airfoil():
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    ring = [
        naca.potential_stream(radius * np.cos(angles), radius * np.sin(angles)).mean()
        for radius in (10, 10 * np.e)
    ]
    lift = 2 * 2 * np.pi * (ring[1] - ring[0])
    assert lift == pytest.approx(2 * np.pi * (1 + 0.77 * 0.12) * np.sin(np.radians(6)), rel=0.03)


@pytest.mark.parametrize(
    ("source", "peaks"), [("synthetic_jet", [0.06, 0.15, 0.3]), ("synthetic_airfoil", [1.47, 2.94])]
)
def test_known_frequencies_stand_above_a_broadband_floor(source, peaks):
    record = load_record(source, snapshots=1600, points=300)
    frequencies, density = welch(record.coefficients, 1 / record.times[1], nperseg=800, axis=0)
    strouhal = frequencies * record.metadata.settings["case"]["strouhal_factor"]
    power = density.sum(axis=2) @ record.space.metric.data
    for peak in peaks:
        near = np.abs(strouhal - peak) < 0.25 * peak
        assert strouhal[near][power[near].argmax()] == pytest.approx(peak, abs=strouhal[1])
        assert 2 < power[near].max() / np.median(power[near]) < 1000


@pytest.mark.parametrize("name", FLOWS)
def test_a_snapshot_depends_only_on_its_number_and_the_seed(name, rng):
    velocities, circles = FLOWS[name]
    points = circles[1][:2] + circles[1][2] * rng.uniform(-1, 1, (700, 2))
    long = velocities(60, points, 1)
    np.testing.assert_array_equal(long[:][17:30], long[17:30])
    np.testing.assert_array_equal(long[29], velocities(30, points, 1)[29])
    np.testing.assert_array_equal(long[29][:5], velocities(30, points[:5], 1)[29])
    assert not np.allclose(long[29], velocities(30, points, 2)[29])


@pytest.mark.parametrize("source", ["synthetic_jet", "synthetic_airfoil"])
def test_a_lazy_record_equals_one_in_memory_and_has_the_planned_size(source, monkeypatch):
    whole = load_record(source, snapshots=6, points=500)
    n_snapshots, n_points, _, n_components = record_size(source, None, 6, 500)
    assert whole.coefficients.shape == (n_snapshots, n_points, n_components)
    assert n_points == pytest.approx(500, rel=0.05)
    assert whole.metadata.synthetic
    monkeypatch.setattr(lazy, "SLAB_ELEMENTS", 10)
    streamed = load_record(source, snapshots=6, points=500).coefficients
    assert not isinstance(streamed, np.ndarray)
    np.testing.assert_array_equal(streamed[:], whole.coefficients)


def test_the_mesh_is_stretched_and_its_cells_tile_the_fluid():
    domain = airfoil_domain(naca.outline())
    points, volumes = naca.mesh(domain, 3000)
    assert domain.contains(points).all()
    assert volumes.sum() == pytest.approx(domain.measure, rel=1e-3)
    assert np.quantile(volumes, 0.95) > 10 * np.quantile(volumes, 0.05)
