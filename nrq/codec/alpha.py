"""Alpha in a payload of its own, as formats/container.md specifies under "Alpha".

lossy alpha -> a grey `mixture` payload -> flags that snap pixels back to fully clear or fully opaque
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from nrq.container.fields import string, varint
from nrq.container.frames import LOSSLESS_ID, METHODS_WITH_REFERENCES, MIXTURE_ID
from nrq.methods import table
from nrq.methods.protocol import Job, Layout, Method, Samples
from nrq.native import alpha as kernels

METHOD_WITH_KINDS = MIXTURE_ID  # under the others, alpha is a bare `lossless` payload
FIRST_LOSSLESS_ID = 2
EXACT_KIND, LOSSY_KIND = b"\0", b"\1"
EXACT_QUALITY = 100
LEAST_LOSSY_DEPTH = 8
SQUARED_ERRORS_PER_BIT = 6  # what a bit is worth, in units of the mean squared error of the soft pixels


def may_be_lossy(row: table.Row) -> bool:
    return row.id == METHOD_WITH_KINDS


class CodedPart(NamedTuple):
    payload: bytes
    follows: bool


@dataclass(frozen=True)
class AlphaCoder:
    """Codes alpha for files of one method. With no `quality`, it is exact."""

    row: table.Row
    quality: float | None = None

    @property
    def exact_method(self) -> Method[Any, Any]:
        return table.by_id(LOSSLESS_ID if self._has_references else FIRST_LOSSLESS_ID).method

    @property
    def _has_references(self) -> bool:
        return self.row.id in METHODS_WITH_REFERENCES

    def encode(self, alpha: Samples, layout: Layout, job: Job[Any, Any]) -> CodedPart:
        """The result is lossy only if that is smaller. It advances the layout's memory, as decoding would.

        `job` is that of the tile's colours, but with alpha's `later`.
        """
        best = self._exact(alpha, layout, job)
        may_lose = self.quality is not None and self.quality < EXACT_QUALITY and layout.depth >= LEAST_LOSSY_DEPTH
        if may_lose and may_be_lossy(self.row):
            lossy = self._lossy(alpha, layout, job, len(best.payload))
            if lossy and len(lossy.payload) < len(best.payload):
                if lossy.follows:  # then making it has advanced the memory already
                    return lossy
                best = lossy
        if layout.memory:
            self.decode(best.payload, layout, job.model)
        return best

    def decode(self, payload: bytes, layout: Layout, model: Any) -> Samples:
        if may_be_lossy(self.row):
            return kernels.decode(model.native, payload, layout.native)
        return self.exact_method.decode(payload, layout, model if self._has_references else None)

    def _exact(self, alpha: Samples, layout: Layout, job: Job[Any, Any]) -> CodedPart:
        method, model = self.exact_method, job.model if self._has_references else None
        own_job = Job(method.default_settings(False), model, effort=job.effort, later=job.later)
        coded = method.encoder(alpha, layout, own_job)(method.traits.default_quality)
        return CodedPart(EXACT_KIND * may_be_lossy(self.row) + coded.payload, coded.follows)

    def _lossy(self, alpha: Samples, layout: Layout, job: Job[Any, Any], limit: int) -> CodedPart | None:
        """A memory suits one kind alone. So if this one follows, the exact one does not, and can do without it."""
        assert self.quality is not None
        peak = layout.window[1]
        clear, opaque = alpha == 0, alpha == peak
        soft = ~(clear | opaque)
        if not soft.any():  # the flags would have to say it all
            return None
        method = self.row.method
        job = replace(job, settings=method.default_settings(False), tune="psnr", grain=False, transfer=None)
        grey = method.encoder(alpha, layout, job)(self.quality)
        decoded = method.decode(grey.payload, layout if grey.follows else replace(layout, memory=None), job.model)
        reaches = [int(decoded.max(where=clear, initial=0)), peak - int(decoded.min(where=opaque, initial=peak))]
        error = float(np.square(decoded[soft].astype(np.float64) - alpha[soft]).mean())
        error_bits = 1 / (SQUARED_ERRORS_PER_BIT * max(error, math.ulp(1)))
        flags = kernels.encode_snaps(alpha, decoded, layout.native, reaches, error_bits, limit)
        if flags is None:
            return None
        return CodedPart(LOSSY_KIND + b"".join(map(varint, reaches)) + string(flags) + grey.payload, grey.follows)
