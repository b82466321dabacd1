from dataclasses import dataclass

from nrq.methods.settings import setting

SIZES = (64, 128, 256, 512, 1024)
CODINGS = ("npnc", "fixed", "huffman", "average")  # a payload stores the position


@dataclass(frozen=True)
class Settings:
    codewords: int = setting(
        0, "codewords in each class; 0 is the codebook's own, or 512 with --paper and 1024 without", choices=(0, *SIZES)
    )
    means: str = setting("npnc", "with --paper, how means are coded", choices=CODINGS[:3], only="encode")
    addresses: str = setting("npnc", "with --paper, how addresses are coded", choices=CODINGS, only="encode")
    smoothing: bool = setting(True, "filter the low-activity blocks when decoding", only="encode")

    def size(self, paper: bool) -> int:
        return self.codewords or (512 if paper else 1024)
