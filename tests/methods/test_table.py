"""What every method in the table must do, whatever the picture."""

import contextlib
import dataclasses
import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import nrq
from nrq.codec.decoding import decode_picture
from nrq.codec.encoding import encode_picture
from nrq.codec.inspection import blocks
from nrq.codec.options import EncodeOptions
from nrq.codec.parts import groups_of
from nrq.codec.passes import frame_header, quality_lost
from nrq.container import file
from nrq.container.frames import CodedFrame
from nrq.imaging.picture import Colour, Frame, Picture
from nrq.methods.table import METHODS
from tests.codec.pictures import photo
from tests.container.damage import mutations

each_method = pytest.mark.parametrize("row", METHODS, ids=lambda row: row.name)
seeded = settings(max_examples=10, derandomize=True, deadline=None, database=None, phases=[Phase.generate])


@st.composite
def frames(draw):
    colour, alpha = draw(st.sampled_from(Colour)), draw(st.booleans())
    depth = draw(st.sampled_from([8, 8, 8, 1, 3, 10, 16]))
    shape = draw(st.integers(1, 40)), draw(st.integers(1, 70)), colour.value + alpha
    rng, peak = np.random.default_rng(draw(st.integers(0, 999))), 2**depth - 1
    smooth = photo(*shape, depth)
    contents = smooth, rng.integers(0, peak + 1, shape), peak * rng.integers(0, 2, shape), np.full(shape, smooth[0, 0])
    return Frame(contents[draw(st.integers(0, 3))].astype(smooth.dtype), colour, depth)


def options_of(row):
    choices = {
        "quality": st.sampled_from([0, 100]) | st.floats(0, 100),
        "paper": st.booleans(),
        "effort": st.integers(1, 9),
        "tune": st.sampled_from(["visual", "psnr"]),
        "max_error": st.integers(0, 5),
    }
    applicable = {name: choice for name, choice in choices.items() if name in row.method.traits.options}
    return st.builds(EncodeOptions, method=st.just(row.name), **applicable)


def encoders_own_colours(frame, options):
    method, job = options.row.method, options.job()
    header = frame_header(frame, method.traits, alpha_apart=job.max_error > 0)
    (tile,), joined = header.tiles(), []
    quality = (options.quality or 0) + quality_lost(frame, header.window, header.window, method.traits)
    quality = min(quality, method.traits.quality_range[1])
    for group in groups_of(header, method.traits.takes):
        if not group.is_alpha:
            parts = enumerate(group.split(frame.samples))
            encoders = [method.encoder(part, group.layout(tile), replace(job, chroma=n > 0)) for n, part in parts]
            joined.append(group.join([encoder(quality).reconstruction() for encoder in encoders]))
    return np.dstack(joined)[..., : frame.colour.value]


@each_method
@seeded
@given(frame=frames(), choices=st.data())
def test_any_small_picture_round_trips(row, frame, choices):
    options = choices.draw(options_of(row))
    data = encode_picture(Picture((frame,)), options)
    (decoded,) = decode_picture(data).frames
    assert (decoded.samples.shape, decoded.samples.dtype) == (frame.samples.shape, frame.samples.dtype)
    assert decoded.depth == frame.depth and decoded.samples.max() < 2**frame.depth

    colours = frame.colour.value
    assert np.array_equal(decoded.samples[..., :colours], encoders_own_colours(frame, options))
    assert np.array_equal(decoded.samples[..., colours:], frame.samples[..., colours:])
    if options.max_error is not None:
        assert np.abs(decoded.samples.astype(int) - frame.samples).max() <= options.max_error

    assert (blocks(data)[:, :4] >= [0, 0, 1, 1]).all()
    described = json.loads(json.dumps(dataclasses.asdict(nrq.info(data)), allow_nan=False))
    assert min(described["bits"].values()) >= 0


@each_method
def test_a_payloads_bits_are_all_accounted_for(row):
    for paper in {False, "paper" in row.method.traits.options}:
        options = EncodeOptions(method=row.name, paper=paper)
        data = encode_picture(Picture((Frame(photo(33, 47, 1), Colour.GREY, 8),)), options)
        (coded,) = file.read(data).frames
        ((payload,),), (group,) = coded.tiles, groups_of(coded.header, row.method.traits.takes)
        account = row.method.account(payload, group.layout(*coded.header.tiles()), options.job().model)
        assert sum(account.bits.values()) == 8 * len(payload)
        assert sum(nrq.info(data).bits.values()) == 8 * len(data)


@each_method
def test_a_damaged_payload_gives_an_error_or_a_picture(row):
    for paper in {False, "paper" in row.method.traits.options}:
        parsed = file.read(nrq.encode(photo(19, 37, 1), method=row.name, paper=paper))
        header, ((payload,),) = parsed.frames[0].header, parsed.frames[0].tiles
        extremes = payload[:0], payload[:1], payload[:5], payload[:-1], payload + bytes(9), bytes(99), b"\xff" * 99
        in_the_head = (mutant + payload[12:] for mutant in mutations(payload[:12], 20))
        for damaged in (*extremes, *in_the_head, *mutations(payload, 10)):
            data = file.write(replace(parsed, frames=(CodedFrame(header, ((damaged,),)),)))
            with contextlib.suppress(nrq.NrqError):
                assert nrq.decode(data).shape == (19, 37)
            with contextlib.suppress(nrq.NrqError):
                assert min(nrq.info(data).bits.values()) >= 0


@each_method
def test_a_file_without_its_codebook_id_gives_an_error_or_a_picture(row):
    parsed = file.read(nrq.encode(photo(9, 9, 1), method=row.name))
    with contextlib.suppress(nrq.NrqError):
        assert nrq.decode(file.write(replace(parsed, codebook_id=None))).shape == (9, 9)


@each_method
def test_bad_settings_are_refused(row):
    bad = [{"no-such-setting": 1}]
    for field in dataclasses.fields(row.method.default_settings(False)):
        bad.append({field.name: "nonsense"})
        if within := field.metadata["within"]:
            bad += [{field.name: value} for value in (within[0] - 1, within[1] + 1, math.nan)]
    for changes in bad:
        with pytest.raises(nrq.OptionError):
            nrq.encode(photo(8, 8), method=row.name, settings=changes)


@each_method
def test_the_specification_lists_the_method(row):
    formats = Path(__file__).parents[2] / "formats"
    listed = re.search(
        rf"\| {row.id} \| \[`{row.name}`\]\((.*)\) \| (\w+) \| (\d+) \|", (formats / "README.md").read_text()
    )
    traits = row.method.traits
    assert (listed[2], int(listed[3])) == (traits.takes.name.lower(), traits.tile_side)
    assert (formats / listed[1]).exists()
