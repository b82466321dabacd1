"""What every method offers, and what it is given.

A method codes one tile at a time, and each payload says all that its decoder needs besides the tile's layout and the
codebook. Colour, alpha, frames, tiling and the search for a target are written once, in nrq.codec.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from nrq.native import payload as native_payload

if TYPE_CHECKING:
    from nrq.imaging.picture import GifImage
    from nrq.imaging.transfer import Transfer

Samples = NDArray[Any]
Arrays = Mapping[str, NDArray[Any]]
SettingsT = TypeVar("SettingsT")
ModelT = TypeVar("ModelT")

LOG_SIZE_PER_POINT, DECIBELS_PER_POINT = 0.035, 0.25  # what a point of quality usually adds
COPIED_FROM_REFERENCE = -1  # in an account, the label of a block that comes from a sheet or an earlier frame


class Takes(Enum):
    """The form in which a method receives and returns a tile."""

    PLANE = auto()  # (H, W) float32 on a scale of 0 to 255: grey, or one of Y, Cb and Cr, each in a call of its own
    COLOUR = auto()  # (H, W, 1) grey or (H, W, 3) RGB, uint8 or uint16
    CHANNELS = auto()  # (H, W, 1 to 5) uint8 or uint16, whatever the channels mean


@dataclass(frozen=True)
class Layout:
    """What encoder and decoder both know of a tile from the container."""

    height: int
    width: int
    channels: int = 1
    depth: int = 8
    window: tuple[int, int] = (0, 255)  # the frame's lowest and highest sample above 8 bits, else the full range
    corner: tuple[int, int] = (0, 0)  # the tile's x and y in its frame
    first_channel: int = 0  # among the frame's
    colours: int | None = None  # the frame's channels but alpha; None if they are these
    # What earlier frames left; None if no frame comes before or after. Decoding replaces it; encoding only reads it.
    memory: native_payload.Memory | None = field(default=None, compare=False)

    @property
    def native(self) -> native_payload.Layout:
        shape = self.width, self.height, self.channels, self.depth
        native = native_payload.Layout(
            *shape, *self.window, *self.corner, self.first_channel, self.colours or self.channels
        )
        native.memory = self.memory
        return native


@dataclass(frozen=True)
class Job(Generic[SettingsT, ModelT]):
    """The choices of one encode, and what the encoder may know of a tile's place in the picture."""

    settings: SettingsT
    model: ModelT | None  # what `Method.load` made of the codebook
    paper: bool = False
    effort: int = 5
    tune: str = "psnr"
    max_error: int = 0
    chroma: bool = False  # the plane is Cb or Cr
    grain: bool = False  # model the noise that coding removes, for the decoder to put back
    transfer: "Transfer | None" = None  # the frame's curve, where it is far from sRGB's
    frame_size: tuple[int, int] | None = None  # the frame's width and height; None if the tile is all of it
    later: Sequence[Samples] = ()  # the same part of the frames that may follow this one, nearest first
    earlier: Samples | None = None  # and of the frame before
    run_length: int = 1  # the frames that are played with this one, and may be chained to it; 1 for a page or a slide
    gif_image: "GifImage | None" = None  # how the frame was drawn, if it comes from a GIF


@dataclass(frozen=True, eq=False)
class Coded:
    payload: bytes
    # The encoder's own picture, equal to the decoder's, and built only on demand. With a memory, decode instead.
    reconstruction: Callable[[], Samples]
    follows: bool = False  # whether it needs the layout's memory; if not, nor does what decoding it leaves there


@dataclass(frozen=True, eq=False)
class Account:
    """Where a payload's bits went."""

    bits: Mapping[str, int]  # by part; sums to the payload's size
    blocks: NDArray[np.int32]  # a row per block: x, y, width, height, and its class or stage
    details: Mapping[str, Any] = field(default_factory=dict)  # plain values worth showing, such as a step


class TileEncoder(Protocol):
    """Codes one tile, maybe several times in search of a target, and may keep its decisions between passes."""

    def __call__(self, quality: float, draft: bool = False) -> Coded:
        """A higher quality gives a larger payload. A draft only has to estimate size and error, cheaply."""


class Checkpoint(Protocol):
    def load(self) -> Arrays | None: ...

    def save(self, state: Arrays) -> None: ...


@dataclass(frozen=True)
class Training(Generic[SettingsT]):
    """What a method trains on, and with.

    Each of `pictures` reads one picture in the form that the method takes (for PLANE, its luma), so none need stay in
    memory. `map` returns results in order, from threads or from a cluster: what it is given must be picklable.
    """

    pictures: Sequence[Callable[[], tuple[Samples, Layout]]]
    settings: SettingsT
    paper: bool
    seed: int
    builtin: Arrays | None  # the built-in codebook, for methods that can adapt it
    map: Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
    progress: Callable[[int, int], None]  # steps done, steps in all
    checkpoint: Checkpoint


@dataclass(frozen=True)
class Traits:
    """What the codec needs to know to drive a method."""

    takes: Takes
    tile_side: int  # the longest side that the encoder should be given
    options: frozenset[str]  # those that apply, of: quality, paper, effort, tune, grain, max_error, codebook
    default_quality: float = 60
    quality_range: tuple[float, float] = (0, 100)  # how far a search for a target may turn the knob
    steepness: float = 1  # of the knob, against the usual slopes
    drafts: bool = False  # whether a draft pass is much cheaper than a real one
    in_library: bool = False  # whether libnrq decodes whole files of it; the model's `native` is then its codebook


class Method(Protocol[SettingsT, ModelT]):
    """A method keeps no state, and is called from several threads at once.

    Payloads and codebooks are untrusted: whatever they hold, the outcome is a result or an NrqError.
    """

    @property
    def traits(self) -> Traits: ...

    def default_settings(self, paper: bool) -> SettingsT:
        """A frozen dataclass of `nrq.methods.settings.setting` fields."""

    def builtin_codebook(self, settings: SettingsT, paper: bool) -> str | None:
        """The stem of the file in nrq/codebooks that these settings use, if they use one.

        It is asked before any work starts, so it also raises OptionError for settings that do not go together.
        """

    def load(self, arrays: Arrays) -> ModelT:
        """Validates a codebook's arrays and readies them for coding. The codec caches the result."""

    def encoder(self, samples: Samples, layout: Layout, job: Job[SettingsT, ModelT]) -> TileEncoder:
        """`samples` may be a strided view. All the tiles' encoders can be alive at once, so each should keep little."""

    def decode(self, payload: bytes, layout: Layout, model: ModelT | None) -> Samples: ...

    def account(self, payload: bytes, layout: Layout, model: ModelT | None) -> Account:
        """It advances the layout's memory once, as `decode` does."""

    def train(self, training: Training[SettingsT]) -> Arrays:
        """A codebook's arrays. Called only where `codebook` is among the options."""
