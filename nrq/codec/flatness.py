"""A cheap trial, on a few patches, of whether exact coding could beat lossy coding, as it can for flat drawings."""

from nrq.imaging.picture import Frame
from nrq.methods.lossless import Model, lzw
from nrq.methods.lossless.trials import borrows_from_sheets, trial_sizes
from nrq.methods.protocol import Samples
from nrq.native.lossless import Mode
from nrq.stages.repetition import RankedPatches

PATCH_ROWS, PIXELS_PER_PATCH = 16, 1 << 17
FEWEST_PATCHES, MOST_PATCHES = 4, 32  # which, with their originals, fill a tile
LEARNING_BYTES = 48  # what even a plain sample costs, and the whole pays only once
# A sample overstates the whole: a photograph less than twice, and a drawing, which repeats itself from afar, more.
FILTERED_SHARE, MATCHED_SHARE = 1 / 2, 1 / 6
CLEAR_WIN = 0.97  # over filtering, whose weights are dear in so small a sample


def least_exact_size(frame: Frame) -> float:
    """A low guess at its bytes in the exact file. For a photograph it is more than any usual lossy one."""
    sample = _sample(frame)
    filtered, *drawn = trial_sizes(sample, frame.depth, (Mode.FILTERED, Mode.MATCHED, Mode.SHADED))
    size = max(min(filtered, *drawn, sample.size * frame.depth / 8) - LEARNING_BYTES, 0)
    share = MATCHED_SHARE if min(drawn) < CLEAR_WIN * filtered else FILTERED_SHARE
    size *= share * frame.samples[..., : frame.colour.value].size / sample.size
    return float(min(size, lzw.least_size(frame.gif_image)) if frame.gif_image else size)


def is_partly_in_sheets(frame: Frame, model: Model) -> bool:
    """Exactly so, in which case there is no telling how small the exact file is."""
    return borrows_from_sheets(_sample(frame), frame.depth, model.native)


def _sample(frame: Frame) -> Samples:
    colours = frame.samples[..., : frame.colour.value]
    count = min(max(colours[..., 0].size // PIXELS_PER_PATCH, FEWEST_PATCHES), MOST_PATCHES)
    return RankedPatches(colours).typical(count, PATCH_ROWS)
