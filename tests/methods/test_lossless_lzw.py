"""The LZW mode, from a GIF's bytes to the decoded frames."""

import pickle
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import nrq
from nrq.codec.archiving import pack
from nrq.codec.decoding import decode_picture
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.container import file
from nrq.errors import FormatError
from nrq.imaging import spool
from nrq.imaging.reading import read_picture
from nrq.methods.lossless import METHOD, lzw
from nrq.methods.protocol import Layout
from nrq.native.library import allow_simd
from nrq.native.lossless import Mode, Plan, Tile
from nrq.native.payload import Memory
from scripts.golden.tuned_gifs import PALETTE, gif, image, wiping

WHOLE = image(0, 0, 64, 48)
GREYS = bytes(level for level in range(128) for _ in "RGB")
GIFS = {
    "one image": gif(64, 48, WHOLE),
    "every tool": wiping(),
    "kept": gif(64, 48, WHOLE, image(5, 3, 55, 41, holes=True)),
    "restored": gif(64, 48, WHOLE, *(image(x, 2, 50, 44, disposal=3, holes=True) for x in (1, 7, 13))),
    "wiped whole": gif(64, 48, image(0, 0, 64, 48, disposal=2), image(5, 3, 55, 41, holes=True)),
    "deferred clear": gif(200, 150, image(0, 0, 200, 150, clear_every=4500)),
    "grey": gif(64, 48, WHOLE, image(5, 3, 55, 41, holes=True), palette=GREYS),
}


def coded(picture, **options):
    """The file, once it is seen to hold the picture."""
    data = encode_picture(picture, EncodeOptions(**options or {"lossless": True}))
    for frame, decoded in zip(picture.frames, decode_picture(data).frames, strict=True):
        visible = frame.samples[..., -1] > 0 if frame.has_alpha and "quality" in options else ...
        assert np.abs(frame.samples.astype(int) - decoded.samples)[visible].max() <= options.get("max_error", 0)
    return data


def uses_lzw(data, tile=0):
    return [frame.tiles[tile][0][0] >> 4 & 7 == Mode.LZW for frame in file.read(data).frames]


@pytest.mark.parametrize("name", GIFS)
def test_frames_keep_their_phrases(name):
    first, *later = uses_lzw(coded(read_picture(GIFS[name])))
    assert all(later or [first])


@pytest.mark.parametrize("options", [{"lossless": True}, {"quality": 90}, {"max_error": 1}])
def test_a_tuned_gif_shrinks(options):
    source = gif(160, 120, image(0, 0, 160, 120), image(9, 4, 150, 110, holes=True))
    data = coded(read_picture(source), **options)
    assert all(uses_lzw(data))
    assert len(data) < 0.9 * len(source)


@pytest.mark.parametrize("holes", [False, True])
def test_an_archive_holds_a_tuned_gif_that_shows_more_colours_than_a_palette(holes):
    palettes = [bytes(level ^ flip for level in PALETTE) for flip in (1, 2, 3)]
    layers = (image(40 * i, 9, 40, 100, holes=True, palette=palette) for i, palette in enumerate(palettes))
    source = gif(200, 120, image(0, 0, 200, 120, holes=holes), *layers)
    data = pack(source, "a.gif", EncodeOptions(lossless=True)).data
    original, restored = (
        np.stack([f.samples for f in read_picture(each).frames]) for each in (source, nrq.restore(data))
    )
    assert len(np.unique(original[-1].reshape(200 * 120, -1), axis=0)) > 256
    assert np.array_equal(original, restored)
    assert all(uses_lzw(data)[1:])


@pytest.mark.parametrize("height", range(1, 10))
def test_short_interlaced_images_have_their_rows_in_place(height):
    [frame] = read_picture(gif(30, height, image(0, 0, 30, height, interlaced=True))).frames
    layout = Layout(*frame.samples.shape)
    payload, _ = lzw.encode(Tile(frame.samples.astype(np.uint16), layout.native), frame.gif_image, 0, 9999)
    assert np.array_equal(METHOD.decode(payload, layout, None), frame.samples)


def test_an_image_must_lie_in_one_tile():
    images = (image(left, 0, 90, 48, holes=True) for left in (0, 20))
    beyond = bytearray(image(0, 0, 90, 48))
    frames = [bytes(beyond[:9] + left.to_bytes(2, "little") + beyond[11:]) for left in (530, 900, 1050)]
    data = coded(read_picture(gif(1100, 48, *images, *frames)))
    assert uses_lzw(data, tile=0)[1:] == [True, False, False, False]
    assert uses_lzw(data, tile=1) == [False, False, False, True, False]


def test_a_forced_key_frame_does_without_and_the_next_goes_on(monkeypatch):
    monkeypatch.setattr("nrq.container.limits.MAX_RUN", 2)
    source = gif(64, 48, WHOLE, *(image(x, 2, 50, 44, holes=True) for x in (1, 7, 13)))
    assert uses_lzw(coded(read_picture(source))) == [True, True, False, True]


def test_a_wrong_hint_does_no_harm():
    picture, random = read_picture(wiping()), np.random.default_rng(0)
    first, second = picture.frames[:2]
    hint = second.gif_image
    changes = [{"codes": hint.codes[:99]}, {"code_size": 0}, {"code_size": 12}, {"interlaced": False}]
    changes += {"area": (0, 0, 0, 0)}, {"area": (0, 0, 50, 40)}, {"transparent_index": None}, {"wiped": (0, 0, 99, 99)}
    changes += ({"codes": hint.codes ^ (random.random(len(hint.codes)) < 0.003)} for _ in range(20))
    stale = [replace(second, gif_image=replace(hint, **change)) for change in changes]
    stale += replace(second, samples=second.samples[::-1]), replace(second, samples=second.samples[:9, :20])
    for frame in stale:
        coded(replace(picture, frames=(first, frame)))


def test_the_hint_survives_spooling_and_pickling(monkeypatch):
    expected = coded(read_picture(wiping()))
    monkeypatch.setattr(spool, "BYTES_IN_MEMORY", 0)
    picture = read_picture(wiping())
    assert spool.is_spooled(picture.frames[-1].gif_image.codes)
    assert coded(picture) == coded(pickle.loads(pickle.dumps(picture))) == expected


def test_other_modes_go_on_around_it():
    plain = [image(x, 2, 3, 2, palette=PALETTE[::-1]) for x in (1, 30)]
    source = gif(64, 48, WHOLE, plain[0], image(5, 3, 55, 41, holes=True), plain[1], image(8, 1, 55, 41, holes=True))
    picture = read_picture(source)
    frames = (replace(frame, gif_image=None) if i % 2 else frame for i, frame in enumerate(picture.frames))
    assert uses_lzw(coded(replace(picture, frames=tuple(frames)))) == [True, False, True, False, True]


def test_portable_kernels_give_the_same_bytes():
    quick = coded(read_picture(wiping()))
    allow_simd(False)
    try:
        assert coded(read_picture(wiping())) == quick
    finally:
        allow_simd(True)


def test_damage_gives_samples_or_an_error():
    key, follower = (frame.tiles[0][0] for frame in file.read(coded(read_picture(wiping()))).frames[:2])
    random, refused = np.random.default_rng(0), 0
    for trial in range(150):
        layout = Layout(48, 64, 4, memory=Memory())
        METHOD.decode(key, layout, None)
        mutant = bytearray(follower)
        mutant[random.integers(min(len(mutant), 2 + trial))] ^= 1 << random.integers(8)
        refused += 1
        with suppress(FormatError):
            assert METHOD.decode(bytes(mutant), layout, None).shape == (48, 64, 4)
            refused -= 1
    assert refused > 50


def test_a_payload_must_pay_for_its_slow_pixels():
    def stripes(height):
        samples = np.zeros((height, 512, 1), np.uint16)
        samples[:, ::2] = 1
        plan = Plan(Mode.INDEXED, np.arange(256)[None] < 2)
        return Tile(samples, Layout(height, 512).native).encode(plan, 2, 5, 999)

    assert METHOD.decode(stripes(8), Layout(8, 512), None).sum() == 8 * 256
    assert stripes(512) is None
