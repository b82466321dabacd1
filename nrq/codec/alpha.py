"""Alpha in a payload of its own, as formats/container.md specifies under "Alpha".

lossy alpha -> a grey `mixture` payload -> flags that snap pixels back to fully clear or fully opaque
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nrq.codec.parts import EXACT_METHOD
from nrq.container.fields import string, varint
from nrq.methods import table
from nrq.methods.protocol import Job, Layout, Samples
from nrq.native import alpha as kernels

METHOD_WITH_KINDS = 13  # under the others, alpha is a bare `lossless` payload
EXACT_KIND, LOSSY_KIND = b"\0", b"\1"
EXACT_QUALITY = 100
LEAST_LOSSY_DEPTH = 8
SQUARED_ERRORS_PER_BIT = 6  # what a bit is worth, in units of the mean squared error of the soft pixels


def may_be_lossy(row: table.Row) -> bool:
    return row.id == METHOD_WITH_KINDS


@dataclass(frozen=True)
class AlphaCoder:
    """Codes alpha for files of one method. With no `quality`, it is exact."""

    row: table.Row
    quality: float | None = None

    def encode(self, alpha: Samples, layout: Layout, job: Job[Any, Any]) -> bytes:
        """`job` is that of the tile's colours. The result is lossy only if that is smaller."""
        method = table.by_name(EXACT_METHOD).method
        encoder = method.encoder(alpha, layout, Job(method.default_settings(False), None, effort=job.effort))
        exact = encoder(method.traits.default_quality).payload
        if not may_be_lossy(self.row):
            return exact
        exact = EXACT_KIND + exact
        if self.quality is None or self.quality >= EXACT_QUALITY or layout.depth < LEAST_LOSSY_DEPTH:
            return exact
        return min(exact, self._lossy(alpha, layout, job, self.quality, len(exact)) or exact, key=len)

    def decode(self, payload: bytes, layout: Layout, model: Any) -> Samples:
        if may_be_lossy(self.row):
            return kernels.decode(model.native, payload, layout.native)
        return table.by_name(EXACT_METHOD).method.decode(payload, layout, None)

    def _lossy(self, alpha: Samples, layout: Layout, job: Job[Any, Any], quality: float, limit: int) -> bytes | None:
        peak = layout.window[1]
        clear, opaque = alpha == 0, alpha == peak
        soft = ~(clear | opaque)
        if not soft.any():  # the flags would have to say it all
            return None
        method = self.row.method
        job = replace(job, settings=method.default_settings(False), tune="psnr", grain=False, transfer=None)
        grey = method.encoder(alpha, layout, job)(quality)
        decoded = grey.reconstruction()
        reaches = [int(decoded.max(where=clear, initial=0)), peak - int(decoded.min(where=opaque, initial=peak))]
        error = float(np.square(decoded[soft].astype(np.float64) - alpha[soft]).mean())
        error_bits = 1 / (SQUARED_ERRORS_PER_BIT * max(error, math.ulp(1)))
        flags = kernels.encode_snaps(alpha, decoded, layout.native, reaches, error_bits, limit)
        return None if flags is None else LOSSY_KIND + b"".join(map(varint, reaches)) + string(flags) + grey.payload
