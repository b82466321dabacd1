"""What `--set` can change."""

from dataclasses import dataclass

from nrq.methods.settings import CodebookLimits, setting


@dataclass(frozen=True)
class Settings(CodebookLimits):
    screen: str = setting("auto", "palette and copied blocks", choices=("auto", "on", "off"), only="encode")
    start: str = setting(
        "builtin",
        "add to the built-in codebook what pays, or design a general one from the previous or from scratch",
        choices=("builtin", "previous", "scratch"),
        only="train",
    )
    sheets: bool = setting(True, "whether the codebook may hold pieces of the pictures", only="train")
    rounds: int = setting(5, "passes of coding and refitting", within=(1, 1000), only="train")
    crops: int = setting(250, "256x256 crops coded in each of the last rounds", within=(1, 10**6), only="train")
