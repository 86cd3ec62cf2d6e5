"""Whole figures: their formats, their widths and their lettering."""

import re
import warnings
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

import meshless_modes as mm
from meshless_modes.exports.plots.charts import spectrum_chart, time_chart
from meshless_modes.exports.plots.figures import Group, Layout, figure_output, write_figure
from meshless_modes.exports.plots.structures import field_groups
from meshless_modes.exports.plots.style import styled
from meshless_modes.model.runs import end_to_end

SI = mm.Metadata("m", "s", "m/s")


def rendered(groups, width=7.2):
    layout = Layout(width)
    layout.add_groups(groups)
    with styled(), warnings.catch_warnings(action="error"):
        figure = layout.figure()
        FigureCanvasAgg(figure).draw()
    return figure


def test_a_figure_has_a_journals_width_in_every_format(tmp_path):
    chart = Group([time_chart(np.arange(3), {"lift": np.arange(3)}, "force [N]", SI)])
    with figure_output(["pdf", "svg"], 85):
        write_figure(tmp_path / "a.png", "Force", SI, chart, chart)
    write_figure(tmp_path / "b.png", "Force", SI, chart)
    points = 85 / 25.4 * 72
    pages = re.findall(rb"/MediaBox \[ 0 0 (\S+)", (tmp_path / "a.pdf").read_bytes())
    assert list(map(float, pages)) == pytest.approx([points] * 3)
    svg = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert float(svg.get("width").removesuffix("pt")) == pytest.approx(points)
    assert [Image.open(tmp_path / name).width for name in ("a.png", "b.png")] == [669, 1440]
    assert [path.name for path in tmp_path.glob("b.*")] == ["b.png"]


@pytest.mark.parametrize(("formats", "width"), [(["eps"], None), ([], 3.5), ([], np.nan)])
def test_a_format_or_width_that_cannot_be_is_refused(formats, width):
    with (
        pytest.raises(mm.InputError, match=r"pdf or svg|70 to 300 mm"),
        figure_output(formats, width),
    ):
        pass


@pytest.mark.parametrize(("upper", "width"), [([2, 1], 3.3), ([3, 2, 1], 7.2)])
def test_axes_keep_apart_and_inside_the_figure(swirl, upper, width):
    spectrum = spectrum_chart(np.arange(3), {"a": np.ones(3), "b": np.ones(3)}, "density", SI)
    figure = rendered([field_groups(swirl(upper, SI))[0], Group([spectrum] * 2)], width)
    panels = [axes for axes in figure.axes if axes.get_xlabel()]
    boxes = [axes.get_tightbbox() for axes in panels]
    assert len(boxes) == len(upper) + 2
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_unlike_components_keep_their_units_and_any_name_draws_quietly(swirl):
    names = {"axes": ("横", "y"), "components": ("u", "温度"), "value_units": ("m^2/s", "度")}
    figure = rendered(field_groups(swirl([2, 1], mm.Metadata("m", **names)).mean))
    first, second, bar, _ = figure.axes
    assert second.get_title() in ("温度", "component 2")
    assert bar.get_ylabel() == "m²/s"
    assert first.images[0].get_clim() == pytest.approx((1, 1), abs=0.01)
    assert second.images[0].get_clim() == pytest.approx((0, 0), abs=0.01)


def test_a_symmetric_tensor_shows_each_component_once():
    corners = np.indices((2, 2)).reshape(2, -1).T
    metadata = mm.Metadata(components=("uu", "uv", "vu", "vv"))
    for values, titles in (([1, 2, 2, 3], "uu vv uv"), ([1, 2, -2, 3], "uu uv vu vv")):
        tensor, box = np.tile(values, (1, 4, 1)), mm.Box([0, 0], [1, 1])
        (group,) = field_groups(
            mm.Field.from_grid([0], corners, tensor, domain=box, metadata=metadata)
        )
        assert [panel.title for panel in group.panels] == titles.split()


def test_no_line_joins_two_runs_and_time_reads_in_reference_units():
    times, runs = end_to_end({"a": np.arange(3.0), "b": np.arange(2.0)})
    metadata = mm.Metadata(runs=runs).with_reference(4, 2)
    (axes,) = rendered([Group([time_chart(times, {"": times}, "", metadata)])]).axes
    assert axes.get_xlabel() == "tU/D, runs end to end"
    np.testing.assert_array_equal(axes.lines[0].get_xdata(), np.insert(times / 2, 3, np.nan))
