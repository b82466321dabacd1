"""The C decoder of method 14 against the one that follows the specification."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from nrq.container import file
from nrq.container.frames import FrameHeader
from nrq.imaging.picture import Colour
from scripts.golden import FOLDER
from scripts.golden.encoded import coded, frame_of
from scripts.golden.improvised import Scene, improvised, run_of
from scripts.golden.lossless_player import play_deflated, play_lzw
from scripts.golden.random_references import exact, with_sheets
from scripts.golden.rejected.lossless import drawn, following
from tests.codec.agreement import both_agree, damaged_outcomes
from tests.methods.test_lossless import PHOTO, disc, screen
from tests.methods.test_lossless_references import dithered, halftone, page, pasted
from tests.reference.lossless.header import FILTERED, INDEXED, LZW, MATCHED, SHADED, STORED
from tests.reference.lossless.plan import FILTERED_BLOCK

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


def test_a_mode_that_draws_no_block_is_not_held_to_its_limits():
    assert both_agree(following(drawn(SHADED, 200, kinds=[FILTERED_BLOCK])))


@pytest.mark.parametrize("name", ["run-pages-of-changing-size", "random-run-every-mode"])
def test_damage_is_judged_alike(name):
    parsed = file.read((FOLDER / f"lossless2-{name}.nrq").read_bytes())
    assert False in damaged_outcomes(replace(parsed, frames=parsed.frames[:3]), 12)
