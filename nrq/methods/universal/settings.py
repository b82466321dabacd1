"""The settings of the five methods. All but one shape a codebook, which then needs none to be used."""

from dataclasses import dataclass

from nrq.errors import OptionError
from nrq.methods.settings import setting

QUALITY_RANGE = (-20, 120)  # targets may go past the ends of -q
MOST_RUNGS = 21
MOST_VECTOR_CODES = 512
MOST_CODEWORDS = 256
MOST_TRANSFORM_CODES = 128
LONGEST_SEGMENT = 256


def _qualities(spacing: int) -> tuple[int, ...]:
    return setting(tuple(range(0, 101, spacing)), "design a collection for each", within=QUALITY_RANGE, only="train")


def _codes(default: int, most: int) -> int:
    return setting(default, "most codes in a collection; 1 gives the one-stage code", within=(1, most), only="train")


def _halve_chroma(default: bool) -> bool:
    return setting(default, "code Cb and Cr at half the width and height", only="encode")


@dataclass(frozen=True)
class Settings:
    qualities: tuple[int, ...] = _qualities(20)
    codes: int = _codes(64, MOST_TRANSFORM_CODES)
    iterations: int = setting(6, "most iterations of the design, for each quality", within=(1, 1000), only="train")
    megapixels: float = setting(3.0, "how much of the pictures to train on, at most", within=(0.01, 100), only="train")
    halve_chroma: bool = _halve_chroma(False)

    def __post_init__(self) -> None:
        if len(self.qualities) > MOST_RUNGS:
            raise OptionError(f"setting qualities may list at most {MOST_RUNGS}, not {len(self.qualities)}")


@dataclass(frozen=True)
class PerceptualSettings(Settings):
    halve_chroma: bool = _halve_chroma(True)


@dataclass(frozen=True)
class VectorSettings(Settings):
    qualities: tuple[int, ...] = _qualities(10)
    codes: int = _codes(256, MOST_VECTOR_CODES)
    halve_chroma: bool = _halve_chroma(True)
    codewords: int = setting(16, "most codewords in a code", within=(1, MOST_CODEWORDS), only="train")


@dataclass(frozen=True)
class FixedDimensionSettings(VectorSettings):
    fixed_rate: bool = setting(False, "no entropy coding; codes grow with quality to `codewords`", only="train")


@dataclass(frozen=True)
class VariableDimensionSettings(VectorSettings):
    longest: int = setting(64, "most vectors that share a code", within=(1, LONGEST_SEGMENT), only="train")
