"""For each limit, a file that is at it, and given 1, a file that is just past it. Their payloads are empty."""

from nrq.container.codebook import from_arrays
from nrq.container.fields import string
from nrq.container.sections import PAGES, PREVIEW, SIDE_PICTURES, Extra, Section
from nrq.container.sheets import as_arrays
from scripts.golden.forging import (
    TILED,
    assembled,
    codebook_of,
    deflated,
    embedding,
    frame,
    grey_frame,
    packed_sheet,
    padded,
    section,
    varints,
    with_checksum,
)
from scripts.golden.rejected import jpeg
from scripts.golden.rejected.codebooks import BASE
from scripts.golden.rejected.lossless import flat

FRAME, FOLLOWER, DOT = grey_frame(), grey_frame(follows=True), packed_sheet(1, 1)
SHOWN = frame(flat())


def inflating_to(kind, size):
    return section(kind, deflated(bytes(size), 1))


def long_enough(*frames):
    return assembled(*frames, section(Section.PADDING, bytes(1 << 17)))


def paid_for(content, work, past):
    return padded(content, (work - 2**26) // 8192 - past)


def run_of(width, height):
    return long_enough(grey_frame(width, height), grey_frame(width, height, follows=True))


def with_sheets(coded, *frames):
    return embedding(from_arrays(14, as_arrays(coded)), *frames or [FRAME])


def with_arrays(*arrays):
    return embedding(codebook_of(13, [BASE, *arrays]), FRAME)


def codebook_of_size(size):
    overhead = len(codebook_of(13, [BASE, (b"x", [size], b"")]))
    return codebook_of(13, [BASE, (b"x", [size - overhead], bytes(size - overhead))])


def in_small_tiles(count):
    return frame(*[b""] * count, size=(64 * count, 1), flags=1 | TILED, fields=(count, 1))


REFUSED = {
    "pixels": lambda past: long_enough(grey_frame(2**14, 2**14), FRAME * past),
    "pixels with sheets": lambda past: padded(with_sheets([DOT] * past, grey_frame(2**14, 2**14)), 2**15),
    "width": lambda past: long_enough(grey_frame(2**24 + past, 1)),
    "height": lambda past: long_enough(grey_frame(1, 2**24 + past)),
    "frames": lambda past: assembled(FRAME * (65536 + past)),
    "frames in a run": lambda past: assembled(FRAME, FOLLOWER * (255 + past)),
    "tiles in a thin run": lambda past: run_of(1024 * 8 + past, 1),
    "tiles that a run's pixels pay for": lambda past: run_of(1024 * 16, 256 - past),
    "tiles in a run": lambda past: run_of(1024 * 256 + past, 500),
    "sections": lambda past: assembled(FRAME, section(100, b"") * (65791 + past)),
    "tiles": lambda past: assembled(in_small_tiles(2**17) * 2, FRAME * past),
    "metadata": lambda past: assembled(
        FRAME, inflating_to(Section.EXIF, 2**26 - 1), inflating_to(Section.XMP, 1 + past)
    ),
    "entries": lambda past: assembled(FRAME, section(Section.TEXT, bytes(1 + 2 * (65536 + past)))),
    "embedded codebook": lambda past: embedding(codebook_of_size(2**26 + past), FRAME),
    "work": lambda past: paid_for(assembled(grey_frame(2**14, 2**13)), 2**27, past),
    "work of followers": lambda past: paid_for(
        assembled(grey_frame(2**13, 2**13), grey_frame(2**13, 2**13, follows=True)), 2**26 + 2**23, past
    ),
    "work of embedded sheets": lambda past: paid_for(
        with_sheets([packed_sheet(8192, 1)] * 16, grey_frame(2**13, 2**13)), 2**26 + 16 * 8192 * 64, past
    ),
    "arrays": lambda past: with_arrays(*((b"x%04d" % number, [0], b"") for number in range(4095 + past))),
    "dimensions": lambda past: with_arrays((b"x", [0] * (8 + past), b"")),
    "elements": lambda past: with_arrays((b"x", [0, 2**26 + past], b"")),
    "sheets": lambda past: with_sheets([DOT] * (16 + past)),
    "a sheet's width": lambda past: with_sheets([packed_sheet(8192 + past, 1)]),
    "a sheet's height": lambda past: with_sheets([packed_sheet(1, 8192 + past)]),
    "all sheets' work": lambda past: with_sheets([assembled(grey_frame(8192, 8192, payload=flat())), *[DOT] * past]),
}


# jpeg.md, 1


def holding(images, bands, file_size=1000, slice_length=0):
    coded = jpeg.payload(jpeg.recipe(*images), *[b""] * bands, size=len(jpeg.GREY_PIXEL) + slice_length)
    return padded(jpeg.file_of(coded), file_size)


def restoring_to(size, file_size):
    length = size - len(jpeg.GREY_PIXEL)
    return holding([jpeg.image(slices=varints(0, length) + string(bytes(4)))], 1, file_size, length)


def with_recipe_of(excess):
    """Of so many bytes more than the JPEG, nearly all in one quirk."""

    def image(count):
        return jpeg.image(slices=varints(0, 1) + string(bytes(4) + b"\1" + string(bytes(count))))

    overhead = len(jpeg.recipe(image(2**21))) - 2**21
    return holding([image(len(jpeg.GREY_PIXEL) + 1 + excess - overhead)], 1, 2**17, slice_length=1)


def of_blocks(columns, rows, band_rows, more=0):
    """And so many `more` images, each of one block."""
    bands = -(-rows // band_rows)
    image = jpeg.image(size=(8 * columns, 8 * rows), band_rows=band_rows, bands=bands)
    return holding([image, *[jpeg.image()] * more], bands + more, 1000 if bands < 100 else 10000)


REFUSED_JPEGS = {
    "size for the file's": lambda past: restoring_to(2**26 + 2048 * 1000 + past, 1000),
    "size": lambda past: restoring_to(2**31 - 1 + past, 2**20),
    "recipe": lambda past: with_recipe_of(2**26 + past),
    "blocks": lambda past: of_blocks(512, (2**21 + 256 * 1000) // 512, 512, more=past),
    "blocks in a band": lambda past: of_blocks(481, 545, 545) if past else of_blocks(512, 512, 512),
    "images": lambda past: of_blocks(1, 1, 1, more=255 + past),
    "bands": lambda past: of_blocks(1, 4096, 1, more=past),
}


# Past these, a section counts as absent


def with_pages(count, value=b""):
    return assembled(SHOWN, section(PAGES, deflated(varints(count) + string(value) * count + bytes([0, 1, 0]), 1)))


def with_sides(*files, outer=(SHOWN,)):
    return assembled(*outer, section(SIDE_PICTURES, b"".join(b"\0" + string(each) for each in files)))


def with_preview(inner, full_size=(2000, 2000), before=b""):
    def start(checksum):
        return assembled(before, section(PREVIEW, varints(*full_size) + inner + checksum))[:-4]

    return with_checksum(with_checksum(start(bytes(4))[:-4]) + SHOWN)


def shown_in(width, height):
    return assembled(grey_frame(width, height, payload=flat()))


ABSENT = {
    "later metadata": lambda past: assembled(
        SHOWN, inflating_to(Extra.PHOTOSHOP, 1 + past), inflating_to(Section.XMP, 2**26 - 1)
    ),
    "pages' values": lambda past: with_pages(2 + past),
    "pages' size": lambda past: with_pages(1, bytes(2**26 - 8 + past)),
    "sides": lambda past: with_sides(*[assembled(SHOWN)] * (16 + past)),
    "sides' pixels": lambda past: padded(
        with_sides(assembled(frame(flat(), size=(1 + past, 1))), outer=[grey_frame(2**14 + 1, 2**14 - 1)]), 2**15
    ),
    "sides' work": lambda past: paid_for(
        with_sides(shown_in(8192, 1024), outer=[grey_frame(8192, 8192)]), 2**26 + 2**23, past
    ),
    "sides' metadata": lambda past: with_sides(
        assembled(SHOWN, inflating_to(Section.XMP, 1 + past)), outer=[SHOWN, inflating_to(Section.XMP, 2**26 - 1)]
    ),
    "preview's width": lambda past: with_preview(shown_in(1024 + past, 1)),
    "preview's height": lambda past: with_preview(shown_in(1, 1024 + past)),
    "preview's full size": lambda past: with_preview(shown_in(1, 1), (1, 2**24 + past)),
    "preview's place": lambda past: with_preview(shown_in(1, 1), before=section(Section.ICC, bytes(2**26 + past))),
}
