import math
import re
from dataclasses import dataclass, field

import numpy as np
import pytest

import nrq
from nrq.codec.passes import Pass
from nrq.codec.targets import PsnrTarget, SizeTarget, search
from nrq.imaging.metrics import psnr
from nrq.methods.protocol import Takes, Traits
from tests.codec.pictures import photo


@dataclass
class Curve:
    """Size and PSNR as functions of quality, and what each pass costs a method that reuses its first decisions."""

    warp: object
    drafts: bool = False
    draft_excess: float = 1.17
    cost: float = 0
    passes: list = field(default_factory=list)

    @property
    def traits(self):
        return Traits(Takes.COLOUR, 64, frozenset(), drafts=self.drafts)

    def __call__(self, quality, *, draft=False, measure=False):
        assert 0 <= quality <= 100
        if draft:
            self.cost += 0.15
        else:
            self.cost += 0.2 if self.passes and abs(quality - self.passes[0]) <= 8 else 1
            self.passes.append(quality)
        return self.at(quality, self.draft_excess, 3.5 * (self.draft_excess - 1)) if draft else self.at(quality)

    def at(self, quality, excess=1, shortfall=0):
        position = self.warp(quality)
        return Pass(bytes(round(excess * 1000 * math.exp(0.035 * position))), 22 + 0.25 * position - shortfall)

    def forget(self):
        self.passes.clear()


SMOOTH = [lambda q: q, lambda q: 0.6 * q + 20, lambda q: 1.4 * q - q * q / 200, lambda q: 0.6 * q + q * q / 200]


@pytest.mark.parametrize("warp", SMOOTH)
@pytest.mark.parametrize("draft_excess", [1.10, 1.17, 1.25])
def test_with_drafts_a_search_costs_under_two_encodes(warp, draft_excess):
    for quality in range(5, 100, 7):
        goal = Curve(warp).at(quality)
        by_size, by_psnr = Curve(warp, True, draft_excess), Curve(warp, True, draft_excess)
        assert 0.98 <= len(search(by_size, SizeTarget(len(goal.data), 1)).data) / len(goal.data) <= 1
        assert 0 <= search(by_psnr, PsnrTarget(goal.psnr)).psnr - goal.psnr <= 0.1
        assert max(by_size.cost, by_psnr.cost) < 2


@pytest.mark.parametrize("stair", [3, 10, 34])
def test_on_stairs_the_nearest_step_is_found(stair):
    def warp(quality):
        return quality // stair * stair

    for quality in range(stair, 100, stair):
        step = Curve(warp).at(quality)
        assert search(Curve(warp), SizeTarget(round(1.05 * len(step.data)), 1)) == step
        assert search(Curve(warp), PsnrTarget(step.psnr - 0.5)) == step


def test_dips_do_not_mislead_the_search():
    for size in range(1200, 30000, 1700):
        found = search(Curve(lambda quality: quality + 1.5 * math.sin(2 * quality)), SizeTarget(size, 1))
        assert 0.98 * size <= len(found.data) <= size


def test_a_knob_that_does_nothing_is_given_up_quickly():
    curve = Curve(lambda quality: 0)
    assert len(search(curve, SizeTarget(1050, 1)).data) == 1000
    assert len(curve.passes) <= 6


@pytest.mark.usefixtures("toys")
@pytest.mark.parametrize("method", ["mixture", "planar"])
class TestWholeFiles:
    pixels = photo(100, 150, channels=4)

    def test_size_and_bpp_count_everything(self, method):
        data = nrq.encode(self.pixels, method=method, size=60_000)
        assert 0.98 * 60_000 <= len(data) <= 60_000
        assert nrq.encode(self.pixels, method=method, bpp=32) == data

    @pytest.mark.parametrize("depth", [8, 16])
    def test_psnr_is_that_of_the_decoded_samples(self, method, depth):
        pixels = photo(100, 150, depth=depth)
        assert 35 <= psnr(pixels, nrq.decode(nrq.encode(pixels, method=method, psnr=35)), 2**depth - 1) <= 35.1

    def test_a_generous_size_gives_the_highest_quality(self, method):
        assert nrq.encode(self.pixels, method=method, size=10**400) == nrq.encode(self.pixels, 100, method=method)

    def test_an_impossible_size_names_one_that_works(self, method):
        with pytest.raises(nrq.TargetError) as refusal:
            nrq.encode(self.pixels, method=method, bpp=1e-9)
        size, bpp = re.search(r"is (\d+) bytes \((\S+) bpp", str(refusal.value)).groups()
        assert len(nrq.encode(self.pixels, method=method, size=int(size))) <= int(size)
        assert len(nrq.encode(self.pixels, method=method, bpp=float(bpp))) <= int(size)

    def test_an_impossible_psnr_names_one_that_works(self, method):
        pixels = photo(depth=16)
        with pytest.raises(nrq.TargetError) as refusal:
            nrq.encode(pixels, method=method, psnr=90)
        highest = float(re.search(r"possible is (\S+) dB", str(refusal.value))[1])
        assert psnr(pixels, nrq.decode(nrq.encode(pixels, method=method, psnr=highest)), 65535) >= highest


def test_passes_share_each_tiles_encoder_and_code_alpha_once(toys):
    nrq.encode(photo(100, 150, channels=4), method="mixture", psnr=40)
    assert len(toys["mixture"].jobs) == len(toys["lossless"].jobs) == 2


def test_a_picture_that_is_always_exact_meets_any_psnr(toys):
    assert not nrq.decode(nrq.encode(np.zeros((9, 9), np.uint8), method="mixture", psnr=200)).any()
