"""index.html, opened from disk in Chromium."""

import re
import shutil
from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
from PIL import Image

import meshless_modes as mm
from meshless_modes.exports.page.sections import File, Section, Table, read_sections, write_sections
from meshless_modes.exports.page.writing import write_page
from meshless_modes.exports.plots.overview import plot_mean
from meshless_modes.exports.plots.style import colour_map

MARKUP = "</script><b id=x>&amp;</b>{{1}}"
NAMES = mm.Metadata(MARKUP, "s", MARKUP, ("<i>x</i>", "y", "z"), ("u", "v", "w"))
SI = mm.Metadata("m", "s", "m/s")
TITLES = {"pod": "POD", "dmd": "DMD", "towne": "SPOD"}
QUIET = "--disable-background-networking --disable-component-update --disable-sync --disable-quic"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET.split())


@pytest.fixture
def opened(browser, tmp_path):
    """Writes the page and opens it offline. It may report no error, and ask only for itself."""
    page, errors, requests = (
        browser.new_page(offline=True, viewport={"width": 800, "height": 700}),
        [],
        [],
    )
    address = (tmp_path / "index.html").as_uri()
    page.set_default_timeout(60_000)
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(**contents):
        empty = {"description": "", "fit": [], "verdicts": [], "warnings": [], "results": {}}
        write_page(tmp_path, **empty | {"titles": TITLES, "mean": None} | contents)
        page.goto(address)
        page.locator(".viewer").last.locator(".maps svg").first.wait_for()
        return page

    yield open_page
    page.close()
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [address]


def pixels(element):
    return np.asarray(Image.open(BytesIO(element.screenshot())).convert("RGB"), int)


def red_and_blue(element):
    red, _, blue = np.moveaxis(pixels(element), -1, 0)
    return red > blue + 40, blue > red + 40


def is_within(inner, outer):
    a, b = inner.bounding_box(), outer.bounding_box()
    return all(
        b[start] - 1 <= a[start] and a[start] + a[size] <= b[start] + b[size] + 1
        for start, size in (("x", "width"), ("y", "height"))
    )


def curve_of(chart):
    """The points of a chart's line, as its ticks read across, and in pixels upward."""
    line = chart.locator(".curve").get_attribute("d")
    x, y = np.array(re.findall(r"([\d.]+),([\d.]+)", line), float).T
    ticks = chart.evaluate(
        """(svg) => [...svg.querySelectorAll("text")].slice(0, 2)
        .map((text) => [text.transform.baseVal[0].matrix.e, Number(text.textContent)])"""
    )
    return np.polyval(np.polyfit(*np.transpose(ticks), 1), x), -y


def test_the_page_tells_the_whole_run(opened, swirl, trusted, tmp_path):
    checks = {"spikes": {"mended": True, "message": MARKUP}}
    metadata = mm.Metadata(MARKUP, "s", MARKUP, components=(f"u{MARKUP}", f"v{MARKUP}")).after(
        "checks", **checks
    )
    field = swirl([2, 1], metadata.after("regress", walls={"obstacle 0": "no slip"}))
    with pytest.warns(UserWarning, match="does not describe"):
        results = {
            "pod": trusted(field),
            "dmd": mm.dmd(field, 1),
            "towne": mm.spod_towne(field, 32, n_modes=2),
        }
    plot_mean(field.mean, tmp_path / "force/lift.png")
    for name in ("pod.csv", "pod.vti", "force/pod.csv", "force/pod.h5", "force/lift.pdf"):
        (tmp_path / name).write_text("a,b")
    force = Section(
        "Force",
        "the lift is 2 N",
        [f"Lift {MARKUP}"],
        figures=[File("lift.png", MARKUP)],
        tables=[Table([MARKUP], [["2 m^2"]])],
        downloads=[File("pod.csv", MARKUP)],
    )
    write_sections(tmp_path / "section.json", [force])
    page = opened(
        description=f"Source     {MARKUP}",
        fit=[f"Error: {MARKUP}"],
        verdicts=[("Fit", MARKUP), ("POD", "trusted")],
        warnings=[MARKUP] * 2,
        results=results,
        mean=field.mean,
        source=["runs/a&b.csv"],
        command=f"decompose {MARKUP}",
        derived=[one.under("force") for one in read_sections(tmp_path / "section.json")],
    )

    assert page.title() == "Modes of a&b.csv (synthetic data)"
    assert page.locator("b").count() == 0
    assert f"u{MARKUP}" in page.locator("#mean .maps text").all_text_contents()
    assert page.locator(".warning").all_inner_texts() == [f"{MARKUP}.", f"Lift {MARKUP}."]
    record, walls, fit, pod, lift = page.locator("#found dd").all_inner_texts()
    assert record.endswith("1 finding mended.")
    assert (walls, fit, lift) == ("Obstacle 0: no slip.", f"{MARKUP}.", "The lift is 2 N.")
    assert re.fullmatch(r"The leading 3 modes hold .* at 2\.00 ± .* and 7\.00 ± .* Trusted\.", pod)
    first_screen = page.locator(".first").bounding_box()
    assert first_screen["y"] + first_screen["height"] < page.viewport_size["height"]
    origin = ["runs/a&b.csv", f"decompose {MARKUP}", mm.__version__, MARKUP]
    assert page.locator("#data dd").all_inner_texts() == origin
    assert page.locator("#data td").all_inner_texts() == ["mended", MARKUP]
    assert page.inner_text("#fit dd") == MARKUP

    assert f"amplitude [{MARKUP}]" in page.inner_text("#pod thead")
    assert page.locator("#pod tbody td:last-child").all_inner_texts() == ["yes"] * 3 + ["no"]
    _, _, energy, _, peak, errors, _ = page.locator("#pod tbody tr").first.locator("td").all()
    caption = page.inner_text("#pod .chosen .caption")
    assert all(cell.inner_text() in caption for cell in (energy, peak, errors))
    assert "does not describe the record" in page.inner_text("#dmd .doubt")
    peaks = page.locator("#towne tbody td:nth-child(2)").all_inner_texts()
    assert [float(text.partition(" ± ")[0]) for text in peaks] == [2, 7]
    assert page.locator("#towne option").count() == 17 * 2

    assert page.locator("#derived-1 :is(th, td)").all_inner_texts() == [MARKUP, "2 m²"]
    links = page.eval_on_selector_all(
        "a[download]", "(all) => all.map((a) => a.getAttribute('href'))"
    )
    assert links == ["pod.csv", "pod.vti", "force/lift.png", "force/lift.pdf", "force/pod.csv"]
    assert page.inner_text("#pod li").startswith("Table with a row for each mode pod.csv")
    page.get_by_text("for ParaView").click()
    assert page.inner_text("#pod code") == str(tmp_path / "pod.vti")

    page.set_viewport_size({"width": 390, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.locator("nav").get_by_text("Force").click()
    menu, heading = (page.locator(one).bounding_box() for one in ("nav", "#derived-1 h2"))
    assert menu["y"] + menu["height"] <= heading["y"] < 100
    # The two maps of a figure stand one below the other, and a label is at least 11 px high.
    first, second = (panel.bounding_box() for panel in page.locator("#derived-1 .panel").all())
    assert first["width"] > 330 and second["y"] >= first["y"] + first["height"]
    assert page.locator("#pod .maps text").first.bounding_box()["height"] >= 11


def test_any_mode_is_drawn_with_its_series_and_spectrum(opened):
    """Mode k is sin(k pi x) at k Hz, on axes of x/D and St."""
    times, numbers = np.arange(128) / 32, np.arange(1, 15)
    points = np.indices((101, 3)).reshape(2, -1).T / [100, 4]
    series = 0.8**numbers * np.cos(2 * np.pi * numbers * times[:, None])
    values = series @ np.sin(np.pi * numbers[:, None] * points[:, 0])
    metadata, box = SI.with_reference(0.5, 1), mm.Box([0, 0], [1, 0.5])
    field = mm.Field.from_grid(times, points, values[..., None], domain=box, metadata=metadata)
    page = opened(results={"pod": mm.pod(field, 14)})
    scale = colour_map(signed=True)(np.arange(256), bytes=True)[:, :3]

    for number in (5, 14):
        page.get_by_label("Mode", exact=True).select_option(index=number - 2)
        page.get_by_label("Next mode").click()
        assert re.match(rf"Mode {number}: .*\(St {number / 2:.2f}\)", page.inner_text(".caption"))
        assert "x/D" in page.locator(".chosen .maps text").all_text_contents()
        image = pixels(page.locator(".chosen .maps image").first)
        row = image[len(image) // 2]
        shown = np.abs(row[:, None] - scale).sum(axis=-1).argmin(axis=1)
        expected = np.sin(number * np.pi * (np.arange(len(row)) + 0.5) / len(row))
        assert np.corrcoef(shown[2:-2], expected[2:-2])[0, 1] > 0.97
        history, spectrum = map(curve_of, page.locator(".charts svg").all())
        assert history[0] == pytest.approx(2 * times, abs=0.01)
        assert np.corrcoef(history[1], series[:, number - 1])[0, 1] > 0.999
        assert spectrum[0][spectrum[1].argmax()] == pytest.approx(number / 2, abs=0.07)


def test_a_vortex_is_a_surface_that_can_be_turned_and_printed(opened, swirl):
    page = opened(results={"pod": mm.pod(swirl([2, 1, 1], NAMES), 7)})
    scene, quantity = page.locator(".scene"), page.get_by_label("Quantity")
    assert page.locator("b, i").count() == 0
    assert re.fullmatch(r"Surfaces of .* in blue, of a mode of unit rms", page.inner_text("output"))
    quantity.select_option("Q criterion")
    assert f"(1/{MARKUP})²" in page.inner_text("output")
    before = red_and_blue(scene)[0]
    # The vortex stands at x = 0.6 of 2, on the left.
    assert before.mean() > 0.003 and np.nonzero(before)[1].mean() < 0.47 * before.shape[1]

    box = scene.bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 570, box["y"] + 230)
    page.mouse.up()
    turned = red_and_blue(scene)[0]
    assert np.nonzero(turned)[1].mean() > 0.53 * turned.shape[1]
    page.get_by_label("Zoom in").click(click_count=2)
    assert red_and_blue(scene)[0].sum() > 2 * turned.sum()
    labels = scene.locator("text", has_text=MARKUP).all()
    assert len(labels) == 3 and all(is_within(label, scene) for label in labels)
    page.get_by_text("Reset the view").click()
    assert (red_and_blue(scene)[0] != before).sum() < 0.05 * before.sum()

    page.set_viewport_size({"width": 680, "height": 700})  # A4, less its margins
    page.emulate_media(media="print")
    assert red_and_blue(scene)[0].mean() > 0.003
    assert is_within(page.locator("table"), page.locator("body"))
    page.emulate_media(media="screen")
    page.get_by_label("Mode", exact=True).select_option(index=6)
    assert page.inner_text(".caption").startswith("Mode 7")
    assert page.inner_text("output").startswith("Surfaces of Q criterion")


def test_a_warm_layer_is_a_surface_that_ends_at_the_wall(opened):
    """In a pipe along z, the level of 293 K + 4 z is a disc."""
    pipe = mm.Cylinder([0, 0, 0], [0, 0, 1], 0.5)
    metadata = replace(SI, value_unit="K", components=("T",))
    points = np.indices((2, 2, 2)).reshape(3, -1).T - [0.5, 0.5, 0]
    values = 293 + 4 * points[None, :, 2:]
    page = opened(mean=mm.Field.from_grid([0], points, values, domain=pipe, metadata=metadata))
    scene = page.locator(".scene")
    assert page.inner_text("output") == "Surfaces of T = 295.00 K"
    side = red_and_blue(scene)[0]
    rows, columns = np.nonzero(side)
    # An ellipse, as flat as the view is steep, and nothing of the pipe's wall.
    assert np.ptp(rows) / np.ptp(columns) == pytest.approx(np.sin(0.45), abs=0.03)
    assert side.sum() == pytest.approx(np.pi / 4 * np.ptp(rows) * np.ptp(columns), rel=0.05)
    page.get_by_label("Level").fill("0.9")
    assert float(page.inner_text("output").split()[-2]) == pytest.approx(296.6, abs=0.1)
    assert np.nonzero(red_and_blue(scene)[0])[0].mean() < rows.mean() - 30
