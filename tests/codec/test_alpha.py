import re
from contextlib import suppress

import numpy as np
import pytest

import nrq
from nrq.codec.alpha import EXACT_KIND, LOSSY_KIND, AlphaCoder
from nrq.codec.options import EncodeOptions
from nrq.container import file
from nrq.imaging.metrics import psnr
from nrq.methods import table
from nrq.methods.protocol import Layout
from tests.codec.pictures import photo
from tests.container.damage import mutations
from tests.reference.container.sections import LOSSLESS, MIXTURE
from tests.reference.container.tiles import Group, Method, decode_alpha
from tests.reference.fields import Rejected

OPTIONS = EncodeOptions(effort=1)


def misty(dtype=np.uint8, height=70, width=90):
    """Noisy alpha that reaches both extremes, and has a lone pixel of each inside the other."""
    samples = photo(height, width, 4, 8 * np.dtype(dtype).itemsize)
    peak = np.iinfo(dtype).max
    alpha = (2.5 * samples[..., 3] - 0.75 * peak).clip(0, peak)
    lowest, highest = samples[..., 3].argmin(), samples[..., 3].argmax()
    alpha.flat[lowest], alpha.flat[highest] = peak, 0
    samples[..., 3] = alpha
    return samples


def alpha_payload(data):
    return file.read(data).frames[0].tiles[0][-1]


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("quality", [0, 40, 70])
def test_clear_and_opaque_pixels_stay_so(dtype, quality):
    picture, peak = misty(dtype), np.iinfo(dtype).max
    data = nrq.encode(picture, alpha_quality=quality, effort=1)
    assert alpha_payload(data).startswith(LOSSY_KIND)
    alpha, decoded = picture[..., 3], nrq.decode(data)[..., 3]
    for extreme in (0, peak):
        assert set(decoded[alpha == extreme]) == {extreme}
    assert psnr(alpha, decoded, peak) > 18 + quality / 5
    assert np.array_equal(nrq.decode(data, crop=(9, 5, 40, 30))[..., 3], decoded[5:35, 9:49])


def test_size_rises_with_quality_up_to_exact():
    files = [nrq.encode(misty(), alpha_quality=quality, effort=1) for quality in (10, 50, 100, None)]
    assert len(files[0]) < len(files[1]) < len(files[2])
    assert files[2] == files[3]
    assert np.array_equal(nrq.decode(files[3])[..., 3], misty()[..., 3])


def test_a_mask_that_is_smaller_exact_stays_exact():
    picture = misty()
    picture[..., 3] = np.where(np.arange(90) < 41, 255, 100)
    data = nrq.encode(picture, alpha_quality=90, effort=1)
    assert alpha_payload(data).startswith(EXACT_KIND)
    assert np.array_equal(nrq.decode(data)[..., 3], picture[..., 3])


def test_a_size_that_only_lossy_alpha_can_meet_says_so():
    with pytest.raises(nrq.TargetError, match=r"lossy alpha.*--alpha-quality"):
        nrq.encode(misty(), size=1500, effort=1)
    with pytest.raises(nrq.TargetError, match="lossier alpha"):
        nrq.encode(misty(), size=1500, alpha_quality=95, effort=1)
    assert len(nrq.encode(misty(), size=1500, alpha_quality=10, effort=1)) <= 1500
    with pytest.raises(nrq.TargetError) as refusal:
        nrq.encode(misty(), size=50, effort=1)
    assert not re.search("alpha", str(refusal.value))


@pytest.mark.parametrize("options", [{"lossless": True}, {"max_error": 2}, {"method": "wavelet"}, {"archive": True}])
def test_other_methods_refuse_it(options):
    with pytest.raises(nrq.OptionError, match="alpha_quality"):
        nrq.encode(misty(), alpha_quality=50, **options)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_the_second_reader_agrees_on_good_and_damaged_payloads(dtype):
    """Both are given the package's own decoders of the payloads inside."""
    alpha, job = misty(dtype, 24, 30)[..., 3:], OPTIONS.job()
    layout = Layout(24, 30, 1, 8 * alpha.itemsize, (0, np.iinfo(dtype).max))

    def described(method, model):
        return Method("colour", 1024, lambda payload, *_: method.decode(payload, layout, model))

    methods = {
        MIXTURE: described(OPTIONS.row.method, job.model),
        LOSSLESS: described(table.by_name("lossless").method, None),
    }
    coder = AlphaCoder(OPTIONS.row, 30)
    good, accepted = coder.encode(alpha, layout, job).payload, 0
    assert good.startswith(LOSSY_KIND)
    damaged = [start + good[24:] for start in mutations(good[:24], 80)]
    for payload in (good, AlphaCoder(OPTIONS.row).encode(alpha, layout, job).payload, b"", b"\2" + good[1:], *damaged):
        ours = theirs = None
        with suppress(nrq.FormatError):
            ours = coder.decode(payload, layout, job.model)[..., 0]
        with suppress(nrq.FormatError, Rejected):
            theirs = decode_alpha(methods, MIXTURE, payload, Group((24, 30), 1, layout.depth))
        assert np.array_equal(ours, theirs)
        accepted += ours is not None
    assert 10 < accepted < 80


def test_lossy_alpha_of_under_eight_bits_is_neither_written_nor_read():
    alpha, job, coder = misty()[..., 3:], OPTIONS.job(), AlphaCoder(OPTIONS.row, 10)
    shallow = Layout(70, 90, 1, 7, (0, 127))
    assert coder.encode(alpha // 2, shallow, job).payload.startswith(EXACT_KIND)
    with pytest.raises(nrq.FormatError):
        coder.decode(coder.encode(alpha, Layout(70, 90), job).payload, shallow, job.model)
