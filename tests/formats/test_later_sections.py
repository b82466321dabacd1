"""nrq and the second reader find the same in the sections from 16 on, which are never a reason to reject a file."""

from collections import Counter

import pytest

from nrq.codec.decoding import decode_picture
from nrq.container import file, origin
from nrq.container.fields import STORED, Reader
from nrq.container.sections import SIDE_PICTURES
from nrq.imaging.picture import SideKind
from scripts.golden import FOLDER
from scripts.golden.forging import section, with_checksum
from scripts.golden.misreading import AT_HAND
from scripts.golden.rejected import jpeg
from tests.container.damage import mutations
from tests.formats.boundaries import with_sides
from tests.reference import container
from tests.reference.container.sections import EXTENDED_XMP, ORIGIN, PHOTOSHOP, SEGMENTS, XMP
from tests.reference.methods import SECOND_DECODERS

KINDS = {SideKind.GAIN_MAP: container.GAIN_MAP, SideKind.DEPTH_MAP: container.DEPTH_MAP}
FORMATS = ["jpeg", "png", "tiff", "webp", "gif", "bmp", "pnm"]


def found_by_nrq(data):
    picture, pages, its_origin = decode_picture(data, threads=1), file.read(data).pages, origin.read(data)
    return (
        its_origin,
        picture.metadata.photoshop,
        picture.metadata.extended_xmp,
        [(f"APP{number}", body) for number, body in picture.metadata.segments],
        [(page.has_band, page.icc, page.exif) for page in pages],
        [(KINDS[side.kind], side.frame.samples.tolist(), side.metadata.xmp or None) for side in picture.sides],
    )


def found_by_the_second_reader(data):
    picture = container.decode(data, SECOND_DECODERS, AT_HAND)
    return (
        picture.origin and (FORMATS[picture.origin[0]], picture.origin[1]),
        picture.metadata.get(PHOTOSHOP) or None,
        picture.metadata.get(EXTENDED_XMP) or None,
        picture.metadata.get(SEGMENTS, []),
        [(page.band, page.icc, page.exif or None) for page in picture.pages],
        [(kind, side.frames[0].samples.tolist(), side.metadata.get(XMP) or None) for kind, side in picture.sides],
    )


@pytest.mark.parametrize("name", ["origin", "photoshop", "extended-xmp", "segments", "pages", "sides"])
def test_in_a_golden_file_and_its_mutants(name):
    data = (FOLDER / f"section-{name}.nrq").read_bytes()
    assert any(found_by_nrq(data)) and found_by_the_second_reader(data) == found_by_nrq(data)
    header, sections = file.split(data)
    [(kind, body)] = [(kind, bytes(body)) for kind, body in sections if kind >= ORIGIN]
    others, present = b"".join(section(its, bytes(body)) for its, body in sections if its != kind), Counter()
    if kind not in (ORIGIN, SIDE_PICTURES):
        body = bytes([STORED]) + Reader(body).packed(1 << 16, name)
    for mutant in mutations(body, 60):
        if kind == SIDE_PICTURES:
            mutant = mutant[:2] + with_checksum(mutant[2:-4])
        mutated = with_checksum(header + section(kind, mutant) + section(kind, body) + others)  # the first counts
        found = found_by_nrq(mutated)
        assert found_by_the_second_reader(mutated) == found
        present[any(found)] += 1
    assert present[True] and present[False]


def test_a_side_picture_is_never_of_the_jpeg_method():
    inner = jpeg.file_of(jpeg.payload(jpeg.recipe()))
    assert decode_picture(inner).frames
    assert not any(found_by_nrq(with_sides(inner)))
