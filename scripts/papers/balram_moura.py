"""Balram and Moura 1996: Tables I and II."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dctn
from scipy.stats import entropy

from nrq.codec.options import EncodeOptions
from nrq.methods.ncp_vq import METHOD
from nrq.methods.noncausal import open_loop
from nrq.stages import blocks
from scripts.papers.coding import Pixels, Result, code, grey
from scripts.papers.moura import counted, jpeg, listed, rates
from scripts.papers.report import crops, plot, section, table

RATE = 0.375
CAUSAL, APPROXIMATE = {"predictor": "causal"}, {"estimates": "approximate"}
SCALAR = {"quantiser": "scalar", "codewords": 4}

# The settings, then the paper's coefficients and noise power.
TABLE_I: dict[str, tuple[dict[str, Any], str, float]] = {
    "Noncausal": ({}, "0.104, 0.394", 130.45),
    "Noncausal, approximate": (APPROXIMATE, "0.246, 0.252", 150.68),
    "Causal": (CAUSAL, "0.666, 0.863, -0.557", 118.73),
}
# The settings, then the paper's PSNR and entropy.
TABLE_II: dict[str, tuple[dict[str, Any], float, float]] = {
    "Noncausal, Lloyd-Max": (SCALAR, 23.7, 4.07),
    "Causal, Lloyd-Max": (SCALAR | CAUSAL, 19.5, 4.14),
    "NCP-VQ": ({}, 27.0, 4.07),
    "NCP-VQ, approximate": (APPROXIMATE, 26.54, 4.23),
    "Causal, VQ": (CAUSAL, 20.26, 4.14),
    "VQ alone": ({"predictor": "none"}, 27.6, 7.18),
}


def reproduce(corpus: Path, figures: Path, cache: Path) -> str:
    face = grey(corpus / "eval/classic/lena256.png")[64:192, 64:192]
    published = {name: _published(face, settings) for name, (settings, *_) in TABLE_II.items()}
    best = {bpp: code(face, method="ncp-vq", bpp=bpp) for bpp in (0.125, 0.25, RATE, 0.5, 0.75, 1, 2)}
    jpeg_rate, jpeg_psnr, jpeg_picture = jpeg(face, RATE)
    transformed = dctn(blocks.split(face - 128.0, 8).reshape(-1, 8, 8), axes=(1, 2), norm="ortho")

    rows: list[list[Any]] = [
        [name, psnr, published[name].psnr, *rates(published[name]), bits, _entropy(_error_image(face, settings))]
        for name, (settings, psnr, bits) in TABLE_II.items()
    ]
    rows += [
        ["JPEG", 27.62, jpeg_psnr, None, f"{jpeg_rate:.3f}", 5.05, _entropy(transformed)],
        ["Original", None, None, None, None, 7.60, _entropy(face)],
        *(["Our best", None, best[bpp].psnr, *rates(best[bpp]), None, None] for bpp in (RATE, 2)),
    ]
    ladder = [_published(face, {"codewords": size}) for size in (4, 16, 64, 256)]
    curves = {
        "paper: NCP-VQ": [(RATE, TABLE_II["NCP-VQ"][1])],
        "--paper, as the paper counts": [(counted(result), result.psnr) for result in ladder],
        "--paper, file": [(result.bpp, result.psnr) for result in ladder],
        "our best, file": [(result.bpp, result.psnr) for result in best.values()],
    }
    pictures = {
        "original": face,
        **{name: published[name].decoded for name in ("NCP-VQ", "Causal, VQ", "VQ alone")},
        "JPEG": jpeg_picture,
        "our best": best[RATE].decoded,
    }
    crops("balram_moura", pictures, (0, 0, 128, 128))
    return section(
        "## Balram and Moura 1996: `ncp-vq`",
        "The paper's picture is a 128x128 Lena. Ours is the middle of the 256x256 one, which has nearly the same\n"
        "interactions and entropy but more noise power, so it is harder to code. The paper counts only the indices.\n"
        "At this size the 64 codewords, which are trained on the picture, take another 0.5 bpp.",
        "### Table I: model parameters",
        "Coefficients are horizontal, vertical and diagonal. The noise power is that of the error image.",
        _table_i(face),
        "### Table II: PSNR and entropy",
        "The paper's rates are 2 bpp with the Lloyd-Max quantiser and 0.375 with VQ. Entropy is in bits per sample\n"
        "of the error image (for JPEG, of the DCT coefficients) rounded to whole numbers. The paper does not say\n"
        "how it bins them.",
        table(["Codec", "Paper", "Here", "counted bpp", "file bpp", "Paper's entropy", "Here"], rows),
        plot(figures / "balram_moura.png", "Lena's face, 128x128", curves),
        "### Other fields",
        "The paper describes these but tests none. Each has 64 codewords and maximum-likelihood interactions.",
        _other_fields(face),
    )


def _published(pixels: Pixels, settings: dict[str, Any]) -> Result:
    return code(pixels, method="ncp-vq", paper=True, settings={"codewords": 64, **settings})


def _error_image(pixels: Pixels, settings: dict[str, Any]) -> NDArray[np.float32]:
    recipe = METHOD.recipe(EncodeOptions(method="ncp-vq", paper=True, settings=settings).job().settings, paper=True)
    plane = pixels.astype(np.float32)
    return open_loop.error_image(plane, *open_loop.fitted(plane, recipe))


def _noise_power(pixels: Pixels, settings: dict[str, Any]) -> float:
    return float(np.square(_error_image(pixels, settings)).mean())


def _entropy(samples: NDArray[Any]) -> float:
    return float(entropy(np.unique_counts(np.rint(samples)).counts, base=2))


def _table_i(face: Pixels) -> str:
    rows = [
        [
            name,
            printed,
            listed(_published(face, settings).info.details["coefficients"]),
            power,
            _noise_power(face, settings),
        ]
        for name, (settings, printed, power) in TABLE_I.items()
    ]
    return table(["Model", "Paper", "`--paper`", "Paper's noise power", "`--paper`"], rows)


def _other_fields(face: Pixels) -> str:
    variants: list[dict[str, Any]] = [
        {"direction": "forward"},
        {"boundary": "neumann"},
        {"band": 31},
        {"order": 2},
        {"order": 3},
    ]
    rows = [
        [f"`{key}={value}`", _noise_power(face, settings), _published(face, settings).psnr]
        for settings in variants
        for key, value in settings.items()
    ]
    return table(["Setting", "Noise power", "PSNR"], rows)
