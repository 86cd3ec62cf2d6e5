"""The table of the methods of fitting. It is light to import, so a workflow can plan with it."""

from typing import NamedTuple


class Listing(NamedTuple):
    """Where a method's class is under `fitting`, and what a study's job should ask for to run it.

    seconds, n_bytes: a fixed part, and a part for each particle of each snapshot.
    """

    place: str
    seconds: tuple[float, float]
    n_bytes: tuple[float, float]


PAPER, AUTO = "snapshot", "auto"
# In the order in which `auto` tries them.
METHODS = {
    PAPER: Listing("rbf.method.SnapshotFit", (0, 1e-5), (5e8, 50)),
    "kriging": Listing("kriging.fit.Kriging", (20, 5e-5), (5e8, 200)),
    "pooled": Listing("pooled.fit.PooledFit", (0, 3e-4), (1e9, 250)),
    "navier-stokes": Listing("navier_stokes.fit.NavierStokes", (200, 3e-4), (1.5e9, 200)),
}
CHOICES = (*METHODS, AUTO)
