import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from skimage import data

from nrq.errors import FormatError, PictureError
from nrq.methods.lossless import FIRST_GENERATION, METHOD, Settings
from nrq.methods.lossless.levels import choose_levels, count_values
from nrq.methods.protocol import Job, Layout
from nrq.native.library import allow_simd, simd_allowed
from nrq.native.lossless import Mode, Plan, Tile
from tests.reference import lossless as reference

PHOTO = data.astronaut()


def typed(samples, depth):
    return np.atleast_3d(samples).astype(np.uint8 if depth <= 8 else np.uint16)


def noise(shape, depth, seed=0):
    return typed(np.random.default_rng(seed).integers(0, 1 << depth, shape), depth)


def screen(height, width, depth=8, channels=3):
    """Glyphs from a small font, on a flat ground."""
    random = np.random.default_rng(1)
    font = random.integers(0, 1 << depth, (12, channels))[random.integers(0, 12, (6, 7, 5))]
    samples = np.full((height, width, channels), (1 << depth) - 2)
    for y in range(2, height - 7, 12):
        for x in range(3, width - 24, 6):
            samples[y : y + 7, x : x + 5] = font[random.integers(6)]
    return typed(samples, depth)


def disc(side):
    y, x = np.mgrid[:side, :side] - side // 2
    return typed(255 * (np.hypot(x, y) < side / 3), 8)


def forced(samples, depth, mode, max_error=0):
    """In the first generation."""
    tile = Tile(np.ascontiguousarray(samples, np.uint16), Layout(*samples.shape, depth).native)
    return tile.encode(Plan(mode, *choose_levels(count_values(tile), max_error)), 1, 5, 8 * samples.size + 4096)


def encode_tile(samples, depth, max_error, effort, method=METHOD):
    job = Job(Settings(), None, effort=effort, max_error=max_error)
    return method.encoder(samples, Layout(*samples.shape, depth), job)(0).payload


def decode(payload, shape, depth, method=METHOD):
    return method.decode(payload, Layout(*shape, depth), None)


def worst_error(a, b):
    return np.abs(a.astype(int) - b).max()


def png_size(samples):
    file = io.BytesIO()
    Image.fromarray(samples.squeeze()).save(file, "png", optimize=True)
    return file.tell()


CROP = PHOTO[100:127, 200:235]
FIVE = np.dstack([CROP, CROP[::-1, :, :2]])
CASES = {
    "stored": (noise((5, 7, 5), 11), 11, Mode.STORED, 0),
    "constant": (np.full((3, 4, 2), 9, np.uint8), 4, Mode.FILTERED, 0),
    "colour": (CROP, 8, Mode.FILTERED, 0),
    "three classes": (PHOTO[40:215, 150:327, 1:2], 8, Mode.FILTERED, 0),
    "five deep channels": (FIVE.astype(np.uint16) * 256 + noise(FIVE.shape, 8), 16, Mode.FILTERED, 0),
    "sparse levels": (CROP[..., :1].astype(np.uint16) * 257, 16, Mode.FILTERED, 0),
    "a constant channel between": (CROP * np.uint8([0, 1, 1]), 8, Mode.FILTERED, 0),
    "filtered extremes": (
        noise((19, 21, 3), 1).astype(np.uint16) * 65535 ^ noise((19, 21, 3), 4),
        16,
        Mode.FILTERED,
        1,
    ),
    "near lossless": (CROP, 8, Mode.FILTERED, 3),
    "one column": (CROP[:, :1], 8, Mode.FILTERED, 0),
    "one row": (CROP[:1], 8, Mode.FILTERED, 0),
    "screen": (screen(40, 90), 8, Mode.MATCHED, 0),
    "deep screen": (screen(24, 50, 16, 5), 16, Mode.MATCHED, 0),
    "matched photograph": (CROP, 8, Mode.MATCHED, 0),
    "matched 64-bit noise": (noise((12, 20, 4), 16), 16, Mode.MATCHED, 0),
    "mask": (disc(70), 8, Mode.SHADED, 0),
    "sixteen greys": (typed(data.page()[:40, :70] >> 4, 4), 4, Mode.SHADED, 0),
}


@pytest.mark.parametrize("name", CASES)
def test_the_reference_decoder_gives_the_same_pixels(name):
    samples, depth, mode, max_error = CASES[name]
    payload = forced(samples, depth, mode, max_error)
    decoded = decode(payload, samples.shape, depth, FIRST_GENERATION)
    slow = reference.decode_tile(payload, *samples.shape, depth, None, None, generation=1)
    assert decoded.dtype == slow.dtype == samples.dtype
    np.testing.assert_array_equal(decoded, slow)
    assert worst_error(decoded, samples) <= max_error


@pytest.mark.parametrize("name", CASES)
def test_both_decoders_make_the_same_of_damage(name):
    samples, depth, mode, max_error = CASES[name]
    samples = samples[:4, :18]
    payload = forced(samples, depth, mode, max_error)
    random = np.random.default_rng(2)
    mutants = [payload[:-1], payload + b"\0", payload + bytes(4), b""]
    for position in [*random.integers(0, len(payload), 4), -1]:
        mutants.append(bytearray(payload))
        mutants[-1][position] ^= 1 << random.integers(8)
    for mutant in mutants:
        quick = slow = None
        with suppress(FormatError):
            quick = decode(mutant, samples.shape, depth, FIRST_GENERATION).tolist()
        with suppress(ValueError):
            slow = reference.decode_tile(mutant, *samples.shape, depth, None, None, generation=1).tolist()
        assert quick == slow


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    shape=st.tuples(st.integers(1, 40), st.integers(1, 40), st.integers(1, 5)),
    depth=st.integers(1, 16),
    levels=st.sampled_from([1, 2, 5, 40, 70000]),
    smooth=st.booleans(),
    max_error=st.sampled_from([0, 0, 1, 6, 300, 1 << 40]),
    effort=st.integers(1, 9),
    method=st.sampled_from([METHOD, FIRST_GENERATION]),
)
def test_no_error_passes_the_bound(shape, depth, levels, smooth, max_error, effort, method):
    random = np.random.default_rng(depth)
    values, picks = np.sort(random.integers(0, 1 << depth, levels)), random.integers(0, levels, shape)
    samples = typed(values[np.sort(picks, axis=1) if smooth else picks], depth)
    coded = method.encoder(samples, Layout(*shape, depth), Job(Settings(), None, effort=effort, max_error=max_error))(0)
    decoded = decode(coded.payload, shape, depth, method)
    assert worst_error(decoded, samples) <= max_error
    assert decoded.max() < 1 << depth
    np.testing.assert_array_equal(coded.reconstruction(), decoded)


@pytest.mark.parametrize("max_error", [0, 2])
def test_portable_kernels_give_the_same_bytes_and_pixels(max_error):
    if not simd_allowed():
        pytest.skip("only the portable kernels run here")
    samples = PHOTO[:203, :211]
    payload = encode_tile(samples, 8, max_error, 5)
    decoded = decode(payload, samples.shape, 8)
    allow_simd(False)
    try:
        assert encode_tile(samples, 8, max_error, 5) == payload
        np.testing.assert_array_equal(decode(payload, samples.shape, 8), decoded)
    finally:
        allow_simd(True)


@pytest.mark.parametrize(
    ("samples", "mode"),
    [
        (PHOTO[:256, :256], "filtered"),
        (screen(200, 300), "matched"),
        (np.tile(noise((17, 23, 3), 8), (9, 9, 1)), "matched"),
        (typed((np.clip(data.page()[:, 200:], 50, 170) - 50) // 9 * 18, 8), "shaded"),
        (noise((80, 80, 3), 8), "stored"),
    ],
)
def test_each_kind_of_picture_finds_its_mode_and_beats_png(samples, mode):
    payload = encode_tile(samples, 8, 0, 5)
    account = METHOD.account(payload, Layout(*samples.shape), None)
    assert account.details["mode"] == mode
    assert len(payload) < png_size(samples)
    assert sum(account.bits.values()) == 8 * len(payload)
    assert min(account.bits.values()) >= 0
    assert (account.blocks[:, 2] * account.blocks[:, 3]).sum() == samples[..., 0].size


def test_an_autoregressive_field_costs_little_more_than_its_entropy():
    deviation = 5
    innovations = np.rint(np.random.default_rng(3).normal(0, deviation, (256, 256)))
    field = innovations.cumsum(axis=1) + 1000
    entropy = np.log2(deviation * np.sqrt(2 * np.pi * np.e))
    assert 8 * len(encode_tile(typed(field, 12), 12, 0, 5)) / field.size < 1.02 * entropy


def test_masks_are_tiny():
    assert len(encode_tile(np.full((1024, 1024, 1), 255, np.uint8), 8, 0, 5)) <= 2
    assert len(encode_tile(disc(512), 8, 0, 5)) < 250


def test_unused_levels_cost_almost_nothing():
    grey = PHOTO[:128, :128, :1]
    assert len(encode_tile(grey.astype(np.uint16) * 257, 16, 0, 5)) < len(encode_tile(grey, 8, 0, 5)) + 64


def test_more_effort_and_more_error_each_give_a_smaller_payload():
    def size(max_error, effort):
        return len(encode_tile(PHOTO[:300, :300], 8, max_error, effort))

    assert size(0, 1) > size(0, 5) > size(1, 5) > size(4, 5)


def test_a_sample_beyond_the_depth_is_refused():
    with pytest.raises(PictureError, match="does not fit in 4 bits"):
        encode_tile(np.full((2, 2, 1), 16, np.uint8), 4, 0, 5)
