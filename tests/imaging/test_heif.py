"""What AVIF and HEIC share: items, properties, maps and tracks."""

import io
import struct
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pillow_heif
import pytest
from PIL import Image

import nrq
from nrq.codec.decoding import decode_picture
from nrq.errors import PictureError
from nrq.imaging import pixel_shape
from nrq.imaging.files import boxes
from nrq.imaging.files.boxes import box
from nrq.imaging.files.heif_items import Item, Property, assemble, items_of
from nrq.imaging.files.jpeg_gain_maps import ISO
from nrq.imaging.picture import Metadata, Page, Picture, SideKind, SidePicture
from nrq.imaging.reading import read_picture
from nrq.imaging.writing import write_picture
from tests.imaging.judges import exiftool, run
from tests.imaging.samples import ICC, XMP, exif, frame, noise, opened, saved

both = pytest.mark.parametrize("format", ["avif", "heic"])
RED, GREEN, BLUE, WHITE = (35400, 14600), (8500, 39850), (6550, 2300), (15635, 16450)
HDR = (
    ("cICP", bytes([9, 16, 0, 1])),
    ("mDCV", struct.pack(">8H2I", *RED, *GREEN, *BLUE, *WHITE, 10_000_000, 50)),
    ("cLLI", struct.pack(">II", 10_000_000, 4_000_000)),
)
GAINS = struct.pack(">HHB14I", 0, 0, 0x40, 0, 1, 2, 1, 0, 1, 2, 1, 1, 1, 1, 64, 1, 64)
APPLE_XMP = b'<x xmlns:HDRGainMap="http://ns.apple.com/HDRGainMap/1.0/" HDRGainMap:HDRGainMapVersion="65536"/>'
MAP = {"height": 16, "width": 24}
SIDES = {
    "iso": SidePicture(SideKind.GAIN_MAP, frame(3, **MAP), Metadata(png_colour=HDR, segments=((2, ISO + GAINS),))),
    "apple": SidePicture(SideKind.GAIN_MAP, frame(1, **MAP), Metadata(xmp=APPLE_XMP)),
    "depth": SidePicture(SideKind.DEPTH_MAP, frame(1, **MAP)),
    "deep depth": SidePicture(SideKind.DEPTH_MAP, frame(1, 10, **MAP)),
}


def still(format, seed=0, **keywords):
    """Of 10 bits, which both formats write exactly."""
    return write_picture(Picture((frame(3, 10, seed=seed, height=64, width=72),), **keywords), format)


def rebuilt(data, items):
    return assemble(bytes(boxes.first(memoryview(data), b"ftyp")), items)


def animated_avif(**keywords):
    return saved(
        noise(4), "avif", save_all=True, append_images=[Image.fromarray(noise(4, seed=1))], speed=8, **keywords
    )


@both
@pytest.mark.parametrize("depth", [8, 10])
def test_metadata_comes_back_byte_for_byte(format, depth):
    metadata = pixel_shape.with_densities(Metadata(ICC, exif()[6:] + b"a maker's", XMP, HDR), 1, 2)
    data = write_picture(Picture((frame(4, depth),), metadata), format)
    picture = read_picture(data)
    assert (picture.metadata, picture.notes) == (metadata, ())
    tags = exiftool(data)
    assert (tags["IFD0:Make"], tags["QuickTime:PixelAspectRatio"]) == ("Maker", "2 1")


def test_light_levels_are_libheifs():
    info = pillow_heif.open_heif(still("heic", metadata=Metadata(png_colour=HDR))).info
    if "content_light_level" not in info:
        pytest.skip("this pillow-heif tells no light levels")
    assert list(info["content_light_level"].values()) == [1000, 400]
    assert tuple(info["mastering_display_colour_volume"]["display_primaries_x"]) == (GREEN[0], BLUE[0], RED[0])


def test_an_animations_metadata_comes_back_byte_for_byte():
    metadata = Metadata(ICC, exif()[6:] + b"a maker's", XMP, HDR[:1])
    frames = tuple(frame(seed=seed, duration=Fraction(1)) for seed in range(2))
    picture = read_picture(write_picture(Picture(frames, metadata), "avif"))
    assert (picture.metadata, picture.notes) == (metadata, ())


@both
@pytest.mark.parametrize("name", SIDES)
def test_a_map_is_kept(format, name, tmp_path):
    data = still(format, sides=(SIDES[name],))
    (tmp_path / "a").write_bytes(data)
    picture = decode_picture(nrq.encode(tmp_path / "a", lossless=True, effort=1))
    (side,) = picture.sides
    assert (len(picture.frames), read_picture(data).notes) == (1, ())
    assert (side.kind, side.metadata) == (SIDES[name].kind, SIDES[name].metadata)
    assert np.array_equal(side.frame.samples, SIDES[name].frame.samples)


def test_ultra_hdrs_gain_map_goes_into_avif_and_back():
    xmp = (
        b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        b'<rdf:Description xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0" '
        b'hdrgm:GainMapMax="2" hdrgm:HDRCapacityMax="2.0"/></rdf:RDF></x:xmpmeta>'
    )
    side = SidePicture(SideKind.GAIN_MAP, frame(1, **MAP), Metadata(xmp=xmp))
    data = write_picture(Picture((frame(),), sides=(side,)), "avif")
    assert opened(data).size == (27, 18)  # libavif checks the numbers
    (numbers,) = (item.content for item in items_of(data) if item.kind == b"tmap")
    ours, expected = (np.frombuffer(each[-56:], ">u4") for each in (numbers, GAINS))
    assert np.array_equal(ours[::2] / ours[1::2], expected[::2] / expected[1::2])
    assert [each.kind for each in read_picture(write_picture(read_picture(data), "jpeg")).sides] == [side.kind]


def test_libheif_finds_the_maps():
    heif = pillow_heif.open_heif(still("heic", sides=(SIDES["apple"], SIDES["depth"])))
    assert np.array_equal(np.asarray(heif.info["depth_images"][0])[:, :24], SIDES["depth"].frame.samples[..., 0])
    assert list(heif.info["aux"]) == ["urn:com:apple:photo:2020:aux:hdrgainmap"]


@both
def test_maps_and_the_pixels_shape_turn_with_the_picture(format):
    data = still(format, sides=(SIDES["depth"],), metadata=pixel_shape.with_densities(Metadata(), 1, 2))
    items = items_of(data)
    items[0].properties.append(Property(b"irot", b"\1", True))
    picture = read_picture(rebuilt(data, items))
    assert np.array_equal(picture.frames[0].samples, np.rot90(read_picture(data).frames[0].samples))
    assert np.array_equal(picture.sides[0].frame.samples, np.rot90(SIDES["depth"].frame.samples))
    assert pixel_shape.densities(picture.metadata) == (2, 1)


@both
def test_several_pictures_are_pages(format):
    files = [still(format, seed) for seed in range(3)]
    picture = read_picture(rebuilt(files[0], [items_of(each)[0] for each in files]))
    assert not picture.notes
    for page, file in zip(picture.frames, files, strict=True):
        assert np.array_equal(page.samples, read_picture(file).frames[0].samples)


@both
def test_a_page_keeps_its_own_profile(format):
    files = [still(format, metadata=Metadata(icc)) for icc in (ICC, ICC + b"mine", None, ICC)]
    picture = read_picture(rebuilt(files[0], [items_of(each)[0] for each in files]))
    for each in (picture, read_picture(write_picture(picture, "heic"))):
        assert [page.page for page in each.frames] == [Page(), Page(ICC + b"mine"), Page(b""), Page()]
        assert (each.metadata.icc, each.notes) == (ICC, ())


@both
def test_a_grid_is_one_picture(format):
    files = [still(format, seed) for seed in range(2)]
    tiles = [replace(items_of(each)[0], hidden=True) for each in files]
    size = Property(b"ispe", struct.pack(">4xII", 144, 64))
    grid = Item(b"grid", [memoryview(struct.pack(">xxBBHH", 0, 1, 144, 64))], [size], {b"dimg": tiles})
    picture = read_picture(rebuilt(files[0], [grid, *tiles]))
    assert [each.samples.shape for each in picture.frames] == [(64, 144, 3)] and not picture.notes


@both
def test_every_extra_piece_is_told(format):
    data = still(format, metadata=Metadata(xmp=XMP))
    base, xmp = items_of(data)
    matte, thumbnail = (items_of(still(format, seed))[0] for seed in (1, 2))
    matte.properties.insert(0, Property(b"auxC", bytes(4) + b"urn:made:up:aux:skymatte\0"))
    matte.references[b"auxl"] = thumbnail.references[b"thmb"] = [base]
    base.properties.insert(0, Property(b"prop", b"mine"))
    others = [replace(xmp, extents=[memoryview(b"<b/>")]), Item(b"item", [memoryview(b"mine")])]
    picture = read_picture(rebuilt(data, [base, xmp, matte, thumbnail, *others]) + box(b"mine", b"!") + b"more")
    assert (len(picture.frames), picture.metadata.xmp) == (1, XMP)
    for told in ("skymatte", "thumbnail", "XMP", "the item item", "properties", "prop", ": mine", "4 bytes after"):
        assert told in " ".join(picture.notes)


def test_ordinary_files_earn_no_note():
    file = io.BytesIO()
    pillow_heif.from_pillow(Image.fromarray(noise(4))).save(file, exif=exif(6), xmp=XMP)
    keywords = {"xmp": XMP, "icc_profile": ICC}
    turned = saved(noise(4), "avif", speed=10, exif=exif(6), **keywords)
    for data in (file.getvalue(), turned, animated_avif(exif=exif(), **keywords)):
        picture = read_picture(data)
        assert (picture.notes, picture.metadata.xmp, picture.frames[0].has_alpha) == ((), XMP, True)


def test_imagemagick_reads_what_is_put_together():
    data = write_picture(Picture((frame(height=64, width=64),), Metadata(ICC, xmp=XMP)), "heic")
    if b"HEIC" not in run("identify", "-list", "format"):
        pytest.skip("this ImageMagick reads no HEIC")
    assert run("identify", "-format", "%wx%h", "heic:-", data=data) == b"64x64"


def test_a_track_of_depth_is_told():
    (note,) = read_picture(animated_avif().replace(b"auxiliary:alpha", b"auxiliary:depth")).notes
    assert "the depth map of each frame" in note


def test_frames_are_read_whatever_the_brand():
    data = animated_avif()
    assert len(read_picture(data[:8] + b"avif" + data[12:]).frames) == opened(data).n_frames == 2


def test_two_tracks_of_frames_are_refused():
    data = animated_avif().replace(b"tref", b"free").replace(b"auxv", b"pict")
    with pytest.raises(PictureError, match="unsupported kind of AVIF, with 2 tracks of frames: extract"):
        read_picture(data)


def burst(count, key_frames):
    """A HEIC whose one still is the first frame of its track."""
    items = [items_of(still("heic", seed))[0] for seed in range(count)]
    data = rebuilt(still("heic"), items[:1])
    offsets = [items_of(data)[0].offset, *np.cumsum([len(data) + 8, *(len(each.content) for each in items[1:-1])])]

    def table(name, *numbers):
        return box(name, struct.pack(f">4x{len(numbers)}I", *numbers))

    entry = box(b"hvc1", struct.pack(">24xHH50x", *items[0].size), box(b"hvcC", items[0].get(b"hvcC")))
    tables = [
        box(b"stsd", struct.pack(">4xI", 1), entry),
        table(b"stts", 1, count, 1),
        table(b"stsc", 1, 1, 1, 1),
        table(b"stsz", 0, count, *(len(each.content) for each in items)),
        table(b"stco", count, *offsets),
        table(b"stss", key_frames, *range(1, key_frames + 1)),
    ]
    media = table(b"mdhd", 0, 0, 10, count, 0), box(b"hdlr", bytes(8), b"pict", bytes(13))
    track = box(b"trak", box(b"mdia", *media, box(b"minf", box(b"stbl", *tables))))
    return data + box(b"mdat", *(each.content for each in items[1:])) + box(b"moov", track)


def test_a_burst_of_key_frames_is_read_whole():
    picture = read_picture(burst(3, 3))
    assert ([each.duration for each in picture.frames], picture.notes) == ([Fraction(1, 10)] * 3, ())
    for seed, each in enumerate(picture.frames):
        assert np.array_equal(each.samples, noise(3, 10, 64, 72, seed))


def test_a_burst_that_is_coded_as_video_is_refused():
    with pytest.raises(PictureError, match=r"unsupported kind of HEIC, with a track of 3 frames.*: extract"):
        read_picture(burst(3, 1))
