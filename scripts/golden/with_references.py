"""The golden files of methods 13 and 14 in which the encoders copy from earlier frames or from sheets."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np

from nrq.codebooks import lookup, sheets
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.container import file
from nrq.container.codebook import Codebook, from_arrays
from nrq.container.frames import LOSSLESS_ID, MIXTURE_ID
from nrq.imaging.picture import Frame
from nrq.imaging.reading import read_picture
from scripts.golden.encoded import PHOTO, SMALL, Cases, coded, frame_of, glyphs
from scripts.golden.mixture_tools import TWO_TILES_WIDE, mist, noisy_ramp
from scripts.golden.tuned_gifs import gif, image

ICON = np.dstack([PHOTO[60:76, 60:84], mist(16, 24)])
PAGE = glyphs()[:36, :49, :1]


def cases() -> Cases:
    pans = [PHOTO[20 + i : 44 + i, 30 + 3 * i : 62 + 3 * i] for i in range(3)]
    pages = [PAGE, np.roll(glyphs()[:29, :, :1], 7, 1), PAGE[::-1]]
    strips = [np.roll(np.tile(PHOTO[:4, :64, 1] // 32 * 32, TWO_TILES_WIDE // 64), i, 1) for i in range(2)]
    for name, options in (("mixture2", {"method": "mixture"}), ("lossless2", {"lossless": True})):
        played: Callable[..., Any] = partial(animation, **options)
        yield f"{name}-run-panning", played(pans)
        yield f"{name}-run-deep", played([pan[:12, :, 1] for pan in pans], 12)
        yield f"{name}-run-two-tiles", played(strips)
        yield f"{name}-run-pages-of-changing-size", coded(*map(frame_of, pages), **options)
        yield f"{name}-run-twice", partial(joined, played([pan[:12] for pan in pans[:2]]), played([SMALL[:9, :9]] * 2))
        for where in ("embedded", "beside"):
            frames = frame_of(SMALL), frame_of(ICON), frame_of(PAGE[12:])
            yield f"{name}-sheets-{where}", partial(with_book, sheets_of_each_form, frames, where, options)
    yield (
        "lossless2-sheets-alone",
        partial(with_book, sheets_alone, [frame_of(PAGE[12:])], "embedded", {"lossless": True}),
    )
    yield "lossless2-run-max-error", animation([np.vstack([pans[0][:16], pan[16:]]) for pan in pans], max_error=3)
    yield "lossless2-run-gif", tuned_gif

    misty = [np.dstack([pan, np.roll(mist(24, 32), i, 1)]) for i, pan in enumerate(pans)]
    yield "mixture2-run-alpha-exact", animation(misty, method="mixture")
    yield "mixture2-run-alpha-lossy", animation(misty, alpha_quality=40)
    yield "mixture2-run-grain", animation(list(noisy_ramp(192, 96, 1).reshape(3, 64, 96)), grain=True, quality=20)


def animation(pictures: list[Any], depth: int = 8, **options: Any) -> Any:
    return coded(*(frame_of(samples, depth, duration=Fraction(1, 25)) for samples in pictures), **options)


def tuned_gif() -> bytes:
    images = image(0, 0, 36, 28), image(2, 1, 33, 26, holes=True, interlaced=True, clear_every=200)
    return encode_picture(read_picture(gif(36, 28, *images)), EncodeOptions(lossless=True))


def joined(*makers: Any) -> bytes:
    files = [file.read(make()) for make in makers]
    return file.write(replace(files[0], frames=sum((each.frames for each in files), ())))


def with_book(book: Any, frames: Sequence[Frame], where: str, options: dict[str, Any]) -> bytes:
    return coded(*frames, codebook=book(), embed_codebook=where == "embedded", **options)()


@cache
def sheets_of_each_form() -> Codebook:
    """On a base, of which it replaces one array."""
    base = lookup.builtin("mixture2")
    forms = sheets.lossy(frame_of(SMALL), 80, base), sheets.exact(frame_of(ICON)), sheets.packed(frame_of(PAGE))
    own = {"chroma.gain": base.arrays["chroma.gain"] * 0}
    return from_arrays(MIXTURE_ID, lookup.on_base(own | sheets.as_arrays(forms), base))


def sheets_alone() -> Codebook:
    return from_arrays(LOSSLESS_ID, sheets.as_arrays([sheets.packed(frame_of(ICON, 16)), sheets.exact(frame_of(PAGE))]))
