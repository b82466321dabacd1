"""Which of a TIFF's directories are pictures, which are their masks, and which are reduced copies."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from nrq.container import limits
from nrq.errors import PictureError
from nrq.imaging.tags.directories import SUB_IFDS, Directory, Source

SUBFILE_TYPE, OLD_SUBFILE_TYPE, WIDTH, HEIGHT, COMPRESSION, PHOTOMETRIC = 254, 255, 256, 257, 259, 262
REDUCED, MASK, OLD_REDUCED = 1, 4, 2
OLD_JPEG, JPEG_STREAM = 6, (513, 514)
SEGMENT_TAGS = ((273, 279), (324, 325), (288, 289), JPEG_STREAM)  # offsets and sizes: strips, tiles and free space
JPEG_TABLES, JPEG_TABLE_BYTES = (519, 520, 521), 16 + 256
RAW_TAGS = frozenset({34310, 50706})  # Leaf's data, and DNG's version
RAW_PHOTOMETRICS = (32803, 34892)  # a colour filter array, and linear raw
RAW_COMPRESSIONS = (262, 32767, 32769, 32770, 32772, 34713, 65535)  # Kodak, Sony, Epson, Samsung, Nikon, Pentax
RAW_MARKS = (b"CR\2", b"IIII", b"MMMM")  # after the header: Canon, Phase One
CFA_PATTERN, SAMPLES_PER_PIXEL = 33422, 277
NO_PICTURE = "left out a sub-IFD that holds no picture"


@dataclass
class Subfile:
    offset: int
    tags: Directory
    parent: "Subfile | None" = None  # of one in a sub-IFD
    mask: "Subfile | None" = None

    @property
    def size(self) -> tuple[int, int]:
        return self.tags.number(WIDTH), self.tags.number(HEIGHT)

    @property
    def is_reduced(self) -> bool:
        return bool(int(self.tags.number(SUBFILE_TYPE)) & REDUCED) or self.tags.number(OLD_SUBFILE_TYPE) == OLD_REDUCED

    @property
    def is_mask(self) -> bool:
        return bool(int(self.tags.number(SUBFILE_TYPE)) & MASK) or self.tags.number(PHOTOMETRIC) == MASK


def pictures(source: Source, notes: list[str]) -> list[Subfile]:
    """The pages, and then the pictures in sub-IFDs. tifffile forgives missing pages and strips, so we look first."""
    seen: set[int] = set()
    subfiles = list(_chain(source, source.first, None, seen))
    if not subfiles:
        raise ValueError("it is cut short, or the link to a page is broken")
    _refuse_raw(source, subfiles)  # before their sub-IFDs, which need not be directories
    for parent in subfiles:  # which grows
        for offset in parent.tags.numbers(SUB_IFDS):
            try:
                subfiles += _chain(source, offset, parent, seen)
            except ValueError:
                if offset >= source.size:
                    raise
                notes.append(NO_PICTURE)  # some editors copy the tag without what it points to
    _refuse_raw(source, subfiles)
    largest = max((each for each in subfiles if not each.is_reduced), key=_area, default=None)
    kept: list[Subfile] = []
    for subfile in subfiles:
        owner = subfile.parent or (kept[-1] if kept else largest)
        is_copy = subfile.is_reduced and largest and owner and _area(subfile) < _area(owner)
        _reach_segments(source, subfile.tags, required=bool(_area(subfile)) and not is_copy)
        if is_copy:
            notes.append("left out thumbnails and reduced copies")
        elif subfile.parent and not _area(subfile):
            notes.append(NO_PICTURE)
        elif subfile.is_mask and owner and owner is not subfile and not owner.mask and owner.size == subfile.size:
            owner.mask = subfile
        else:
            kept.append(subfile)
    if any(subfile.parent for subfile in kept):
        notes.append("made pages of the pictures in sub-IFDs")
    return kept


def _area(subfile: Subfile) -> int:
    return subfile.size[0] * subfile.size[1]


def _chain(source: Source, offset: int, parent: Subfile | None, seen: set[int]) -> Iterator[Subfile]:
    while offset and not (parent and offset in seen):
        if offset in seen:
            raise ValueError("the links between its pages form a loop")
        seen.add(offset)
        limits.check(len(seen), 4 * limits.MAX_FRAMES, "directories")
        yield (subfile := Subfile(offset, source.directory(offset), parent))
        offset = subfile.tags.following


def _refuse_raw(source: Source, subfiles: list[Subfile]) -> None:
    """A raw file's first page is a preview, which would pass for the picture."""
    first = subfiles[0]
    marked = source.read(8, 4).startswith(RAW_MARKS) and first.tags.number(SEGMENT_TAGS[0][0]) != 8
    if marked or (first.is_reduced and SUB_IFDS in first.tags.entries) or any(_is_raw(each.tags) for each in subfiles):
        raise PictureError("a camera's raw file cannot be kept: develop it to TIFF or PNG first")


def _is_raw(tags: Directory) -> bool:
    return (
        not RAW_TAGS.isdisjoint(tags.entries)
        or tags.number(PHOTOMETRIC) in RAW_PHOTOMETRICS
        or tags.number(COMPRESSION) in RAW_COMPRESSIONS
        or (CFA_PATTERN in tags.entries and tags.number(SAMPLES_PER_PIXEL, 1) == 1)
    )


def _reach_segments(source: Source, tags: Directory, required: bool) -> None:
    for pair in SEGMENT_TAGS:
        end = max(map(sum, zip(*map(tags.numbers, pair), strict=False)), default=0)
        if required and pair in SEGMENT_TAGS[:2] and (end > source.size or not set(pair).isdisjoint(tags.unread)):
            raise ValueError("it is cut short")
        if pair[0] in tags.entries and not any(tags.numbers(pair[1])) and pair != JPEG_STREAM:
            end = source.size  # old writers leave the size of a single strip open
        source.reach(end)
    if tags.number(COMPRESSION) == OLD_JPEG:
        source.reach(max(chain(*map(tags.numbers, JPEG_TABLES)), default=0) + JPEG_TABLE_BYTES)
