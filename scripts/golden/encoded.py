"""The golden files that the encoders make."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from skimage import data

import nrq
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.container import origin
from nrq.imaging.picture import Colour, Frame, Metadata, Page, Picture, SideKind, SidePicture, sample_type
from nrq.methods import table
from scripts.golden import CODEBOOK, EXACT_METHODS, FOLDER

Cases = Iterator[tuple[str, Callable[[], bytes]]]

PHOTO = data.astronaut()[80:180, 170:300]  # type: ignore[no-untyped-call]  # NASA's, in the public domain
SMALL = PHOTO[10:37, 20:55]


def frame_of(samples: Any, depth: int = 8, colour: Colour | None = None, **others: Any) -> Frame:
    """From 8-bit samples, scaled to `depth`."""
    scaled = np.atleast_3d(samples).astype(np.uint32) * ((1 << depth) - 1) // 255
    colour = colour or (Colour.GREY if scaled.shape[2] < 3 else Colour.RGB)
    return Frame(scaled.astype(sample_type(depth)), colour, depth, **others)


def coded(*frames: Frame, metadata: Metadata | None = None, plays: int = 0, **options: Any) -> Callable[[], bytes]:
    return lambda: encode_picture(Picture(frames, metadata or Metadata(), plays), EncodeOptions(**options))


def glyphs() -> Any:
    dice = np.random.default_rng(0)
    shapes = np.pad(dice.choice([0, 0, 2, 3], (4, 8, 5)), ((0, 0), (2, 2), (1, 1)))
    page = np.block([[shapes[index] for index in line] for line in dice.integers(0, 4, (6, 14))])
    return 250 - page[..., None] * np.where(np.arange(len(page))[:, None, None] < 36, [80, 80, 80], [10, 70, 60])


def confetti() -> Any:
    """Squares of 4 pixels, each in two of 64 colours."""
    dice = np.random.default_rng(0)
    colours, pairs = dice.integers(0, 256, (64, 3)), dice.integers(0, 64, (2, 16, 16)).repeat(4, 1).repeat(4, 2)
    return colours[np.where(dice.random((64, 64)) < 0.7, *pairs)]


def parquet() -> Any:
    """Noise, streaked across in some squares and down in others."""
    dice = np.random.default_rng(0)
    across, down = dice.integers(0, 250, (192, 1)), dice.integers(0, 250, 192)
    return np.where(dice.integers(0, 2, (12, 12)).repeat(16, 0).repeat(16, 1), across, down)


def collage() -> Any:
    """72 x 140 grey: a photograph, white text on black, and a faint slope."""
    slope = np.add.outer(np.arange(72) ** 2 // 200, np.arange(64) // 2) + 90
    return np.hstack([slope, PHOTO[:72, 20:64, 1], 255 * (glyphs()[:, :32, 0] < 100)[:, :32]])


def is_allowed(make: Callable[[], bytes]) -> bool:
    """Not every setting suits both modes, or encoding."""
    try:
        make()
    except nrq.OptionError:
        return False
    return True


def prefix(method: str) -> str:
    """`mixture-*` and `lossless-*` are the files of methods 1 and 2, which the encoders no longer choose."""
    return f"{method}2" if method in EXACT_METHODS else method


def cases() -> Cases:
    return chain(every_method(), exact_methods(), container())


def every_method() -> Cases:
    """Each in grey, colour and 16 bits, as published too, and with every choice of every setting."""
    for row in table.METHODS:
        for paper in (False, True) if "paper" in row.method.traits.options else (False,):
            name, case = prefix(row.name) + "-paper" * paper, partial(coded, method=row.name, paper=paper)
            yield f"{name}-grey", case(frame_of(SMALL[..., 1]))
            yield f"{name}-rgb", case(frame_of(SMALL))
            yield f"{name}-grey16", case(frame_of(SMALL[:9, :11, 1], 16))
            if row.name not in EXACT_METHODS:  # past one lattice, root or stretch, and between two rungs
                yield f"{name}-large", case(frame_of(collage()), quality=67)
            if hasattr(row.method.default_settings(paper), "halve_chroma"):
                yield (
                    f"{name}-halved-vivid",
                    case(frame_of(confetti()[:21, :19] // 4 + [190, 0, 0]), settings={"halve_chroma": True}),
                )
            for quality in (10, 100) if "quality" in row.method.traits.options else ():
                yield f"{name}-q{quality}", case(frame_of(SMALL[..., 1]), quality=quality)
            defaults = row.method.default_settings(paper)
            for field in dataclasses.fields(defaults):
                values = (False, True) if isinstance(field.default, bool) else field.metadata["choices"] or ()
                for value in values:
                    variant = case(frame_of(SMALL[..., 1]), settings={field.name: value})
                    if value != getattr(defaults, field.name) and is_allowed(variant):
                        yield f"{name}-{field.name}-{value}".lower().replace("_", "-"), variant
    published = partial(coded, frame_of(SMALL[..., 1]), paper=True)
    for order in range(2, 6):
        yield f"ncp-vq-paper-order-{order}", published(method="ncp-vq", settings={"order": order})
    yield "nrq-cvq-paper-three-stages", published(method="nrq-cvq", settings={"stages": 3, "codewords": "2,4,4"})
    yield "nrq-cvq-paper-variable-rate", published(method="nrq-cvq", settings={"distortion": 2, "codewords": "2,4"})
    yield (
        "nrq-cvq-paper-shared-then-own-stages",
        published(method="nrq-cvq", settings={"version": "practical", "stages": 3}),
    )
    yield (
        "wavelet-paper-stretched-low-pass",
        coded(frame_of(255 * (PHOTO[:64, :64, 1] > 90)), method="wavelet", paper=True, quality=20),
    )
    texture = frame_of(np.tile(np.kron(PHOTO[20:28, 30:38, 1], np.ones((4, 4))), (32, 32)))
    for name in ("wuvq", "vdwuvq"):
        yield f"{name}-counts-halved", coded(texture, method=name, quality=80)
    yield (
        "nrq-cvq-boosts",
        coded(frame_of(255 * (SMALL[..., 1] > 130)), method="nrq-cvq", psnr=55, settings={"stages": 32}),
    )
    yield "edge-cvq-many-stages", coded(frame_of(255 * (SMALL[..., 1] > 130)), method="edge-cvq", quality=100)


def exact_methods() -> Cases:
    noise = np.random.default_rng(0).integers(0, 256, (6, 7, 3))
    greys = np.where(PHOTO[:70, :70, 1] > 150, 255, PHOTO[:70, :70, 1])
    for method in EXACT_METHODS:
        name, case = prefix(method), partial(coded, method=method)
        for depth in (1, 2, 4, 10, 12, 16):
            yield f"{name}-rgb{depth}-bit", case(frame_of(SMALL[:12, :14], depth))
        yield f"{name}-one-pixel", case(frame_of(SMALL[:1, :1]))
        yield f"{name}-signed16", case(frame_of(SMALL[:12, :14, 1], 16, signed=True))
        yield f"{name}-grey-alpha", case(frame_of(SMALL[:12, :14, :2]))
        yield f"{name}-rgba", case(frame_of(SMALL[:12, :14, [0, 1, 2, 0]]))
        yield f"{name}-cmyk-alpha", case(frame_of(SMALL[:12, :14, [0, 1, 2, 0, 1]], colour=Colour.CMYK))
        yield f"{name}-two-tiles", case(frame_of(np.tile(PHOTO[:2, :, 1], (1, 9)) // 16 * 16))
        yield f"{name}-text", case(frame_of(glyphs()))
        yield f"{name}-noise", case(frame_of(noise))
        yield f"{name}-sixteen-greys", case(frame_of(greys, 4))
    yield "lossless2-photograph-effort9", coded(frame_of(PHOTO[:64, :72]), lossless=True, effort=9)
    yield "lossless2-max-error3", coded(frame_of(SMALL), max_error=3)
    for effort, tune in ((1, "psnr"), (5, "visual"), (7, "visual"), (9, "psnr")):
        yield f"mixture2-{tune}-effort{effort}", coded(frame_of(PHOTO), quality=45, effort=effort, tune=tune)
    yield "mixture2-escapes", coded(frame_of(SMALL[:12, :14], 16), method="mixture", psnr=68)
    yield "mixture2-grey-psnr", coded(frame_of(SMALL[..., 1]), method="mixture", tune="psnr")
    screen = partial(coded, settings={"screen": "on"}, effort=9)
    yield (
        "mixture2-copies-with-levels",
        screen(frame_of(np.tile(PHOTO[20:44, 30:42], (3, 5, 1)) // 2 + PHOTO[:72, :60] // 16)),
    )
    yield "mixture2-many-colours", screen(frame_of(confetti()), quality=80, tune="psnr")
    yield "lossless2-bilevel", coded(frame_of(255 * (PHOTO[..., 1] > 130), 1), lossless=True)
    yield "lossless2-classes", coded(frame_of(parquet()), lossless=True, effort=9)
    yield "lossless2-max-error-with-alpha", coded(frame_of(SMALL[..., [0, 1, 2, 0]]), max_error=2)
    yield "lossless2-largest-tables", coded(frame_of(np.pad(confetti(), ((0, 192), (0, 448), (0, 0)))), lossless=True)


def container() -> Cases:
    tiny, case = frame_of(SMALL[:4, :5]), partial(coded, lossless=True)
    sections: dict[str, Any] = {
        "icc": bytes(range(16)) * 20,
        "exif": b"II*\0\x08\0\0\0\0\0\0\0\0\0",
        "xmp": b"<x:xmpmeta/>",
        "png_colour": (("gAMA", b"\0\0\xb1\x8f"),),
        "text": (("Title", "\N{SNOWMAN}"),),
        "dpi": (300.0, 72.5),
        "photoshop": b"8BIM\4\4\0\0\0\0\0\x08\x1c\2\x19\0\3sea",
        "extended_xmp": b"<x:xmpmeta/>",
        "segments": ((4, b"vendor\0data"),),
    }
    for name, content in sections.items():
        yield f"section-{name.replace('_', '-')}", case(tiny, metadata=Metadata(**{name: content}))
    yield (
        "section-pages",
        case(tiny, replace(frame_of(SMALL[:4, :5, [0, 1, 2, 0]]), page=Page(icc=b"own", has_band=True))),
    )
    sided = Picture((tiny,), sides=(SidePicture(SideKind.GAIN_MAP, frame_of(SMALL[:2, :3, 1]), Metadata(xmp=b"<x/>")),))
    yield "section-sides", partial(encode_picture, sided, EncodeOptions(lossless=True))
    yield "section-origin", lambda: origin.add(case(tiny)(), origin.Origin("png", b".PNG"))
    timed = [frame_of(SMALL[top : top + 4, :5], duration=Fraction(top + 1, 25)) for top in range(3)]
    yield "animation-played-twice", case(*timed, plays=2)
    yield "mixture2-pages-of-different-kinds", coded(tiny, frame_of(SMALL[:7, :3, 1], 16), method="mixture")
    yield "planes-with-alpha", coded(frame_of(SMALL[:12, :14, [0, 1, 2, 0]]), method="wavelet")
    yield "planes-two-tiles", coded(frame_of(np.tile(PHOTO[:2, :, 1], (1, 9))), method="wavelet", quality=30)
    yield "planes-cmyk", coded(frame_of(SMALL[:12, :14, [0, 1, 2, 0]], colour=Colour.CMYK), method="wavelet")
    yield "planes-signed12", coded(frame_of(SMALL[:12, :14, 1], 12, signed=True), method="wavelet")
    yield "planes-rgb4-bit", coded(frame_of(SMALL[:12, :14], 4), method="wavelet")
    for name, embed in (("codebook-named", False), ("codebook-embedded", True)):
        yield name, coded(frame_of(SMALL[..., 1]), paper=True, codebook=FOLDER / CODEBOOK, embed_codebook=embed)
