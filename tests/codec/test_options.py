import numpy as np
import pytest

import nrq
from nrq.codec.options import EncodeOptions
from nrq.container.codebook import from_arrays
from tests.codec.pictures import photo

pytestmark = pytest.mark.usefixtures("toys")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quality": 101}, "from 0 to 100"),
        ({"quality": float("nan")}, "quality"),
        ({"quality": "60"}, "quality"),
        ({"quality": True}, "quality"),
        ({"bpp": 0}, "above 0"),
        ({"psnr": float("inf")}, "psnr"),
        ({"size": 1.5}, "whole"),
        ({"effort": 0}, "from 1 to 9"),
        ({"threads": 0}, "threads"),
        ({"max_error": -1}, "max_error"),
        ({"lossless": "no"}, "True or False"),
        ({"quality": 0, "size": 9}, "quality and size cannot"),
        ({"lossless": True, "max_error": 0}, "lossless and max_error cannot"),
        ({"tune": "visul"}, "did you mean visual"),
        ({"method": "mixtrue"}, "did you mean mixture"),
        ({"settings": {"levl": 1}}, "did you mean level"),
        ({"settings": {"rounds": 1}}, "only when you train"),
        ({"settings": ["level=1"]}, "mapping"),
        ({"paper": True}, "paper does not apply to method mixture"),
        ({"method": "mixture", "lossless": True}, "lossless does not apply"),
        ({"method": "lossless", "psnr": 40}, "psnr does not apply"),
        ({"method": "planar", "effort": 5}, "effort does not apply"),
        ({"lossless": True, "tune": "psnr"}, "tune does not apply"),
        ({"embed_codebook": True}, "needs no codebook"),
    ],
)
def test_bad_options_are_refused_before_any_picture_is_read(options, message):
    with pytest.raises(nrq.OptionError, match=message):
        EncodeOptions(**options)


@pytest.mark.parametrize(
    ("options", "method", "tune"),
    [
        ({}, "mixture", "visual"),
        ({"size": 9000, "lossless": False, "paper": False}, "mixture", "visual"),
        ({"psnr": 30}, "mixture", "psnr"),
        ({"psnr": 30, "tune": "visual"}, "mixture", "visual"),
        ({"max_error": 0}, "lossless", "psnr"),
        ({"codebook": from_arrays(3, {"offset": np.array(0.0)})}, "planar", "psnr"),
    ],
)
def test_defaults(toys, options, method, tune):
    assert nrq.info(nrq.encode(photo(), **options)).method == method
    job = toys[method].jobs[0][1]
    assert (job.tune, job.effort) == (tune, 5)


def test_numpy_numbers_are_numbers():
    assert nrq.encode(photo(), np.float32(40), effort=np.int64(3)) == nrq.encode(photo(), 40, effort=3)


@pytest.mark.parametrize("image", [None, "photo.png", [[1]], np.zeros((2, 2)), np.zeros((0, 2), np.uint8)])
def test_what_is_no_picture_is_refused(image):
    with pytest.raises(nrq.PictureError):
        nrq.encode(image)


@pytest.mark.parametrize("data", [None, "photo.nrq", 5])
def test_what_is_no_file_is_refused(data):
    for read in (nrq.decode, nrq.info):
        with pytest.raises(nrq.FormatError, match="expected the bytes"):
            read(data)
