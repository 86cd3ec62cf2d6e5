"""How maps are drawn."""

from itertools import pairwise

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

import meshless_modes as mm
from meshless_modes.exports.plots.figures import Group, Layout
from meshless_modes.exports.plots.raster import planes
from meshless_modes.exports.plots.structures import mode_maps
from meshless_modes.exports.plots.style import colour_map, fixed_figure, save_figure, styled

SI = mm.Metadata("m", "s", "m/s")


def drawn(field):
    """The axes of the first snapshot's maps, once they are laid out."""
    views, layout = planes(field.space.domain, 400), Layout(7.2)
    maps = mode_maps(field.space, field.coefficients[1], views, field.metadata)
    layout.add_groups([Group(maps)])
    with styled():
        figure = layout.figure()
        FigureCanvasAgg(figure).draw()
    return figure.axes[: len(maps)]


def test_a_saved_map_keeps_its_colours_among_others(tmp_path):
    colours = np.random.default_rng(0).integers(0, 256, (20, 256, 3), np.uint8)
    colours[0] = colour_map(signed=True)(np.arange(256), bytes=True)[:, :3]
    figure = fixed_figure((25.6, 2), dpi=10)
    figure.figimage(colours)
    save_figure(figure, tmp_path / "map.png")
    np.testing.assert_array_equal(Image.open(tmp_path / "map.png").convert("RGB"), colours)


@pytest.mark.parametrize("upper", [[100, 60, 2], [0.003, 0.1, 0.1], [0.012, 0.3], [4000, 35]])
def test_tick_labels_stay_apart_on_thin_slabs(swirl, upper):
    for axes in drawn(swirl(upper, SI)):
        for axis in (axes.xaxis, axes.yaxis):
            boxes = [label.get_window_extent() for label in axis.get_ticklabels()]
            assert boxes
            assert not any(first.overlaps(second) for first, second in pairwise(boxes))


@pytest.mark.parametrize(("unit", "downwards"), [("px", True), ("mm", False)])
def test_pixels_are_counted_from_the_top(swirl, unit, downwards):
    for axes in drawn(swirl([640, 480], mm.Metadata(unit))):
        first, last = axes.transData.transform([[0, 0], [0, 480]])[:, 1]
        assert (first > last) == downwards


def test_a_standing_wave_is_drawn_whatever_its_phase(swirl):
    field = swirl([2, 1], SI)
    views, shape = planes(field.space.domain, 400), field.coefficients[3]
    real, turned = (mode_maps(field.space, one, views, SI) for one in (shape, 1j * shape))
    assert np.abs(turned[0].values.real) == pytest.approx(np.abs(real[0].values))


@pytest.mark.parametrize("dim", [2, 3])
def test_a_body_has_its_true_outline_however_coarse_the_raster(dim):
    ball = mm.Ball([0.7, 0.5, 0.6][:dim], 0.3)
    plane = planes(mm.Box([0] * dim, [2, 1, 1][:dim], [ball]), 100)[0]
    (outline,) = plane.solids
    points = np.column_stack([outline, np.full(len(outline), plane.lines[-1][0])])[:, :dim]
    assert np.linalg.norm(points - ball.centre, axis=1) == pytest.approx(0.3, abs=2e-4)
