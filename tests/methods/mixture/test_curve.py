import numpy as np
import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo

import nrq
from nrq.imaging.transfer import Law, Transfer
from nrq.methods.mixture import METHOD
from nrq.methods.mixture.settings import Settings
from nrq.methods.protocol import Job, Layout
from tests.methods.mixture.material import builtin_model, layout_of, photograph

LINEAR = Transfer(Law.POWER, (1, 1, 0, 0, 0, 0, 0))
SIGNALS = np.linspace(0, 1, 65536)


def coded(samples, transfer=None, layout=None, quality=60, tune="visual"):
    job = Job(Settings(), builtin_model(), effort=2, tune=tune, transfer=transfer)
    return METHOD.encoder(samples, layout or layout_of(samples), job)(quality)


def rms(difference):
    return np.sqrt(np.mean(np.square(difference, dtype=float)))


@pytest.mark.parametrize("transfer", [LINEAR, Transfer(Law.PQ), Transfer(Law.HLG)], ids=["linear", "PQ", "HLG"])
@pytest.mark.parametrize("channels", [1, 3])
def test_a_quality_looks_as_it_does_in_srgb(transfer, channels):
    shown = photograph()[..., :channels] // 2
    samples = np.rint(65535 * np.interp(shown / 255, transfer.lightness(SIGNALS), SIGNALS)).astype(np.uint16)
    layout = Layout(*samples.shape, 16, (0, 65535))

    def error(result):
        return rms(255 * transfer.lightness(result.reconstruction() / 65535) - shown)

    twin, curved = coded(shown), coded(samples, transfer, layout)
    assert error(curved) == pytest.approx(rms(twin.reconstruction() - shown.astype(int)), rel=0.15)
    assert len(curved.payload) - 16 == pytest.approx(len(twin.payload), rel=0.2)
    assert error(coded(samples, None, layout)) > 1.02 * error(curved)


@pytest.mark.parametrize(
    "transfer", [LINEAR, Transfer(Law.PQ), Transfer(Law.TABLE, (0, 0, 0.5, 0.5, 1, 1))], ids=["linear", "PQ", "level"]
)
@pytest.mark.parametrize(("depth", "window"), [(8, (0, 255)), (10, (64, 940)), (16, (30000, 50000))])
def test_the_decoder_undoes_the_curve_in_any_window(transfer, depth, window):
    ramp = np.linspace(*window, 64 * 64).round().reshape(64, 64, 1).astype(np.uint8 if depth == 8 else np.uint16)
    decoded = coded(ramp, transfer, Layout(64, 64, 1, depth, window), quality=150).reconstruction()
    assert np.median(np.abs(decoded.astype(int) - ramp)) <= (window[1] - window[0]) / 1000


def test_a_window_that_is_all_one_shade_needs_no_curve():
    samples = photograph(20, 20).astype(np.uint16)
    assert coded(samples, Transfer(Law.TABLE, (0, 0, 1))).payload == coded(samples).payload


def test_tuning_for_psnr_ignores_the_curve():
    assert coded(photograph(), LINEAR, tune="psnr").payload == coded(photograph(), tune="psnr").payload


def test_wide_primaries_get_finer_chroma():
    def chroma_error(wide_gamut):
        error = coded(photograph(), Transfer(Law.HLG, (), wide_gamut)).reconstruction() - photograph().astype(int)
        return rms(error[..., 0] - error[..., 1])

    assert chroma_error(True) < 0.95 * chroma_error(False)


def test_a_file_is_coded_by_the_curve_that_it_declares(tmp_path):
    samples, declaration = np.rint(255 * (photograph() / 400) ** 2.2).astype(np.uint8), PngInfo()
    declaration.add(b"gAMA", (100_000).to_bytes(4))
    paths = tmp_path / "plain.png", tmp_path / "linear.png"
    for path, chunks in zip(paths, (None, declaration), strict=True):
        Image.fromarray(samples).save(path, pnginfo=chunks)
    errors = [
        rms((nrq.decode(nrq.encode(path, effort=1)) / 255) ** (1 / 2.2) - (samples / 255) ** (1 / 2.2))
        for path in paths
    ]
    assert errors[1] < 0.7 * errors[0]
