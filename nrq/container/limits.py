"""The stated limits. Only the one on pixels can be raised; formats/container.md gives the reasons for the rest."""

from nrq.errors import LimitError

MAX_PIXELS = 1 << 28  # over all frames, unless `max_pixels` says otherwise
MAX_SIDE = 1 << 24
MAX_FRAMES = 1 << 16
MAX_TILES = 1 << 18  # over all frames
MAX_RUN = 256  # a key frame and those that follow it
MAX_TILES_IN_RUN = 256  # in each frame
FREE_TILES_IN_RUN, PIXELS_PER_TILE_IN_RUN = 8, 1 << 19  # each keeps megabytes of models, however small it is
MAX_SIDE_PICTURES = 16
MAX_SECTIONS = MAX_FRAMES + 256
MAX_METADATA_BYTES = 1 << 26  # over all sections, after decompression
MAX_METADATA_ENTRIES = 1 << 16  # in one list of texts or chunks
MAX_CODEBOOK_BYTES = 1 << 26
MAX_JPEG_BYTES = (1 << 31) - 1
MAX_CODEBOOK_ARRAYS = 1 << 12
MAX_SHEETS = 16
MAX_SHEET_SIDE = 8192
MAX_SHEET_WORK = 1 << 26  # of all together

# A file pays for the work that it asks for: one byte for so many samples, beyond those that come free.
FREE_SAMPLES = 1 << 26
SAMPLES_PER_BYTE = 1 << 13
FOLLOWER_DISCOUNT = 8  # a frame that follows another may be all but free in bytes


def check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise LimitError(f"too many {what}: the format allows {limit:,}")


def check_pixels(pixels: int, max_pixels: int | None) -> None:
    limit = MAX_PIXELS if max_pixels is None else max_pixels
    if pixels > limit:
        raise LimitError(f"{pixels:,} pixels are past the limit of {limit:,}; raise it with max_pixels or --max-pixels")


def least_file_size(samples: int) -> int:
    return max(0, samples - FREE_SAMPLES) // SAMPLES_PER_BYTE


def most_tiles_in_run(pixels: int) -> int:
    return min(FREE_TILES_IN_RUN + pixels // PIXELS_PER_TILE_IN_RUN, MAX_TILES_IN_RUN)
