"""Which of a solver's groups of particles are fluid, where only their names tell."""

import re

_FLUID = re.compile("fluid|water|liquid|solvent|(?<![a-z])(gas|air)(?![a-z])", re.I)
_OPEN_END = re.compile("inlet|outlet", re.I)
_SOLID = re.compile("solid|wall|bound|body|obstacle|ghost|mirror", re.I)


def fluids_among(names: list[str]) -> list[str]:
    others = [name for name in names if not _SOLID.search(name)]
    if not any(map(_FLUID.search, others)):
        return others
    return [name for name in others if _FLUID.search(name) or _OPEN_END.search(name)]
