import struct
from dataclasses import replace

import numpy as np
import pytest
from PIL import ImageCms

from nrq.imaging.picture import Colour, Frame, Metadata, Page
from nrq.imaging.transfer import Law, transfer_of

FRAME = Frame(np.zeros((1, 1, 3), np.uint16), Colour.RGB, 16)
SRGB_PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
LINEAR, PQ = ("gAMA", (100_000).to_bytes(4)), ("cICP", bytes([9, 16, 0, 1]))


def profile(space=b"RGB XYZ ", **tags):
    start, table = 132 + 12 * len(tags), b""
    for name, content in tags.items():
        table += struct.pack(">4sII", name.encode(), start, len(content))
        start += len(content)
    return (bytes(16) + space).ljust(128, b"\0") + len(tags).to_bytes(4) + table + b"".join(tags.values())


def curv(*entries):
    return struct.pack(f">4s4xI{len(entries)}H", b"curv", len(entries), *entries)


def para(kind, *numbers):
    return struct.pack(f">4s4xH2x{len(numbers)}i", b"para", kind, *(round(65536 * number) for number in numbers))


def transfer(*chunks, icc=None, frame=FRAME):
    return transfer_of(frame, Metadata(icc=icc, png_colour=chunks))


@pytest.mark.parametrize(
    ("chunks", "icc", "signal", "light"),
    [
        ([LINEAR], None, 0.3, 0.3),
        ([("gAMA", (55_556).to_bytes(4))], None, 0.5, 0.5**1.8),
        ([PQ], None, 0.5807, 1),
        ([PQ], None, 1, 10_000 / 203),
        ([("cICP", bytes([9, 18, 0, 1]))], None, 1, 1000 / 203),
        ([("cICP", bytes([1, 9, 0, 1]))], None, 0.5, 0.1),
        ([], profile(gTRC=curv()), 0.3, 0.3),
        ([], profile(gTRC=curv(384)), 0.25, 0.125),
        ([], profile(gTRC=curv(*range(0, 65536, 15))), 0.3, 0.3),
        ([], profile(b"GRAYXYZ ", kTRC=para(0, 3)), 0.5, 0.125),
        ([], profile(gTRC=para(1, 1, 2, -1)), 0.75, 0.5),
        ([], profile(gTRC=para(2, 1, 1, -0.1, 0.1)), 0.05, 0.1),
        ([], profile(gTRC=para(3, 1.8, 1, 0, 1 / 16, 1 / 32)), 0.016, 0.001),
        ([], profile(gTRC=para(4, 1, 0.9, 0, 1, 0.5, 0.05, 0)), 1, 0.95),
        ([], profile(gTRC=curv(563), cicp=b"cicp" + bytes(4) + PQ[1]), 0.5807, 1),
    ],
)
def test_a_curve_gives_the_light_that_its_standard_says(chunks, icc, signal, light):
    assert transfer(*chunks, icc=icc).light(np.array(signal)) == pytest.approx(light, rel=0.005)


def test_usual_pictures_need_nothing():
    assert transfer() is None
    assert transfer(("gAMA", (45_455).to_bytes(4))) is None
    assert transfer(("cICP", bytes([12, 13, 0, 1]))) is None
    assert transfer(icc=SRGB_PROFILE) is None
    assert transfer(LINEAR, frame=replace(FRAME, colour=Colour.CMYK)) is None


def test_precedence_is_that_of_png():
    assert transfer(LINEAR, ("sRGB", b"\0")) is None
    assert transfer(LINEAR, icc=SRGB_PROFILE) is None
    assert transfer(("sRGB", b"\0"), icc=profile(gTRC=curv())) == transfer(LINEAR)
    assert transfer(LINEAR, PQ, icc=SRGB_PROFILE).law is Law.PQ
    assert transfer(("cICP", bytes([1, 13, 0, 1])), icc=profile(gTRC=curv())) is None
    assert transfer(("cICP", bytes([2, 2, 0, 1])), LINEAR) == transfer(LINEAR)


def test_a_page_has_its_own_profile_or_none():
    linear = profile(gTRC=curv())
    assert transfer(PQ, icc=SRGB_PROFILE, frame=replace(FRAME, page=Page(linear))) == transfer(LINEAR)
    assert transfer(icc=linear, frame=replace(FRAME, page=Page(b""))) is None


def test_wide_primaries_are_known_by_their_code_or_their_green():
    assert transfer(PQ).wide_gamut
    assert not transfer(("cICP", bytes([1, 16, 0, 1]))).wide_gamut
    for x, y, wide in ((0.166, 0.675, True), (0.385, 0.717, False)):
        green = struct.pack(">4s4x3i", b"XYZ ", int(65536 * x), int(65536 * y), 0)
        assert transfer(icc=profile(gTRC=curv(), gXYZ=green)).wide_gamut == wide


def test_nonsense_is_no_curve():
    for curve in (curv(65535, 0), curv(0), curv(9, 9), para(0, -1), para(1, 1, 0, 0), para(7, 1), curv(1, 2)[:-1], b""):
        assert transfer(icc=profile(gTRC=curve)) is None
    for chunk in (("gAMA", bytes(4)), ("gAMA", b"\1"), ("gAMA", b"\xff" * 4), ("cICP", b"\x09")):
        assert transfer(chunk) is None


@pytest.mark.filterwarnings("error")
def test_a_damaged_profile_gives_a_finite_curve_or_none():
    dice, whole = np.random.default_rng(0), profile(gTRC=para(4, 1, 0.9, 0, 1, 0.5, 0.05, 0), gXYZ=bytes(20))
    for _ in range(400):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[dice.integers(128, len(whole), 3)] = dice.integers(0, 256, 3)
        if found := transfer(icc=damaged.tobytes()[: dice.choice([999, dice.integers(len(whole))])]):
            assert np.isfinite(found.lightness(np.linspace(0, 1, 999))).all()
