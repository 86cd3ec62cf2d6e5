"""Figures 1 and 2: one gridded snapshot, then the densest and the sparsest scattered one."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colorizer import ColorizingArtist
from matplotlib.figure import Figure

from meshless_modes.model.particles import Particles
from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.maps import Canvas, contour_colours
from meshless_modes.study.figures.numbers import Numbers, coarsened
from meshless_modes.study.figures.page import ABOVE, BELOW, LEFT, Page

WIDTH = 2.9
BAR_ROOM = 0.45
POINTS_PER_INCH = 72


def measure(flow: Flow) -> Numbers:
    canvas = Canvas(flow)
    magnitude = np.linalg.norm(flow.record.coefficients[0], axis=1)
    numbers = {f"{flow.group()}/magnitude": canvas.picture(magnitude)}
    for k in _extremes(flow):
        particles = Particles.load(flow.case.sampled(k) / "particles.h5", lazy=True)
        positions, name = particles.positions[0], flow.group("particles", k)
        shown = canvas.near_plane(positions)
        numbers[f"{name}/positions"] = canvas.project(positions[shown])
        numbers[f"{name}/magnitude"] = coarsened(np.linalg.norm(particles.values[0][shown], axis=1))
    return numbers


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    (flow,) = flows
    page, canvas = Page(), Canvas(flow)
    width, height = canvas.panel_size(WIDTH)
    reference = numbers[f"{flow.group()}/magnitude"]
    colours = contour_colours([reference], signed=False)
    for k in (None, *_extremes(flow)):
        axes = page.panel(LEFT, page.height + ABOVE + 0.02, width, height)
        if k is None:
            canvas.show(axes, reference, colours)
            axes.set_title(f"{flow.title}, gridded")
        else:
            name = flow.group("particles", k)
            positions = numbers[f"{name}/positions"]
            room = width * height * POINTS_PER_INCH**2 / len(positions)
            axes.scatter(
                positions[:, 0],
                positions[:, 1],
                s=min(0.9 * room, 9),
                c=colours.to_rgba(numbers[f"{name}/magnitude"]),
                linewidths=0,
                rasterized=True,
            )
            axes.set_title(f"{flow.title}, $k$ = {k:g}: {len(positions)} particles")
        canvas.frame(axes)
        axes.set_ylabel(canvas.labels[1])
        axes.tick_params(labelbottom=k == _extremes(flow)[-1])
    axes.set_xlabel(canvas.labels[0])
    bar = page.panel(LEFT + width / 6, page.height + BAR_ROOM, width * 2 / 3, 0.08)
    label = flow.value_label(f"Magnitude of the fluctuation{canvas.plane}")
    page.figure.colorbar(
        ColorizingArtist(colours), bar, orientation="horizontal", label=label, format="{x:.3g}"
    )
    page.height += BELOW
    return page.finish()


def _extremes(flow: Flow) -> list[float]:
    return sorted({flow.case.detailed_k[0], flow.case.detailed_k[-1]})
