"""One mode in motion, as a GIF."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from meshless_modes.decompositions.modes import Modes
from meshless_modes.exports.highlights import Highlight, Result
from meshless_modes.exports.lattice import domain_of, planes
from meshless_modes.exports.maps import as_image
from meshless_modes.exports.names import labelled
from meshless_modes.exports.overview import row_figure
from meshless_modes.exports.panels import POINTS_IN_A_PANEL, Panels
from meshless_modes.figures.style import plain, styled
from meshless_modes.files import PathName, written_whole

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
        figure = row_figure(panels)
        figure.set_dpi(130)
        figure.suptitle(labelled(plain(mode.caption(metadata)), metadata))
        images = panels.draw(list(figure.subplots(1, len(panels), squeeze=False)[0]))
        canvas = FigureCanvasAgg(figure)
        for factor in _factors(result, mode):
            for image, panel in zip(images, panels.panels, strict=True):
                image.set_data(as_image(panel.plane, (factor * panel.values).real))
            canvas.draw()
            figure.set_layout_engine("none")
            frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    with written_whole(path) as scratch:
        frames[0].save(
            scratch, save_all=True, append_images=frames[1:], duration=MILLISECONDS_A_FRAME, loop=0
        )


def _factors(result: Result, mode: Highlight) -> np.ndarray:
    if not isinstance(result, Modes):
        return np.exp(2j * np.pi * np.arange(FRAMES_IN_A_PERIOD) / FRAMES_IN_A_PERIOD)
    series = result.temporal[:, mode.number - 1]
    # Skip snapshots, but never so many that the motion aliases.
    crossings = max(1, np.count_nonzero(np.diff(np.sign(series))))
    stride = min(len(series) // MOST_FRAMES, 2 * len(series) // (crossings * FRAMES_IN_A_PERIOD))
    series = series[:: max(1, stride)][:MOST_FRAMES]
    return series / (np.abs(series).max() or 1)
