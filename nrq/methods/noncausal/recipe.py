"""The choices behind an encode or a training, whichever method's settings they came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from nrq.errors import OptionError

PREDICTORS = ("none", "causal", "noncausal")
MOST_STAGES = 32
MOST_CODEWORDS = 4096


@dataclass(frozen=True)
class Prediction:
    """How to find a plane's predictor."""

    kind: str = "noncausal"
    estimates: str = "fixed"  # or "ml", or "approximate"
    order: int = 1
    neumann: bool = True
    backward: bool = False
    steady: bool = False  # the closed form, instead of the Riccati iteration
    band: int = 8
    cushion: float = 0.002  # kappa: how far the interactions keep from the edge of the parameter space
    tolerance: float = 1e-4  # delta: where the Riccati iteration stops


@dataclass(frozen=True)
class Recipe:
    prediction: Prediction
    quadtree: bool

    # The closed loop.
    most_stages: int = MOST_STAGES
    restore: bool = True
    from_scratch: bool = False

    # The open loop, which the papers describe.
    ladder: Sequence[tuple[int, ...]] = ()  # the stages' codebook sizes, at evenly spaced qualities from 0 to 100
    scalar: bool = False
    gamma: float = 0
    selector: float = 0
    break_even: bool = False
    distortion: float = 0


def refuse_changes(settings: Any, defaults: Any, names: Sequence[str], condition: str) -> None:
    """A setting that does not apply is an error, never ignored."""
    for name in names:
        if getattr(settings, name) != getattr(defaults, name):
            raise OptionError(f"setting {name} applies only {condition}")
