"""The output stage against formats/mixture-output.md, as the second decoder follows it."""

from dataclasses import replace

import numpy as np
import pytest

import nrq
from nrq.container.fields import string
from nrq.methods.mixture import METHOD, efforts
from nrq.methods.mixture.header import Grain, PlaneGrain, with_output_tools
from nrq.methods.mixture.tuning import tuned
from nrq.methods.protocol import Layout
from nrq.native.mixture import encoding
from tests.methods.mixture.material import builtin_model, noise, photograph
from tests.methods.mixture.test_coding import portable_kernels
from tests.reference.mixture.header import Header
from tests.reference.mixture.output import WHITE, samples_of

COLOUR = {1: ((74,),), 3: ((74, 83, -13), (74, -45, -13), (74, 19, 115))}


def coded(samples):
    """A header, the streams after it, and the planes that they decode to."""
    layout = Layout(*samples.shape)
    tile = tuned(samples, layout, "visual", False)
    tile = replace(tile, header=replace(tile.header, colour=COLOUR[layout.channels]))
    task = tile.task(50, efforts.SEARCHES[1])
    streams = encoding.encode(builtin_model().prices, task)
    rest = string(streams.levels) + streams.flags
    # The planes do not depend on the matrix, so a small one shows them unclipped. Grey has none, and stays in range.
    factor = 32 if layout.channels == 3 else 74
    matrix = np.diag([factor] * 3).astype(np.int8).tobytes() if layout.channels == 3 else b""
    payload = task.header[:4] + matrix + task.header[4 + len(matrix) :] + rest
    deep = METHOD.decode(payload, replace(layout, depth=16, window=(0, 65535)), builtin_model())
    return task.header, rest, np.rint((deep * (WHITE / 65535) - 128 * 2048) / factor).astype(np.int64)


def random_grain(dice, planes, extreme):
    def plane():
        taps = dice.choice([-16, 16], 2) if extreme else dice.integers(-16, 17, 2)
        strengths = dice.choice([0, 255], 9) if extreme else dice.integers(0, 50, 9)
        return PlaneGrain(tuple(taps.tolist()), tuple(strengths.tolist()))

    return Grain((65530, 1) if extreme else (1000, 70_000), tuple(plane() for _ in range(planes)))


@pytest.mark.parametrize(("depth", "window"), [(8, (0, 255)), (4, (0, 15)), (16, (0, 65535)), (12, (700, 3000))])
@pytest.mark.parametrize(
    "samples",
    [photograph(37, 70), noise(9, 20, 3), photograph(1, 1), np.tile(photograph(3, 128)[..., :1] // 2 + 60, (1, 8, 1))],
    ids=["photograph", "extremes", "one pixel", "widest grey"],
)
def test_samples_are_as_specified(samples, depth, window):
    header, rest, planes = coded(samples)
    dice, layout = np.random.default_rng(depth), Layout(*samples.shape, depth, window)
    mild, wild = (random_grain(dice, layout.channels, extreme) for extreme in (False, True))
    chroma_only = replace(mild, planes=(PlaneGrain(), *mild.planes[1:]))
    cliff = b"\xff" + bytes(15)
    for curve, grain in (
        (None, None),
        (dice.bytes(16), None),
        (None, mild),
        (None, wild),
        (cliff, chroma_only),
        (b"\xff" * 16, wild),
    ):
        payload = with_output_tools(header, curve, grain) + rest
        expected = samples_of(Header(payload, *samples.shape, 2), np.moveaxis(planes, 2, 0), *window)
        assert np.array_equal(METHOD.decode(payload, layout, builtin_model()), expected)
        with portable_kernels():
            assert np.array_equal(METHOD.decode(payload, layout, builtin_model()), expected)


def test_fields_that_are_cut_short_or_out_of_range_are_refused():
    header, rest, _ = coded(photograph(8, 8))
    full = with_output_tools(header, bytes(16), Grain((0, 0), (PlaneGrain(),) * 3))
    METHOD.decode(full + rest, Layout(8, 8, 3), builtin_model())
    payloads = [full[:size] for size in range(len(header), len(full))]
    for taps in ((17, 0), (0, -17), (-128, 0)):
        payloads.append(
            with_output_tools(header, None, Grain((0, 0), (PlaneGrain(), PlaneGrain(), PlaneGrain(taps)))) + rest
        )
    for payload in payloads:
        with pytest.raises(nrq.FormatError):
            METHOD.decode(payload, Layout(8, 8, 3), builtin_model())
