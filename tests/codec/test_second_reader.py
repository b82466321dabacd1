"""The codec layer against the reader that follows the specification, on good files and on mutated ones."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import nrq
from nrq.codebooks import lookup, sheets
from nrq.codec.decoding import decode_picture
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.container import file
from nrq.container.codebook import from_arrays
from nrq.container.fields import packed
from nrq.imaging.picture import Colour, Metadata, Picture
from nrq.methods import table
from nrq.methods.protocol import Layout
from scripts.golden import FOLDER
from scripts.golden.crafted import with_section
from scripts.golden.forging import with_checksum
from tests.codec.agreement import both_agree, second_reading
from tests.codec.pictures import frame
from tests.container.damage import mutations
from tests.reference import container as reference
from tests.reference.container.tiles import Method
from tests.reference.fields import Rejected
from tests.reference.methods import SECOND_DECODERS

METADATA = Metadata(b"icc" * 9, b"exif", b"<x/>", (("sRGB", b"\0"),), (("Title", "\u65e5"),), (72, 96.5))


def reference_methods():
    def described(toy):
        def decode_tile(payload, height, width, channels, depth, window, arrays):
            return toy.decode(payload, Layout(height, width, channels, depth, window), arrays and toy.load(arrays))

        return Method(toy.traits.takes.name.lower(), toy.traits.tile_side, decode_tile)

    return {row.id: described(row.method) for row in table.METHODS}


def assert_same(ours, theirs, tolerance=0):
    metadata = ours.metadata
    sections = {4: metadata.icc, 6: metadata.exif, 8: metadata.xmp, 14: metadata.dpi}
    sections |= {10: list(metadata.png_colour), 12: list(metadata.text)}
    assert all((theirs.metadata.get(kind) or None) == (content or None) for kind, content in sections.items())
    assert ours.plays == theirs.plays
    for our, their in zip(ours.frames, theirs.frames, strict=True):
        described = our.colour.value, our.depth, our.signed, our.duration, our.samples.shape
        assert described == (their.colour_channels, their.depth, their.signed, their.duration, their.samples.shape)
        assert np.abs(our.samples.astype(int) - their.samples).max() <= tolerance


@pytest.mark.parametrize("options", [{"method": "mixture"}, {"method": "planar"}, {"lossless": True}, {"max_error": 1}])
def test_both_readers_give_the_same_picture(toys, options):
    frames = [frame(colour, alpha, depth, 9, 7) for colour in Colour for alpha in (0, 1) for depth in (1, 5, 8, 13)]
    frames.append(frame(Colour.GREY, True, 16, 270, 450, signed=True, duration=Fraction(1, 24)))
    data = encode_picture(Picture(tuple(frames), METADATA, plays=2), EncodeOptions(**options))
    in_floats = options.get("method") == "planar"
    assert_same(decode_picture(data), reference.decode(data, reference_methods()), tolerance=in_floats)


@pytest.mark.parametrize("embed", [False, True])
def test_both_readers_find_the_codebook(toys, embed):
    book = from_arrays(1, {"offset": np.array(3.3)})
    data = encode_picture(Picture((frame(),)), EncodeOptions(codebook=book, embed_codebook=embed))
    theirs = reference.decode(data, reference_methods(), [] if embed else [bytes(book)])
    assert_same(decode_picture(data, codebook=None if embed else book), theirs)


@pytest.mark.parametrize("metadata", [Metadata(), METADATA])
def test_both_readers_judge_mutants_alike(toys, metadata):
    picture = Picture((frame(Colour.GREY, False, 12, 1, 1, duration=Fraction(1, 9)),), metadata, plays=1)
    data, methods = encode_picture(picture, EncodeOptions(method="mixture")), reference_methods()
    accepted = 0
    for mutant in map(with_checksum, mutations(data[:-4], 1500, start=4)):
        try:
            theirs = reference.decode(mutant, methods)
        except (Rejected, nrq.FormatError):  # the second is a toy's
            with pytest.raises(nrq.NrqError):
                decode_picture(mutant)
        else:
            assert_same(decode_picture(mutant), theirs)
            assert sum(nrq.info(mutant).bits.values()) == 8 * len(mutant)
            accepted += 1
    assert 30 < accepted < 1400


@pytest.mark.parametrize("stem", ["mixture", "mixture2"])
def test_both_readers_give_the_same_picture_of_method_13_under_either_codebook(stem):
    kinds = (Colour.GREY, False, 3), (Colour.RGB, True, 8), (Colour.CMYK, True, 13)
    picture, book = Picture(tuple(frame(*kind, 20, 27) for kind in kinds), METADATA), lookup.builtin(stem)
    data = encode_picture(picture, EncodeOptions(codebook=book))
    assert (file.read(data).method_id, file.read(data).codebook_id) == (13, book.id)
    assert_same(decode_picture(data), second_reading(data))


@pytest.mark.parametrize("depth", [8, 16])
@pytest.mark.parametrize(("alpha_quality", "kind"), [(100, 0), (30, 1)], ids=["exact", "lossy"])
def test_both_readers_give_the_same_alpha(alpha_quality, kind, depth):
    misty = frame(Colour.GREY, True, depth, 40, 50)
    misty.samples[..., 1] = (2 * misty.samples[..., 1].astype(int) - 2 ** (depth - 1)).clip(0, 2**depth - 1)
    data = encode_picture(Picture((misty,)), EncodeOptions(method="mixture", alpha_quality=alpha_quality))
    assert file.read(data).frames[0].tiles[0][-1][0] == kind
    assert_same(decode_picture(data), second_reading(data))


def test_both_readers_take_method_1_only_under_a_codebook_of_its_own():
    data = (FOLDER / "mixture-rgba.nrq").read_bytes()
    assert_same(decode_picture(data), second_reading(data))
    relabelled = from_arrays(13, lookup.builtin("mixture").arrays)
    data = file.write(replace(file.read(data), codebook_id=relabelled.id))
    with pytest.raises(nrq.NrqError):
        decode_picture(data, codebook=relabelled)
    with pytest.raises(Rejected, match="the codebook's method"):
        reference.decode(data, SECOND_DECODERS, [bytes(relabelled)])


TINY = frame(Colour.GREY, False, 8, 3, 4)


def exact_file(*frames, **options):
    return encode_picture(Picture(frames), EncodeOptions(lossless=True, **options))


def bytes_of(content):
    return np.frombuffer(content, np.uint8)


def on_first(*coded_sheets, **arrays):
    return from_arrays(13, lookup.on_base(sheets.as_arrays(coded_sheets), lookup.builtin("mixture")) | arrays)


def alone(*coded_sheets, **arrays):
    return from_arrays(14, sheets.as_arrays(coded_sheets) | arrays)


def lossy_sheet(stem="mixture"):
    return sheets.lossy(TINY, 50, lookup.builtin(stem))


CODEBOOKS = {
    "no sheets": (True, alone),
    "each form": (True, lambda: on_first(lossy_sheet(), exact_file(TINY), sheets.packed(TINY))),
    "a sheet with a duration": (True, lambda: alone(exact_file(replace(TINY, duration=Fraction(1, 2))))),
    "an array of no meaning": (True, lambda: on_first(other=bytes_of(b"x"))),
    "an array that is no sheet": (False, lambda: alone(other=bytes_of(b"x"))),
    "a base under method 14": (False, lambda: alone(base=on_first().arrays["base"])),
    "a codebook of method 1": (False, lambda: lookup.builtin("mixture")),
    "a bad array over the base": (False, lambda: on_first(**{"luma.priors": np.zeros(3, np.uint16)})),
    "no base and no banks": (False, lambda: from_arrays(13, sheets.as_arrays([sheets.packed(TINY)]))),
    "a base that is not at hand": (False, lambda: on_first(base=bytes_of(bytes(8)))),
    "a short base": (False, lambda: on_first(base=on_first().arrays["base"][:7])),
    "a gap": (False, lambda: alone(**{"sheet.01": bytes_of(sheets.packed(TINY))})),
    "an odd name": (False, lambda: on_first(**{"sheet.0": bytes_of(sheets.packed(TINY))})),
    "seventeen sheets": (False, lambda: alone(*[sheets.packed(TINY)] * 17)),
    "two dimensions": (False, lambda: alone(**{"sheet.00": bytes_of(sheets.packed(TINY))[None]})),
    "an empty sheet": (False, lambda: alone(b"")),
    "a lossy sheet with no base": (False, lambda: alone(lossy_sheet())),
    "a lossy sheet under another": (False, lambda: on_first(lossy_sheet("mixture2"))),
    "a sheet of method 2": (False, lambda: alone((FOLDER / "lossless-one-pixel.nrq").read_bytes())),
    "a sheet of two frames": (False, lambda: alone(exact_file(TINY, TINY))),
    "a sheet with padding": (False, lambda: alone(with_section(exact_file(TINY), 0))),
    "a damaged sheet": (False, lambda: alone(with_checksum(exact_file(TINY)[:-4].replace(b"\4\3\7", b"\4\x30\7")))),
    "a sample at peak": (True, lambda: alone(b"\0\1\1\3" + packed(b"\x0f"))),
    "a sample above peak": (False, lambda: alone(b"\0\1\1\3" + packed(b"\x10"))),
    "a sample too many": (False, lambda: alone(b"\0\1\1\3" + packed(bytes(2)))),
}


@pytest.mark.parametrize("name", CODEBOOKS)
def test_both_readers_judge_a_codebook_alike_though_the_file_has_no_use_for_it(name):
    is_valid, make = CODEBOOKS[name]
    book, parsed = make(), file.read(exact_file(TINY))
    assert both_agree(file.write(replace(parsed, codebook_id=book.id)), book) == is_valid


def test_both_readers_judge_mutated_runs_alike():
    data = exact_file(*[frame(Colour.GREY, False, 2, 1, 1, duration=Fraction(1, 9))] * 3)
    assert 5 < sum(both_agree(with_checksum(mutant)) for mutant in mutations(data[:-4], 400, start=5)) < 300
