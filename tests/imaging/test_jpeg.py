import hashlib
import json
import shutil
import struct
import subprocess
import warnings

import imagecodecs
import numpy as np
import pytest
from PIL import Image

import nrq
from nrq.codec.decoding import decode_picture
from nrq.codec.encoding import encode_file, encode_picture
from nrq.codec.jpeg import recompress
from nrq.codec.options import EncodeOptions
from nrq.errors import LimitError, PictureError
from nrq.imaging import pixel_shape
from nrq.imaging.files import jpeg_streams
from nrq.imaging.picture import Metadata, Picture
from nrq.imaging.reading import read_outline, read_picture
from nrq.imaging.writing import write_picture
from tests.imaging.samples import ICC, exif, frame, opened, saved

ROWS, COLUMNS = np.mgrid[:64, :96]
PHOTO = np.dstack([60 + ROWS, 60 + COLUMNS, 200 - ROWS]).astype(np.uint8)
GAINS = (4 * ROWS + COLUMNS)[::4, ::4].clip(0, 255).astype(np.uint8)
PLAIN = saved(Image.fromarray(PHOTO), "jpeg", quality=95)
XMP, EXTENSION = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
HDRGM = 'xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"'
DC = 'xmlns:dc="http://purl.org/dc/elements/1.1/"'
LOSSY = ["JPEG is lossy: coded again at quality 95"]


def app(marker, body):
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def with_segments(*segments, jpeg=PLAIN):
    return jpeg[:20] + b"".join(segments) + jpeg[20:]


def packet(attributes, elements=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="" {attributes}>{elements}</rdf:Description></rdf:RDF></x:xmpmeta>'
    ).encode()


def directory(*semantics):
    items = "".join(f'<rdf:li rdf:parseType="Resource"><C:Item I:Semantic="{each}"/></rdf:li>' for each in semantics)
    names = "http://ns.google.com/photos/1.0/container/"
    return f'<C:Directory xmlns:C="{names}" xmlns:I="{names}item/"><rdf:Seq>{items}</rdf:Seq></C:Directory>'


def followed(main, *others):
    return jpeg_streams.joined(main[:20], main[20:], jpeg_streams.PRIMARY, list(others))


def gain_map(xmp=packet(HDRGM + ' hdrgm:GainMapMax="2" hdrgm:HDRCapacityMax="2"')):  # noqa: B008
    return saved(Image.fromarray(GAINS), "jpeg", quality=98, xmp=xmp)


def ultra_hdr_main(orientation=1, items=("Primary", "GainMap")):
    xmp = packet(f'{HDRGM} {DC} dc:source="kept"', directory(*items))
    return saved(Image.fromarray(PHOTO), "jpeg", quality=95, xmp=xmp, exif=exif(orientation))


def through_nrq(data, format="jpeg", **asked):
    encoded = encode_file(data, EncodeOptions(quality=90, effort=1))
    notes = list(encoded.notes)
    return write_picture(decode_picture(encoded.data, **asked), format, notes), notes


def exiftool(data, *arguments):
    if not shutil.which("exiftool"):
        pytest.skip("needs ExifTool")
    return subprocess.run(["exiftool", *arguments, "-"], input=data, capture_output=True, check=True).stdout


def tags(data):
    return json.loads(exiftool(data, "-json", "-n"))[0]


def test_comments_vendors_segments_and_iptc_come_back():
    iptc = b"\x1c\2\x19\0\5stars"
    blocks = b"8BIM\x0f\xa0\0\0" + struct.pack(">I", 70_000) + bytes(range(250)) * 280
    blocks += b"8BIM\4\4\0\0" + struct.pack(">I", len(iptc)) + iptc
    kept = [app(0xFE, b"first"), app(0xFE, b"second"), app(0xE5, b"made up\0thermal"), app(0xE1, b"FLIR\0raw")]
    records = [app(0xED, b"Photoshop 3.0\0" + piece) for piece in (blocks[:40_000], blocks[40_000:])]
    output, notes = through_nrq(with_segments(*kept, *records)[:-2] + app(0xFE, b"late") + b"\xff\xd9")
    assert notes == LOSSY
    assert all(each in output for each in [*kept, app(0xFE, b"late")])
    assert tags(output)["Keywords"] == "stars"


@pytest.mark.parametrize(
    ("data", "note"),
    [
        (with_segments(app(0xF3, b"made up")), "JPEG segments that nrq does not keep: FFF3"),
        (with_segments(app(0xEB, b"JP\0\1jumb")), "content credentials"),
        (with_segments(app(0xE0, b"JFXX\0\x10")), "JFIF's thumbnail"),
        (PLAIN[:2] + app(0xE0, PLAIN[6:18] + b"\1\1rgb") + PLAIN[20:], "JFIF's thumbnail"),
        (with_segments(app(0xE1, XMP + b"<a/>"), app(0xE1, XMP + b"<b/>")), "second copy of XMP"),
        (with_segments(app(0xE1, b"Exif\0\0II*\0a"), app(0xE1, b"Exif\0\0MM\0*b")), "second copy of EXIF"),
        (with_segments(app(0xE2, b"ICC_PROFILE\0\1\2half")), "ICC profile, which is incomplete"),
        (with_segments(app(0xE1, EXTENSION + bytes(40) + b"<a/>")), "extended XMP"),
        (with_segments(b"stray"), "5 stray bytes"),
        (PLAIN + b"a trailer", "9 bytes after the end"),
        (PLAIN + PLAIN, "a side picture"),
        (followed(PLAIN, (PLAIN, 0x010001)), "the preview"),
        (followed(PLAIN, (PLAIN, 0x020002))[: -len(PLAIN)], "views that are not in the file"),
        (with_segments(app(0xE1, XMP + packet(HDRGM))), "what XMP says of the gain map"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_kept_is_told(data, note):
    (told,) = read_picture(data).notes
    assert note in told
    assert read_outline(data).metadata == read_picture(data).metadata


def test_padding_earns_no_note():
    assert read_picture(with_segments(b"\xff\xff", app(0xEC, bytes(9))) + bytes(99)).notes == ()


def test_the_pixels_shape_comes_back():
    output, notes = through_nrq(PLAIN[:13] + struct.pack(">BHH", 0, 2, 1) + PLAIN[18:])
    assert (notes, opened(output).info["jfif_unit"], opened(output).info["jfif_density"]) == (LOSSY, 0, (2, 1))
    assert pixel_shape.densities(read_picture(PLAIN).metadata) is None


def test_exif_and_comments_too_large_for_a_segment_take_several():
    large = Image.Exif()
    large[0x010E], large[0x8298] = "d" * 70_000, "beyond the first segment"
    metadata = Metadata(exif=large.tobytes()[6:], text=(("Comment", "é" * 40_000),))
    output = write_picture(Picture((frame(),), metadata), "jpeg")
    read = read_picture(output).metadata
    assert (read.exif, read.comment.replace("\n", "")) == (metadata.exif, metadata.comment)
    assert tags(output)["Copyright"] == "beyond the first segment"


def test_large_xmp_is_split_and_joined():
    xmp = packet(f'{DC} dc:source="small"', f"<dc:coverage>{'large' * 30_000}</dc:coverage>")
    output = write_picture(Picture((frame(),), Metadata(xmp=xmp)), "jpeg")
    picture = read_picture(output)
    assert b"small" in picture.metadata.xmp
    assert hashlib.md5(picture.metadata.extended_xmp).hexdigest().upper().encode() in picture.metadata.xmp
    assert read_picture(through_nrq(output)[0]).metadata == picture.metadata
    webp, notes = through_nrq(output, "webp")
    assert not notes and b"HasExtendedXMP" not in webp
    for found in map(tags, (output, webp)):
        assert (found["Source"], found["Coverage"], found.get("Warning")) == ("small", "large" * 30_000, None)


def test_a_gain_map_is_turned_and_comes_back_as_ultra_hdr():
    output, notes = through_nrq(followed(ultra_hdr_main(orientation=6), (gain_map(), 0)))
    assert notes == LOSSY
    assert read_picture(through_nrq(output)[0]).metadata == read_picture(output).metadata
    found, gains = tags(output), exiftool(output, "-b", "-MPImage2")
    assert found["MPImageStart"] + len(gains) == len(output)
    assert (found["DirectoryItemLength"], found["Source"], tags(gains)["GainMapMax"]) == (len(gains), "kept", 2)
    assert np.abs(np.asarray(opened(gains), int) - np.rot90(GAINS, -1)).max() <= 4


@pytest.mark.skipif(not imagecodecs.ULTRAHDR.available, reason="needs libultrahdr")
@pytest.mark.parametrize("crop", [None, (10, 6, 50, 40)])
@pytest.mark.parametrize("kind", ["iso", "xmp"])
def test_libultrahdr_shows_the_same_light(kind, crop):
    light = np.dstack([(PHOTO / 255) ** 2.2 * (1 + ROWS / 16)[..., None], np.ones(ROWS.shape)]).astype(np.float16)
    original = followed(ultra_hdr_main(), (gain_map(), 0)) if kind == "xmp" else imagecodecs.ultrahdr_encode(light)
    output, notes = through_nrq(bytes(original), crop=crop)
    x, y, width, height = crop or (0, 0, 96, 64)
    expected = imagecodecs.ultrahdr_decode(original)[y : y + height, x : x + width, :3].astype(float)
    assert notes == LOSSY and expected.max() > 1
    # It puts a map's samples at the corners of their cells, which on this steep map is 4% from their middles.
    assert np.abs(imagecodecs.ultrahdr_decode(output)[..., :3] - expected).mean() < 0.06 * expected.mean()


def test_apples_gain_map_comes_back_and_its_depth_map_is_told():
    apple = packet('xmlns:HDRGainMap="http://ns.apple.com/HDRGainMap/1.0/" HDRGainMap:HDRGainMapVersion="65536"')
    depths = gain_map(packet('xmlns:depthData="http://ns.apple.com/depthData/1.0/"'))
    output, notes = through_nrq(followed(PLAIN, (depths, 0), (gain_map(apple), 0)))
    assert notes == ["left out the depth map", *LOSSY]
    assert b"hdrgm" not in output
    assert tags(exiftool(output, "-b", "-MPImage2"))["HDRGainMapVersion"] in (65536, "0.1.0.0")


def test_a_motion_photo_keeps_its_gain_map_and_claims_no_video():
    main = ultra_hdr_main(items=("Primary", "GainMap", "MotionPhoto"))
    output, notes = through_nrq(main + gain_map() + b"ftypmp42")  # found with no index
    assert notes[0] == "left out the motion photo's video"
    assert b"MotionPhoto" not in output and len(read_picture(output).sides) == 1
    old = read_picture(
        with_segments(app(0xE1, XMP + packet('GCamera:MicroVideo="1" GCamera:MicroVideoOffset="4"'))) + b"ftyp"
    )
    assert "video" in old.notes[0] and old.metadata.xmp is None


def test_elsewhere_the_gain_map_is_told_and_not_claimed():
    original = followed(ultra_hdr_main(), (gain_map(), 0))
    png, notes = through_nrq(original, "png")
    assert notes == ["left out the gain map, which nrq cannot write into PNG"]
    stale = write_picture(Picture((frame(),), Metadata(xmp=opened(original).info["xmp"])), "png", notes)
    assert "what XMP says of the gain map" in notes[1]
    for xmp in (opened(each).info["xmp"] for each in (png, stale)):
        assert b"kept" in xmp and b"hdrgm" not in xmp and b"container" not in xmp
    for options in (EncodeOptions(strip=True, effort=1), EncodeOptions(strip=True, lossless=True)):
        stripped = encode_file(original, options)
        assert stripped.notes == ("left out the gain map, so the picture is no longer HDR",)
        assert not nrq.info(stripped.data).side_pictures


def test_a_gain_map_is_shown_counted_and_forgiven():
    original = followed(ultra_hdr_main(), (gain_map(), 0))
    for data in (recompress(original), encode_file(original, EncodeOptions(effort=1)).data):
        assert nrq.info(data).side_pictures == ({"kind": "gain map", "width": 24, "height": 16},)
    with pytest.raises(LimitError):
        read_picture(original, max_pixels=ROWS.size)
    assert nrq.decode(recompress(original), max_pixels=ROWS.size).shape == PHOTO.shape
    assert read_picture(original[:-60]).notes == ("left out the gain map, which is damaged",)


@pytest.mark.parametrize("type", [0, 0x020002])
def test_full_size_pictures_are_pages(type):
    assert (len((pair := read_picture(followed(PLAIN, (PLAIN, type)))).frames), pair.notes) == (2, ())
    described = followed(PLAIN, (with_segments(app(0xFE, b"right eye")), type))
    assert read_picture(described).notes == ("left out the further views' own metadata",)
    with pytest.raises(PictureError):
        read_picture(described[:-200])


@pytest.mark.parametrize(("depth", "channels"), [(8, 3), (5, 1), (12, 1), (16, 1), (16, 3)])
def test_lossless_jpeg_is_read(depth, channels):
    samples = np.random.default_rng(0).integers(0, 1 << depth, (9, 14, channels)).astype("u1" if depth <= 8 else "u2")
    data = bytes(imagecodecs.jpeg8_encode(samples, lossless=True, bitspersample=depth))
    (read,) = read_picture(data).frames
    assert read.depth == depth and np.array_equal(read.samples, samples)
    assert np.array_equal(decode_picture(recompress(data)).frames[0].samples, samples)


def test_jfif_in_a_lossless_jpeg_means_ycbcr_unless_the_components_say_rgb():
    data = PLAIN[:20] + bytes(imagecodecs.jpeg8_encode(PHOTO, lossless=True))[2:]
    assert np.array_equal(read_picture(data).frames[0].samples, PHOTO)
    with pytest.raises(PictureError, match=r"unsupported JPEG file \(lossless YCbCr"):
        read_picture(data.replace(b"R\x11\0G", b"Y\x11\0G"))


def test_twelve_bits_are_read():
    samples = PHOTO * np.uint16(16)
    data = bytes(imagecodecs.jpeg8_encode(samples, level=100, subsampling="444", bitspersample=12))
    (read,) = read_picture(data).frames
    assert read.depth == 12 and np.abs(read.samples - samples.astype(int)).max() < 8
    with pytest.raises(PictureError, match="cut short"):
        read_picture(data[:-200])


@pytest.mark.skipif(not shutil.which("jpegtran"), reason="needs jpegtran")
def test_arithmetic_coding_is_read():
    data = subprocess.run(["jpegtran", "-arithmetic"], input=PLAIN, capture_output=True, check=True).stdout
    picture = read_picture(data)
    assert not picture.notes and np.array_equal(picture.frames[0].samples, opened(PLAIN))


def test_hierarchical_coding_is_unsupported_not_damaged():
    with pytest.raises(PictureError, match=r"^is an unsupported JPEG file \(hierarchical\): convert"):
        read_picture(PLAIN.replace(b"\xff\xc0", b"\xff\xc5"))


def test_corrupt_exif_and_index_raise_no_warning():
    data = with_segments(app(0xE1, b"Exif\0\0II*\0\x08\0\0\0\x09\0"), app(0xE2, b"MPF\0II*\0\x08\0\0\0\x09\0"))
    with warnings.catch_warnings(action="error"):
        coded = recompress(data)
        assert nrq.decode(coded).shape == PHOTO.shape and nrq.info(coded).metadata == ("exif",)


@pytest.mark.parametrize("lossless", [False, True])
def test_a_view_keeps_its_own_profile(lossless):
    pair = followed(PLAIN, (saved(Image.fromarray(PHOTO), "jpeg", icc_profile=ICC), min(jpeg_streams.VIEWS)))
    picture = read_picture(pair)
    assert not picture.notes
    data = recompress(pair) if lossless else encode_picture(picture, EncodeOptions(effort=1))
    assert [each.page.icc for each in decode_picture(data).frames] == [None, ICC]
    assert decode_picture(data, frame=1).metadata.icc == ICC


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_a_comment_whose_bytes_will_change_is_told(encoding):
    comment = "café".encode(encoding)
    gif = saved(Image.new("P", (2, 2)), "gif", comment=comment)
    for data in (with_segments(app(0xFE, comment)), gif, b"P5\n#" + comment + b"\n1 1 255\n\0"):
        picture = read_picture(data)
        assert picture.metadata.comment == "café"
        assert ["Latin-1" in note for note in picture.notes] == [True] * (encoding != "utf-8")
