"""Training, and coding real files through the public API."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

import nrq
from nrq.imaging.metrics import psnr

Pixels = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Result:
    """A file, and what the decoder makes of it."""

    data: bytes
    decoded: Pixels
    psnr: float
    info: Any  # what nrq.info says of the file

    @property
    def bpp(self) -> float:
        return self.rate(8 * len(self.data))

    def rate(self, bits: float) -> float:
        """`bits` per pixel of this picture."""
        return float(bits / (self.decoded.shape[0] * self.decoded.shape[1]))


def grey(path: Path) -> Pixels:
    with Image.open(path) as image:
        return np.asarray(image.convert("L"))


def pictures_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix in (".png", ".webp"))


def code(pixels: Pixels, **options: Any) -> Result:
    """Encodes with the keywords of nrq.encode, and decodes."""
    codebook = options.get("codebook")
    data = nrq.encode(pixels, threads=1, **options)
    decoded = nrq.decode(data, codebook=codebook, threads=1)
    return Result(data, decoded, psnr(pixels, decoded), nrq.info(data, codebook=codebook))


def trained(cache: Path, sources: Sequence[Path | Pixels], **options: Any) -> "nrq.Codebook":
    """What nrq.train_codebook makes of these sources and keywords, kept in `cache` under a hash of both."""
    digest = hashlib.sha256(repr(sorted(options.items())).encode())
    for source in sources:
        digest.update(source.read_bytes() if isinstance(source, Path) else source.tobytes())
    path = cache / f"{options['method']}-{digest.hexdigest()[:12]}.nrqc"
    if not path.exists():
        nrq.train_codebook(sources, **options).save(path)
    return nrq.Codebook.load(path)
