import io
import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, PngImagePlugin
from skimage import data

import nrq
import nrq.pillow
from nrq.codec.stripping import _adobe_rgb_exif
from nrq.container import file, origin
from nrq.imaging.files import jpeg_segments

PHOTO = Image.fromarray(data.astronaut()[100:164, 200:280])
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
ORIENTATION, ARTIST = 274, 315


def saved(format, image=PHOTO, **keywords):
    output = io.BytesIO()
    image.save(output, format, **keywords)
    return output.getvalue()


def exif(tags):
    made = Image.Exif()
    made.update(tags)
    return made


def png_with(name, content):
    chunk = struct.pack(">I", len(content)) + name + content + struct.pack(">I", zlib.crc32(name + content))
    return saved("png")[:33] + chunk + saved("png")[33:]


def described_png():
    texts = PngImagePlugin.PngInfo()
    texts.add_text("Title", "Café", zip=True), texts.add_itxt("Author", "Zoë ☃")
    return saved("png", pnginfo=texts, icc_profile=PROFILE, dpi=(300, 300), exif=exif({ARTIST: "someone"}))


def tiff_with_a_tag_on_its_second_page():
    output = io.BytesIO()
    with tifffile.TiffWriter(output) as tiff:
        for description in (None, "the second"):
            tiff.write(np.asarray(PHOTO), metadata=None, software=False, description=description)
    return output.getvalue()


def loose_gif(extension=b"", **keywords):
    """A drawing that GIF codes poorly."""
    ramp = Image.fromarray(np.add.outer(np.arange(96), np.arange(96)).astype(np.uint8)).convert("RGB")
    return saved("gif", ramp, **keywords)[:-1] + extension + b";"


@pytest.fixture
def encode(tmp_path):
    def run(content, name="a", **keywords):
        (tmp_path / name).write_bytes(content)
        return nrq.encode(tmp_path / name, **keywords)

    return run


CODED = {
    "png": described_png,
    "tiff": lambda: saved("tiff", dpi=(300, 300), icc_profile=PROFILE, description="a scan"),
    "plain tiff": lambda: saved("tiff"),
    "second page": tiff_with_a_tag_on_its_second_page,
    "bmp": lambda: saved("bmp"),
    "pnm": lambda: saved("ppm"),
    "gif": loose_gif,
    "gif that clears": lambda: loose_gif(disposal=2),
    "gif with comments": lambda: loose_gif(b"!\xfe\x03one\0!\xfe\x03two\0"),
    "webp": lambda: saved("webp", lossless=True, quality=0, method=0, xmp=b"<x/>"),
}
COPIED = {
    "lossy webp": lambda: saved("webp"),
    "avif": lambda: saved("avif", speed=10),
    "tiny": lambda: saved("ppm", PHOTO.resize((1, 1))),
    "damaged": lambda: saved("png")[:-99],
    "unknown chunk": lambda: png_with(b"prVt", b"mine"),
    "time": lambda: png_with(b"tIME", bytes([7, 232, 1, 1, 0, 0, 0])),
    "language": lambda: png_with(b"iTXt", b"Title\0\0\0fr\0Titre\0texte"),
    "palette": lambda: saved("png", PHOTO.quantize(4), compress_level=0),
    "turned": lambda: saved("png", exif=exif({ORIENTATION: 3})),
    "gif extension": lambda: loose_gif(b"!\xff\x0bMADEUP001.0\x02hi\0"),
    **{
        f"{name} with a trailer": lambda name=name: CODED[name]() + b"more"
        for name in ("png", "tiff", "bmp", "pnm", "gif", "webp")
    },
}


@pytest.mark.parametrize("kind", CODED)
def test_a_picture_comes_back_in_its_own_format(kind, encode):
    original = CODED[kind]()
    packed = encode(original, archive=True)
    assert packed.startswith(file.MAGIC) and len(packed) < len(original)
    before, after = (Image.open(io.BytesIO(content)) for content in (original, nrq.restore(packed)))
    assert after.format == before.format
    assert np.array_equal(after.convert("RGB"), before.convert("RGB"))
    for key in ("Title", "Author", "icc_profile", "exif", "xmp"):
        assert after.info.get(key) == before.info.get(key)


@pytest.mark.parametrize("kind", COPIED)
def test_what_would_grow_or_lose_anything_is_copied(kind, encode):
    original = COPIED[kind]()
    assert encode(original, archive=True) == original == nrq.restore(original)


def test_a_tiff_under_a_raw_suffix_is_copied(encode):
    assert encode(saved("tiff"), "a.NEF", archive=True) == saved("tiff")


@pytest.mark.parametrize("body", [b"", b"\xff.png", b"\x01" + bytes(600)])
def test_an_unusable_origin_counts_as_absent(body):
    plain = nrq.encode(PHOTO, lossless=True)
    odd = file.with_first_section(plain, origin.SECTION, body)
    assert origin.read(odd) is None
    assert nrq.restore(odd) == nrq.restore(plain)


def test_a_path_keeps_what_the_command_keeps(encode, tmp_path):
    assert "text" in nrq.info(encode(described_png(), effort=1)).metadata
    assert nrq.info(encode(described_png(), effort=1, strip=True)).metadata == ("icc",)
    with pytest.warns(UserWarning, match="prVt"):
        encode(png_with(b"prVt", b""), lossless=True)
    with pytest.raises(nrq.PictureError, match="absent"):
        nrq.encode(tmp_path / "absent")
    with pytest.raises(nrq.PictureError, match="not a picture"):
        encode(b"text", archive=True)
    with pytest.raises(nrq.LimitError):
        encode(saved("png"), max_pixels=9)
    with pytest.raises(nrq.FormatError):
        nrq.restore(b"text")


def test_pillow_opens_a_recompressed_jpeg(encode):
    original = saved("jpeg", exif=exif({ORIENTATION: 6}), icc_profile=PROFILE)
    image = Image.open(io.BytesIO(encode(original, archive=True)))
    assert image.info["icc_profile"] == PROFILE
    assert np.array_equal(image, np.rot90(Image.open(io.BytesIO(original)), -1))


@pytest.mark.parametrize(
    "keywords",
    [
        {"exif": exif({ORIENTATION: 6, ARTIST: "secret"}), "icc_profile": PROFILE, "dpi": (300, 300)},
        {"xmp": b'<x tiff:Orientation="8">secret</x>', "progressive": True, "restart_marker_blocks": 2},
        {"image": PHOTO.convert("CMYK")},
        {"keep_rgb": True},
    ],
)
def test_stripping_a_jpeg_keeps_its_scans_and_its_look(keywords, encode):
    original = saved("jpeg", comment="secret", **keywords)
    with pytest.warns(UserWarning, match="16 bytes after the end"):
        packed = encode(original + b"a secret trailer", lossless=True, strip=True)
    bare = nrq.restore(packed)
    first_scan = next(each.start for each in jpeg_segments.segments(original) if each.marker == jpeg_segments.SOS)
    assert b"secret" not in bare and bare.endswith(original[first_scan:])
    assert np.array_equal(nrq.decode(packed), nrq.decode(encode(original, lossless=True)))
    info = Image.open(io.BytesIO(bare)).info
    assert info.get("icc_profile") == keywords.get("icc_profile")
    assert not info.get("jfif_unit")


def test_stripping_keeps_the_mark_of_adobe_rgb(encode):
    tags = Image.Exif()
    tags.load(_adobe_rgb_exif())
    tags[ORIENTATION] = 3
    bare = Image.open(io.BytesIO(nrq.restore(encode(saved("jpeg", exif=tags), lossless=True, strip=True))))
    assert bare.getexif()[ORIENTATION] == 3
    assert bare.getexif().get_ifd(0xA005) == {1: "R03"}


def test_stripping_keeps_the_views_of_an_mpo(encode):
    others = [PHOTO.rotate(180), PHOTO.rotate(5)]
    original = bytearray(saved("mpo", save_all=True, append_images=others, comment="secret"))
    entries = original.index(b"MPF\0") + 4 + 50
    for number in range(3):
        struct.pack_into("<I", original, entries + 16 * number, 0x020003)
    whole, packed = (encode(original, lossless=True, strip=strip) for strip in (False, True))
    assert b"secret" not in nrq.restore(packed)
    assert nrq.info(packed).frames == 3
    assert all(np.array_equal(nrq.decode(packed, frame=n), nrq.decode(whole, frame=n)) for n in range(3))
