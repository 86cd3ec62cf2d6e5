"""A whole sweep in one process. A study makes each of its fits in a job."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from meshless_modes.exports.derived.sweep import Sweep
from meshless_modes.fitting.options import Options
from meshless_modes.fitting.regress import fit_screened, open_store
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.particles import Particles
from meshless_modes.model.quantities import recorded_weights
from meshless_modes.pipeline.sweep.plan import Plan
from meshless_modes.pipeline.sweep.scoring import score
from meshless_modes.pipeline.sweep.thinning import SplitRecord, fit_thinned
from meshless_modes.preparation.checks.record import check_record
from meshless_modes.preparation.screening import Screened, screen
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import PathName
from meshless_modes.support.progress import announce, showing


def sweep(
    particles: Particles,
    domain: Domain | None = None,
    *,
    k: Sequence[float] = (1, 2, 4, 8),
    draws: int = 2,
    method: str | Sequence[str] = "auto",
    settings: Mapping[str, Sequence[Any]] | None = None,
    seed: int = 0,
    store: PathName | None = None,
    progress: bool = False,
    **options: Any,
) -> Sweep:
    """How many particles the flow needs: the record fitted again from one track in each k.

    A tenth of the tracks is held out of all those fits. Each fit is scored by its error there, and
    against the POD of the whole record's fit. The result has a `table`, a `verdict` and `write`.

    draws: independent choices of the tracks, at each k above 1.
    method: one or several, as `regress` names them. The first also fits the whole record.
    settings: other values for the paper's fit, each tried alone, such as {"ridge": [0.1, 1]}.
    seed: chooses the tracks that are held out, and those of each draw.

    The other arguments are those of `regress`.
    """
    methods = [method] if isinstance(method, str) else list(method)
    if not methods:
        raise InputError("a sweep needs at least one method")
    plan = Plan(k, draws, methods, settings or {}, seed=seed)
    whole = replace(Options.of(method=methods[0], **options), estimate_errors=True)
    root = None if store is None else Path(store)
    with showing(progress):
        screened = screen(check_record(particles, mend=whole.is_on(whole.mend)), domain)
        with open_store(root, screened, whole) as kept:
            field = kept.kept("field", partial(fit_screened, screened, whole))
        return sweep_screened(screened, whole, plan, field, root)


def sweep_screened(
    screened: Screened, options: Options, plan: Plan, field: Field, root: Path | None
) -> Sweep:
    """`field` is the whole record's fit with `options`. Unfinished work is kept under `root`."""
    record, fits, outcomes = SplitRecord(screened, plan.seed), plan.fits(options), []
    place, weights = root and root / "sweep", recorded_weights(field.metadata, field.n_components)
    for number, fit in enumerate(fits, 1):
        announce(f"Sweep, fit {number} of {len(fits)}: one track in {fit.k:g}, by {fit.name}")
        outcome = fit_thinned(record, fit.k, fit.draw, fit.options(options), place, weights)
        outcomes.append((fit, outcome))
    return score(record, options, field, outcomes)
