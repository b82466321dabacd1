"""From a tuning and a quality to a tile's colour axes and steps."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from nrq.methods.mixture.efforts import Search
from nrq.methods.mixture.header import GREY, Header, Matrix
from nrq.methods.protocol import Layout, Samples
from nrq.native.mixture.constants import MAX_STEP, ROOT, STEP_MAP_LIMIT, STEP_MAP_UNIT
from nrq.native.mixture.encoding import Task
from nrq.stages.masking import masking_octaves

STEP_PER_QUALITY = 4.4  # in 1/64 octave
LAMBDA = 0.46  # the squared error, in steps, that one bit is worth
LUMA_WEIGHTS = (0.3, 0.6, 0.1)

# The headers at quality 0.
FOR_PSNR = Header(step=704)
FOR_THE_EYE = Header(
    step=684,
    map_side=32,
    lift=3,  # gives back some of the contrast that quantising towards zero takes from texture
    colour=((74, 83, -13), (74, -45, -13), (74, 19, 115)),  # luma, red against green, blue against yellow
    chroma_steps=(18, 16),
    tilts=((0, 6, 26, 56), (18, 38, 60, 90)),
)


@dataclass(frozen=True, eq=False)
class TunedTile:
    """A tile with all that can be settled before the quality is known."""

    samples: Samples
    layout: Layout
    header: Header
    step_map: NDArray[np.int8] | None = None

    def task(self, quality: float, search: Search) -> Task:
        exact = max(self.header.step - STEP_PER_QUALITY * quality, 0)
        header = replace(self.header, step=min(round(exact), MAX_STEP), max_halvings=search.max_halvings)
        error_bits = 2 ** ((header.step - exact) / 32) / LAMBDA  # lambda fills in between whole steps
        efforts = search.luma, search.chroma
        return Task(self.samples, self.layout.native, bytes(header), header.colour, error_bits, efforts, self.step_map)


def tuned(samples: Samples, layout: Layout, tune: str, screen_tools: bool) -> TunedTile:
    header = replace(FOR_PSNR if tune == "psnr" else FOR_THE_EYE, screen_tools=screen_tools)
    if layout.channels == 1:
        header = replace(header, colour=GREY)
    elif tune == "psnr":
        header = replace(header, colour=principal_axes(samples))
    return TunedTile(samples, layout, header, _step_map(samples, layout, header.map_side) if header.map_side else None)


def principal_axes(samples: Samples) -> Matrix:
    """The axes along which nearby pixels differ, strongest first: differences, not colours, are what costs bits."""
    sparse = samples[::4, ::4].astype(np.int64)
    differences = np.concatenate([np.diff(sparse, axis=axis).reshape(-1, 3) for axis in (0, 1)]).T.copy()
    usual = np.array([[1, 1, 1], [1, 0, -1], [0.1, -0.2, 0.1]])  # settles ties, as in a grey or flat picture
    axes = np.linalg.eigh(np.einsum("ik,jk->ij", differences, differences) + usual.T @ usual)[1][:, ::-1]
    axes *= np.where(np.diag(usual @ axes) < 0, -1, 1)
    return tuple(map(tuple, np.rint(127 * axes).astype(int).tolist()))


def _step_map(samples: Samples, layout: Layout, side: int) -> NDArray[np.int8]:
    low, high = layout.window
    luma = np.full(samples.shape[:2], -low, np.float32)
    for channel, weight in enumerate(LUMA_WEIGHTS if layout.channels == 3 else (1,)):
        luma += samples[..., channel] * np.float32(weight)
    scaled = luma.clip(0) * np.float32(255 / max(high - low, 1))
    padded = np.pad(scaled, ((0, -layout.height % ROOT), (0, -layout.width % ROOT)), "symmetric")
    entries = np.rint(masking_octaves(padded, side) * (64 / STEP_MAP_UNIT))
    step_map: NDArray[np.int8] = entries.clip(-STEP_MAP_LIMIT, STEP_MAP_LIMIT).astype(np.int8)
    return step_map
