"""Blocks from sheets and earlier frames. tests/codec/test_runs.py has whole files."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import ndimage

from nrq.codebooks import sheets
from nrq.container.fields import string
from nrq.errors import FormatError
from nrq.imaging.metrics import psnr
from nrq.imaging.picture import Colour, Frame
from nrq.imaging.transfer import Law, Transfer
from nrq.methods.mixture import METHOD, efforts
from nrq.methods.mixture.animation import Outlook
from nrq.methods.mixture.model import Model
from nrq.methods.mixture.settings import Settings
from nrq.methods.mixture.tuning import tuned
from nrq.methods.protocol import COPIED_FROM_REFERENCE, Job, Layout
from nrq.native.mixture import encoding
from nrq.native.payload import Memory
from tests.methods.mixture.material import builtin_arrays, builtin_model, layout_of, photograph, text
from tests.methods.mixture.test_coding import portable_kernels

SCENE = photograph(128, 192)


def with_sheets(*pictures):
    frames = (Frame(samples, Colour(samples.shape[2]), 8 * samples.itemsize) for samples in pictures)
    return Model(builtin_arrays() | sheets.as_arrays([sheets.packed(frame) for frame in frames]))


def coded(samples, model, layout=None, quality=55, screen="auto"):
    layout = layout or layout_of(samples)
    payload = METHOD.encoder(samples, layout, Job(Settings(screen=screen), model))(quality).payload
    return payload, METHOD.decode(payload, layout, model)


def played(frames, quality=55, screen="auto", **choices):
    """Each frame's payload and picture, and whether it follows."""
    memory, model, results = Memory(), builtin_model(), []
    for number, samples in enumerate(frames):
        layout = Layout(*samples.shape, memory=memory)
        around = {"earlier": frames[number - 1] if number else None, "later": frames[number + 1 :]}
        job = Job(Settings(screen=screen), model, **around, **{"run_length": len(frames)} | choices)
        result = METHOD.encoder(samples, layout, job)(quality)
        results.append((result.payload, METHOD.decode(result.payload, layout, model), result.follows))
    return zip(*results, strict=True)


def shifted(samples, across, down):
    return ndimage.shift(samples.astype(float), (down, across, 0), mode="nearest").round().clip(0, 255).astype(np.uint8)


def noisy(samples, deviation, seed=0):
    return (
        (samples + np.random.default_rng(seed).normal(0, deviation, samples.shape))
        .round()
        .clip(0, 255)
        .astype(np.uint8)
    )


@cache
def walk():
    """A patch that crosses a still scene."""
    frames = [SCENE.copy() for _ in range(6)]
    for number, frame in enumerate(frames):
        frame[72:104, 5 + 9 * number : 37 + 9 * number] = SCENE[20:52, 60:92, ::-1]
    return frames


@pytest.mark.parametrize(
    ("picture", "share"),
    [
        (lambda: SCENE, 0.03),
        (lambda: shifted(SCENE, 21, -9), 0.1),
        (lambda: shifted(SCENE, 0.5, 1.25), 0.15),
        (lambda: noisy(SCENE, 2), 0.1),
        (lambda: (0.93 * SCENE + 14).astype(np.uint8), 0.35),
    ],
    ids=["as it is", "shifted", "by part of a pixel", "noisy", "relit"],
)
def test_a_sheet_is_found(picture, share):
    samples = picture()
    (alone, plain), (payload, decoded) = (coded(samples, model) for model in (builtin_model(), with_sheets(SCENE)))
    assert len(payload) < share * len(alone)
    assert psnr(samples, decoded) > psnr(samples, plain)


def test_text_is_found_anywhere_and_comes_back_exact():
    page = text(64, 128)
    sheet = np.pad(page, ((301, 7), (203, 9), (0, 0)), constant_values=250)
    model = with_sheets(SCENE, sheet)
    payload, decoded = coded(page, model, screen="on")
    assert len(payload) < 40
    assert np.array_equal(decoded, page)
    assert set(METHOD.account(payload, layout_of(page), model).blocks[:, 4]) == {COPIED_FROM_REFERENCE}


def test_a_fraction_too_far_off_to_be_said_is_not_used():
    page = text(64, 128)
    model = with_sheets(np.pad(page, ((0, 0), (6000, 0), (0, 0)), constant_values=250))
    samples = shifted(page, 0.25, 0)
    assert psnr(samples, coded(samples, model, screen="on")[1]) > 35


def test_noisy_glyphs_are_traced():
    def scan(seed):
        return noisy(text(96, 128, 1), 14, seed) // 64 * 85

    (alone, _), (payload, decoded) = (
        coded(scan(1), model, screen="on") for model in (builtin_model(), with_sheets(scan(2)))
    )
    assert len(payload) < 0.85 * len(alone)
    assert psnr(scan(1), decoded) > 45
    bits = METHOD.account(payload, layout_of(decoded), with_sheets(scan(2))).bits
    assert bits["palettes"] > 4 * bits["indices"]


def test_a_tile_finds_its_own_part_of_a_sheet():
    tile = SCENE[64:, 128:]
    assert len(coded(tile, with_sheets(SCENE), Layout(64, 64, 3, corner=(128, 64)))[0]) < 25


def test_a_deep_sheet_is_seen_through_the_window():
    deep = SCENE.astype(np.uint16) * 15 + 700
    payload, decoded = coded(deep, with_sheets(deep))
    assert len(payload) < 25
    assert np.abs(decoded.astype(int) - deep).max() <= 1


def test_an_unrelated_sheet_is_left_alone():
    payload, _ = coded(SCENE, model := with_sheets(photograph(448, 192)[320:, ::-1]), screen="off")
    assert COPIED_FROM_REFERENCE not in METHOD.account(payload, layout_of(SCENE), model).blocks[:, 4]
    assert len(payload) < 1.015 * len(coded(SCENE, builtin_model(), screen="off")[0])


def test_a_sheet_that_cannot_serve_costs_nothing():
    assert coded(SCENE, with_sheets(SCENE.astype(np.uint16)))[0] == coded(SCENE, builtin_model())[0]


def test_what_is_referred_to_must_be_there():
    with pytest.raises(FormatError):
        METHOD.decode(coded(SCENE, with_sheets(SCENE))[0], layout_of(SCENE), builtin_model())
    payloads, _, _ = played(walk()[:2])
    for memory in (None, Memory()):
        with pytest.raises(FormatError):
            METHOD.decode(payloads[1], replace(layout_of(SCENE), memory=memory), builtin_model())


@pytest.mark.parametrize(("tune", "screen", "effort"), [("psnr", False, 7), ("visual", False, 1), ("visual", True, 5)])
def test_the_decoder_gives_the_encoders_picture_with_either_kernels(tune, screen, effort):
    model, memory = with_sheets(SCENE[::-1]), Memory()
    for number, (height, width) in enumerate([(70, 131), (70, 131), (97, 60), (3, 2)]):
        samples = noisy(shifted(SCENE, 1.3 * number, 0.6 * number), 3, number)[:height, :width]
        tile = tuned(samples, Layout(height, width, 3, memory=memory), tune, screen)
        tile = replace(tile, header=replace(tile.header, refers=True, renewals=number if number else None))
        task, own = tile.task(60, efforts.SEARCHES[effort]), np.empty_like(samples)
        streams = encoding.encode(model.prices, task, own)
        with portable_kernels():
            assert encoding.encode(model.prices, task)[:2] == streams[:2]
            payload = task.header + string(streams.levels) + streams.flags
            assert np.array_equal(METHOD.decode(payload, tile.layout, model), own)


@pytest.mark.parametrize("tune", ["psnr", "visual"])
def test_still_areas_do_not_shimmer(tune):
    payloads, pictures, follows = played(walk(), tune=tune)
    assert follows == (False, *[True] * 5)
    assert max(map(len, payloads[1:])) < 0.2 * len(payloads[0])
    assert all(np.array_equal(picture[:64], pictures[0][:64]) for picture in pictures)


def test_a_repeated_frame_is_a_few_bytes():
    payloads, pictures, _ = played([SCENE, shifted(SCENE, 2, 1), shifted(SCENE, 2, 1)])
    assert len(payloads[2]) < 12
    assert np.array_equal(pictures[2], pictures[1])


def test_errors_do_not_build_up():
    frames = [shifted(SCENE[:64, :96], 0.4 * number, 0.3 * np.sin(number)) for number in range(40)]
    _, pictures, _ = played(frames, effort=3)
    scores = [psnr(*pair) for pair in zip(frames, pictures, strict=True)]
    assert np.mean(scores[20:30]) > np.mean(scores[4:14]) - 0.7
    assert min(scores) > scores[0] - 4


def test_the_key_frame_leans_towards_the_mean_of_noisy_frames():
    frames = [noisy(SCENE // 4 + 90, 3, seed) for seed in range(9)]
    steadied = Outlook(frames[0], layout_of(SCENE), None, frames[1:]).steadied(step=500)
    assert psnr(SCENE // 4 + 90, steadied) > psnr(SCENE // 4 + 90, frames[0]) + 4
    moving = [shifted(SCENE, 3 * number, 0) for number in range(9)]
    assert psnr(SCENE, Outlook(SCENE, layout_of(SCENE), None, moving[1:]).steadied(step=450)) > 50


def test_a_new_scene_or_curve_starts_afresh():
    other = np.ascontiguousarray(photograph(448, 192)[320:, ::-1])
    assert list(played([SCENE, other, other]))[2] == (False, False, True)
    memory = Memory()
    coded(SCENE, builtin_model(), layout := Layout(*SCENE.shape, memory=memory))
    job = Job(Settings(), builtin_model(), tune="visual", earlier=SCENE)
    assert METHOD.encoder(SCENE, layout, job)(50).follows
    assert not METHOD.encoder(SCENE, layout, replace(job, transfer=Transfer(Law.HLG)))(50).follows


def test_a_curve_and_grain_are_inherited():
    frames = [noisy(SCENE, 6, seed) for seed in range(2)]
    payloads, pictures, follows = played(frames, 40, tune="visual", transfer=Transfer(Law.HLG), grain=True)
    assert follows[1]
    assert len(payloads[1]) < 0.3 * len(payloads[0])
    assert psnr(frames[1], pictures[1]) == pytest.approx(psnr(frames[0], pictures[0]), abs=1)
    assert np.std(pictures[1].astype(int) - pictures[0]) > 3


def test_pages_share_their_glyphs_at_one_quality():
    book = text(195, 128)
    pages = [book[:91], book[104:]]
    payloads, pictures, follows = played(pages, run_length=1, screen="on")
    alone, picture = coded(pages[1], builtin_model(), screen="on")
    assert follows[1]
    assert len(payloads[1]) < 0.96 * len(alone)
    assert psnr(pages[1], pictures[1]) > min(psnr(pages[1], picture), 45) - 1
