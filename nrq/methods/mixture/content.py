"""Whether palettes and copies pay on a tile. Searching for them is slow, so a sample is coded with and without."""

import math
from dataclasses import replace

import numpy as np

from nrq.methods.mixture.efforts import Search
from nrq.methods.mixture.header import GREY, step_in_levels, step_of
from nrq.methods.mixture.model import Model
from nrq.methods.mixture.tuning import tuned
from nrq.methods.protocol import Layout, Samples
from nrq.native.mixture import encoding
from nrq.native.mixture.encoding import Breadth, PlaneEffort
from nrq.stages.repetition import RankedPatches

LEAST_SAVING = 0.01  # of the tile's cost
HOPEFUL_SAVING = 0.1  # of a patch's cost; in a photograph, chance gives less
QUALITIES = (30, 70)  # of the trial: below, a patch has too few bits to judge by, and above, it takes longer

# No split is forced, as none is with the tools on: the two must differ in nothing else.
_EFFORT = PlaneEffort(
    search=Breadth(shortlist=2, trials=1),
    final=Breadth(shortlist=2, trials=1),
    keep_whole_below=60,
    smallest_area=64,
    filtered=False,
    wiener_penalty=math.inf,
)
_SEARCH = Search(max_halvings=0, luma=_EFFORT, chroma=_EFFORT)


def screen_tools_pay(samples: Samples, layout: Layout, model: Model, quality: float = 60) -> bool:
    quality = min(max(quality, QUALITIES[0]), QUALITIES[1])

    def costs(patch: Samples) -> tuple[float, float]:
        grey = (patch.sum(2, keepdims=True) // layout.channels).astype(patch.dtype)
        own = replace(layout, height=grey.shape[0], width=grey.shape[1], channels=1)
        return _cost(grey, own, model, quality, False), _cost(grey, own, model, quality, True)

    return RankedPatches(samples).tool_pays(costs, LEAST_SAVING, HOPEFUL_SAVING)


def _cost(grey: Samples, layout: Layout, model: Model, quality: float, screen_tools: bool) -> float:
    """The bits, and what the error is worth in bits."""
    task = tuned(grey, layout, "psnr", screen_tools).task(quality, _SEARCH)
    decoded = np.empty_like(grey)
    streams = encoding.encode(model.prices, task, decoded)
    step = step_in_levels(step_of(task.header)) * GREY[0][0] / 128 * max(layout.window[1] - layout.window[0], 1) / 255
    error = np.square(grey.astype(np.int64) - decoded).sum()
    return float(8 * (len(streams.levels) + len(streams.flags)) + task.error_bits * error / step**2)
