"""The airfoil's stand-in, written as the LES database lays its files out."""

import h5py
import numpy as np

from meshless_modes.study.cases import naca
from meshless_modes.study.cases.airfoil import airfoil_domain
from meshless_modes.study.cases.synthetic_airfoil import TIME_STEP, airfoil_velocities

FAR_FIELD = np.array([[-3.0, 0.0], [0.5, 0.21], [0.5, -0.21], [2.01, 0.0], [-0.11, 0.1]])


def write_database(folder, snapshots=4, points=300, span="averaged", subfolder=""):
    """Returns the points, volumes and velocities that lie in the paper's window."""
    outline = naca.outline()
    inner, volumes = naca.mesh(airfoil_domain(outline), points)
    # The database's mesh reaches far beyond the window, and interleaves those points.
    places = np.linspace(0, points, len(FAR_FIELD)).astype(int)
    nodes = np.insert(inner, places, FAR_FIELD, axis=0)
    velocities = airfoil_velocities(snapshots, inner, seed=0)[:]
    write_grid(folder, nodes, np.insert(volumes, places, 9.0), outline)
    (folder / subfolder).mkdir(exist_ok=True)
    suffix = "_zavg" if span == "averaged" else ""
    for number, velocity in enumerate(velocities, 1):
        u, v = np.insert(velocity, places, 99.0, axis=0).T
        with h5py.File(folder / subfolder / f"airfoilLES_t{number:05d}.h5", "w") as file:
            file.update({f"ux{suffix}": u, f"uy{suffix}": v, f"uz{suffix}": 0 * u})
    return inner, volumes, velocities


def write_grid(folder, nodes, volumes, outline):
    folder.mkdir(parents=True, exist_ok=True)
    with h5py.File(folder / "airfoilLES_grid.h5", "w") as file:
        file.update(x=nodes[:, 0], y=nodes[:, 1], w=volumes, xa=outline[:, 0], ya=outline[:, 1])
    with h5py.File(folder / "airfoilLES_parameters.h5", "w") as file:
        file.update(Re=[23000.0], dt=[TIME_STEP])
        file.attrs["synthetic"] = True
