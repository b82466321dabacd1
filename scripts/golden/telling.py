"""Golden files that tell a decoder which misreads a rule from one that does not, where the others could not."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from random import Random
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from nrq.codebooks import lookup, sheets
from nrq.codec.jpeg import recompress
from nrq.container.codebook import Codebook, from_arrays
from nrq.container.fields import string
from nrq.container.frames import LOSSLESS_ID, MIXTURE_ID, FrameHeader
from nrq.imaging.picture import Colour
from scripts.golden import forging, lossless_player, random_mixture
from scripts.golden.encoded import PHOTO, Cases, frame_of
from scripts.golden.improvised import Scene, improvised
from scripts.golden.jpeg_scans import Scan
from scripts.golden.jpeg_writer import photograph, segments
from scripts.golden.lossless_player import Script, number
from scripts.golden.misreading import Misreading, second_hashes
from scripts.golden.random_references import lossy, run
from scripts.golden.rejected import codebooks, jpeg, lossless, mixture
from tests.reference.jpeg import rebuild
from tests.reference.jpeg.recipe import read_table
from tests.reference.jpeg.slices import Writer
from tests.reference.lossless.coder import Stream
from tests.reference.lossless.filtered import apply_filters, filtered
from tests.reference.lossless.header import FILTERED, INDEXED, LZW, MATCHED
from tests.reference.lossless.indexed import Prediction
from tests.reference.lossless.lzw import Reader
from tests.reference.lossless.plan import DRAWN_BLOCK, FILTERED_BLOCK
from tests.reference.mixture.codebook import SHAPES
from tests.reference.mixture.output import through_window
from tests.reference.mixture.predicted import read_class_and_levels
from tests.reference.mixture.references import references_of, weights_of
from tests.reference.mixture.referred import mended

MOST_SEEDS = 200
MEAN_TAPS, SCALE_TAPS = 17, 18  # of a first channel with no guide


class Telling(NamedTuple):
    make: Callable[[int], bytes]  # from a seed
    misreadings: Sequence[Misreading]
    must_decode: bool = False  # a misreading must give other pixels, and not just derail the stream


def cases() -> Cases:
    for name, telling in FILES.items():
        yield name, partial(first_that_tells, telling)


def tells(telling: Telling, content: bytes, right: list[str]) -> bool:
    untold = [right, None] if telling.must_decode else [right]
    return all(each.hashes(content) not in untold for each in telling.misreadings)


def first_that_tells(telling: Telling) -> bytes:
    for content in map(telling.make, range(MOST_SEEDS)):
        if tells(telling, content, second_hashes(content)):
            return content
    raise LookupError(f"none of {MOST_SEEDS} seeds tells {[each.wrong for each in telling.misreadings]}")


# mixture


@cache
def steep_codebook() -> Codebook:
    """Its blocks are flat and far apart, and its reduction takes the border's side from its top, as hard as it can."""
    book = random_mixture.extreme_codebook()
    arrays = {name: codebooks.dull(name, book) for name in book.arrays}
    arrays["luma.scan"] = book.arrays["luma.scan"]
    arrays["luma.reduction"] = np.concatenate([np.tile(np.repeat([127, -128], 2 * sum(sides)), 32) for sides in SHAPES])
    arrays["luma.prediction"][:], arrays["luma.gain"][:] = 1, 200
    arrays["luma.level_ends"][:] = np.linspace(16384, 32768, 16)
    return from_arrays(mixture.FIRST_ID, {name: arrays[name].astype(book.arrays[name].dtype) for name in arrays})


def steep(method_id: int, seed: int) -> bytes:
    dice = Random(seed)
    levels = string(dice.randbytes(100)) * (method_id == MIXTURE_ID)
    coded = mixture.header(method_id, word=800) + levels + dice.randbytes(200)
    return forging.embedding(steep_codebook(), forging.frame(coded, size=(32, 32)), method_id=method_id)


def wild_run(seed: int) -> bytes:
    scenes = run(FrameHeader(24, 16), [lossy(step=800)] * 3)
    return improvised(MIXTURE_ID, scenes, seed, lookup.builtin("mixture"), embed=False)


def with_a_sheet(samples: Any, scenes: Sequence[Scene], seed: int) -> bytes:
    arrays = sheets.as_arrays([sheets.packed(frame_of(samples, scenes[0].header.depth))])
    return improvised(
        MIXTURE_ID, scenes, seed, from_arrays(MIXTURE_ID, lookup.on_base(arrays, lookup.builtin("mixture")))
    )


def sheet_as_large_as_a_tile(seed: int) -> bytes:
    """So the second tile's corner is the first place outside it."""
    headers = FrameHeader(72, 8, columns=2), FrameHeader(8, 72, rows=2)
    return with_a_sheet(np.pad(PHOTO[:8, :8, 1], (0, 56)), [Scene(header, [lossy()]) for header in headers], seed)


def weak_colours(seed: int) -> bytes:
    header = FrameHeader(16, 16, Colour.RGB, 16, window=(0, 65535))
    player = lossy(colour=((31, 9, 0), (0, 60, 0), (0, 7, -31)))
    return with_a_sheet(PHOTO[:16, :16] // 2 + 64, [Scene(header, [player])], seed)


def odd_window(seed: int) -> bytes:
    header = replace(random_mixture.DEEP_COLOUR, window=(seed, 65535))
    return random_mixture.file_of(random_mixture.payload(random_mixture.PLAIN, seed, 600), frame=header)


# lossless


def first_row(method_id: int, seed: int) -> bytes:
    """A single row, under a class whose own floor is large."""
    dice = Random(seed)
    ranks = [each for _ in range(6) for each in number(dice.randrange(4))]
    then = [0, *[0] * (MEAN_TAPS + SCALE_TAPS), *number(40), *ranks]
    return lossless.of_generation(method_id, FILTERED, [range(256)], then, size=(6, 1))


def played(header: FrameHeader, script: Script, seed: int) -> bytes:
    return improvised(LOSSLESS_ID, [Scene(header, [partial(lossless_player.perform, script=script)])], seed, None)


def filters(mean_rank: int, scale_rank: int) -> list[int]:
    """One class, with these ranks for all its weights."""
    return [0, *number(mean_rank) * MEAN_TAPS, *number(scale_rank) * SCALE_TAPS, 0]


def beside_drawn_blocks(seed: int) -> bytes:
    script = lossless.drawn(MATCHED, 256, kinds=[DRAWN_BLOCK, FILTERED_BLOCK] * 3, then=filters(0, 4))
    return played(FrameHeader(24, 16), script, seed)


def largest_weights(seed: int) -> bytes:
    header = FrameHeader(12, 8, depth=16, window=(0, 65535))
    return played(header, lossless.drawn(FILTERED, 65536, then=filters(8189, 4095)), seed)


def black_and_white(seed: int) -> bytes:
    return played(FrameHeader(40, 32), lossless.drawn(INDEXED, 256, then=lossless.greys(0, 1, 254, 255, top=255)), seed)


def many_children(seed: int) -> bytes:
    """It never clears or repeats, and tosses a coin for each mixed flag."""

    def flag(stream: Any, model: Any) -> Any:
        stream.wishes = stream.wishes or [False]
        return Stream.flag(stream, model)

    area = [0, 0, 0, 0, 39, 31, False, False, 4095]
    with mock.patch.object(lossless_player, "SURPRISE", 1), mock.patch.object(lossless_player.Improviser, "flag", flag):
        return played(FrameHeader(40, 32), Script(LZW, then=[*area, *lossless.greys(*range(17), top=255)]), seed)


def most_visits(seed: int) -> bytes:
    """With no room, a pixel is two flags: no clear, and the lower colour. The last row is left to chance."""
    area = [0, 0, 0, 0, 71, 65, False, False, 0]
    script = Script(LZW, then=[*area, *lossless.greys(0, 9, top=255), *[False] * (2 * 72 * 65)])
    return played(FrameHeader(72, 66), script, seed)


# jpeg


def holding_937_bits(_: int) -> bytes:
    """In the last scan, the first 15 blocks have just so many known places."""
    picture = photograph([(1, 1)], 160, 8)
    picture.planes[0][:] = 2
    picture.planes[0][0, 0].flat[1:9] = 0
    return recompress(b"".join(segments(picture, [Scan([0], 0, 0), Scan([0], 1, 63, 1), Scan([0], 1, 63, 0, True)])))


def symbols_twice(_: int) -> bytes:
    scan = jpeg.scan(refines=0, shift=2, huffman_table=bytes([0] * 7 + [32] + [0] * 8 + [*range(16)] * 2))
    image = jpeg.image([scan], slices=forging.varints(len(jpeg.GREY_PIXEL), 1) + string(bytes(4)))
    coded = partial(jpeg.payload, jpeg.recipe(image), jpeg.zeros_for(image)[0])
    _, restored = rebuild(coded(size=len(jpeg.GREY_PIXEL) + 1), lookup.builtin("jpeg").arrays, 0)
    return jpeg.file_of(coded(restored=restored))


Z = [
    Misreading(read_class_and_levels, "z = sat(", wrong)
    for wrong in ("z = (", "z = (lambda v: (v + 2**15) % 2**16 - 2**15)(")
]
# 17, 18 and 19 would decode as 16 does: see "Samples" in formats/lossless.md.
FLOOR = [Misreading(filtered, "64], 16)", f"64], {floor})") for floor in ("0", "15", "20", "filters[0][2]")]
FILES = {
    "mixture-reduction-saturates": Telling(partial(steep, mixture.FIRST_ID), Z, must_decode=True),
    "mixture2-reduction-saturates": Telling(partial(steep, MIXTURE_ID), Z, must_decode=True),
    "lossless-floor-of-the-first-row": Telling(partial(first_row, lossless.FIRST_ID), FLOOR, must_decode=True),
    "lossless2-floor-of-the-first-row": Telling(partial(first_row, LOSSLESS_ID), FLOOR, must_decode=True),
    "mixture2-guided-border-saturates": Telling(
        wild_run, [Misreading(mended, "limit(border - guide, 8191)", "border - guide")]
    ),
    "mixture2-corner-just-outside-a-sheet": Telling(
        sheet_as_large_as_a_tile,
        [
            Misreading(references_of, f"{corner} < {side}", f"{corner} <= {side}")
            for corner, side in [("x", "width"), ("y", "height")]
        ],
    ),
    "mixture2-largest-weights-of-a-sheet": Telling(weak_colours, [Misreading(weights_of, "32767", "32768")]),
    "mixture2-window-gain-rounds-up": Telling(odd_window, [Misreading(through_window, " + WHITE // 2", "")]),
    "lossless2-errors-of-drawn-blocks": Telling(
        beside_drawn_blocks, [Misreading(filtered, "= 64 if", f"= {error} if") for error in (63, 65)]
    ),
    "lossless2-filters-wrap": Telling(
        largest_weights,
        [
            Misreading(apply_filters, "wrap(mean)", "mean"),
            Misreading(apply_filters, "wrap(scale)", "scale"),
            Misreading(apply_filters, "2**22 - 1", "2**23"),
        ],
    ),
    "lossless2-prediction-past-white": Telling(
        black_and_white,
        [
            Misreading(Prediction.__init__, "4080", "4095"),
            Misreading(
                Prediction.learn, "np.sign(error) * (np.minimum(abs(error), 64) // 2)", "error.clip(-64, 64) // 2"
            ),
        ],
    ),
    "lossless2-phrase-of-sixteen-children": Telling(
        many_children, [Misreading(Reader.goes_on, "min(count, 15)", "count")]
    ),
    "lossless2-most-visits": Telling(most_visits, [Misreading(Reader.read, "4095", "65535")]),
    "jpeg-run-holding-937-bits": Telling(holding_937_bits, [Misreading(Writer.usual_run, "<= 937", "< 937")]),
    "jpeg-symbols-twice": Telling(
        symbols_twice,
        [Misreading(read_table, "codes.setdefault(symbol, (code, length))", "codes[symbol] = code, length")],
    ),
}
