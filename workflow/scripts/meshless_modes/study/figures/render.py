"""From a recipe to a figure and the numbers that it draws."""

from importlib import import_module

from matplotlib.figure import Figure

from meshless_modes.study.figures.catalogue import Recipe
from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.numbers import Numbers


def render(recipe: Recipe) -> tuple[Figure, Numbers]:
    """Call this, and save the figure, inside `styled()`."""
    module = import_module(recipe.module)
    flows = [Flow(case) for case in recipe.cases]
    numbers: Numbers = {}
    for flow in flows:
        numbers |= module.measure(flow, **recipe.options)
    return module.draw(flows, numbers, **recipe.options), numbers
