"""What sets one two-stage method apart from the others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from nrq.methods.protocol import Arrays
from nrq.methods.universal.scans import Scan
from nrq.stages.range_coding import RangeDecoder, RangeEncoder
from nrq.stages.two_stage import Blocks, CodeT, Family

SettingsT = TypeVar("SettingsT")
Indices = NDArray[np.int32]


class SecondStage(Protocol[CodeT]):
    """Codes blocks, given each one's choice among some codes. What it writes and reads are whole-number symbols."""

    @property
    def codes(self) -> Sequence[CodeT]: ...

    def scaled(self, scale: float) -> "SecondStage[CodeT]":
        """With steps that many times as coarse, if its codes have steps."""

    def quantise(self, blocks: Blocks, choices: Indices, rate_weight: float, adaptive: bool) -> Indices: ...

    def write(self, encoder: RangeEncoder, choices: Indices, symbols: Indices, adaptive: bool, columns: int) -> None:
        """`columns` is the width of the grid of blocks."""

    def read(self, decoder: RangeDecoder, choices: Indices, adaptive: bool, columns: int) -> Indices: ...

    def reconstruct(self, choices: Indices, symbols: Indices) -> Blocks: ...

    def entropy(self, choices: Indices, symbols: Indices) -> float:
        """The symbols' ideal length in bits, under the designed entropy codes."""


class CodeKind(Protocol[CodeT]):
    """How the codes of a family are stored, and put to use."""

    has_steps: bool
    most_codes: int

    def family(self, settings: Any) -> Family[CodeT]: ...

    def pack(self, codes: Sequence[CodeT]) -> Arrays: ...

    def unpack(self, arrays: Arrays, count: int) -> Callable[[int], CodeT]:
        """Validates the arrays of `count` codes, and returns what builds one of them."""

    def second_stage(self, codes: Sequence[CodeT]) -> SecondStage[CodeT]: ...


@dataclass(frozen=True)
class Recipe(Generic[SettingsT, CodeT]):
    kind: CodeKind[CodeT]
    scan: Scan
    settings: SettingsT
    paper_settings: SettingsT
    codebook: str
    paper_codebook: str
    coarsest_rate_weight: float  # at quality 0
    default_quality: float = 60

    def rate_weight(self, quality: float) -> float:
        """The paper's lambda, which halves for every ten points of quality."""
        return float(self.coarsest_rate_weight * 2 ** (-quality / 10))
