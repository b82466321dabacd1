"""The table of methods. A method's code is imported only when it is used."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from nrq.container.frames import LOSSLESS_ID, MIXTURE_ID
from nrq.errors import FormatError, OptionError
from nrq.methods.protocol import Method
from nrq.methods.settings import suggestion


@dataclass(frozen=True)
class Row:
    id: int  # stored in files: never changed, never reused
    name: str
    location: str  # module:attribute, under nrq.methods
    summary: str

    @property
    def method(self) -> Method[Any, Any]:
        module, attribute = self.location.split(":")
        method: Method[Any, Any] = getattr(import_module(f"nrq.methods.{module}"), attribute)
        return method

    def takes_codebook_of(self, method_id: int) -> bool:
        """Its own and its earlier generations'. `lossless` can also copy from the sheets in one of `mixture`."""
        lends_sheets = (self.id, method_id) == (LOSSLESS_ID, MIXTURE_ID)
        return lends_sheets or any(row.id == method_id <= self.id for row in generations(self.name))


METHODS = (
    Row(13, "mixture", "mixture:METHOD", "trained Gaussian classes that predict and transform each block"),
    Row(14, "lossless", "lossless:METHOD", "exact, or with a bound on every sample's error"),
    Row(3, "nrq-cvq", "nrq_cvq:METHOD", "noncausal prediction, quadtree means, cascaded VQ (Asif and Moura)"),
    Row(4, "ncp-vq", "ncp_vq:METHOD", "noncausal prediction and VQ (Balram and Moura)"),
    Row(5, "edge-cvq", "edge_cvq:METHOD", "edge-classified VQ with predictive noiseless coding (Lee and Chen)"),
    Row(6, "wavelet", "wavelet:METHOD", "wavelet trees with visual steps (Lewis and Knowles)"),
    Row(7, "wuvq", "universal.wuvq:METHOD", "weighted universal VQ (Effros, Chou and Gray)"),
    Row(8, "vdwuvq", "universal.vdwuvq:METHOD", "variable-dimension weighted universal VQ (Effros, Chou and Gray)"),
    Row(9, "wuba", "universal.wuba:METHOD", "weighted universal bit allocation (Effros, Chou and Gray)"),
    Row(10, "wupic", "universal.wupic:METHOD", "weighted universal perceptual image coding (Effros, Chou and Gray)"),
    Row(11, "wutc", "universal.wutc:METHOD", "weighted universal transform coding (Effros, Chou and Gray)"),
)
# Apart from those, since it takes no samples and nobody names it: `lossless` chooses it for a JPEG file.
JPEG = Row(12, "jpeg", "jpeg:METHOD", "a JPEG file made smaller, and given back byte for byte")
# Still decoded, and their codebooks still serve the method of the same name.
SUPERSEDED = (
    Row(1, "mixture", "mixture:FIRST_GENERATION", "the first generation of mixture"),
    Row(2, "lossless", "lossless:FIRST_GENERATION", "the first generation of lossless"),
)
DEFAULT_METHOD = "mixture"


def by_name(name: str) -> Row:
    for row in METHODS:
        if row.name == name:
            return row
    raise OptionError(f"unknown method {name!r}: {suggestion(str(name), (row.name for row in METHODS))}")


def generations(name: str) -> list[Row]:
    """Oldest first."""
    return [row for row in (*SUPERSEDED, *METHODS, JPEG) if row.name == name]


def by_id(method_id: int) -> Row:
    for row in (*METHODS, JPEG, *SUPERSEDED):
        if row.id == method_id:
            return row
    raise FormatError(f"coded with method {method_id}, which needs a newer version of nrq")
