"""Every figure draws, with no text clipped or on top of other text."""

from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from meshless_modes.exports.plots.style import save_figure, styled
from meshless_modes.study.figures.catalogue import recipes
from meshless_modes.study.figures.render import render


def drawn_texts(figure, monkeypatch):
    """Each text that reaches the canvas, with its box in pixels."""
    texts, draw = [], Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text():
            texts.append((text.get_text(), text.get_window_extent(renderer).padded(-0.5)))
        draw(text, renderer)

    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", record)
        FigureCanvasAgg(figure).draw()
    return texts


@pytest.mark.parametrize(
    ("settings", "prefixes"),
    [
        ({"synthetic": True}, ("fig", "extra")),
        ({"shape": (16, 4, 5), "components": 1}, ("fig01", "fig09")),
        ({"shape": (16,), "components": 1}, ("fig01", "fig11")),
        ({"k": (4,)}, ("fig03", "fig04", "fig05", "fig11", "extra_settings")),
    ],
)
def test_text_is_whole_and_apart(wave_study, monkeypatch, settings, prefixes):
    for name, recipe in recipes(wave_study(**settings)).items():
        if not name.startswith(prefixes):
            continue
        with styled():
            figure, _ = render(recipe)
            texts = drawn_texts(figure, monkeypatch)
        assert texts
        for text, box in texts:
            assert all(figure.bbox.contains(*corner) for corner in box.corners()), (name, text)
        for (first, one), (second, other) in combinations(texts, 2):
            assert not one.overlaps(other), (name, first, second)
        for axes in figure.axes:
            if not hasattr(axes, "_colorbar"):
                words = " ".join([axes.get_title(), *(text.get_text() for text in axes.texts)])
                assert ("synthetic" in words) == settings.get("synthetic", False), name


def test_the_same_figure_gives_the_same_bytes(wave_study, tmp_path):
    recipe = recipes(wave_study(k=(4,)))["fig03_correlation_error"]
    for name in "ab":
        with styled():
            save_figure(render(recipe)[0], tmp_path / f"{name}.png", tmp_path / f"{name}.pdf")
    for suffix in ("png", "pdf"):
        assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()
