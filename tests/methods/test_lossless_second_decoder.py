"""The C decoder of method 14 against the one that follows the specification."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from random import Random
from unittest import mock

import numpy as np
import pytest

from nrq.container import file
from nrq.container.frames import FrameHeader
from nrq.imaging.picture import Colour
from scripts.golden import FOLDER
from scripts.golden.encoded import coded, frame_of
from scripts.golden.improvised import Scene, improvised, run_of
from scripts.golden.lossless_player import Script, decisions_of_colours, perform, play_deflated, play_lzw
from scripts.golden.random_references import exact, with_sheets
from tests.codec.agreement import both_agree, damaged_outcomes
from tests.methods.test_lossless import PHOTO, disc, screen
from tests.methods.test_lossless_references import dithered, halftone, page, pasted
from tests.reference import lossless
from tests.reference.lossless import indexed, lzw, pixels, plan
from tests.reference.lossless.header import FILTERED, INDEXED, LZW, MATCHED, SHADED, STORED, UNCHANGED
from tests.reference.lossless.plan import DRAWN_BLOCK, FILTERED_BLOCK, Patch

FACE = PHOTO[100:124, 200:230]
RUNS = {
    "dither": [dithered(PHOTO[100:124, x : x + 30]) for x in (200, 201)],
    "halftone": [halftone(50)],
    "pages": [page(0)[:30, :60], page(1)[:33, :51]],
    "photograph in a screen": [pasted(screen(40, 70), PHOTO[100:124, x : x + 32], 16, 8) for x in (200, 203)],
    "coming back": [FACE, FACE[::-1], FACE, FACE],
    "mask": [disc(30), np.roll(disc(30), 1, 0)],
}


@pytest.mark.parametrize("name", RUNS)
def test_real_encodes(name):
    assert both_agree(coded(*map(frame_of, RUNS[name]), lossless=True, effort=7)())


@pytest.mark.parametrize("seed", range(14))
def test_improvised_runs(seed):
    dice, mode = Random(seed), (STORED, FILTERED, MATCHED, SHADED, INDEXED, INDEXED, LZW)[seed % 7]
    depth = 8 if mode == LZW else dice.choice([2, 8, 8, 16])
    colour = dice.choice([Colour.GREY, Colour.RGB, Colour.CMYK][: 3 - (mode == LZW)])
    size, other = ((dice.randint(1, 26), dice.randint(1, 14)) for _ in range(2))
    first = FrameHeader(*size, colour, depth, alpha=dice.random() < 0.4, window=(0, 2**depth - 1))
    players = [play_lzw if mode == LZW else exact(mode)] * 4 + [exact(MATCHED)] + [play_deflated] * (depth > 2)
    scenes = [Scene(header, [dice.choice(players)]) for header in run_of(first, [size, other, size])]
    assert both_agree(improvised(14, scenes, seed, with_sheets(14, 6, depth) if seed % 2 else None))


def performed(script, first=None, depth=8):
    """A grey key frame and a follower. The second decoder plays on past a broken rule, so nothing else is amiss."""
    headers = run_of(FrameHeader(8, 8, depth=depth, window=(0, 2**depth - 1)), [(8, 8)])
    players = first or exact(STORED), partial(perform, script=replace(script, follows=True))
    with ExitStack() as patches:
        for module in (lossless, plan, pixels, indexed, lzw):
            patches.enter_context(mock.patch.object(module, "require"))
        scenes = [Scene(header, [player]) for header, player in zip(headers, players, strict=True)]
        return improvised(14, scenes, 0, with_sheets(14, 5, depth))


def drawn(mode=MATCHED, levels=4, **fields):
    return Script(mode, levels=[range(levels)], **fields)


def palette(*greys):
    return [True, *decisions_of_colours({indexed.colour_of((grey, 0, 0, 0)) for grey in greys}, [3])]


def lzw_area(x):
    return Script(LZW, then=[0, 7, x, 0, 3, 3, 0, 0, 50])


def one_colour(past):
    """Four bytes pay for 64 rows of 64 pixels, when no stretch repeats."""
    player = partial(perform, script=drawn(INDEXED, then=[*palette(1), *[False] * 400]))
    data = improvised(14, [Scene(FrameHeader(64, 64 + past), [player])], 0, None)
    assert len(file.read(data).frames[0].tiles[0][0]) == 4
    return data


def unchanged(past):
    parsed = file.read(performed(Script(UNCHANGED)))
    key, follower = parsed.frames
    return file.write(
        replace(parsed, frames=(key, replace(follower, header=replace(follower.header, height=8 - past))))
    )


WHOLE, DOT = Patch(0, 0, 8, 8, 1, 0, 0), Patch(3, 3, 1, 1, 1, 0, 0)
FROM_ABOVE = Patch(0, 2, 8, 6, 0, 0, -2)
KEEPS_AND_BREAKS = {
    "a guide's distance": lambda past: performed(drawn(guides=[FROM_ABOVE._replace(dy=past - 2)])),
    "a guide from the tile with kinds": lambda past: performed(drawn(guides=[FROM_ABOVE], kinds=[DRAWN_BLOCK] * past)),
    "a guide from the tile, filtered": lambda past: performed(
        drawn(FILTERED if past else MATCHED, guides=[FROM_ABOVE])
    ),
    "a copy of itself": lambda past: performed(drawn(copies=[Patch(2, 2, 3, 3, 0, past - 1, 0)])),
    "a copy from below": lambda past: performed(drawn(copies=[Patch(2, 2, 3, 3, 0, -1, past)])),
    "a guide's right edge": lambda past: performed(drawn(guides=[Patch(past, 2, 8, 1, 0, -past, -2)])),
    "a source's edge": lambda past: performed(drawn(guides=[FROM_ABOVE._replace(dx=past)])),
    "the area of guides": lambda past: performed(drawn(guides=[WHOLE] * 4 + [DOT] * past)),
    "the number of copies": lambda past: performed(drawn(copies=[DOT] * (8 + past))),
    "sixteen shades": lambda past: performed(drawn(SHADED, 16 + past, then=[0] * 72)),
    "slow pixels": one_colour,
    "a top of 255": lambda past: performed(drawn(INDEXED, 256 + past), depth=9),
    "an unchanged size": unchanged,
    "a colour twice": lambda past: performed(
        drawn(INDEXED, same_levels=True, then=[True, True, *palette(2 - past)]),
        partial(perform, script=drawn(INDEXED, then=palette(0, 1))),
    ),
    "an area inside the tile": lambda past: performed(lzw_area(4 + past)),
    "the depth of LZW": lambda past: performed(lzw_area(0), depth=8 + past),
}


@pytest.mark.parametrize("rule", KEEPS_AND_BREAKS)
def test_a_rule_falls_in_the_same_place(rule):
    assert [both_agree(KEEPS_AND_BREAKS[rule](past)) for past in (0, 1)] == [True, False]


def test_visits_stop_at_their_most():
    """With no room, a pixel is two flags: no clear, and the lower colour. The last row is left to chance."""
    colours = decisions_of_colours({0, indexed.colour_of((9, 0, 0, 0))}, [255])
    script = Script(LZW, then=[0, 0, 0, 0, 71, 65, 0, 0, 0, True, *colours, *[False] * (2 * 72 * 65)])
    assert both_agree(improvised(14, [Scene(FrameHeader(72, 66), [partial(perform, script=script)])], 0, None))


def test_a_mode_that_draws_no_block_is_not_held_to_its_limits():
    assert both_agree(performed(drawn(SHADED, 200, kinds=[FILTERED_BLOCK])))


@pytest.mark.parametrize("name", ["run-pages-of-changing-size", "random-run-every-mode"])
def test_damage_is_judged_alike(name):
    parsed = file.read((FOLDER / f"lossless2-{name}.nrq").read_bytes())
    assert False in damaged_outcomes(replace(parsed, frames=parsed.frames[:3]), 12)
