"""One mode in motion, as a GIF."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.exports.plots.maps import as_image
from meshless_modes.exports.plots.panels import POINTS_IN_A_PANEL, Panels
from meshless_modes.exports.plots.raster import domain_of, planes
from meshless_modes.exports.plots.style import fixed_figure, styled
from meshless_modes.exports.text.highlights import Highlight, Result
from meshless_modes.exports.text.names import labelled
from meshless_modes.model.runs import run_slices
from meshless_modes.support.files import PathName, written_whole

FRAMES_IN_A_PERIOD = 24
MOST_FRAMES = 60
MILLISECONDS_A_FRAME = 70


def animate(result: Result, mode: Highlight, path: PathName) -> None:
    """A wave runs through one period. A real mode follows its temporal structure."""
    metadata, space = result.metadata, result.shapes.space
    views = planes(domain_of(space), POINTS_IN_A_PANEL)
    # As complex numbers, so that the colour scale is symmetric whatever the structure's sign.
    panels = Panels.of(space, mode.coefficients.astype(complex), views, metadata)
    frames = []
    with styled():
        figure = fixed_figure(panels.size, dpi=120)
        images = panels.draw(figure, labelled(mode.caption(metadata), metadata))
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        background = canvas.copy_from_bbox(figure.bbox)
        for factor in _factors(result, mode):
            # Only the images change, and text is slow to draw.
            canvas.restore_region(background)
            for image, panel in zip(images, panels.panels, strict=True):
                image.set_data(as_image(panel.plane, (factor * panel.values).real))
                for artist in (image, *image.axes.spines.values()):
                    figure.draw_artist(artist)
            frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    # The colour bar is in every frame, so one palette serves them all.
    palette = frames[0].quantize(256)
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


def _factors(result: Result, mode: Highlight) -> np.ndarray:
    if not isinstance(result, Modes):
        return np.exp(2j * np.pi * np.arange(FRAMES_IN_A_PERIOD) / FRAMES_IN_A_PERIOD)
    runs = run_slices(result.times, result.metadata.runs)
    series = result.temporal[max(runs, key=lambda run: run.stop - run.start), mode.index]
    # Skip snapshots, but never so many that the motion aliases.
    crossings = max(1, int(np.count_nonzero(np.diff(np.sign(series)))))
    stride = min(len(series) // MOST_FRAMES, 2 * len(series) // (crossings * FRAMES_IN_A_PERIOD))
    series = series[:: max(1, stride)][:MOST_FRAMES]
    return series / (np.abs(series).max() or 1)
