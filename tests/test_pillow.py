import io
import pickle
import warnings

import numpy as np
import pytest
from imagecodecs import png_encode
from PIL import Image, ImageFile, ImageOps, ImageSequence, PngImagePlugin

import nrq
import nrq.pillow
from nrq.codec import decoding
from tests.imaging.samples import ICC, XMP, exif, noise, opened, saved


def rgb(seed=0, **keywords):
    return Image.fromarray(noise(seed=seed, **keywords))


@pytest.mark.parametrize("mode", ["1", "L", "LA", "RGB", "RGBA", "CMYK", "I;16"])
def test_modes_round_trip_by_suffix(mode, tmp_path):
    image = Image.fromarray(noise(1, 16)[..., 0]) if mode == "I;16" else Image.fromarray(noise(4)).convert(mode)
    image.save(tmp_path / "a.nrq", lossless=True)
    with Image.open(tmp_path / "a.nrq") as read:
        assert (read.format, read.mode, read.size) == ("NRQ", mode, image.size)
        assert read.tobytes() == image.tobytes()


def test_other_modes_keep_their_values():
    signed = Image.fromarray(np.array([[-300, 20000]], np.int32))
    assert np.array_equal(opened(saved(signed, "nrq", lossless=True)), signed)
    indexed = rgb().quantize(8)
    indexed.info["transparency"] = 3
    assert np.array_equal(opened(saved(indexed, "nrq", lossless=True)), indexed.convert("RGBA"))
    with pytest.raises(nrq.PictureError, match="floating-point"):
        saved(signed.convert("F"), "nrq")


def test_keywords_are_the_apis_and_others_are_ignored():
    data = saved(rgb(), "nrq", method="wavelet", quality=40, optimize=True)
    assert data == nrq.encode(noise(), 40, method="wavelet")


def test_pixels_are_decoded_once_and_only_on_demand(monkeypatch):
    calls, decode = [], decoding.decode_picture
    monkeypatch.setattr(decoding, "decode_picture", lambda *args, **keys: calls.append(1) or decode(*args, **keys))
    image = opened(saved(rgb(), "nrq", lossless=True))
    assert (image.size, calls) == ((27, 18), [])
    image.putpixel((0, 0), (1, 2, 3))
    assert (pickle.loads(pickle.dumps(image)).getpixel((0, 0)), calls) == ((1, 2, 3), [1])


def test_metadata_comes_from_keywords_or_info_and_is_upright():
    data = saved(rgb(), "nrq", lossless=True, icc_profile=ICC, exif=exif(6), xmp=XMP, dpi=(72, 96), comment="é")
    for image in (opened(data), opened(saved(opened(data), "nrq", lossless=True))):
        assert [image.info[key] for key in ("icc_profile", "xmp", "dpi", "comment")] == [
            ICC,
            XMP,
            (96, 72),
            "é".encode(),
        ]
        assert (image.getexif()[0x010F], image.getexif()[0x0112]) == ("Maker", 1)
        assert np.array_equal(image, np.rot90(noise(), -1))
    assert opened(saved(opened(data), "nrq", lossless=True, strip=True)).info == {"icc_profile": ICC}


def test_a_pngs_gamma_is_kept():
    image = rgb()
    image.info["gamma"] = 0.5
    assert opened(nrq.encode(image, lossless=True)).info["png_colour"] == (("gAMA", (50000).to_bytes(4)),)


def test_animation():
    data = saved(rgb(), "nrq", lossless=True, save_all=True, append_images=[rgb(1)], duration=[40, 70], loop=2)
    for image in (opened(data), opened(saved(opened(data), "nrq", lossless=True, save_all=True))):
        assert (image.n_frames, image.is_animated, image.info["loop"]) == (2, True, 2)
        frames = [(frame.info["duration"], frame.tobytes()) for frame in ImageSequence.Iterator(image)]
        assert frames == [(40, rgb().tobytes()), (70, rgb(1).tobytes())]
        with pytest.raises(EOFError):
            image.seek(2)


def test_pages_differ_in_size_and_mode():
    second = rgb(height=5).convert("L")
    image = opened(saved(rgb(), "nrq", lossless=True, save_all=True, append_images=[second]))
    image.load()
    image.seek(1)
    assert (image.size, image.mode, image.tobytes()) == (second.size, "L", second.tobytes())


def test_deep_colour_is_not_narrowed_silently():
    with pytest.warns(UserWarning, match="8 bits"):
        narrowed = np.asarray(opened(nrq.encode(noise(3, 16), lossless=True)))
    assert np.array_equal(narrowed, np.rint(noise(3, 16) / 257))


def test_damage_is_an_os_error_and_pillows_limit_holds(monkeypatch):
    data = saved(rgb(), "nrq", lossless=True)
    with pytest.raises(OSError, match="checksum") as refusal:
        Image.open(io.BytesIO(data[:-1]))
    assert isinstance(refusal.value, nrq.FormatError)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    with pytest.raises(Image.DecompressionBombError):
        opened(data)


@pytest.mark.parametrize("format", ["tiff", "png", "gif", "webp"])
def test_edits_to_the_current_frame_are_coded_and_stay(format, tmp_path):
    first, second = (rgb(seed).quantize(8).convert("RGB") for seed in (0, 1))
    first.save(tmp_path / "a", format, save_all=True, append_images=[second], lossless=True)
    with Image.open(tmp_path / "a") as image:
        image.paste(image.getpixel((0, 0)), (0, 0, 27, 9))
        edited = np.array(image.convert("RGB"))
        data = nrq.encode(image, lossless=True)
        assert not np.array_equal(edited, first)
        assert np.array_equal(image.convert("RGB"), edited)
        assert np.array_equal(nrq.decode(data)[..., :3], edited)
        assert np.array_equal(nrq.decode(data, frame=1)[..., :3], second)
        image.thumbnail((9, 9))
        info = nrq.info(nrq.encode(image))
        assert (info.frames, info.width) == (1, 9)


def test_an_image_that_pillow_cannot_read_is_a_picture_error(tmp_path):
    with pytest.raises(nrq.PictureError, match="truncated"):
        nrq.encode(opened(saved(rgb(), "png")[:200]))
    rgb().save(tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as closed:
        pass
    with pytest.raises(nrq.PictureError, match="Pillow cannot read"):
        nrq.encode(closed)


def test_pillows_narrowing_of_a_deep_file_is_told():
    with pytest.warns(UserWarning, match="8 bits"):
        nrq.encode(opened(png_encode(noise(3, 16))))


@pytest.mark.parametrize(
    "keywords",
    [{"dpi": 300}, {"icc_profile": "x"}, {"exif": "x"}, {"comment": 5}, {"duration": "x"}, {"append_images": 5}],
)
def test_a_keyword_of_the_wrong_type_is_named(keywords):
    with pytest.raises(nrq.OptionError, match=next(iter(keywords))):
        saved(rgb(), "nrq", save_all=True, **keywords)


def coded(image, **keywords):
    return saved(image, "nrq", lossless=True, **keywords)


def test_loaded_pixels_are_writable():
    image = opened(coded(rgb()))
    image.load()[1, 2] = (1, 2, 3)
    assert image.getpixel((1, 2)) == (1, 2, 3)


def test_pillows_parser_takes_a_file_in_pieces():
    data, parser = coded(rgb()), ImageFile.Parser()
    for start in range(0, len(data), 97):
        parser.feed(data[start : start + 97])
    assert np.array_equal(parser.close(), noise())


@pytest.mark.parametrize("keywords", [{"method": 6}, {"quality": "keep"}, {"quality": "web_high"}, {"quality": -1}])
def test_others_keywords_with_our_names_are_ignored(keywords):
    assert saved(rgb(), "nrq", **keywords) == saved(rgb(), "nrq")


def test_webps_lossless_effort_is_ignored_and_our_own_mistakes_are_not():
    assert coded(rgb(), quality=80, method=4) == coded(rgb())
    with pytest.raises(nrq.OptionError, match="quality"):
        saved(rgb(), "nrq", quality="best")


@pytest.mark.parametrize("is_closed", [False, True])
def test_a_pngs_texts_are_kept_unless_they_are_edited(is_closed):
    texts = PngImagePlugin.PngInfo()
    for keyword in ("Title", "Author", "Secret"):
        texts.add_text(keyword, "old")
    image = opened(saved(rgb(), "png", pnginfo=texts))
    image.load()
    if is_closed:
        image._fp.close()
    image.info["Author"] = "new"
    del image.info["Secret"]
    for read in (once := opened(coded(image)), opened(coded(once))):
        assert (read.text, read.info["Title"]) == ({"Title": "old", "Author": "new"}, "old")


def test_a_tiffs_tags_are_kept_and_it_is_turned_once(tmp_path):
    rgb().save(tmp_path / "a.tif", tiffinfo={0x010F: "Maker", 0x0112: 6})
    with Image.open(tmp_path / "a.tif") as image:
        read = opened(coded(image))
    assert (read.getexif()[0x010F], "dpi" in read.info) == ("Maker", False)
    assert np.array_equal(read, np.rot90(noise(), -1))


@pytest.mark.parametrize("format", ["jpeg", "png", "webp", "avif"])
def test_a_file_is_turned_once_whoever_turns_it(format):
    data = saved(rgb(), format, exif=exif(6))
    ImageOps.exif_transpose(turned := opened(data), in_place=True)
    for image in (opened(data), turned):
        assert np.array_equal(opened(coded(image)), turned)


def test_no_resolution_is_made_up():
    image = opened(saved(rgb(), "jpeg", exif=exif()))
    assert image.info["dpi"] == (72, 72)
    assert not any("dpi" in opened(coded(each)).info for each in (image, image.convert("L")))
    assert opened(coded(image, dpi=(72, 72))).info["dpi"] == (72, 72)


@pytest.mark.parametrize("repeats", [None, 0, 1, 3])
def test_a_gif_plays_as_often_after_a_round_trip(repeats):
    gif = saved(rgb(), "gif", save_all=True, append_images=[rgb(1)], duration=50, loop=repeats)
    first, second = (each.convert("RGB") for each in ImageSequence.Iterator(opened(gif)))
    for data in (coded(opened(gif), save_all=True), coded(first, save_all=True, append_images=[second], duration=50)):
        assert opened(saved(opened(data), "gif", save_all=True)).info.get("loop") == repeats


def test_the_readers_notes_are_warnings_at_the_callers_line(tmp_path):
    (tmp_path / "a.png").write_bytes(saved(rgb(), "png") + b"more")
    with warnings.catch_warnings(record=True, action="always") as told, Image.open(tmp_path / "a.png") as image:
        nrq.encode(image)
        image.save(tmp_path / "a.nrq")
    assert [("4 bytes" in str(each.message), each.filename) for each in told] == [(True, __file__)] * 2


def test_a_file_that_was_replaced_lends_no_metadata(tmp_path):
    rgb().save(tmp_path / "a.jpg", comment="mine")
    with Image.open(tmp_path / "a.jpg") as image:
        image.load()
    rgb().save(tmp_path / "a.jpg", comment="another's", exif=exif())
    assert opened(coded(image)).info == {"comment": b"mine", "Comment": "mine"}


def test_a_later_page_is_held_to_pillows_limit(monkeypatch):
    image = opened(coded(rgb(height=1), save_all=True, append_images=[rgb()]))
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 30)
    with pytest.raises(Image.DecompressionBombError):
        image.seek(1)


@pytest.mark.parametrize("is_at_hand", [False, True])
def test_a_jpegs_iptc_and_comments_are_kept(is_at_hand, tmp_path):
    records = b"8BIM\4\4\0\0\0\0\0\x08\x1c\2\x19\0\3cat"
    segments = [(0xED, b"Photoshop 3.0\0" + records), (0xFE, b"one"), (0xFE, b"two")]
    extra = b"".join(bytes([0xFF, marker, 0, len(body) + 2]) + body for marker, body in segments)
    rgb().save(tmp_path / "a.jpg", extra=extra)
    with Image.open(tmp_path / "a.jpg") if is_at_hand else opened((tmp_path / "a.jpg").read_bytes()) as image:
        data = coded(image)
    for each in (data, coded(opened(data))):
        metadata = decoding.decode_picture(each).metadata
        assert (metadata.photoshop, metadata.comment) == (records, "one\ntwo")
