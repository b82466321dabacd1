"""nrq-img.js, as a page meets it."""

import numpy as np
import pytest
from PIL import Image, PngImagePlugin
from skimage import data

import nrq
from tests.web import pictures
from tests.web.pictures import BLUE, GREEN, RED, flat, on_screen, wait_for_colour
from tests.web.site import GOLDEN, Site

SCRIPT = '<script src="/web/nrq-img.js"></script>'
MIXTURE, SHEETS = "581e29f5c8a0494e.nrqc", "29c77091d5157a9b.nrqc"

# Keeps the events that a page's own handlers would get, and the blob URLs that are alive.
RECORDER = """<!doctype html><script>
const events = {}, blobs = new Set(), { createObjectURL, revokeObjectURL } = URL;
const note = ({ target, type }) => (events[target.id] ??= []).push(type);
URL.createObjectURL = (blob) => [...blobs.add(createObjectURL(blob))].at(-1);
URL.revokeObjectURL = (url) => (blobs.delete(url), revokeObjectURL(url));
</script>"""


def img(name, attributes):
    return f'<img id="{name}" {attributes} onload="note(event)" onerror="note(event)">'


@pytest.fixture
def visit(page, site):
    site.files |= {"/red.nrq": flat(RED), "/green.nrq": flat(GREEN, (60, 20)), "/blue.nrq": flat(BLUE, (80, 60))}

    def go(*body, script=SCRIPT):
        site.files["/"] = "".join([RECORDER, script, "<body>", *body]).encode()
        page.goto(site.url, wait_until="domcontentloaded")

    return go


def expect_events(page, **expected):
    """Waits for that many, and then for the load of one more picture, behind which any stray event would come."""
    page.wait_for_function(
        "count => Object.values(events).flat().length >= count", arg=sum(map(len, expected.values()))
    )
    page.evaluate("""() => new Promise((onload) => {
        const last = Object.assign(new Image(), { src: "/red.nrq", onload: () => onload(last.remove()) });
        document.body.append(last);
    })""")
    assert page.evaluate("events") == expected


def size(page, name):
    return page.evaluate(f"[{name}.width, {name}.height]")


def test_pictures_load_once_and_share_one_fetch_of_what_they_name(page, site, visit):
    file = nrq.encode(pictures.photo())
    site.files |= {"/a photo.NRQ": file, "/plain.png": pictures.saved(pictures.photo(), "PNG")}
    photos = [img(f"p{number}", f'src="a photo.NRQ?v={number}#top"') for number in range(8)]
    visit(*photos, img("red", 'src="red.nrq"'), img("plain", 'src="plain.png?of=x.nrq"'))
    expect_events(page, red=["load"], plain=["load"], **{f"p{number}": ["load"] for number in range(8)})
    assert (on_screen(page.locator("#p7")) == nrq.decode(file)).all()
    assert page.get_attribute("#red", "src") == "red.nrq"
    assert (site.fetched(".nrqc"), site.fetched(".wasm")) == ({MIXTURE: 1}, {"nrq.wasm": 1})
    assert len(page.workers) > 1


def test_a_page_without_such_pictures_fetches_only_the_script(page, site, visit):
    visit(img("a", 'src="absent.png"'))
    page.wait_for_function("events.a")
    assert page.evaluate("events") == {"a": ["error"]}
    assert [path for path in site.requests if path.startswith("/web")] == ["/web/nrq-img.js"]


def test_pictures_that_are_added_changed_copied_and_removed(page, site, visit):
    site.files |= {"/slow.nrq": flat(BLUE), "/plain.png": pictures.saved(Image.new("RGB", (9, 9), BLUE), "PNG")}
    site.held["/slow.nrq"] = 20
    visit()
    unavoidable = page.evaluate("blobs.size")
    with page.expect_request(lambda request: request.resource_type == "fetch" and "slow" in request.url):
        page.evaluate("html => document.body.innerHTML = html", "<p>" + img("a", 'src="slow.nrq"'))
    page.evaluate("a.src = 'red.nrq'")
    expect_events(page, a=["load"])
    site.released.set()
    for count, (name, colour) in enumerate([("green.nrq", GREEN), ("plain.png", BLUE), ("red.nrq", RED)], 2):
        page.evaluate("name => a.src = name", name)
        expect_events(page, a=["load"] * count)
        wait_for_colour(page.locator("#a"), colour)

    page.evaluate("events.a = []; document.body.append(Object.assign(a.cloneNode(), { id: 'b' }), a)")
    expect_events(page, a=[], b=["load"])
    page.evaluate("window.kept = a; document.body.replaceChildren()")
    page.wait_for_function("count => blobs.size === count", arg=unavoidable)
    page.evaluate("document.body.append(kept)")
    wait_for_colour(page.locator("#a"), RED)


def test_what_cannot_be_shown_is_broken_with_one_error(page, site, visit):
    site.files |= {"/cut.nrq": flat(RED)[:-1], "/empty.nrq": b"", "/large.nrq": flat(RED, (100, 100))}
    names = ["cut", "empty", "absent", "large", "golden/mixture2-sheets-beside", "golden/wavelet-rgb"]
    bad = [img(f"p{number}", f'src="{name}.nrq" alt="x"') for number, name in enumerate(names)]
    bad += [img("set", 'srcset="cut.nrq 2x"'), f'<picture><source srcset="cut.nrq">{img("source", "")}</picture>']
    visit(*bad, script=SCRIPT.replace("src=", 'data-max-pixels="9999" src='))
    errors = {name: ["error"] for name in ["set", "source", *(f"p{number}" for number in range(len(names)))]}
    expect_events(page, **errors)
    assert page.evaluate("[...document.images].every((img) => img.complete && !img.naturalWidth)")
    assert "blob:" not in page.inner_html("body")
    page.evaluate("p0.src = 'green.nrq'; p1.src = p1.src")
    expect_events(page, **errors | {"p0": ["error", "load"], "p1": ["error", "error"]})


def test_a_missing_decoder_is_an_error_too(page, site, visit):
    site.files["/alone/nrq-img.js"] = site.content("/web/nrq-img.js")
    visit(img("a", 'src="red.nrq"'), script=SCRIPT.replace("web", "alone"))
    page.wait_for_function("events.a")
    assert page.evaluate("events") == {"a": ["error"]}


def test_the_browser_chooses_among_candidates_and_when_to_load(page, site, visit):
    site.files["/far.nrq"] = flat(BLUE)
    visit(
        img("wide", 'src="red.nrq" srcset="green.nrq 60w,blue.nrq 80w" sizes="80px"'),
        img("dense", 'srcset="blue.nrq 2x"'),
        img("plain", 'src="red.nrq" srcset="blue.nrq 2x"'),
        '<picture><source media="(max-width: 500px)" srcset="green.nrq"><source srcset="blue.nrq">',
        img("art", 'src="red.nrq"') + '</picture><div style="height: 30000px"></div>',
        img("far", 'src="far.nrq" loading="lazy" width="40" height="30"'),
    )
    loaded = {name: ["load"] for name in ("wide", "dense", "plain", "art")}
    expect_events(page, **loaded)
    assert [size(page, name) for name in loaded] == [[80, 60], [40, 30], [40, 30], [80, 60]]
    assert "/far.nrq" not in site.requests
    page.evaluate("far.scrollIntoView()")
    expect_events(page, **loaded, far=["load"])
    page.set_viewport_size({"width": 400, "height": 400})
    wait_for_colour(page.locator("#art"), GREEN)
    page.set_viewport_size({"width": 600, "height": 400})
    wait_for_colour(page.locator("#art"), BLUE)
    page.evaluate("wide.srcset = 'green.nrq 60w'")
    wait_for_colour(page.locator("#wide"), GREEN)
    assert "error" not in page.evaluate("Object.values(events).flat()")


@pytest.mark.parametrize("attribute", ["", "defer", 'type="module"'])
def test_the_script_may_come_from_another_origin(page, visit, attribute):
    with Site() as other:
        script = f'<script {attribute} src="{other.url}/web/nrq-img.js"></script>'
        visit(img("a", 'src="golden/mixture2-rgb.nrq"'), script=script)
        page.wait_for_function("events.a?.includes('load')")
        assert page.evaluate("a.naturalWidth") > 0
        assert other.fetched(".nrqc") == {MIXTURE: 1}


def test_the_policy_in_the_manual_is_enough(page, visit):
    policy = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; img-src 'self' blob:"
    visit(
        '<img id="a" src="red.nrq">', script=f'<meta http-equiv="Content-Security-Policy" content="{policy}">{SCRIPT}'
    )
    wait_for_colour(page.locator("#a"), RED)


@pytest.mark.parametrize(("attribute", "folder"), [("", "/shots"), ('data-codebooks="books"', "/books")])
def test_a_trained_codebook_lies_beside_the_picture_or_where_the_page_says(page, site, visit, attribute, folder):
    site.files["/shots/a.nrq"] = (GOLDEN / "mixture2-sheets-beside.nrq").read_bytes()
    site.files[f"{folder}/{SHEETS}"] = (GOLDEN / "mixture2-sheets.nrqc").read_bytes()
    script = SCRIPT.replace("src=", f"{attribute} src=")
    visit(img("a", 'src="shots/a.nrq"'), img("b", 'src="shots/a.nrq?b"'), script=script)
    expect_events(page, a=["load"], b=["load"])
    assert site.fetched(".nrqc")[SHEETS] == 1
    assert set(site.fetched(".nrqc").values()) == {1}


def test_the_preview_stands_in_at_full_size(page, site, visit):
    photo = data.astronaut()[:333, :511]
    file = site.files["/photo.nrq"] = nrq.encode(photo, preview=True, effort=1)
    site.held["/photo.nrq"] = len(file) // 2
    visit(img("a", 'src="photo.nrq"'))
    page.wait_for_function("a.complete && a.naturalWidth")
    assert size(page, "a") == [511, 333]
    assert 1 < np.abs(on_screen(page.locator("#a")) - photo).mean() < 12
    assert page.evaluate("events") == {}
    site.released.set()
    expect_events(page, a=["load"])
    assert (on_screen(page.locator("#a")) == nrq.decode(file)).all()


def test_a_picture_on_its_way_keeps_the_room_that_the_page_gives_it(page, site, visit):
    site.held["/red.nrq"] = 20
    visit(img("a", 'src="red.nrq" width="40" height="30" style="width: 400px; height: auto"'))
    page.wait_for_function("a.complete && a.currentSrc.startsWith('blob:')")
    assert size(page, "a") == [400, 300]


def test_pictures_look_as_their_originals_do(page, site, visit):
    photo, gamma = pictures.photo(), PngImagePlugin.PngInfo()
    gamma.add(b"gAMA", (100_000).to_bytes(4))
    veiled = photo.convert("RGBA")
    veiled.putalpha(Image.linear_gradient("L").resize(photo.size))
    originals = {
        "icc": pictures.saved(photo, "PNG", icc_profile=pictures.swapping_profile()),
        "gamma": pictures.saved(photo, "PNG", pnginfo=gamma),
        "alpha": pictures.saved(veiled, "PNG"),
        "deep": pictures.saved(Image.fromarray(np.asarray(photo)[..., 0].astype(np.uint16) * 250), "PNG"),
        "jpeg": pictures.turned_jpeg(),
    }
    for name, original in originals.items():
        site.files |= {f"/{name}": original, f"/{name}.nrq": pictures.exact(original)}
    pairs = (img(name, f'src="{name}.nrq"') + f'<img id="original-{name}" src="{name}">' for name in originals)
    visit("<style>img { display: block; background: teal }</style>", *pairs)
    expect_events(page, **{name: ["load"] for name in originals})
    shown = {name: on_screen(page.locator(f"#{name}")) for name in originals}
    for name, pixels in shown.items():
        assert np.array_equal(pixels, on_screen(page.locator(f"#original-{name}"))), name
    assert np.abs(shown["icc"] - np.asarray(photo)[..., ::-1]).max() <= 2
    assert (shown["gamma"] - np.asarray(photo)).mean() > 20
    handed = page.evaluate("async () => [...new Uint8Array(await (await fetch(jpeg.currentSrc)).arrayBuffer())]")
    assert bytes(handed) == originals["jpeg"]


def test_animations_play_and_pages_do_not(page, site, visit):
    pages = [Image.new("RGB", (40, 30), colour) for colour in (GREEN, RED)]
    site.files |= {
        "/once.nrq": pictures.animation([RED, GREEN, BLUE], duration=50, loop=1),
        "/ever.nrq": pictures.animation([RED, BLUE], duration=170, loop=0),
        "/pages.nrq": pictures.exact(pictures.saved(pages[0], "TIFF", save_all=True, append_images=pages[1:])),
    }
    visit(*(img(name, f'src="{name}.nrq"') for name in ("once", "ever", "pages")))
    expect_events(page, once=["load"], ever=["load"], pages=["load"])
    wait_for_colour(page.locator("#once"), BLUE)
    for colour in (RED, BLUE, RED):
        wait_for_colour(page.locator("#ever"), colour)
        assert (on_screen(page.locator("#once")) == BLUE).all()
        assert (on_screen(page.locator("#pages")) == GREEN).all()
