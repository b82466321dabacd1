"""Times nrqdec on the slowest payloads that we know for methods 12 to 14: the figures in formats/container.md.

They are made small, by the second decoders, and repeated. The time for the work that a file is allowed is scaled from
that of a sample or a block. It errs high, since some of their decisions, such as signs, cannot be had without bytes.
"""

import resource
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random
from typing import Any, NamedTuple
from unittest import mock

import click
import numpy as np

from nrq.codebooks import lookup
from nrq.container import file, limits
from nrq.container.codebook import from_arrays
from nrq.container.frames import JPEG_ID, LOSSLESS_ID, MIXTURE_ID, FrameHeader
from nrq.imaging.picture import Colour
from scripts.golden import forging, lossless_player, mixture_player
from scripts.golden.improvised import Player, Scene, improvised
from scripts.golden.lossless_player import Script, number, perform
from scripts.golden.random_references import lossy, with_sheets
from scripts.golden.rejected import jpeg, lossless
from tests.reference.jpeg.band import read_band
from tests.reference.jpeg.codebook import Codebook
from tests.reference.jpeg.recipe import read_recipe
from tests.reference.lossless.header import FILTERED, INDEXED, LZW, MATCHED, STORED
from tests.reference.lossless.indexed import shades_of
from tests.reference.lossless.plan import Patch
from tests.reference.mixture.codes import Codes

SIDE = 64
WHOLE = Patch(0, 0, SIDE, SIDE, 1, 0, 0)
DEEPEST_FORKS = [shades_of(colour) for colour in (0, *(1 << bit for bit in range(32)))]
EAGER = {"referred": True, "changed": True, "paired": True, "whole": False, "mended": True, "classed": True}


class Allowance(NamedTuple):
    unit: str
    free: int
    per_byte: int


FOLLOWERS = Allowance(
    "sample", limits.FREE_SAMPLES * limits.FOLLOWER_DISCOUNT, limits.SAMPLES_PER_BYTE * limits.FOLLOWER_DISCOUNT
)
SLOW_PIXELS, BLOCKS = Allowance("slow pixel", 0, 1024), Allowance("block", 2**21, 256)


def repeated(content: bytes, times: int) -> bytes:
    parsed = file.read(content)
    return file.write(replace(parsed, frames=parsed.frames * times))


def exact(script: Script, colour: Colour, alpha: bool, times: int, depth: int = 8) -> tuple[bytes, int]:
    """A flat key frame and a follower, in which every flag is false and every residual the same. With its pixels."""

    def with_chance(stream: Any, chance: int) -> Any:
        stream.wishes = stream.wishes or [False]
        return plain.with_chance(stream, chance)

    def rank(stream: Any, model: Any, shift: int, most: int) -> Any:
        stream.wishes = stream.wishes or [*number(min(3, most) >> shift), *[0] * (shift > 0)][::-1]
        return plain.rank(stream, model, shift, most)

    plain, key = lossless_player.Improviser, FrameHeader(SIDE, SIDE, colour, depth, alpha, window=(0, 2**depth - 1))
    scripts = {
        key: Script(STORED, levels=[[1]] * key.channels),
        replace(key, follows=True): replace(script, follows=True),
    }
    scenes = [Scene(header, [partial(perform, script=its)]) for header, its in scripts.items()]
    with mock.patch.object(
        lossless_player, "Improviser", type("", (plain,), {"with_chance": with_chance, "rank": rank})
    ):
        return repeated(improvised(LOSSLESS_ID, scenes, 0, None), times), times * key.pixels


def mixture(players: list[Player], times: int) -> tuple[bytes, int]:
    """Blocks of 4 x 4 that are full of levels, under every filter. With its samples."""

    def flag(stream: Any, name: str, *context: int) -> Any:
        stream.wishes = [EAGER.get(name, "split" in name)]
        return Codes.flag(stream, name, *context)

    def bits(stream: Any, n: int) -> Any:
        stream.code = stream.range - 1
        return Codes.share(stream, range(2**n + 1))

    ends = np.tile(np.array([1, 2, *range(32755, 32769)], np.uint16), (5600, 1))
    book = from_arrays(
        MIXTURE_ID, {**with_sheets(MIXTURE_ID, 2).arrays, "luma.level_ends": ends, "chroma.level_ends": ends}
    )
    key = FrameHeader(SIDE, SIDE, Colour.RGB)
    scenes = [Scene(replace(key, follows=index > 0), [player]) for index, player in enumerate(players)]
    eager = type("", (mixture_player.Improviser,), {"flag": flag, "bits": bits})
    with mock.patch.object(mixture_player, "Improviser", eager):
        return repeated(improvised(MIXTURE_ID, scenes, 0, book), times), times * len(players) * 3 * key.pixels


def jpeg_blocks(bands: int) -> tuple[bytes, int]:
    """Every coefficient has the longest exponent, and every block teaches. With its blocks."""

    def decision(stream: Any, probability: int) -> int:
        split, bit = (stream.range >> 16) * probability, probability > 1 << 15
        stream.narrow(*((0, split) if bit else (split, stream.range - split)))
        return int(bit)

    arrays = {name: np.zeros_like(array) for name, array in lookup.builtin("jpeg").arrays.items()}
    arrays["table.squash"] = np.repeat(np.array([65535, 1], np.uint16), [256, 768])
    image = jpeg.image(samplings=[0x11] * 3, size=(64, 32 * bands), band_rows=4, bands=bands)
    _, (read,) = read_recipe(jpeg.recipe(image))
    stream = type("", (lossless_player.Improviser,), {"decision": decision})(Random(0), iter([1, 0, 1] * 3))
    read_band(stream, Codebook(arrays), read, read.bands[0])
    coded = jpeg.payload(jpeg.recipe(image), *[stream.written()] * bands)
    return forging.embedding(from_arrays(JPEG_ID, arrays), forging.frame(coded), method_id=JPEG_ID), bands * 8 * 4 * 3


def cases() -> Iterator[tuple[str, Allowance, int, Callable[[], tuple[bytes, int]]]]:
    """The number is that of the units in each that the maker counts."""
    yield "12, longest values", BLOCKS, 1, partial(jpeg_blocks, 400)
    finest = partial(lossy, max_halvings=0, screen_tools=False, map_side=16, grain=True, wildness=0.5)
    yield "13, predicted", FOLLOWERS, 1, partial(mixture, [finest(curve=True)], 1000)
    yield "13, pairs from sheets", FOLLOWERS, 1, partial(mixture, [finest()], 500)
    yield "13, pairs from frames too", FOLLOWERS, 1, partial(mixture, [finest()] * 3, 200)
    weights = [0, *(each for taps in (26, 18) for each in number(5) * taps)]
    guided = Script(FILTERED, levels=[range(256)] * 5, guides=[WHOLE] * 4, then=weights)
    yield "14, filtered", FOLLOWERS, 5, partial(exact, guided, Colour.CMYK, True, 1000)
    spelt = Script(MATCHED, levels=[range(256)] * 2, guides=[WHOLE] * 4)
    yield "14, matched", FOLLOWERS, 2, partial(exact, spelt, Colour.GREY, True, 1000)
    deep = replace(spelt, mode=INDEXED, levels=[range(256)] * 4, then=lossless.palette(DEEPEST_FORKS, [255] * 4))
    yield "14, indexed", SLOW_PIXELS, 1, partial(exact, deep, Colour.RGB, True, 100)
    colours = lossless.palette([*DEEPEST_FORKS, *((3, 0, *divmod(each, 16)) for each in range(223))], [255] * 4)
    phrases = Script(LZW, then=[1, False, 0, 0, SIDE - 1, SIDE - 1, False, True, 0, *colours])
    yield "14, LZW", SLOW_PIXELS, 1, partial(exact, phrases, Colour.RGB, True, 50)


def seconds_for(command: list[str], content: bytes) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([*command, "-", "-"], input=content, stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


@click.command()
@click.argument("nrqdec", type=click.Path(exists=True, path_type=Path), default="out/lib/nrqdec")
def main(nrqdec: Path) -> None:
    """Print the time of one core that NRQDEC takes for a file's free work, and for each further byte."""
    for name, allowed, units, make in cases():
        content, count = make()
        for flags in ([], ["--portable"]):
            each = seconds_for([str(nrqdec), *flags], content) / (count * units)
            click.echo(
                f"{' '.join([name, *flags]):38} {1e9 * each:7.0f} ns a {allowed.unit:10}"
                f" {each * allowed.free:5.0f} s free {1e3 * each * allowed.per_byte:6.1f} ms a byte"
            )


if __name__ == "__main__":
    main()
