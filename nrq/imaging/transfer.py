"""How a frame's samples stand for light, where that is not as in sRGB. Codes are those of ITU-T H.273."""

import struct
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from nrq.imaging.picture import Colour, Frame, Metadata

Values = NDArray[np.float64]

NEAR_SRGB = 0.04  # of the range of lightness; a plain gamma of 2.2 is within it, and one of 1.8 or 2.4 is not
WHITE_NITS = 203  # diffuse white in HDR, by ITU-R BT.2408
HLG_WHITE, HLG_SYSTEM_GAMMA = 0.75, 1.2
PNG_FIXED_POINT, ICC_FIXED_POINT = 100_000, 65536
WIDE_PRIMARIES = (9, 10)  # BT.2020 and XYZ
WIDE_GREEN = 0.27  # a profile's green has less X than this for each Y; sRGB has 0.54, P3 0.42 and BT.2020 0.245
MOST_TAGS, MOST_ENTRIES = 200, 256
PARAMETER_COUNTS = (1, 3, 4, 5, 7)  # by the type of an ICC parametric curve


class Law(Enum):
    POWER = auto()  # ICC's g, a, b, c, d, e, f: (a x + b)^g + e from d on, and c x + f below
    TABLE = auto()  # the light at evenly spaced signals
    PQ = auto()
    HLG = auto()


@dataclass(frozen=True)
class Transfer:
    """A signal runs from 0 to 1 over all the values that a sample's depth allows."""

    law: Law
    numbers: tuple[float, ...] = ()
    wide_gamut: bool = False  # its primaries are about as far apart as BT.2020's

    def light(self, signal: Values) -> Values:
        """Diffuse white is 1."""
        if self.law is Law.PQ:
            root = signal ** (32 / 2523)
            ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)
            return 10_000 / WHITE_NITS * ratio ** (8192 / 1305)
        if self.law is Law.HLG:
            return (_hlg_scene_light(signal) / _hlg_scene_light(np.array(HLG_WHITE))) ** HLG_SYSTEM_GAMMA
        if self.law is Law.TABLE:
            return np.interp(signal, np.linspace(0, 1, len(self.numbers)), self.numbers)
        g, a, b, c, d, e, f = self.numbers
        with np.errstate(all="ignore"):
            return np.where(signal >= d, np.maximum(a * signal + b, 0) ** g + e, c * signal + f).clip(0, 1)

    def lightness(self, signal: Values) -> Values:
        """The sRGB signal for the same light. Above white it goes on by Weber's law, with the slope that it had."""
        light = self.light(signal)
        shown = np.where(light < 0.0031308, 12.92 * light, 1.055 * np.minimum(light, 1) ** (1 / 2.4) - 0.055)
        return shown + 1.055 / 2.4 * np.log(np.maximum(light, 1))


def transfer_of(frame: Frame, metadata: Metadata) -> Transfer | None:
    """None where the curve is near enough to sRGB's, is not stated, or makes no sense."""
    if frame.colour is Colour.CMYK or frame.signed:
        return None
    chunks = dict(metadata.png_colour)
    profile = metadata.icc if frame.page.icc is None else frame.page.icc
    code_points = b"" if frame.page.icc else chunks.get("cICP", b"")
    gamma = b"" if "sRGB" in chunks else chunks.get("gAMA", b"")
    return _unusual_transfer(code_points, profile or b"", gamma) if code_points or profile or gamma else None


@lru_cache(maxsize=4)  # an animation asks for each frame
def _unusual_transfer(code_points: bytes, profile: bytes, gamma: bytes) -> Transfer | None:
    """In PNG's order of precedence."""
    transfer = _from_code_points(code_points) or (_from_profile(profile) if profile else _from_gamma(gamma))
    if transfer is None:
        return None
    signal = np.linspace(0, 1, 65)
    lightness = transfer.lightness(signal)
    rises = np.all(np.diff(lightness) > -1e-3) and lightness[-1] - lightness[0] > 0.5
    return transfer if rises and np.abs(lightness - signal).max() > NEAR_SRGB else None


def _hlg_scene_light(signal: Values) -> Values:
    return np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12)


def _power(g: float, a: float = 1, b: float = 0, c: float = 0, d: float = 0) -> tuple[float, ...]:
    return g, a, b, c, d, 0, 0


def _from_gamma(chunk: bytes) -> Transfer | None:
    stored = int.from_bytes(chunk) if len(chunk) == 4 else 0
    return Transfer(Law.POWER, _power(PNG_FIXED_POINT / stored)) if PNG_FIXED_POINT / 10 <= stored <= 10**6 else None


def _from_code_points(code_points: bytes) -> Transfer | None:
    if len(code_points) != 4:
        return None
    code, wide_gamut = code_points[1], code_points[0] in WIDE_PRIMARIES
    if code in (16, 18):
        return Transfer(Law.PQ if code == 16 else Law.HLG, (), wide_gamut)
    if code in (9, 10):  # logarithmic
        decades = 2 if code == 9 else 2.5
        return Transfer(Law.TABLE, (0, *np.logspace(-decades, 0, MOST_ENTRIES)[1:].tolist()), wide_gamut)
    if code in (1, 6, 7, 11, 12, 13, 14, 15):  # viewers show the curves of video as sRGB's
        return Transfer(Law.POWER, _power(2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045), wide_gamut)
    gamma = {4: 2.2, 5: 2.8, 8: 1, 17: 2.6}.get(code)
    return Transfer(Law.POWER, _power(gamma), wide_gamut) if gamma else None


def _from_profile(profile: bytes) -> Transfer | None:
    """Green's curve stands for all three. A profile made only of look-up tables says nothing here."""
    try:
        count = min(int.from_bytes(profile[128:132]), MOST_TAGS)
        entries = struct.iter_unpack(">4sII", profile[132 : 132 + 12 * count])
        tags = {name: memoryview(profile)[start : start + size] for name, start, size in entries}
        if b"cicp" in tags and (transfer := _from_code_points(bytes(tags[b"cicp"][8:12]))):
            return transfer
        law, numbers = _read_curve(tags[b"kTRC" if profile[16:20] == b"GRAY" else b"gTRC"])
        green_x, green_y = struct.unpack_from(">ii", tags[b"gXYZ"], 8) if b"gXYZ" in tags else (0, 0)
    except (struct.error, LookupError, ValueError, ZeroDivisionError):
        return None
    if profile[16:24] == b"GRAYLab ":  # such a curve gives lightness already
        return None
    return Transfer(law, numbers, green_x < WIDE_GREEN * green_y)


def _read_curve(tag: memoryview) -> tuple[Law, tuple[float, ...]]:
    if bytes(tag[:4]) == b"para":
        (kind,) = struct.unpack_from(">H", tag, 8)
        numbers = [number / ICC_FIXED_POINT for number in struct.unpack_from(f">{PARAMETER_COUNTS[kind]}i", tag, 12)]
        if kind in (1, 2):
            g, a, b, floor = (*numbers, 0)[:4]
            return Law.POWER, (g, a, b, 0, -b / a, floor, floor)
        return Law.POWER, tuple(numbers) if kind == 4 else _power(*numbers)
    if bytes(tag[:4]) != b"curv":
        raise ValueError("not a curve")
    (count,) = struct.unpack_from(">I", tag, 8)
    entries = np.frombuffer(tag, ">u2", count, 12)
    if count < 2:
        return Law.POWER, _power(int(entries[0]) / 256 if count else 1)
    places = np.linspace(0, count - 1, min(count, MOST_ENTRIES))
    return Law.TABLE, tuple(np.interp(places, np.arange(count), entries / 65535).tolist())
