"""What tables, captions and plots say of a result."""

from itertools import pairwise

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

import meshless_modes as mm
from meshless_modes.exports.files.tables import amplitude_table, temporal_table
from meshless_modes.exports.plots.charts import draw_summary
from meshless_modes.exports.plots.panels import Panels
from meshless_modes.exports.plots.raster import planes
from meshless_modes.exports.plots.style import colour_map, fixed_figure, save_figure, styled
from meshless_modes.exports.text.highlights import highlights
from meshless_modes.exports.text.remarks import remarks
from meshless_modes.model.runs import end_to_end

SI = mm.Metadata("m", "s", "m/s")


def drawn(field):
    """The axes of the first snapshot's maps, once they are laid out."""
    panels = Panels.of(
        field.space, field.coefficients[1], planes(field.space.domain, 400), field.metadata
    )
    with styled():
        figure = fixed_figure(panels.size)
        images = panels.draw(figure, "")
        FigureCanvasAgg(figure).draw()
    return [image.axes for image in images]


def test_a_saved_map_keeps_its_colours_among_others(tmp_path):
    colours = np.random.default_rng(0).integers(0, 256, (20, 256, 3), np.uint8)
    colours[0] = colour_map(signed=True)(np.arange(256), bytes=True)[:, :3]
    figure = fixed_figure((25.6, 2), dpi=10)
    figure.figimage(colours)
    save_figure(figure, tmp_path / "map.png")
    np.testing.assert_array_equal(Image.open(tmp_path / "map.png").convert("RGB"), colours)


def test_trust_is_in_the_table_and_the_captions(swirl, trusted, tmp_path):
    trusted(swirl([2, 1], SI)).save(tmp_path / "pod.h5")
    modes = mm.load(tmp_path / "pod.h5")
    table, captions = amplitude_table(modes), [mode.caption(SI) for mode in highlights(modes)]
    assert table["resolved"].tolist() == [True, True, True, False]
    assert (table["shape_error [deg]"][1], table["amplitude_error"][1]) == (12.3, 0.05)
    assert table["peak_frequency [Hz]"].tolist() == pytest.approx([2, 7, 7, np.nan], nan_ok=True)
    assert captions[0].endswith("strongest at 2.00 Hz; shape ±1.2°, amplitude ±1%")
    assert captions[3].endswith("of the energy; not resolved")
    assert remarks(modes) == ["The first 3 modes are resolved."]


def test_a_dmd_says_what_it_chose_and_when_it_fails(swirl):
    field = swirl([2, 1], SI)
    assert remarks(mm.dmd(field, variant="auto"))[0].startswith("Optimised DMD of rank 4, chosen")
    with pytest.warns(UserWarning):
        poor = mm.dmd(field, 1)
    figure = fixed_figure()
    draw_summary(figure, poor, [], "DMD", remarks(poor))
    assert any("does not describe" in text.get_text() for text in figure.texts)


def test_filled_frames_are_remarked_on(swirl):
    with pytest.warns(UserWarning):
        modes = mm.spod_towne(swirl([2, 1], SI, np.delete(np.arange(70), [9, 30]) / 32), 32)
    assert remarks(modes)[-1] == "2 missing frames filled in, 6 snapshots in no block."


def test_a_spectrum_without_a_peak_shows_its_strongest_bin(rng):
    noise = mm.Field.from_grid(np.arange(200), rng.random((9, 2)), rng.standard_normal((200, 9, 1)))
    modes = mm.spod_towne(noise)
    assert amplitude_table(modes).filter(like="peak").isna().all(axis=None)
    assert [mode.trust for mode in highlights(modes)] == ["no peak"]
    assert remarks(modes)[1] == "No peak stands out of the spectrum."


def test_each_run_keeps_its_own_clock(swirl):
    times, runs = end_to_end({"a": np.arange(3) / 10, "b": np.arange(1, 3) / 10})
    table = temporal_table(mm.pod(swirl([2, 1], mm.Metadata(runs=runs), times)))
    assert table["run"].tolist() == [1, 1, 1, 2, 2]
    assert table["time"].tolist() == [0, 0.1, 0.2, 0.1, 0.2]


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
    real, turned = (Panels.of(field.space, one, views, SI) for one in (shape, 1j * shape))
    assert np.abs(turned.panels[0].values.real) == pytest.approx(np.abs(real.panels[0].values))
