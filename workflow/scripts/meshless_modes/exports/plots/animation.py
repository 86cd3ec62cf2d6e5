"""One mode in motion, as a GIF."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.towne.peaks import spectral_peaks
from meshless_modes.decompositions.towne.spectral_modes import SpectralModes
from meshless_modes.exports.plots.figures import Group, Layout
from meshless_modes.exports.plots.maps import as_image
from meshless_modes.exports.plots.raster import domain_of, planes
from meshless_modes.exports.plots.structures import fullest_phase, mode_maps
from meshless_modes.exports.plots.style import PAGE_WIDTH, colour_map, styled
from meshless_modes.exports.text.highlights import Highlight, Result
from meshless_modes.exports.text.names import labelled
from meshless_modes.model.runs import run_slices
from meshless_modes.support.files import PathName, written_whole

FRAMES_IN_A_PERIOD = 24
MOST_FRAMES = 60
MILLISECONDS_A_FRAME = 70
GREYS = 21


def animate(result: Result, mode: Highlight, path: PathName) -> None:
    """A real mode follows its temporal structure, and a wave runs through one period.

    Where the fluid moves, both follow the record's snapshots, in step with its boundary.
    """
    metadata, space = result.metadata, result.shapes.space
    views = planes(domain_of(space))
    maps = mode_maps(space, mode.coefficients, views, metadata)
    if isinstance(result, Modes) or views[0].time_shares is not None:
        times, factors = _thinned(*_history(result, mode.index))
        factors = factors / fullest_phase(space, mode.coefficients, metadata)
    else:
        factors = np.exp(2j * np.pi * np.arange(FRAMES_IN_A_PERIOD) / FRAMES_IN_A_PERIOD)
        times = np.full(len(factors), result.times[0])
    fluid = {view: view.domain.fluid(view.points, times) for view in views}
    frames = []
    layout = Layout(PAGE_WIDTH if len(maps) > 1 else PAGE_WIDTH / 2)
    layout.add_groups([Group(maps, labelled(mode.caption(metadata), metadata))])
    with styled():
        figure = layout.figure(dpi=120)
        images = [axes.images[0] for axes in figure.axes[: len(maps)]]
        for image in images:
            image.set_data([[np.nan]])
            for outline in image.axes.collections:
                outline.set_visible(False)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        background = canvas.copy_from_bbox(figure.bbox)
        for at, factor in enumerate(factors):
            # Only the images change, and text is slow to draw.
            canvas.restore_region(background)
            for image, panel in zip(images, maps, strict=True):
                values = np.where(fluid[panel.plane][at], (factor * panel.values).real, np.nan)
                image.set_data(as_image(panel.plane, values))
                for artist in (image, *image.axes.patches, *image.axes.spines.values()):
                    figure.draw_artist(artist)
            frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    palette = _palette()
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    with written_whole(path) as scratch:
        first.save(
            scratch,
            save_all=True,
            append_images=rest,
            duration=MILLISECONDS_A_FRAME,
            loop=0,
            optimize=False,
        )


def _palette() -> Image.Image:
    """The colour scale, and greys for the text and for what is not fluid."""
    scale = colour_map(signed=True)(np.linspace(0, 1, 256 - GREYS))[:, :3]
    greys = np.repeat(np.linspace(0, 1, GREYS), 3)
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.rint(255 * np.append(scale, greys)).astype(np.uint8).tobytes())
    return palette


def _history(result: Result, index: int) -> tuple[np.ndarray, np.ndarray]:
    """Consecutive times, and the mode's real or complex factor at each."""
    if isinstance(result, SpectralModes):
        return _history_in_first_block(result, index)
    runs = run_slices(result.times, result.metadata.runs)
    longest = max(runs, key=lambda run: run.stop - run.start)
    return result.times[longest], result.temporal[longest, index]


def _history_in_first_block(result: SpectralModes, index: int) -> tuple[np.ndarray, np.ndarray]:
    """A block's transform tells the wave's phase at its middle, from where this goes on."""
    assert result.places is not None and result.block_weights is not None
    times = result.times[slice(*result.places[0, 1:])]
    weight = result.block_weights[int(index - result.shapes.kept[0])][0, 0]
    peak, bin_frequency = spectral_peaks(result).get(index), result.frequencies[index]
    start, times = times[0], times[len(times) // 2 :]
    frequency = peak.frequency if peak else bin_frequency
    cycles = bin_frequency * (times[0] - start) + frequency * (times - times[0])
    return times, weight * np.exp(2j * np.pi * cycles)


def _thinned(times: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Skip snapshots, but never so many that the motion aliases. The largest factor becomes 1."""
    crossings = max(1, int(np.count_nonzero(np.diff(np.sign(series.real)))))
    stride = min(len(series) // MOST_FRAMES, 2 * len(series) // (crossings * FRAMES_IN_A_PERIOD))
    chosen = np.arange(0, len(series), max(1, stride))[:MOST_FRAMES]
    return times[chosen], series[chosen] / (np.abs(series[chosen]).max() or 1)
