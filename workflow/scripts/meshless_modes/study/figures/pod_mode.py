"""Figure 9: the third spatial POD mode."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.maps import shape_block, shape_numbers
from meshless_modes.study.figures.matching import third_pod_modes
from meshless_modes.study.figures.numbers import Numbers
from meshless_modes.study.figures.page import Page


def measure(flow: Flow) -> Numbers:
    matches = dict(third_pod_modes(flow))
    numbers = shape_numbers(flow, {name: match.shape for name, match in matches.items()})
    return numbers | {f"{name}/angle": np.array(match.angle) for name, match in matches.items()}


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    page = Page()
    for flow in flows:
        block = shape_block(page, flow, numbers, r"$\phi_3$")
        for name in block.panels.keys() - {flow.group()}:
            block.annotate(name, rf"$\theta$ = {numbers[f'{name}/angle']:.0f}°")
    return page.finish()
