"""What a method is told of each tile."""

from dataclasses import replace

import nrq
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.imaging.picture import Metadata, Picture
from nrq.imaging.transfer import transfer_of
from tests.codec.pictures import frame, photo


def test_its_place_and_whether_to_add_grain(toys):
    toy = toys["mixture"]
    toy.traits = replace(toy.traits, options=toy.traits.options | {"grain"})
    nrq.encode(photo(70, 200), method="mixture", grain=True, threads=1)
    assert [(layout.corner, job.frame_size, job.grain) for layout, job in toy.jobs] == [
        ((0, 0), (200, 70), True),
        ((128, 0), (200, 70), True),
    ]


def test_its_transfer_curve_also_in_a_preview(toys):
    picture = Picture((frame(),), Metadata(png_colour=(("gAMA", (100_000).to_bytes(4)),)))
    encode_picture(picture, EncodeOptions(method="mixture", preview=True))
    (_, main), (_, small), *_ = toys["mixture"].jobs
    assert main.transfer == small.transfer == transfer_of(picture.frames[0], picture.metadata) is not None
