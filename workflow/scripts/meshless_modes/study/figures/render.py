"""From a recipe to a figure and the numbers that it draws."""

from importlib import import_module

from matplotlib.figure import Figure

from meshless_modes.study.figures.catalogue import Recipe
from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.numbers import Numbers


def measure(recipe: Recipe) -> Numbers:
    module = import_module(recipe.module)
    numbers: Numbers = {}
    for case in recipe.cases:
        numbers |= module.measure(Flow(case), **recipe.options)
    return numbers


def render(recipe: Recipe) -> tuple[Figure, Numbers]:
    """Call this, and save the figure, inside `styled()`."""
    flows, numbers = [Flow(case) for case in recipe.cases], measure(recipe)
    return import_module(recipe.module).draw(flows, numbers, **recipe.options), numbers
