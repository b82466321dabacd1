"""From a tuning and a quality to a tile's colour axes and steps."""

from dataclasses import dataclass, replace

import numpy as np

from nrq.methods.mixture import eye
from nrq.methods.mixture.efforts import Search
from nrq.methods.mixture.header import GREY, START_UNIT, STEPS_PER_OCTAVE, Header, Matrix
from nrq.methods.protocol import Layout, Samples
from nrq.native.mixture.constants import MAX_STEP
from nrq.native.mixture.encoding import Task
from nrq.stages.masking import Masking, Plane

STEP_PER_QUALITY = 4.4  # in 1/64 octave
LAMBDA = 0.46  # the squared error, in steps, that one bit is worth
PLANE_UNITS = 2048  # the colour matrix times the planes, for one level of 255
MOVING_QUANTILE = 0.8
FIRST_BLOCK = 32  # a usual side, where the start matters

# The headers at quality 0.
FOR_PSNR = Header(step=704)
FOR_THE_EYE = Header(
    step=688,
    map_side=eye.MAP_SIDE,
    lift=3,  # gives back some of the contrast that quantising towards zero takes from texture
    colour=((74, 83, -13), (74, -45, -13), (74, 19, 115)),  # luma, red against green, blue against yellow
    chroma_steps=(20, 14),
    tilts=((0, 12, 27, 44), (18, 38, 60, 90)),
)


@dataclass(frozen=True, eq=False)
class TunedTile:
    """A tile with all that can be settled before the quality is known."""

    samples: Samples
    layout: Layout
    header: Header
    masking: Masking | None = None
    seams: eye.Seams = eye.NO_SEAMS

    def step(self, quality: float) -> float:
        return max(self.header.step - STEP_PER_QUALITY * quality, 0)

    def task(self, quality: float, search: Search, tolerance: Plane | None = None) -> Task:
        """`tolerance` allows each square so many octaves more error."""
        centre = 0 if tolerance is None else self._centre(tolerance)
        exact = min(max(self.step(quality) + STEPS_PER_OCTAVE * centre, 0), MAX_STEP)
        header = replace(self.header, step=round(exact), max_halvings=search.max_halvings, starts=self._starts())
        error_bits = 2 ** ((header.step - exact) / 32) / LAMBDA  # lambda fills in between whole steps
        search = search.at(quality, for_the_eye=self.masking is not None)
        task = Task(self.samples, self.layout.native, bytes(header), error_bits, (search.luma, search.chroma))
        if self.masking:
            emphasis = eye.emphasis(self.masking, quality, self.seams, 0 if tolerance is None else tolerance - centre)
        elif tolerance is not None:
            emphasis = eye.plain_emphasis(tolerance - centre)
        else:
            return task
        return replace(task, **emphasis._asdict())

    def _centre(self, tolerance: Plane) -> float:
        """What the header's step takes. With no map it must suit what moves, since little else gets levels."""
        return float(tolerance.mean() if self.header.map_side else np.quantile(tolerance, MOVING_QUANTILE))

    def _starts(self) -> tuple[int, ...]:
        low, high = self.layout.window
        mean = self.samples[:FIRST_BLOCK, :FIRST_BLOCK].mean((0, 1))
        planes = np.linalg.solve(self.header.colour, PLANE_UNITS * ((mean - low) * 255 / max(high - low, 1) - 128))
        return tuple(np.rint(planes / START_UNIT).clip(-127, 127).astype(int).tolist())


def tuned(samples: Samples, layout: Layout, tune: str, screen_tools: bool) -> TunedTile:
    header = replace(FOR_PSNR if tune == "psnr" else FOR_THE_EYE, screen_tools=screen_tools)
    if layout.channels == 1:
        header = replace(header, colour=GREY)
    elif tune == "psnr":
        header = replace(header, colour=principal_axes(samples))
    return TunedTile(samples, layout, header, eye.masking_of(samples, layout) if header.map_side else None)


def principal_axes(samples: Samples) -> Matrix:
    """The axes along which nearby pixels differ, strongest first: differences, not colours, are what costs bits."""
    sparse = samples[::4, ::4].astype(np.int64)
    differences = np.concatenate([np.diff(sparse, axis=axis).reshape(-1, 3) for axis in (0, 1)]).T.copy()
    usual = np.array([[1, 1, 1], [1, 0, -1], [0.1, -0.2, 0.1]])  # settles ties, as in a grey or flat picture
    axes = np.linalg.eigh(np.einsum("ik,jk->ij", differences, differences) + usual.T @ usual)[1][:, ::-1]
    axes *= np.where(np.diag(usual @ axes) < 0, -1, 1)
    return tuple(map(tuple, np.rint(127 * axes).astype(int).tolist()))
