"""Frames that refer to earlier ones, through the real methods."""

import io
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image, ImageSequence

import nrq
import nrq.pillow
from nrq.codec import decoding, runs, window
from nrq.codec.decoding import decode_picture
from nrq.codec.hidden_colour import StandIns
from nrq.container import file
from nrq.container.frames import FrameHeader
from nrq.imaging.likeness import likeness
from nrq.imaging.picture import Colour, Frame, Picture
from nrq.methods import table
from tests.codec.scenes import BACKGROUND, animation, coded, texture

LOSSY, EXACT = {"method": "mixture"}, {"lossless": True}
both_ways = pytest.mark.parametrize("options", [LOSSY, EXACT], ids=["lossy", "exact"])


def samples_of(picture):
    return [frame.samples for frame in picture.frames]


def with_alpha(colours):
    alpha = texture(5)[..., 0]
    alpha[:, 60:] = 0
    return np.dstack([colours, alpha])


def sizes_of_parts(data):
    return np.array([[len(part) for part in frame.tiles[0]] for frame in file.read(data).frames])


@both_ways
def test_a_still_background_is_paid_for_once(options):
    picture = animation(6)
    data = coded(picture, **options)
    assert len(data) < 1.5 * len(coded(animation(1), **options))
    info = nrq.info(data)
    assert (info.key_frames, sum(info.bits.values())) == ((0,), 8 * len(data))
    assert likeness(picture, decode_picture(data)).psnr > (24 if options is LOSSY else 1000)


@both_ways
def test_any_frame_and_crop_is_that_of_the_whole_on_any_threads(options, monkeypatch):
    monkeypatch.setattr("nrq.container.limits.MAX_RUN", 3)
    picture = animation(5, np.tile(BACKGROUND[:24], (1, 12, 1)))
    data = coded(picture, threads=1, **options)
    assert data == coded(picture, threads=3, **options)
    assert nrq.info(data).key_frames == (0, 2)
    whole = samples_of(decode_picture(data))
    for number, samples in enumerate(whole):
        assert np.array_equal(nrq.decode(data, frame=number), samples)
    cropped = decode_picture(data, crop=(570, 3, 40, 9))
    assert np.array_equal(samples_of(cropped), [samples[3:12, 570:610] for samples in whole])


def test_a_frame_with_no_use_for_the_last_is_a_key_frame(monkeypatch):
    """What follows it must then decode from there to what the encoder saw."""
    method, seen = table.by_name("mixture").method, []
    real = type(method).encoder

    def encoder(self, samples, layout, job):
        seen.append(len(job.later))
        return real(self, samples, replace(layout, memory=None) if len(seen) == 3 else layout, job)

    monkeypatch.setattr(type(method), "encoder", encoder)
    picture = animation(4)
    data = coded(picture, **LOSSY)
    assert (seen, nrq.info(data).key_frames) == ([3, 2, 1, 0], (0, 2))
    assert likeness(picture, decode_picture(data)).psnr > 24


@both_ways
def test_pages_may_differ_in_size_and_kind(options):
    pages = [Frame(BACKGROUND[:height], Colour.RGB, 8) for height in (64, 64, 50)]
    pages += [Frame(BACKGROUND[..., :1] >> 4, Colour.GREY, 4)] * 2
    data = coded(Picture(tuple(pages)), **options)
    keys = nrq.info(data).key_frames
    assert (3 in keys, 1 in keys, 4 in keys) == (True, False, False)
    assert likeness(Picture(tuple(pages)), decode_picture(data)).psnr > 22


@pytest.mark.parametrize("options", [LOSSY, LOSSY | {"alpha_quality": 40}, {"max_error": 2}])
def test_alpha_follows_too(options):
    picture = animation(4, with_alpha(BACKGROUND))
    data = coded(picture, **options)
    first, *later = sizes_of_parts(data)
    assert (np.max(later, axis=0) < first / 3).all()
    for frame, decoded in zip(picture.frames, samples_of(decode_picture(data)), strict=True):
        error = np.abs(frame.samples[..., 3].astype(int) - decoded[..., 3])
        assert error.mean() < 12 if "alpha_quality" in options else not error.any()


def test_lossy_and_exact_alpha_may_take_turns():
    soft, hard = with_alpha(BACKGROUND), np.dstack([BACKGROUND, np.uint8(255) * (BACKGROUND[..., 0] > 99)])
    frames = tuple(Frame(samples, Colour.RGB, 8) for samples in (soft, soft, hard, hard, soft, soft))
    data = coded(Picture(frames), alpha_quality=40, **LOSSY)
    assert [frame.tiles[0][1][0] for frame in file.read(data).frames] == [1, 1, 0, 0, 1, 1]
    for frame, decoded in zip(frames, samples_of(decode_picture(data)), strict=True):
        assert np.abs(frame.samples[..., 3].astype(int) - decoded[..., 3]).mean() < 12


@pytest.mark.parametrize("fill", [StandIns.flat, StandIns.smooth])
def test_stand_ins_stay_where_nothing_else_changes(fill):
    before, stand_ins = with_alpha(BACKGROUND), StandIns(0)
    after = np.where(before[..., 3:] > 0, before, with_alpha(texture(1)))
    after[:, :14, :3] = 255
    one, other = fill(stand_ins, before), fill(stand_ins, after)
    assert np.array_equal(one[:, 60:], other[:, 60:])
    assert np.array_equal(other[after[..., 3] > 0], after[after[..., 3] > 0])


def test_an_animation_that_gains_alpha_is_one_run():
    images = [Image.fromarray(samples) for samples in (BACKGROUND, BACKGROUND, with_alpha(BACKGROUND))]
    images[0].save(output := io.BytesIO(), "NRQ", save_all=True, append_images=images[1:], duration=40, **LOSSY)
    assert nrq.info(output.getvalue()).key_frames == (0,)


def test_deep_frames_share_a_window_unless_it_is_far_too_wide():
    assert list(window.shared([(10, 900), (0, 1000), (0, 300), (5, 400)])) == [(0, 1000)] * 2 + [(0, 400)] * 2
    picture = animation(3, BACKGROUND[..., :1] * np.uint16(9), depth=12)
    picture.frames[1].samples[0, 0] = 3000
    data = coded(picture, **LOSSY)
    assert {frame.header.window[1] for frame in file.read(data).frames} == {3000}
    assert nrq.info(data).key_frames == (0,)


def test_targets_hold_over_a_run():
    picture = animation(5)
    assert 2700 < len(coded(picture, size=3000, **LOSSY)) <= 3000
    assert 30 <= likeness(picture, decode_picture(coded(picture, psnr=30, **LOSSY))).psnr < 30.5


def test_the_smaller_of_exact_and_lossy_is_written():
    dots = np.uint8([[200, 0, 0], [0, 90, 250]])[np.random.default_rng(0).integers(0, 2, (64, 96))]
    assert coded(animation(5, dots)) == coded(animation(5, dots), **EXACT)
    assert coded(animation(5)) == coded(animation(5), **LOSSY)


@pytest.mark.parametrize(
    ("side", "duration", "count", "lengths"),
    [
        (64, Fraction(1), 300, [150, 150]),
        (1024, Fraction(1), 64, [32, 32]),
        (2048, Fraction(1), 60, [30, 30]),
        (4096, None, 16, [8, 8]),
    ],
)
def test_runs_are_short_enough_to_seek_in(side, duration, count, lengths):
    assert [len(run) for run in runs.runs_of([FrameHeader(side, side, duration=duration)] * count)] == lengths


def test_a_damaged_frame_spoils_only_the_rest_of_its_run():
    parsed = file.read(coded(animation(3), **LOSSY))
    key, follower, last = parsed.frames
    orphan = replace(follower, header=key.header)
    data = file.write(replace(parsed, frames=(key, orphan, last, key, follower)))
    for number in (1, 2):
        with pytest.raises(nrq.FormatError):
            nrq.decode(data, frame=number)
    assert np.array_equal(nrq.decode(data, frame=4), nrq.decode(file.write(parsed), frame=1))


def test_pillow_goes_on_from_the_last_frame(monkeypatch):
    data, opened = coded(animation(4), **LOSSY), []
    expected, real = samples_of(decode_picture(data)), decoding.History
    monkeypatch.setattr(decoding, "History", lambda decoder: opened.append(decoder) or real(decoder))
    image = Image.open(io.BytesIO(data))
    assert np.array_equal([np.asarray(frame) for frame in ImageSequence.Iterator(image)], expected)
    image.seek(1)
    assert np.array_equal(image, expected[1])
    assert len(opened) == 1
