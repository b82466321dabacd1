"""What metadata says of sizes and places, once a picture is turned or cropped."""

import hashlib
import re
import struct
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageOps

from nrq.codec.decoding import decode_picture
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.imaging import pixel_shape, resource_blocks
from nrq.imaging.orientation import upright
from nrq.imaging.picture import Metadata, Picture
from nrq.imaging.reading import read_picture
from nrq.imaging.resource_blocks import Resource
from nrq.imaging.writing import write_picture
from tests.imaging.judges import exiftool, run
from tests.imaging.samples import exif, frame, noise, opened, saved

WIDTH, HEIGHT = 40, 20
NAMESPACES = {
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "e": "http://ns.adobe.com/exif/1.0/",
    "tiff": "http://ns.adobe.com/tiff/1.0/",
    "mwg-rs": "http://www.metadataworkinggroup.com/schemas/regions/",
    "stArea": "http://ns.adobe.com/xmp/sType/Area#",
    "stDim": "http://ns.adobe.com/xap/1.0/sType/Dimensions#",
    "apple-fi": "http://ns.apple.com/faceinfo/1.0/",
    "MP": "http://ns.microsoft.com/photo/1.2/",
    "MPRI": "http://ns.microsoft.com/photo/1.2/t/RegionInfo#",
    "MPReg": "http://ns.microsoft.com/photo/1.2/t/Region#",
    "Iptc4xmpExt": "http://iptc.org/std/Iptc4xmpExt/2008-02-29/",
}


def packet(body):
    declared = " ".join(f'xmlns:{prefix}="{name}"' for prefix, name in NAMESPACES.items())
    return f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF {declared}>{body}</rdf:RDF></x:xmpmeta>'.encode()


def as_attributes(name, prefix, **fields):
    return f"<{name} " + " ".join(f"{prefix}:{key}='{value}'" for key, value in fields.items()) + "/>"


def as_elements(name, prefix, **fields):
    inner = "".join(f"<{prefix}:{key}>{value}</{prefix}:{key}>" for key, value in fields.items())
    return f'<{name} rdf:parseType="Resource">{inner}</{name}>'


def regions(form, applied_to=(WIDTH, HEIGHT)):
    def bag(name, *items):
        listed = "".join(f'<rdf:li rdf:parseType="Resource">{item}</rdf:li>' for item in items)
        return f"<{name}><rdf:Bag>{listed}</rdf:Bag></{name}>"

    def boundary(**fields):
        return form("Iptc4xmpExt:RegionBoundary", "Iptc4xmpExt", **fields)

    face = form("mwg-rs:Area", "stArea", x=0.2, y=0.3, w=0.1, h=0.2, unit="normalized")
    mwg = form("mwg-rs:AppliedToDimensions", "stDim", w=applied_to[0], h=applied_to[1], unit="pixel")
    mwg += bag("mwg-rs:RegionList", face + form("mwg-rs:Extensions", "apple-fi", AngleInfoRoll=270))
    microsoft = form("rdf:li", "MPReg", Rectangle="0.15, 0.2, 0.1, 0.2")
    iptc = bag(
        "Iptc4xmpExt:ImageRegion",
        boundary(rbShape="rectangle", rbUnit="pixel", rbX=6, rbY=4, rbW=8, rbH=2),
        boundary(rbShape="circle", rbUnit="relative", rbX=0.2, rbY=0.3, rbRx=0.1),
    )
    return packet(
        form("rdf:Description", "e", PixelXDimension=WIDTH, PixelYDimension=HEIGHT).replace(
            ' rdf:parseType="Resource"', ""
        )
        + f'<rdf:Description><mwg-rs:Regions rdf:parseType="Resource">{mwg}</mwg-rs:Regions>{iptc}'
        + f"<MP:RegionInfo><rdf:Description><MPRI:Regions><rdf:Bag>{microsoft}</rdf:Bag></MPRI:Regions>"
        + "</rdf:Description></MP:RegionInfo></rdf:Description>"
    )


def marked():
    """Black, but for the rectangle that the regions give."""
    samples = np.zeros((HEIGHT, WIDTH), np.uint8)
    samples[4:8, 6:10] = 255
    return samples


def camera_exif(orientation, thumbnail=None, size=(WIDTH, HEIGHT)):
    tags = Image.Exif()
    tags.update({0x0112: orientation, 0x011A: 300, 0x011B: 150})
    tags[0x8769] = {0xA002: size[0], 0xA003: size[1], 0x9214: (8, 6, 4, 2), 0xA214: (8, 6)}
    data = bytearray(tags.tobytes()[6:])
    if thumbnail:
        struct.pack_into(">I", data, 10 + 12 * len(tags), len(data))
        entries = [(0x0112, 4, 1, orientation), (0x0201, 4, 1, len(data) + 42), (0x0202, 4, 1, len(thumbnail))]
        data += b"\0\3" + b"".join(struct.pack(">HHII", *entry) for entry in entries) + bytes(4) + thumbnail
    return bytes(data)


def stored(**fields):
    return Picture((frame(height=HEIGHT, width=WIDTH),), Metadata(**fields))


@pytest.mark.parametrize("form", [as_attributes, as_elements])
def test_exiftool_finds_sizes_and_regions_turned(form):
    picture = upright(stored(exif=camera_exif(6, saved(marked(), "jpeg", quality=95)), xmp=regions(form)))
    tags = {name.split(":")[-1]: value for name, value in exiftool(write_picture(picture, "png")).items()}
    expected = {
        **{"Orientation": 1, "ExifImageWidth": 20, "ExifImageHeight": 40, "XResolution": 150, "YResolution": 300},
        **{"SubjectArea": "14 8 2 4", "SubjectLocation": "14 8", "RegionExtensionsAngleInfoRoll": 0},
        **{"RegionAreaX": 0.7, "RegionAreaY": 0.2, "RegionAreaW": 0.2, "RegionAreaH": 0.1},
        **{"RegionAppliedToDimensionsW": 20, "RegionRectangle": "0.6, 0.15, 0.2, 0.1"},
        **{"ImageRegionBoundaryX": [14, 0.7], "ImageRegionBoundaryY": [6, 0.2], "ImageRegionBoundaryRx": 0.2},
        **{"ImageRegionBoundaryW": 2, "ImageRegionBoundaryH": 8},
    }
    assert {name: tags.get(name) for name in expected} == expected
    assert re.search(rb"PixelXDimension(='|>)20", picture.metadata.xmp)
    assert not picture.notes


@pytest.mark.parametrize("orientation", range(2, 9))
def test_a_region_and_the_thumbnail_follow_the_pixels(orientation):
    tags = b"Exif\0\0" + camera_exif(orientation, saved(marked(), "jpeg", quality=95))
    picture = read_picture(data := saved(marked(), "png", exif=tags))
    shown = ImageOps.exif_transpose(opened(data))
    xmp = upright(stored(exif=exif(orientation)[6:], xmp=regions(as_attributes))).metadata.xmp
    left, top, width, height = map(float, re.search(rb"Rectangle='(.*?)'", xmp)[1].split(b","))
    assert np.allclose(np.multiply((left, top, left + width, top + height), shown.size * 2), shown.getbbox())
    thumbnail = opened(picture.metadata.exif[picture.metadata.exif.index(b"\xff\xd8") :])
    assert np.array_equal(np.asarray(thumbnail) > 127, np.asarray(shown) > 127)


def test_what_was_written_for_the_upright_picture_stays():
    xmp = regions(as_elements, applied_to=(HEIGHT, WIDTH))
    metadata = upright(stored(exif=camera_exif(6, size=(HEIGHT, WIDTH)), xmp=xmp)).metadata
    assert b"<stArea:x>0.2<" in metadata.xmp
    (tags := Image.Exif()).load(metadata.exif)
    assert tags.get_ifd(0x8769)[0xA002] == HEIGHT


def test_a_thumbnail_or_region_that_cannot_be_turned_is_told():
    xmp = regions(as_attributes).replace(b"0.15", b"left")
    picture = upright(stored(exif=camera_exif(6, b"\xff\xd8 and no more"), xmp=xmp))
    assert ["regions" in picture.notes[0], "thumbnail" in picture.notes[1]] == [True, True]
    assert b"no more" not in picture.metadata.exif


def test_extended_xmp_is_turned_and_named_anew():
    xmp = packet(f'<rdf:Description tiff:Orientation="6" xmpNote:HasExtendedXMP="{"0" * 32}"/>')
    metadata = upright(stored(xmp=xmp, extended_xmp=regions(as_attributes))).metadata
    assert b"stArea:x='0.7'" in metadata.extended_xmp
    assert hashlib.md5(metadata.extended_xmp).hexdigest().upper().encode() in metadata.xmp


def test_photoshops_records_and_the_pixels_shape_are_turned():
    def records(layout, rotation, across, down, knot):
        iptc = b"\x1c\2\x83\0\1" + layout + b"\x1c\3\x66\0\1" + bytes([rotation])
        resolution = struct.pack(">IHHIHH", across << 16, 1, 1, down << 16, 1, 1)
        path = struct.pack(">H6i", 1, *[share << 22 for share in knot] * 3)
        contents = {1028: iptc, 1061: hashlib.md5(iptc).digest(), 1005: resolution, 2000: path}
        return resource_blocks.join(Resource(number, content, b"name") for number, content in contents.items())

    picture = stored(exif=exif(6)[6:], photoshop=records(b"L", 1, 300, 150, (1, 2)))
    metadata = upright(replace(picture, metadata=pixel_shape.with_densities(picture.metadata, 2, 1))).metadata
    assert metadata.photoshop == records(b"P", 0, 150, 300, (2, 3))
    assert pixel_shape.densities(metadata) == (1, 2)


@pytest.mark.parametrize("with_exif", [True, False])
def test_imagemagick_does_not_turn_a_picture_twice(with_exif):
    texts = (("exif:Orientation", "6"), ("exif:PixelXDimension", "40"), ("exif:PixelYDimension", "20"))
    original = write_picture(stored(exif=exif(6)[6:] if with_exif else None, text=texts), "png")
    picture = read_picture(original)
    assert [value for _, value in picture.metadata.text] == ["1", "20", "40"]
    shown = [
        run("convert", "-", "-auto-orient", "rgb:-", data=each) for each in (original, write_picture(picture, "png"))
    ]
    assert shown == [np.rot90(noise(height=HEIGHT, width=WIDTH), -1).tobytes()] * 2


def test_a_crop_gets_its_own_sizes_and_says_what_is_still_the_whole_pictures():
    picture = stored(exif=camera_exif(1, saved(marked(), "jpeg")), xmp=regions(as_attributes))
    data = encode_picture(picture, EncodeOptions(lossless=True))
    crop = decode_picture(data, crop=(1, 2, 9, 7))
    (tags := Image.Exif()).load(crop.metadata.exif)
    assert (tags.get_ifd(0x8769)[0xA002], tags.get_ifd(0x8769)[0xA003]) == (9, 7)
    assert b"PixelXDimension='9'" in crop.metadata.xmp
    assert b"\xff\xd8" not in crop.metadata.exif
    assert all(word in " ".join(crop.notes) for word in ("regions", "thumbnail", "subject"))
    whole = decode_picture(data, crop=(0, 0, WIDTH, HEIGHT))
    assert (whole.metadata, whole.notes) == (picture.metadata, ())


def test_damaged_metadata_never_stops_a_turn():
    dice = np.random.default_rng(0)
    blocks = resource_blocks.join(Resource(number, b"\x1c\3\x14\0\2ab" * 9) for number in (1028, 1036, 1064, 2000))
    fields = {"exif": camera_exif(6, saved(marked(), "jpeg")), "xmp": regions(as_elements), "photoshop": blocks}
    for _ in range(150):
        damaged = {}
        for name, content in fields.items():
            data = np.frombuffer(content, np.uint8)[: dice.integers(len(content) * 4)].copy()
            data[dice.integers(0, len(data) or 1, min(len(data), 4))] = dice.integers(0, 256)
            damaged[name] = data.tobytes()
        assert upright(stored(**damaged), 6).frames[0].samples.shape[:2] == (WIDTH, HEIGHT)


def test_photoshops_slices_are_told():
    picture = stored(photoshop=resource_blocks.join([Resource(1050, struct.pack(">5I", 6, 0, 0, HEIGHT, WIDTH))]))
    assert "slices" in upright(picture, 6).notes[0]
    assert not upright(picture, 1).notes
