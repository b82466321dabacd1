"""What a TIFF says besides its samples is kept, or told."""

import struct
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image

import nrq.pillow
from nrq.codec.archiving import pack
from nrq.codec.decoding import decode_picture
from nrq.codec.options import EncodeOptions
from nrq.container import file
from nrq.container.fields import packed
from nrq.errors import LimitError
from nrq.imaging import pixel_shape, resource_blocks
from nrq.imaging.picture import COMMENT, Metadata, Page, Picture
from nrq.imaging.reading import read_picture
from nrq.imaging.resource_blocks import Resource
from nrq.imaging.writing import write_picture
from tests.imaging.judges import exiftool, run
from tests.imaging.samples import ICC, frame, noise, opened, saved
from tests.imaging.tiffs import coded, handmade, header, parsed, table, through, tiff, tiff_of

GREY = noise(1)[..., 0]
IPTC = b"\x1c\2\x19\0\3cat\x1c\2\x74\0\7studios"
OTHER_ICC = ICC[:80] + b"test" + ICC[84:]
# A maker, its note's label, where the note's offsets count from, a tag of text, and ExifTool's name for it.
MAKERS = [
    ("Canon", b"", "file", 0x95, "Canon:LensModel"),
    ("Panasonic", b"Panasonic\0\0\0", "file", 0x51, "Panasonic:LensType"),
    ("SIGMA", b"SIGMA\0\0\0\1\0", "file", 0x02, "Sigma:SerialNumber"),
    ("OLYMPUS", b"OLYMP\0\1\0", "file", 0x404, "Olympus:SerialNumber"),
    ("OLYMPUS", b"OLYMPUS\0MM\3\0", "note", 0x404, "Olympus:SerialNumber"),
    ("NIKON", b"Nikon\0\2\x10\0\0MM\0*\0\0\0\x08", "inner header", 0x1D, "Nikon:SerialNumber"),
]
SECRET = "EF24-70mm f/2.8L"


def camera_tags(order, start, maker, label, base, tag, _name):
    """The offset of the first directory, and all that lies from `start` on."""
    origin = {"file": start + 18, "note": 0, "inner header": -10}[base]
    note = label + table(order, origin + len(label), {tag: SECRET})
    inner = table(order, start, {37500: note})
    layout = {256: [300], 257: [start // 300], 258: [8], 262: [1], 273: [8], 279: [start - 8]} if start > 8 else {}
    return start + len(inner), inner + table(order, start + len(inner), layout | {271: maker, 34665: [start]})


def camera_file(order, start, maker):
    first, tags = camera_tags(order, start, *maker)
    return header(order, first) + bytes(start - 8) + tags


def test_makers_notes_survive_every_way(tmp_path):
    expected = {}
    for index, maker in enumerate(MAKERS):
        order = "<" if index in (0, 1) else ">"
        jpeg = saved(GREY, "jpeg", exif=b"Exif\0\0" + camera_file(order, 8, maker))
        far = camera_file(order, 90_008, maker)
        files = [through(jpeg), through(through(jpeg), "jpeg"), *(through(far, to) for to in ("jpeg", "png", "tiff"))]
        for number, data in enumerate(files):
            (path := tmp_path / f"{index}-{number}").write_bytes(data)
            expected[path] = maker[-1]
    names = [f"-{name}" for name in dict.fromkeys(expected.values())]
    assert run("exiftool", "-q", "-s3", *names, *expected).decode().splitlines() == [SECRET] * len(expected)


def far_note(maker, note):
    """A TIFF whose note lies at 90,026, too far for a JPEG."""
    inner = table("<", 90_008, {37500: note})
    tags = {256: [300], 257: [300], 258: [8], 262: [1], 273: [8], 279: [90_000], 271: maker, 34665: [90_008]}
    return header("<", 90_008 + len(inner)) + bytes(90_000) + inner + table("<", 90_008 + len(inner), tags)


def test_a_moved_note_takes_its_footer_and_inner_directories_along():
    canon = table("<", 90_026, {0x95: SECRET}) + header("<", 90_026)
    assert exiftool(through(far_note("Canon", canon), "jpeg"))["Canon:LensModel"] == SECRET
    olympus = b"OLYMP\0\2\0" + table("<", 90_034, {0x2010: table("<", 90_052, {0x203: SECRET})})
    assert exiftool(through(far_note("OLYMPUS", olympus), "jpeg"))["Olympus:LensModel"] == SECRET


def test_a_note_keeps_its_offset_and_byte_order():
    exif = camera_file(">", 8, MAKERS[0])
    written = write_picture(Picture((frame(3, 16),), Metadata(exif=exif)), "tiff")
    assert written.startswith(b"MM")
    assert written.index(SECRET.encode()) == exif.index(SECRET.encode())
    assert np.array_equal(parsed(written).asarray(), noise(3, 16))


def test_iptc_crosses_between_formats():
    data = tiff(GREY, extratags=[(33723, "I", len(IPTC) // 4, np.frombuffer(IPTC, "<u4"), False)])
    assert read_picture(data).metadata.photoshop == resource_blocks.join([Resource(1028, IPTC)])
    assert exiftool(through(through(data, "png")))["IPTC:CopyrightNotice"] == "studios"


def test_photoshops_records_come_back_whole():
    blocks = resource_blocks.join([Resource(1028, IPTC), Resource(1035, b"example.org")])
    written = write_picture(Picture((frame(),), Metadata(photoshop=blocks)), "tiff")
    assert parsed(written).pages[0].tags[33723].value == IPTC
    assert (read_picture(written).metadata, read_picture(written).notes) == (Metadata(photoshop=blocks), ())


def test_records_that_the_release_held_as_exif_are_still_written():
    exif = Image.Exif()
    exif.endian, exif[33723], exif[34377] = "<", IPTC, resource_blocks.join([Resource(1035, b"example.org")])
    tags = parsed(write_picture(Picture((frame(),), Metadata(exif=exif.tobytes()[6:])), "tiff")).pages[0].tags
    assert (tags[33723].value, tags[34377].value) == (IPTC, exif[34377])


def test_a_comment_and_extended_xmp_are_written():
    packet = (
        b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        b'<rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/" dc:%s/></rdf:RDF></x:xmpmeta>'
    )
    metadata = Metadata(xmp=packet % b'source="a"', extended_xmp=packet % b'coverage="b"', text=((COMMENT, "Zoë"),))
    written = write_picture(Picture((frame(),), metadata), "tiff", notes := [])
    tags = exiftool(written)
    assert (tags["XMP-dc:Source"], tags["XMP-dc:Coverage"], tags["IFD0:ImageDescription"]) == ("a", "b", "Zoë")
    assert not notes
    described = replace(read_picture(tiff(GREY, description="taken")).metadata, text=metadata.text)
    assert exiftool(write_picture(Picture((frame(),), described), "tiff"))["IFD0:XPComment"] == "Zoë"


def test_pixels_that_are_not_square():
    data = tiff(GREY, resolution=(2, 1), resolutionunit="none")
    assert opened(through(data, "png")).info["aspect"] == (2, 1)
    shape_alone = write_picture(Picture((frame(),), pixel_shape.with_densities(Metadata(), 2, 1)), "tiff")
    for written in (through(data), shape_alone):
        assert (parsed(written).pages[0].resolution, parsed(written).pages[0].resolutionunit) == ((2, 1), 1)


def test_pages_keep_their_own_profiles_and_tags():
    own = {"iccprofile": OTHER_ICC, "description": "second", "resolution": (50, 50), "extratags": [(65100, "H", 1, 7)]}
    data = tiff_of((noise(), {"iccprofile": ICC, "resolution": (300, 300)}), (noise(), own), (noise(), {}))
    assert not read_picture(data).notes
    pages = parsed(through(data)).pages
    assert [page.iccprofile for page in pages] == [ICC, OTHER_ICC, None]
    assert (pages[1].description, pages[1].tags[65100].value, pages[1].resolution) == ("second", 7, (50, 50))
    second = opened(through(data, "png", frame=1))
    assert (second.info["icc_profile"], second.getexif()[270], round(second.info["dpi"][0])) == (
        OTHER_ICC,
        "second",
        50,
    )
    assert "icc_profile" not in opened(through(data, "jpeg", frame=2)).info
    through(data, "pnm", notes := [])
    assert "the pages' own ICC profiles, the later pages' tags" in notes[0]
    (image := opened(coded(data))).seek(1)
    assert (image.format, image.info["icc_profile"]) == (nrq.pillow.FORMAT, OTHER_ICC)
    assert decode_picture(coded(data, strip=True)).frames[1].page == Page(OTHER_ICC)


@pytest.mark.parametrize("body", [b"", packed(b"\0\0\5\0"), packed(b"\x7f"), packed(b"\0")])
def test_an_unusable_section_of_pages_is_absent(body):
    assert decode_picture(file.with_first_section(coded(tiff(GREY)), 24, body)).frames[0].page == Page()


@pytest.mark.parametrize("page", [Page(icc=bytes(1 << 20)), Page(exif=bytes(1 << 16))], ids=["icc", "exif"])
def test_what_pages_share_cannot_grow_without_limit(page):
    with pytest.raises(LimitError, match="--frame"):
        write_picture(Picture((replace(frame(1, 8), page=page),) * 1025), "tiff")


def with_type(data, tag, kind):
    position = parsed(data).pages[0].tags[tag].offset + 2
    return data[:position] + struct.pack("<H", kind) + data[position + 2 :]


@pytest.mark.parametrize(
    ("data", "told"),
    [
        (handmade(b"\xff" * 4, 2, 2, {330: [8]}), "sub-IFD that holds no picture"),
        (tiff(GREY) + b"made up", "7 bytes after the end"),
        (with_type(tiff(GREY, extratags=[(65100, "H", 1, 7)]), 65100, 99), "does not keep: 65100"),
        (tiff(GREY, extratags=[(315, "s", 0, "one"), (315, "s", 0, "two")]), "does not keep: 315"),
        (tiff(GREY, extratags=[(37724, "B", 9, bytes(9))]), "Photoshop's layers"),
        (tiff(GREY, metadata={"sample": 7}), "tifffile's description"),
        (tiff_of((GREY, {}), (GREY, {"extratags": [(700, "B", 5, b"<xmp>")]})), "pages after the first"),
        (tiff_of((GREY, {}), (GREY[:4, :4], {"subfiletype": 1})), "reduced copies"),
        (handmade(bytes(4), 2, 2, {33723: IPTC[:8], 34377: resource_blocks.join([Resource(1028, IPTC)])}), "second"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_left_out_is_told(data, told):
    (note,) = read_picture(data).notes
    assert told in note


@pytest.mark.parametrize("bigtiff", [False, True])
def test_private_tags_keep_their_byte_order(bigtiff):
    tags = [(65100, 7, 6, b"\0\1\0\2\0\3"), (65101, "h", 2, (-1, 2))]
    written = parsed(through(tiff(GREY, byteorder=">", bigtiff=bigtiff, extratags=tags)))
    assert (written.byteorder, [written.pages[0].tags[tag[0]].value for tag in tags]) == (">", [tag[3] for tag in tags])


def test_imagej_describes_the_pages_that_are_written():
    luts = [noise(1, height=3, width=256, seed=seed)[..., 0] for seed in (0, 1)]
    metadata = {"Info": "63x", "Labels": list("abcd"), "Ranges": (0.0, 200.0, 5.0, 100.0), "LUTs": luts, "unit": "um"}
    stack = np.moveaxis(noise(4), 2, 0).reshape(2, 2, *GREY.shape)
    data = tiff(stack, imagej=True, byteorder=">", resolution=(2.5, 2.5), metadata=metadata | {"axes": "ZCYX"})
    whole = parsed(through(data))
    np.testing.assert_equal(whole.imagej_metadata, parsed(data).imagej_metadata)
    assert whole.pages[0].resolution == (2.5, 2.5)
    assert np.array_equal(parsed(through(data, crop=(1, 2, 8, 9))).asarray(), stack[..., 2:11, 1:9])
    last = through(data, frame=3)
    expected = {"images": 1, "Labels": "d", "Ranges": (5.0, 100.0), "LUTs": luts[1], "Info": "63x", "unit": "um"}
    for key, value in expected.items():  # some versions of tifffile give a lone item in a list
        assert np.array_equal(np.squeeze(parsed(last).imagej_metadata[key]), value), key
    assert np.array_equal(read_picture(last).frames[0].samples[..., 0], stack[1, 1])


def test_ome_describes_the_pages_that_are_written():
    stack = np.moveaxis(noise(6), 2, 0).reshape(3, 2, *GREY.shape)
    metadata = {"axes": "ZCYX", "Channel": {"Name": ["DAPI", "GFP"]}, "Plane": {"PositionZ": list(range(6))}}
    data = tiff(stack, ome=True, metadata=metadata)
    assert parsed(through(data)).ome_metadata == parsed(data).ome_metadata
    cropped = parsed(through(data, crop=(1, 2, 8, 9)))
    assert (cropped.series[0].kind, cropped.series[0].shape) == ("ome", (3, 2, 9, 8))
    assert 'SizeX="8" SizeY="9"' in cropped.ome_metadata
    pixels = tifffile.xml2dict(parsed(through(data, frame=3)).ome_metadata)["OME"]["Image"]["Pixels"]
    assert (pixels["SizeZ"], pixels["SizeC"], pixels["Channel"]["Name"], pixels["Plane"]["PositionZ"]) == (
        1,
        1,
        "GFP",
        3,
    )


def test_an_archive_codes_what_is_now_kept():
    blocks = resource_blocks.join([Resource(1035, b"example.org")])
    first = {"iccprofile": ICC, "extratags": [(33723, 7, len(IPTC), IPTC), (34377, "B", len(blocks), blocks)]}
    second = {"iccprofile": OTHER_ICC, "description": "second", "photometric": "rgb", "extrasamples": ["unspecified"]}
    flat = np.zeros((64, 64, 4), np.uint8)
    data = tiff_of((flat[..., :3], first), (flat, second), byteorder=">")
    assert len(pack(data, "a.tif", EncodeOptions(archive=True)).data) < len(data)


@pytest.mark.parametrize(("origin", "told"), [(90_026, False), (1000, True)])
def test_values_outside_a_makers_note_are_told(origin, told):
    notes = read_picture(far_note("Canon", table("<", origin, {0x95: SECRET}))).notes
    assert notes == ("left out values of the maker's note that lie outside it",) * told


TIE_POINT = (33922, "d", 6, (0, 0, 0, 500, 900, 0))
MATRIX = (34264, "d", 16, (2, 1, 0, 500, 0, -2, 0, 900, 0, 0, 0, 0, 0, 0, 0, 1))


@pytest.mark.parametrize("order", "<>")
def test_a_crop_keeps_its_place_on_the_map(order):
    data = tiff_of((GREY, {"extratags": [TIE_POINT]}), (GREY, {"extratags": [MATRIX]}), byteorder=order)
    first, second = parsed(through(data, notes=(notes := []), crop=(3, 2, 4, 4))).pages
    assert first.tags[33922].value == (-3, -2, 0, 500, 900, 0)
    assert np.ravel(second.tags[34264].value)[[3, 7]].tolist() == [508, 896]
    assert not notes


def test_a_place_on_the_map_that_cannot_follow_is_told():
    assert "GeoTIFF" in read_picture(tiff(GREY, extratags=[TIE_POINT, (274, "H", 1, 6)])).notes[0]
    for tag in ((33922, "d", 5, (0,) * 5), (50844, "d", 92, (0,) * 92)):
        assert "GeoTIFF" in decode_picture(coded(tiff(GREY, extratags=[tag])), crop=(3, 2, 4, 4)).notes[0]
