import io
import struct
import zlib
from fractions import Fraction

import numpy as np
import png
import pytest
from imagecodecs import PNG, png_encode
from PIL import PngImagePlugin

from nrq.errors import LimitError, PictureError
from nrq.imaging import resource_blocks
from nrq.imaging.files import png_raw_profiles
from nrq.imaging.picture import Metadata, Picture
from nrq.imaging.reading import read_picture
from nrq.imaging.writing import write_picture
from tests.imaging.judges import exiftool, run
from tests.imaging.samples import XMP, exif, frame, noise, opened, saved

LAYOUTS = [(1, 1), (1, 2), (1, 4), *((channels, depth) for channels in (1, 2, 3, 4) for depth in (8, 16))]


def by_pypng(samples, **keywords):
    file = io.BytesIO()
    height, width = samples.shape[:2]
    png.Writer(width, height, **keywords).write(file, samples.reshape(height, -1).tolist())
    return file.getvalue()


def from_chunks(*chunks):
    file = io.BytesIO()
    png.write_chunks(file, [*chunks, (b"IEND", b"")])
    return file.getvalue()


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize(("channels", "depth"), LAYOUTS)
def test_reads_what_pypng_writes(channels, depth, interlace):
    samples = noise(channels, depth)
    data = by_pypng(samples, greyscale=channels < 3, alpha=channels % 2 == 0, bitdepth=depth, interlace=interlace)
    (read,) = read_picture(data).frames
    assert read.depth == depth
    assert np.array_equal(read.samples, samples)


@pytest.mark.parametrize(("channels", "depth"), [*LAYOUTS, (1, 3), (2, 1), (3, 5), (3, 12)])
def test_pypng_reads_what_is_written(channels, depth, monkeypatch):
    monkeypatch.setattr("nrq.imaging.arrays.STRIP_SAMPLES", 100)
    original = frame(channels, depth)
    _, _, rows, info = png.Reader(bytes=write_picture(Picture((original,)), "png")).asDirect()
    assert info["bitdepth"] == depth
    assert np.array_equal(np.array(list(rows)).reshape(original.samples.shape), original.samples)


@pytest.mark.parametrize(("channels", "depth"), [(1, 4), (1, 16), (3, 8), (3, 16)])
def test_a_colour_key_becomes_alpha(channels, depth):
    samples = noise(channels, depth)
    key = samples[3, 4]
    data = by_pypng(samples, greyscale=channels == 1, bitdepth=depth, transparent=tuple(key.tolist()))
    (read,) = read_picture(data).frames
    assert np.array_equal(read.samples[..., -1] == 0, (samples == key).all(axis=2))
    assert np.array_equal(read.samples[..., :-1], samples * (17 if depth == 4 else 1))


def test_a_palette_is_expanded_with_its_background():
    palette, indices = noise(4)[0, :4], noise(1, 2)
    chunks = list(png.Reader(bytes=by_pypng(indices, palette=list(map(tuple, palette.tolist())), bitdepth=2)).chunks())
    picture = read_picture(from_chunks(*chunks[:3], (b"bKGD", b"\2"), *chunks[3:-1]))
    assert np.array_equal(picture.frames[0].samples, palette[indices[..., 0]])
    assert picture.metadata.png_colour == (("bKGD", struct.pack(">3H", *palette[2, :3])),)


def test_text_and_colour_chunks_survive():
    info = PngImagePlugin.PngInfo()
    info.add_text("Title", "Café", zip=True)
    info.add_itxt("Author", "山田", zip=True)
    info.add(b"gAMA", (50000).to_bytes(4))
    info.add(b"prVt", b"?")
    picture = read_picture(saved(noise(), "png", pnginfo=info))
    image = opened(write_picture(picture, "png"))
    assert (image.text, image.info["gamma"]) == ({"Title": "Café", "Author": "山田"}, 0.5)
    assert "prVt" in picture.notes[0]


def test_imagemagicks_exif_is_honoured():
    info = PngImagePlugin.PngInfo()
    info.add_text("Raw profile type exif", f"\nexif\n{len(exif(6)):8}\n{exif(6).hex()}\n")
    picture = read_picture(saved(noise(), "png", pnginfo=info))
    assert np.array_equal(picture.frames[0].samples, np.rot90(noise(), -1))
    assert not picture.metadata.text


def test_metadata_cannot_add_other_chunks():
    picture = Picture((frame(),), Metadata(png_colour=(("IDAT", b"junk"),)))
    assert b"junk" not in write_picture(picture, "png")


def test_damage_is_refused_in_samples_and_noted_in_metadata():
    data = write_picture(Picture((frame(),), Metadata(text=(("Title", "hello"),))), "png")
    assert "tEXt" in read_picture(data.replace(b"hello", b"jello")).notes[0]
    with pytest.raises(PictureError, match="checksum"):
        read_picture(data[:200] + bytes([data[200] ^ 1]) + data[201:])


def test_a_huge_header_is_refused_before_decoding():
    with pytest.raises(LimitError):
        read_picture(from_chunks((b"IHDR", struct.pack(">IIBBBBB", 10**6, 10**6, 8, 2, 0, 0, 0)), (b"IDAT", b"")))


def test_partial_frames_are_blended_and_disposed_of_at_16_bits():
    def control(sequence, width, left, dispose, blend):
        return b"fcTL", struct.pack(">IIIIIHHBB", sequence, width, 1, left, 0, 1, 30, dispose, blend)

    def row(*values):
        return zlib.compress(b"\0" + struct.pack(f">{len(values)}H", *values))

    picture = read_picture(
        from_chunks(
            (b"IHDR", struct.pack(">IIBBBBB", 2, 1, 16, 4, 0, 0, 0)),
            (b"acTL", struct.pack(">II", 4, 2)),
            control(0, 2, 0, 0, 0),
            (b"IDAT", row(1000, 65535, 2000, 65535)),
            control(1, 1, 1, 2, 1),
            (b"fdAT", (2).to_bytes(4) + row(5000, 21845)),
            control(3, 1, 0, 1, 0),
            (b"fdAT", (4).to_bytes(4) + row(7, 9)),
            control(5, 1, 1, 0, 1),
            (b"fdAT", (6).to_bytes(4) + row(1, 0)),
        )
    )
    assert [shown.samples.ravel().tolist() for shown in picture.frames] == [
        [1000, 65535, 2000, 65535],
        [1000, 65535, 3000, 65535],
        [7, 9, 2000, 65535],
        [0, 0, 2000, 65535],
    ]
    assert (picture.plays, picture.frames[0].duration) == (2, Fraction(1, 30))


def with_chunks(*extra):
    chunks = list(png.Reader(bytes=saved(noise(), "png")).chunks())
    return from_chunks(chunks[0], *extra, *chunks[1:-1])


def raw_profile(kind, content):
    return b"tEXt", "\0".join(png_raw_profiles.text_of(kind, content)).encode()


@pytest.mark.parametrize(
    ("extra", "told"),
    [
        ([(b"maDe", b"up")], "maDe"),
        ([(b"sPLT", b"web\0\x08")], "sPLT"),
        ([(b"PLTE", bytes(3))], "suggested palette"),
        ([(b"gAMA", b"\0\0\0\1"), (b"gAMA", b"\0\0\0\2")], "second gAMA"),
        ([(b"eXIf", exif(1)[6:]), raw_profile("exif", exif(3))], "copy of EXIF"),
        ([(b"iTXt", b"Title\0\0\0de\0Titel\0Hund")], "languages"),
    ],
)
def test_a_chunk_that_is_not_kept_is_told(extra, told):
    (note,) = read_picture(with_chunks(*extra)).notes
    assert told in note


def test_bytes_after_the_end_are_told_and_packaging_is_not():
    data = with_chunks((b"tIME", bytes(7)), (b"eXIf", exif()[6:]), raw_profile("APP1", exif()), raw_profile("xmp", XMP))
    picture = read_picture(data)
    assert (picture.notes, picture.metadata) == ((), Metadata(exif=exif()[6:], xmp=XMP))
    assert read_picture(data + b"more").notes == ("left out 4 bytes after the end of the picture",)


def test_frames_without_an_animation_are_told():
    data = write_picture(Picture((frame(duration=Fraction(1)),) * 2), "png")
    chunks = [chunk for chunk in png.Reader(bytes=data).chunks() if chunk[0] not in (b"acTL", b"IEND")]
    assert "left out frames" in read_picture(from_chunks(*chunks)).notes[0]


def test_iptc_is_where_others_look_and_is_read_back_from_there():
    iptc = b"\x1c\2\x19\0\3cat"
    metadata = Metadata(photoshop=resource_blocks.join([resource_blocks.Resource(1028, iptc)]))
    assert read_picture(with_chunks(raw_profile("iptc", iptc))).metadata == metadata
    data = write_picture(Picture((frame(),), metadata), "png")
    assert exiftool(data)["IPTC:Keywords"] == "cat"
    assert run("identify", "-format", "%[IPTC:2:25]", "-", data=data) == b"cat"
    rewritten = read_picture(run("convert", "-", "png:-", data=data))
    assert (rewritten.metadata.photoshop, rewritten.notes) == (metadata.photoshop, ())


def test_extended_xmp_joins_the_first_packet():
    def packet(namespace, attribute):
        rdf = f'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:{namespace}'
        return (
            f"<x:xmpmeta xmlns:x='adobe:ns:meta/'><rdf:RDF {rdf}><rdf:Description {attribute}/></rdf:RDF></x:xmpmeta>"
        )

    first = packet('xmp="http://ns.adobe.com/xap/1.0/"', 'xmp:Rating="4" xmpNote:HasExtendedXMP="AB"')
    second = packet('dc="http://purl.org/dc/elements/1.1/"', 'dc:source="far"')
    tags = exiftool(
        write_picture(Picture((frame(),), Metadata(xmp=first.encode(), extended_xmp=second.encode())), "png")
    )
    assert {name: value for name, value in tags.items() if "XMP" in name} == {
        "XMP-xmp:Rating": 4,
        "XMP-dc:Source": "far",
    }


@pytest.mark.parametrize("shape", [(1, 1_000_001), (1_000_001, 1)])
def test_more_than_a_million_pixels_a_side(shape):
    original = frame(1, height=shape[0], width=shape[1])
    data = write_picture(Picture((original,)), "png")
    assert opened(data).tobytes() == original.samples.tobytes()
    assert np.array_equal(read_picture(data).frames[0].samples, original.samples)


@pytest.mark.parametrize("interlace", [False, True])
def test_oversized_pictures_are_expanded_as_by_libpng(interlace, monkeypatch):
    files = []
    for channels, depth in LAYOUTS:
        samples = noise(channels, depth)
        keywords = {"greyscale": channels < 3, "alpha": channels % 2 == 0, "bitdepth": depth, "interlace": interlace}
        files.append(by_pypng(samples, **keywords))
        if channels % 2:
            files.append(by_pypng(samples, transparent=tuple(samples[3, 4].tolist()), **keywords))
        if depth == 8 or channels > 2:
            files.append(png_encode(samples.squeeze(), filter=PNG.FILTER.PAETH))
    for channels in (3, 4):
        palette = list(map(tuple, noise(channels)[0, :4].tolist()))
        files.append(by_pypng(noise(1, 2), palette=palette, bitdepth=2, interlace=interlace))
    by_libpng = [read_picture(data).frames[0] for data in files]
    monkeypatch.setattr("nrq.imaging.files.png.LIBPNG_MAX_SIDE", 1)
    for data, expected in zip(files, by_libpng, strict=True):
        (read,) = read_picture(data).frames
        assert read.depth == expected.depth
        assert np.array_equal(read.samples, expected.samples)
