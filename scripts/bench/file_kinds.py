"""A picture as each kind of file that libnrq decodes, for the benchmarks of other processors."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PIL import Image

import nrq
from scripts.bench.jpeg_sets import saved

JPEG_QUALITY = 75


def _recompressed(image: Image.Image) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "photo.jpg")
        path.write_bytes(saved(image, JPEG_QUALITY))
        return nrq.encode(path, lossless=True)


ENCODERS: dict[str, Callable[[Image.Image], bytes]] = {
    "lossy": nrq.encode,
    "lossless": partial(nrq.encode, lossless=True),
    "jpeg": _recompressed,
}
