"""What the second generation adds: regions, palettes, and copies from the tile, from sheets and from earlier frames."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import nrq
from nrq.errors import FormatError
from nrq.methods.lossless import FIRST_GENERATION, METHOD, Settings
from nrq.methods.protocol import COPIED_FROM_REFERENCE, Job, Layout
from nrq.native.library import allow_simd
from nrq.native.lossless import FIRST_EARLIER, OWN_TILE, Mode, Plan, Tile, patches
from nrq.native.payload import Memory
from tests.methods.test_lossless import PHOTO, disc, encode_tile, noise, png_size, screen, typed, worst_error


def play(frames, depth=8, model=None, **job):
    """Each frame's Coded and its decoded samples."""
    memory, results = Memory(), []
    for frame in frames:
        layout = Layout(*frame.shape, depth, memory=memory)
        coded = METHOD.encoder(frame, layout, Job(Settings(), model, **job))(0)
        decoded = METHOD.decode(coded.payload, layout, model)
        np.testing.assert_array_equal(coded.reconstruction(), decoded)
        assert worst_error(decoded, frame) <= job.get("max_error", 0)
        results.append((coded, decoded))
    return results


def sizes(frames, **job):
    return [len(coded.payload) for coded, _ in play(frames, **job)]


def alone(samples, method=METHOD):
    payload = encode_tile(samples, 8, 0, 5, method)
    np.testing.assert_array_equal(method.decode(payload, Layout(*samples.shape), None), samples)
    return len(payload)


def with_sheets(*sheets):
    files = (nrq.encode(sheet.squeeze(), lossless=True, effort=1) for sheet in sheets)
    return METHOD.load({f"sheet.{i:02}": np.frombuffer(file, np.uint8) for i, file in enumerate(files)})


def pasted(ground, piece, x, y):
    result = ground.copy()
    result[y : y + piece.shape[0], x : x + piece.shape[1]] = piece
    return result


def dithered(samples, colours=64):
    picture = Image.fromarray(samples)
    return np.array(picture.quantize(palette=picture.quantize(colours)).convert("RGB"))


def halftone(side):
    y, x = np.mgrid[: 4 * side, : 4 * side] * (2 * np.pi / 24.8)
    dots = Image.fromarray(np.uint8(255) * (np.cos(x) * np.cos(y) > (x + y) / 600 - 0.3))
    return typed(np.array(dots.resize((side, side), Image.Resampling.LANCZOS)), 8)


def page(seed):
    """Glyphs of one large font, in an order of its own."""
    font, samples = noise((40 * 9, 7, 3), 8).reshape(40, 9, 7, 3), np.full((100, 200, 3), 250, np.uint8)
    for i, glyph in enumerate(np.random.default_rng(seed).integers(0, 40, 7 * 20)):
        samples = pasted(samples, font[glyph], 5 + i % 20 * 9, 5 + i // 20 * 13)
    return samples


FACE = PHOTO[60:188, 150:310]


@pytest.mark.parametrize("samples", [FACE, screen(200, 300), disc(200), page(0), noise((9, 9, 3), 8)])
def test_a_picture_without_references_pays_at_most_a_byte(samples):
    assert alone(samples) <= alone(samples, FIRST_GENERATION) + 1


@pytest.mark.parametrize(
    ("samples", "share"),
    [
        (pasted(screen(300, 400), PHOTO[:160, 100:340], 83, 70), 0.95),
        (dithered(FACE), 0.85),
        (halftone(200), 0.8),
        (noise((40, 300, 3), 8)[np.random.default_rng(0).integers(0, 40, 200)], 0.4),
    ],
    ids=["photograph in a screen", "dither", "halftone", "shuffled rows"],
)
def test_what_the_first_generation_coded_badly_shrinks(samples, share):
    assert alone(samples) < min(share * alone(samples, FIRST_GENERATION), png_size(samples))


@pytest.mark.parametrize("depth", [8, 16])
def test_what_suits_png_is_coded_as_png_does(depth):
    steps = np.random.default_rng(0).choice([0, 3, 77, 200, 9], (60, 70, 3))
    samples = typed(steps.cumsum(1) % 256 * (1 << depth - 8 | 1), depth)
    ((coded, _), (again, _)) = play([samples, samples], depth)
    assert METHOD.account(coded.payload, Layout(*samples.shape, depth), None).details["mode"] == "deflated"
    assert len(coded.payload) < 3 * samples.size / 8 * depth / 8
    assert len(again.payload) == 1


def test_an_unchanged_frame_is_one_byte():
    (_, _), (coded, _) = play([FACE, FACE])
    assert len(coded.payload) == 1
    assert coded.follows


def test_what_moves_scrolls_or_comes_back_is_copied():
    sprite = noise((20, 20, 3), 8)
    first, *later = sizes([pasted(FACE, sprite, 9, 9), FACE[::-1], pasted(FACE, sprite, 9, 9)])
    assert later[1] < 40 < first
    first, scrolled = sizes([PHOTO[:160, :160], PHOTO[8:168, :160]])
    assert scrolled < 0.12 * first
    ground = screen(100, 150)
    assert sizes([pasted(ground, sprite, 9, 9), pasted(ground, sprite, 71, 43)])[1] < sprite.size / 5


def test_a_noisy_frame_is_predicted_from_the_one_before():
    texture = noise((96, 96, 3), 7)
    first, second = sizes([texture + noise(texture.shape, 2, seed) for seed in (1, 2)])
    assert second < 0.5 * first


def test_errors_do_not_build_up_and_still_areas_stay_still():
    frames = [pasted(FACE, np.minimum(FACE[:40, :40], 240) + i, 0, 0) for i in range(8)]
    decoded = [samples for _, samples in play(frames, max_error=2)]
    assert all(np.array_equal(samples[40:], decoded[0][40:]) for samples in decoded)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 999),
    channels=st.integers(1, 5),
    depth=st.sampled_from([1, 4, 8, 8, 16]),
    max_error=st.sampled_from([0, 0, 3]),
    effort=st.sampled_from([1, 5, 7]),
)
def test_any_run_of_frames_comes_back(seed, channels, depth, max_error, effort):
    random = np.random.default_rng(seed)
    frames = [screen(50, 60, depth, channels) if seed % 2 else noise((50, 60, channels), depth)]
    for i in range(5):
        x, y = random.integers(0, 30, 2)
        frames.append(pasted(np.roll(frames[-1], x % 2 * 5, 0), noise((y % 20 + 1, 17, channels), depth, i), x, y))
    cropped = [frame[: random.choice([50, 50, 41, 1]), : random.choice([60, 60, 33, 1])] for frame in frames]
    assert len(play(cropped, depth, max_error=max_error, effort=effort)) == len(frames)


def test_a_follower_needs_a_memory_that_suits_it():
    samples = page(0)
    (key, _), (follower, _) = play([samples, page(1)])
    layout = Layout(*samples.shape)

    def left_by(payload, layout, method=METHOD):
        method.decode(payload, replace(layout, memory=(memory := Memory())), None)
        return memory

    grey = samples[..., :1]
    for memory in (
        None,
        Memory(),
        left_by(encode_tile(grey, 8, 0, 5), Layout(*grey.shape)),
        left_by(encode_tile(samples, 9, 0, 5), Layout(*samples.shape, 9)),
        left_by(encode_tile(samples, 8, 0, 5, FIRST_GENERATION), layout, FIRST_GENERATION),
    ):
        with pytest.raises(FormatError):
            METHOD.decode(follower.payload, replace(layout, memory=memory), None)
    decoded = METHOD.decode(follower.payload, replace(layout, memory=left_by(key.payload, layout)), None)
    np.testing.assert_array_equal(decoded, page(1))


def test_encoding_leaves_the_memory_alone():
    layout = Layout(*FACE.shape, memory=Memory())
    METHOD.decode(METHOD.encoder(dithered(FACE), layout, Job(Settings(), None))(0).payload, layout, None)
    encode = METHOD.encoder(dithered(FACE // 2 + 60), layout, Job(Settings(), None, max_error=1))
    assert encode(0).payload == encode(0).payload


def test_glyphs_come_from_a_sheet_and_the_account_says_so():
    model, samples = with_sheets(page(1)), page(0)
    ((coded, _),) = play([samples], model=model)
    assert len(coded.payload) < 0.35 * alone(samples)
    account = METHOD.account(coded.payload, Layout(*samples.shape), model)
    assert account.bits["vectors"] > 0
    assert sum(account.bits.values()) == 8 * len(coded.payload)
    assert (account.blocks[:, 4] == COPIED_FROM_REFERENCE).mean() > 0.3
    with pytest.raises(FormatError):
        METHOD.decode(coded.payload, Layout(*samples.shape), None)


@pytest.mark.parametrize("scanned", [False, True])
def test_a_page_of_few_greys_is_searched_for_a_sheets_glyphs_only_if_strips_of_it_have_some(scanned, monkeypatch):
    def greys(seeds):
        return np.vstack([page(seed)[..., :1] for seed in seeds]) // 32

    model, samples, searched, find_copies = with_sheets(greys([9])), greys(range(4)), [], Tile.find_copies
    if scanned:
        samples ^= noise(samples.shape, 1) & (samples < 7)

    def watched(tile, index, kinds, drawn, tries):
        searched.append(index and drawn and tile.layout.height)
        return find_copies(tile, index, kinds, drawn, tries)

    monkeypatch.setattr(Tile, "find_copies", watched)
    ((coded, _),) = play([samples], model=model)
    assert (len(samples) in searched) != scanned
    assert (len(coded.payload) < 0.8 * alone(samples)) != scanned


def test_a_sheet_of_the_whole_frame_serves_each_tile_in_its_place():
    model, opaque = with_sheets(FACE), np.dstack([FACE, np.full(FACE.shape[:2], 255, np.uint8)])
    tile = opaque[64:, 64:]
    layout = Layout(*tile.shape, corner=(64, 64), colours=3)
    payload = METHOD.encoder(tile, layout, Job(Settings(), model))(0).payload
    assert len(payload) < 32
    np.testing.assert_array_equal(METHOD.decode(payload, layout, model), tile)


def test_an_unrelated_sheet_costs_nothing():
    model = with_sheets(noise((64, 64, 3), 8, 5))
    for samples in (FACE, screen(100, 200)):
        assert len(METHOD.encoder(samples, Layout(*samples.shape), Job(Settings(), model))(0).payload) == alone(samples)


@pytest.mark.parametrize(
    "patch",
    [
        [0, 0, 4, 4, OWN_TILE, 1, 0],
        [4, 4, 4, 4, OWN_TILE, -5, 0],
        [6, 6, 4, 4, OWN_TILE, -4, -4],
        [0, 0, 4, 4, FIRST_EARLIER, 0, 0],
    ],
)
def test_the_syntax_has_no_room_for_a_patch_from_nowhere(patch):
    tile = Tile(np.zeros((8, 8, 1), np.uint16), Layout(8, 8).native)
    plan = Plan(Mode.MATCHED, np.ones((1, 256), np.bool_))
    assert tile.encode(replace(plan, copies=patches([4, 4, 4, 4, OWN_TILE, -4, -4])), 2, 5, 99)
    assert tile.encode(replace(plan, copies=patches(patch)), 2, 5, 99) is None


def test_portable_kernels_give_the_same_bytes():
    frames = [dithered(PHOTO[100:150, x : x + 70]) for x in (200, 201)]
    quick = [coded.payload for coded, _ in play(frames)]
    allow_simd(False)
    try:
        assert [coded.payload for coded, _ in play(frames)] == quick
    finally:
        allow_simd(True)


@pytest.mark.parametrize(
    "frames",
    [
        [dithered(PHOTO[100:124, x : x + 30]) for x in (200, 201)],
        [page(0)[:30, :60], page(1)[:30, :60]],
        [FACE[:24, :30], pasted(FACE[:24, :30], FACE[1:13, :20], 0, 0)],
        [disc(30), np.roll(disc(30), 1, 0)],
        [FACE[:24, :30], typed(noise((24, 30, 3), 1).cumsum(1) * 77, 8)],
    ],
    ids=["indexed", "matched", "filtered", "shaded", "deflated"],
)
def test_damage_gives_samples_or_an_error(frames):
    model, random, refused = with_sheets(page(2)), np.random.default_rng(0), 0
    (key, _), (follower, _) = play(frames, model=model)
    for trial in range(150):
        layout = Layout(*frames[0].shape, memory=Memory())
        METHOD.decode(key.payload, layout, model)
        mutant = bytearray(follower.payload)
        mutant[random.integers(min(len(mutant), 2 + trial))] ^= 1 << random.integers(8)
        refused += 1
        with suppress(FormatError):
            assert METHOD.decode(bytes(mutant), layout, model).shape == frames[0].shape
            refused -= 1
    assert refused > 50
