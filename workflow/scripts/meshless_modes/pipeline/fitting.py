"""Particles to a field: at once, or as jobs that learn, fit chunks and halves, and join them."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from meshless_modes.fitting.cleaning import Cleaned
from meshless_modes.fitting.options import Options
from meshless_modes.fitting.regress import fit_screened, open_store
from meshless_modes.fitting.regression import Regression, fit_chunk
from meshless_modes.fitting.validation.halves import fit_half
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.particles import Particles
from meshless_modes.pipeline.recorded_warnings import recording, warnings_of, with_warnings
from meshless_modes.pipeline.scales import UNSCALED, Scales
from meshless_modes.preparation.screening import Screened, screen
from meshless_modes.support.arrays import Rows, join_rows
from meshless_modes.support.checkpoints import IN_MEMORY, Store
from meshless_modes.support.files import PathName
from meshless_modes.support.hdf5 import StoredArray, checksum


def in_domain(particles: Particles, domain: Domain | None) -> Screened:
    """The particles that a fit can use. Without a domain, it is inferred."""
    with recording() as warned:
        screened = screen(particles, domain)
    with_warnings(screened.particles, warned)
    return screened


def fit(
    screened: Screened, options: Options, root: Path, file: PathName, scales: Scales = UNSCALED
) -> None:
    """Write the field to `file`. Unfinished work is kept under `root`."""
    with open_store(root, screened, options) as store, recording(store.folder) as warned:
        field = scales.applied(fit_screened(screened, options, store))
        with_warnings(field, warned).save(file)


def learn(
    screened: Screened,
    options: Options,
    root: Path,
    regression_file: PathName,
    particles_file: PathName,
) -> None:
    """Write what the other jobs need: the learnt method, and the cleaned particles."""
    with open_store(root, screened, options) as store, recording(store.folder) as warned:
        cleaned = Cleaned.of(screened, options, store)
        Regression.learn(cleaned, options).save(regression_file)
        with_warnings(cleaned.velocities.fitted, warned).save(particles_file)


def fitted_chunk(
    particles: Particles, regression: Regression, number: int, total: int
) -> StoredArray:
    """One of `total` chunks, counted from 1. A short record leaves some of them empty."""
    boundaries = regression.method.chunk_boundaries(particles)
    start, stop = boundaries[(len(boundaries) - 1) * np.array([number - 1, number]) // total]
    if start == stop:
        return StoredArray(np.empty(0), Metadata())
    return _stored(lambda: fit_chunk(particles, regression.method, slice(start, stop), IN_MEMORY))


def fitted_half(particles: Particles, regression: Regression, half: int) -> StoredArray:
    return _stored(lambda: fit_half(particles, regression.method, half, IN_MEMORY))


def join(
    particles: Particles,
    regression: Regression,
    chunks: Sequence[StoredArray],
    halves: Sequence[StoredArray],
    root: Path,
    file: PathName,
) -> None:
    """Write the field to `file`."""
    coefficients = join_rows([chunk.values for chunk in chunks if len(chunk.values)])
    with (
        Store.open(root, "join", lambda: checksum((particles, regression))) as store,
        recording(store.folder) as warned,
    ):
        field = regression.field(particles, coefficients, [half.values for half in halves], store)
        with_warnings(field, [*warnings_of(*chunks, *halves), *warned]).save(file)


def _stored(make: Callable[[], Rows]) -> StoredArray:
    with recording() as warned:
        fits = make()[:]
    return with_warnings(StoredArray(fits, Metadata()), warned)
