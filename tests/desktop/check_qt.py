import struct

import numpy as np
import pytest

from nrq.imaging.arrays import rescale
from nrq.imaging.picture import Colour
from tests.desktop import samples
from tests.desktop.samples import GREEN, RED, colour_of
from tests.libnrq import golden

# Values of Qt's enumerations.
INVALID_DATA = "4"
OWN_PRIMARIES, SRGB_PRIMARIES, P3_PRIMARIES = "0", "1", "3"
LINEAR, GAMMA, SRGB_TRANSFER = "1", "2", "3"
ROTATE_90 = "4"


@pytest.fixture
def ask(desktop):
    return lambda *jobs, **options: desktop.ask("qt", jobs, **options)


def expected(frame):
    """Grey alone stays one channel, and all but CMYK keeps its depth."""
    if frame.depth <= 8 or frame.colour is Colour.CMYK:
        pixels = golden.rgba(frame)
    else:
        deep = rescale(frame.samples, frame.depth, 16)
        alpha = deep[..., -1] if frame.has_alpha else np.full(deep.shape[:2], 0xFFFF)
        pixels = np.dstack([np.broadcast_to(deep[..., : frame.colour.value], (*alpha.shape, 3)), alpha])
    return pixels[..., :1] if frame.samples.shape[2] == 1 else pixels


def test_every_golden_file_gives_its_frames(ask):
    jobs = [("facts all", golden.path(name)) for name in samples.PIXELS]
    for name, (facts, *answers) in zip(samples.PIXELS, ask(*jobs, env=samples.WITH_CODEBOOKS), strict=True):
        picture = samples.picture(name)
        height, width, _ = picture.frames[0].samples.shape
        assert (facts["name"], facts["size"], facts["format"]) == ("nrq", f"{width},{height}", answers[0]["format"]), (
            name
        )
        assert (int(facts["count"]), int(facts["animation"])) == (len(picture.frames), picture.is_animation), name
        for answer, frame in zip(answers, picture.frames, strict=True):
            assert np.array_equal(answer.pixels, expected(frame)), name
            assert int(answer["alpha"]) == frame.has_alpha, name


def test_content_decides_and_names_do_not(ask, saved):
    paths = [saved(samples.flat(RED, 8, 4), name) for name in [*samples.AWKWARD_NAMES, "wrong.png"]]
    assert {colour_of(answer.pixels) for (answer,) in ask(*(("read", path) for path in paths))} == {RED}
    [[facts]] = ask(("facts", saved(samples.turned_jpeg(), "jpeg.nrq")))
    assert facts["name"] == "jpeg"


def test_a_clip_gives_what_a_copy_would(ask):
    path, pixels = golden.path("lossless2-rgb16-bit"), expected(samples.picture("lossless2-rgb16-bit").frames[0])
    [inside], [over], [outside] = ask(*((f"clip={clip} read", path) for clip in ("3,2,5,4", "-2,-1,5,4", "99,0,5,4")))
    assert np.array_equal(inside.pixels, pixels[2:6, 3:8])
    assert np.array_equal(over.pixels, np.pad(pixels[:3, :3], ((1, 0), (2, 0), (0, 0))))
    assert outside["code"] == INVALID_DATA


def test_a_scaled_read_takes_the_preview_if_it_is_large_enough(ask, saved):
    path, jobs = saved(samples.previewed()), ("scale=64,32", "scale=66,33", "scale=8,8 clip=0,0,50,50")
    got = [
        (answer.pixels.shape[:2], colour_of(answer.pixels))
        for (answer,) in ask(*((f"{job} read", path) for job in jobs))
    ]
    assert got == [((32, 64), GREEN), ((33, 66), RED), ((8, 8), RED)]
    [[_, unscaled]] = ask(("scale=64,32 read scale=-1,-1 jump=0 read", path))
    assert unscaled.pixels.shape[:2] == (100, 200)


def test_colour_spaces(ask, saved):
    wide = struct.pack(">8I", 31270, 32900, 67000, 32000, 26500, 69000, 15000, 6000)
    cases = [
        ({"icc": samples.PROFILE}, (SRGB_PRIMARIES, SRGB_TRANSFER)),
        ({"png_colour": (("sRGB", b"\0"),)}, (SRGB_PRIMARIES, SRGB_TRANSFER)),
        ({"png_colour": (("cICP", bytes([12, 8, 0, 1])),), "icc": samples.PROFILE}, (P3_PRIMARIES, LINEAR)),
        ({"png_colour": (("gAMA", struct.pack(">I", 55556)), ("cHRM", wide))}, (OWN_PRIMARIES, GAMMA)),
        ({"png_colour": (("gAMA", bytes(4)), ("cICP", b""))}, (None, None)),
        ({"icc": samples.PROFILE[:200]}, (None, None)),
        ({}, (None, None)),
    ]
    answers = [answer for (answer,) in ask(*(("read", saved(samples.described(**fields))) for fields, _ in cases))]
    assert [(answer.get("primaries"), answer.get("transfer")) for answer in answers] == [space for _, space in cases]
    assert answers[3]["gamma"] == "1.80"


def test_texts_and_resolution(ask, saved):
    path = saved(samples.described(text=(("Title", "Café\n\nAuthor: no"),), dpi=(254, 127)))
    [[facts, image]] = ask(("facts scale=4,2 read", path))
    assert {key: value for key, value in facts.items() if key.startswith("text")} == {"text Title": "Café Author: no"}
    assert (image["text Title"], image["dots"]) == ("Café\n\nAuthor: no", "10000,5000")


def test_an_animation_keeps_its_delays_and_plays(ask, saved):
    twice, endless = (saved(samples.animation([40, 0, 2500], plays)) for plays in (2, 0))
    (facts, *frames), *movies = ask(
        ("facts all", twice), ("movie=9", twice), ("stream arrive=999 movie=9", twice), ("movie=9", endless)
    )
    assert (facts["loops"], [frame["delay"] for frame in frames]) == ("1", ["40", "100", "2500"])
    assert [[frame.pixels[0, 0, 0] for frame in movie] for movie in movies] == [[0, 1, 2] * n for n in (2, 2, 3)]


def test_pages_come_in_any_order(ask):
    name = "lossless2-run-pages-of-changing-size"
    frames, path = samples.picture(name).frames, golden.path(name)
    last = len(frames) - 1
    jumps, steps, past = ask(
        (f"jump={last} read jump=1 read jump=0 read", path),
        ("read next read read", path),
        (f"jump={last + 1} jump=-1", path),
    )
    for answer, number in zip(jumps + steps, (last, 1, 0, 0, 1, 2), strict=True):
        assert int(answer["number"]) == number
        assert np.array_equal(answer.pixels, expected(frames[number]))
    assert past == [{"error": "jump"}] * 2


@pytest.mark.parametrize("job", ["facts read", "upright read", "clip=2,3,12,9 scale=6,4 read"])
def test_a_recompressed_jpeg_reads_as_its_original_does(job, ask, saved, tmp_path):
    pairs = [(golden.path(name), saved(samples.jpeg_of(name), f"{name}.jpg")) for name in samples.JPEGS]
    pairs.append((saved(samples.recompressed(samples.turned_jpeg(), tmp_path)), tmp_path / "original.jpg"))
    answers = ask(*((job, path) for pair in pairs for path in pair))
    for ours, theirs in zip(answers[::2], answers[1::2], strict=True):
        for answer, original in zip(ours, theirs, strict=True):
            assert answer.keys() == original.keys()
            unset = {"format"} if original.get("size") == "-1,-1" else set()  # Qt's is then uninitialised
            for key in answer.keys() - {"name", "count"} - unset:
                assert answer[key] == original[key], key
            assert np.array_equal(answer.pixels, original.pixels)
    assert answers[-2][0].get("transformation", ROTATE_90) == ROTATE_90
    assert answers[-2][-1].pixels is not None


def test_the_allocation_limit_holds(ask, saved):
    path = saved(samples.flat(RED, 1024, 600))
    [refused], [clipped], [allowed] = ask(
        *((job, path) for job in ("limit=1 read", "limit=1 clip=0,0,9,9 read", "limit=3 read"))
    )
    assert refused["code"] == INVALID_DATA
    assert (clipped.pixels.shape, allowed.pixels.shape) == ((9, 9, 4), (600, 1024, 4))


def test_a_stream_is_read_once_all_of_it_has_arrived(ask):
    [[early, late]] = ask(("stream arrive=100 read arrive=9999 read", golden.path("mixture2-rgba")))
    assert early["code"] == INVALID_DATA
    assert np.array_equal(late.pixels, expected(samples.picture("mixture2-rgba").frames[0]))


@pytest.mark.parametrize("job", ["facts all", "stream arrive=999999 scale=4,4 read"])
def test_a_bad_file_is_an_ordinary_error(job, ask, bad_files):
    paths = [*bad_files, *samples.REJECTED] if job.endswith("all") else bad_files
    for path, answers in zip(paths, ask(*((job, path) for path in paths)), strict=True):
        assert "code" in answers[-1], path


def test_no_memory_is_misused_or_lost(ask, saved, bad_files):
    names = ("lossless2-rgb12-bit", "lossless2-sixteen-greys", "lossless2-run-two-tiles", "jpeg-baseline")
    jobs = [("facts all", path) for path in [*bad_files, *map(golden.path, names)]]
    jobs += [("movie=9", saved(samples.with_bad_frame(samples.animation([40] * 3, 0), 2)))]
    jobs += [("scale=64,32 read", saved(samples.previewed()))]
    *_, movie, (scaled,) = ask(*jobs, valgrind=True)
    assert (len(movie), colour_of(scaled.pixels)) == (2, GREEN)
