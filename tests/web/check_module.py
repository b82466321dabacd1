"""nrq.js in Chromium, and the PNG files that it writes."""

import base64
import io
import json

import imagecodecs
import numpy as np
from PIL import Image, ImageOps

from tests.libnrq import golden
from tests.web import pictures
from tests.web.site import GOLDEN

READ = """async (name) => {
    const response = await fetch(`/golden/${name}`);
    if (!response.ok) throw new Error(name);
    return new Uint8Array(await response.arrayBuffer());
}"""


def test_every_golden_file_gives_its_pixels_its_jpeg_or_its_error(page, site):
    rejected = [path.name for path in GOLDEN.glob("rejected/*.nrq")]
    page.goto(site.url)
    script = f"""async (rejected) =>
        (await import("/tests/golden.mjs")).checkGolden(await import("/web/nrq.js"), {READ}, rejected)"""
    result = page.evaluate(script, rejected)
    assert result["failures"] == []
    assert result["counts"]["pictures"] == len(golden.FRAMES)


def test_a_jpeg_is_decoded_upright(page, site):
    jpeg = pictures.turned_jpeg()
    page.goto(site.url)
    script = """async (bytes) => {
        const { width, height, data } = await (await import("/web/nrq.js")).decode(Uint8Array.from(bytes));
        return [[height, width, 4], [...data]];
    }"""
    shape, data = page.evaluate(script, list(pictures.exact(jpeg)))
    upright = np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(jpeg))).convert("RGBA"))
    assert tuple(shape) == upright.shape == (140, 100, 4)
    assert np.abs(np.reshape(data, shape) - upright).mean() < 1


def test_every_golden_picture_becomes_a_png_of_its_samples_that_chromium_shows(page, site):
    names = [name for name in golden.FRAMES if not name.endswith(("-beside", "-named"))]
    page.goto(site.url)
    script = f"""async (names) => {{
        const [{{ run }}, {{ finder }}] = [await import("/web/lib/pool.js"), await import("/web/lib/codebooks.js")];
        const pngs = [];
        for (const [index, name] of names.entries()) {{
            const options = {{ find: finder([]), signal: new AbortController().signal, compress: index % 2 }};
            const png = await run("picture", new Blob([await ({READ})(`${{name}}.nrq`)]), options);
            await createImageBitmap(png);
            const bytes = new Uint8Array(await png.arrayBuffer());
            pngs.push(btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")));
        }}
        return JSON.stringify(pngs);
    }}"""
    animations = 0
    for name, text in zip(names, json.loads(page.evaluate(script, names)), strict=True):
        png, frames = base64.b64decode(text), golden.picture(name).frames
        first = frames[0]
        if first.colour.name == "CMYK":
            assert (imagecodecs.png_decode(png) == golden.rgba(first)).all(), name
            continue
        samples = np.atleast_3d(imagecodecs.png_decode(png))
        channels = first.colour.value + first.has_alpha
        assert np.array_equal(samples >> (8 * samples.itemsize - first.depth), first.samples[..., :channels]), name
        image = Image.open(io.BytesIO(png))
        if image.n_frames > 1 and first.depth == 8:
            animations += 1
            assert image.n_frames == len(frames)
            for number, frame in enumerate(frames):
                image.seek(number)
                assert np.array_equal(image.convert("RGBA"), golden.rgba(frame)), name
                assert abs(image.info["duration"] - 1000 * frame.duration) < 0.1, name
    assert animations > 5
