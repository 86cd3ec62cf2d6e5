"""index.html, opened from disk in Chromium."""

import shutil
from io import BytesIO

import numpy as np
import pytest
from PIL import Image

import meshless_modes as mm
from meshless_modes.exports.page.writing import write_page

MARKUP = "</script><b id=x>&amp;</b>{{1}}"
NAMES = mm.Metadata(MARKUP, "s", MARKUP, ("<i>x</i>", "y", "z"), (MARKUP, "v", "w"))
TITLES = {"pod": "POD", "dmd": "DMD", "towne": "SPOD"}
QUIET = "--disable-background-networking --disable-component-update --disable-sync --disable-quic"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    api = pytest.importorskip("playwright.sync_api")
    # WebGL in software, for machines without a graphics card.
    flags = [*QUIET.split(), "--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens the page offline. It may report no error, and ask for nothing but itself."""
    page, errors, requests = (
        browser.new_page(offline=True, viewport={"width": 640, "height": 600}),
        [],
        [],
    )
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def open_page():
        page.goto((tmp_path / "index.html").as_uri())
        return page

    yield open_page
    page.close()
    assert errors == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [page.url]


def test_the_page_tells_the_whole_run(opened, swirl, trusted, tmp_path):
    field = swirl([2, 1], mm.Metadata(MARKUP, "s", MARKUP))
    with pytest.warns(UserWarning, match="does not describe"):
        results = {
            "pod": trusted(field),
            "dmd": mm.dmd(field, 1),
            "towne": mm.spod_towne(field, 32),
        }
    (tmp_path / "pod.csv").touch()
    texts = {
        "description": f"Source {MARKUP}",
        "fit": [f"Error {MARKUP}"],
        "verdicts": [("Fit", MARKUP)],
        "warnings": [MARKUP] * 2,
    }
    write_page(tmp_path, **texts, results=results, titles=TITLES, mean=field.mean)
    page = opened()

    assert page.title() == "Modes (synthetic data)"
    assert page.locator("b, script").count() == 0
    assert page.locator(".warning").all_inner_texts() == [MARKUP]
    assert page.inner_text("pre") == texts["description"]
    assert page.inner_text("#fit p") == texts["fit"][0]
    assert page.inner_text("#warnings dd") == f"{MARKUP}."
    assert page.locator("#warnings dd").bounding_box()["y"] < page.viewport_size["height"]
    assert "The particles resolve the first 3 modes" in page.inner_text("#pod")
    assert f"amplitude [{MARKUP}]" in page.inner_text("#pod thead")
    assert page.locator("#pod tbody td:last-child").all_inner_texts() == ["yes"] * 3 + ["no"]
    assert "does not describe the record" in page.inner_text("#dmd .doubt")
    assert "3 blocks of 32 snapshots, in bins of 1 Hz" in page.inner_text("#towne")
    peaks = page.locator("#towne tbody td:nth-child(2)").all_inner_texts()
    assert [float(text.partition(" ± ")[0]) for text in peaks] == [2, 7]
    assert page.locator("section a").all_inner_texts() == ["pod.csv"]


def test_a_vortex_is_a_surface_that_can_be_turned(opened, swirl, tmp_path):
    field = swirl([2, 1, 1], NAMES)
    write_page(
        tmp_path,
        description="",
        fit=[],
        verdicts=[],
        warnings=[],
        results={"pod": mm.pod(field, 1)},
        titles=TITLES,
        mean=None,
    )
    page = opened()
    scene = page.locator(".scene")
    scene.scroll_into_view_if_needed()
    page.wait_for_selector(".scene canvas")
    assert page.locator("b, i").count() == 0
    assert page.get_by_label("Quantity").locator("option").first.text_content() == MARKUP
    page.get_by_label("Quantity").select_option("Q criterion")
    x, y, value = (
        np.array(scene.evaluate(f"(s) => s.data[0].{key}")) for key in ("x", "y", "value")
    )
    assert (x[value > 0.5].mean(), y[value > 0.5].mean()) == pytest.approx((0.6, 0.3), abs=0.03)

    def red():
        pixels = np.asarray(Image.open(BytesIO(scene.screenshot())).convert("RGB"), int)
        return pixels[..., 0] > pixels[..., 2] + 40

    before, box = red(), scene.bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 500, box["y"] + 260, steps=2)
    page.mouse.up()
    after = red()
    assert min(before.mean(), after.mean()) > 0.003
    assert (before & after).sum() < 0.8 * before.sum()
