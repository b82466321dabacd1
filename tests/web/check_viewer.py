"""The viewer page, as a user meets it."""

import io

import numpy as np
import pytest
from PIL import Image, PngImagePlugin
from playwright.sync_api import expect

import nrq
from tests.web import pictures
from tests.web.pictures import BLUE, GREEN, RED, flat, wait_for_colour
from tests.web.site import FOLDERS, GOLDEN

expect.set_options(timeout=30_000)


def start(page, site):
    page.goto(f"{site.url}/web/index.html")
    expect(page.locator("#not-started")).to_have_count(0)
    return page


@pytest.fixture
def viewer(page, site):
    return start(page, site)


def pick(page, files):
    chosen = [{"name": name, "mimeType": "application/octet-stream", "buffer": data} for name, data in files.items()]
    page.set_input_files("#files-input", chosen)


def shown(page, name):
    picture = page.get_by_role("img", name=name, exact=True)
    expect(picture).to_be_visible()
    expect(page.get_by_role("status")).to_have_text("")
    return picture


def save(page):
    expect(page.locator("#save")).to_be_enabled()
    with page.expect_download() as download:
        page.keyboard.press("s")
    return download.value.suggested_filename, download.value.path().read_bytes()


def test_a_dropped_folder_is_stepped_through_and_nothing_leaves(viewer, site, tmp_path):
    (tmp_path / "deeper").mkdir()
    files = {"2.nrq": flat(RED), "10.nrq": flat(GREEN), "11.nrq": b"nonsense", "notes.txt": b""}
    files["deeper/own.nrq"] = (GOLDEN / "mixture2-sheets-beside.nrq").read_bytes()
    files["deeper/any name.nrqc"] = (GOLDEN / "mixture2-sheets.nrqc").read_bytes()
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    dragged = {"x": 300, "y": 300, "data": {"items": [], "files": [str(tmp_path)], "dragOperationsMask": 1}}
    session = viewer.context.new_cdp_session(viewer)
    for step in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": step, **dragged})

    wait_for_colour(shown(viewer, "2.nrq"), RED)
    expect(viewer.get_by_role("option")).to_have_count(4)
    viewer.keyboard.press("ArrowRight")
    wait_for_colour(shown(viewer, "10.nrq"), GREEN)
    viewer.get_by_role("button", name="Next file").click()
    expect(viewer.get_by_role("alert")).to_contain_text("11.nrq: not a file of this format")
    expect(viewer.get_by_role("img")).to_have_count(0)
    viewer.get_by_role("option", name="own.nrq").click()
    shown(viewer, "own.nrq")
    expect(viewer.get_by_role("alert")).to_have_text("")
    assert all(site.content(path) for path in site.requests)

    viewer.set_input_files("#folder-input", tmp_path / "deeper")
    expect(viewer.get_by_role("option")).to_have_text(["deeper/own.nrq"])


def test_a_missing_codebook_is_named_and_can_be_added(viewer):
    viewer.set_input_files("#files-input", GOLDEN / "mixture2-sheets-beside.nrq")
    expect(viewer.get_by_role("alert")).to_contain_text("needs codebook 29c77091d5157a9b")
    expect(viewer.locator("#facts")).to_contain_text("29c77091d5157a9b (external)")
    viewer.set_input_files("#files-input", GOLDEN / "mixture2-sheets.nrqc")
    shown(viewer, "mixture2-sheets-beside.nrq")


def test_names_and_metadata_stay_text(viewer):
    markup, texts = '<img src=x onerror="document.title=1"><b>&amp;', PngImagePlugin.PngInfo()
    texts.add_text(markup, f"</dd><script>document.title=2</script>{markup}")
    file = pictures.exact(pictures.saved(pictures.photo(), "PNG", pnginfo=texts))
    pick(viewer, {f"{markup}1.nrq": file, f"{markup}2.nrq": b""})
    shown(viewer, f"{markup}1.nrq")
    expect(viewer.locator("#facts dd").last).to_have_text(f"</dd><script>document.title=2</script>{markup}")
    expect(viewer.locator("#facts")).to_contain_text(f"{len(file):,} bytes, {nrq.info(file).bpp:.3f} bpp")
    assert viewer.locator("body :is(img, b, script)").count() == 1
    viewer.keyboard.press("ArrowLeft")
    expect(viewer.get_by_role("alert")).to_contain_text(f"{markup}2.nrq: ")
    assert viewer.locator("body :is(img, b, script)").count() == 1


def test_saving_gives_exact_samples_with_the_profile_or_the_very_jpeg(viewer):
    samples = np.random.default_rng(1).integers(0, 256, (50, 70, 4), np.uint8)
    profile, jpeg = pictures.swapping_profile(), pictures.turned_jpeg()
    png = pictures.saved(Image.fromarray(samples), "PNG", icc_profile=profile, dpi=(300, 300))
    pick(viewer, {"a.nrq": pictures.exact(png), "b.JPG.nrq": pictures.exact(jpeg)})
    name, content = save(viewer)
    image = Image.open(io.BytesIO(content))
    assert (name, image.info["icc_profile"], round(image.info["dpi"][0])) == ("a.png", profile, 300)
    assert np.array_equal(image, samples)
    viewer.keyboard.press("ArrowRight")
    assert save(viewer) == ("b.jpg", jpeg)


def test_an_animation_plays_stops_and_steps(viewer):
    pick(viewer, {"a.nrq": pictures.animation([RED, GREEN, BLUE], duration=50, loop=1)})
    picture = shown(viewer, "a.nrq")
    wait_for_colour(picture, BLUE)
    whole = Image.open(io.BytesIO(save(viewer)[1]))
    assert (whole.n_frames, whole.info["loop"], whole.info["duration"]) == (3, 1, 50)
    for key, colour in (("p", RED), (".", GREEN)):
        viewer.keyboard.press(key)
        wait_for_colour(picture, colour)
    name, content = save(viewer)
    assert (name, Image.open(io.BytesIO(content)).getpixel((0, 0))) == ("a-2.png", GREEN)


def test_zoom_and_pan_by_keys_wheel_and_drag(viewer):
    pick(viewer, {"a.nrq": flat(RED, (2000, 1500))})
    box = shown(viewer, "a.nrq").bounding_box
    fitted = box()
    assert fitted["height"] == pytest.approx(viewer.locator("#stage").bounding_box()["height"], abs=1)
    viewer.keyboard.press("1")
    before = box()
    assert before["width"] == pytest.approx(2000)
    viewer.keyboard.press("Shift+ArrowLeft")
    viewer.mouse.move(300, 300)
    viewer.mouse.down()
    viewer.mouse.move(310, 350)
    viewer.mouse.up()
    moved = box()
    assert (moved["x"] - before["x"], moved["y"] - before["y"]) == pytest.approx((90, 50))
    viewer.mouse.wheel(0, -300)
    expect(viewer.locator("#scale")).to_have_text("200%")
    assert 310 - box()["x"] == pytest.approx(2 * (310 - moved["x"]))
    viewer.keyboard.press("0")
    assert box() == fitted


def test_on_a_phone_all_fits_and_a_pinch_zooms(new_page, site):
    page = start(new_page(viewport={"width": 360, "height": 640}, has_touch=True, is_mobile=True), site)
    pick(page, {"long name " * 20 + ".nrq": pictures.animation([RED, BLUE], duration=50)})
    expect(page.locator("#scale")).to_have_text("100%")
    page.get_by_role("button", name="Details").tap()
    for control in page.locator("button:visible, select, #name").all():
        box = control.bounding_box()
        assert 0 <= box["x"] <= 360 - box["width"]
        assert 0 <= box["y"] <= 640 - box["height"]
    session = page.context.new_cdp_session(page)
    for step, reach in (("touchStart", 20), ("touchMove", 60)):
        fingers = [{"x": 180 + side * reach, "y": 180} for side in (-1, 1)]
        session.send("Input.dispatchTouchEvent", {"type": step, "touchPoints": fingers})
    expect(page.locator("#scale")).to_have_text("300%")


def test_from_the_file_system_it_says_what_to_do(page):
    page.goto((FOLDERS["web"] / "index.html").as_uri())
    expect(page.locator("#not-started")).to_contain_text("http.server")
