"""Lewis and Knowles 1992: the three rates of their figure 5."""

from pathlib import Path
from typing import Any

from scripts.papers.coding import Pixels, Result, code, grey
from scripts.papers.report import crops, plot, section, table

FIGURE_5 = {0.43: 33.18, 0.53: 34.03, 0.64: 34.76}
PICTURES = {"lena512": "Lena (luma)", "lena512_green": "Lena (green)"}
FORMS: dict[str, dict[str, Any]] = {
    "--paper": {"paper": True},
    "ours": {},
    "ours, visual=false": {"settings": {"visual": False}},
}


def reproduce(corpus: Path, figures: Path, cache: Path) -> str:
    pictures = {name: grey(corpus / "eval" / "classic" / f"{stem}.png") for stem, name in PICTURES.items()}
    results = {(name, rate): _forms(pixels, rate) for name, pixels in pictures.items() for rate in FIGURE_5}
    rows = [_row(name, rate, forms) for (name, rate), forms in results.items()]
    luma = PICTURES["lena512"]
    curves = {"paper": list(FIGURE_5.items())}
    for name in pictures:
        for form in FORMS if name == luma else ["--paper"]:
            points = (results[name, rate][form] for rate in FIGURE_5)
            curves[form if name == luma else f"{form}, green channel"] = [(point.bpp, point.psnr) for point in points]
    lowest = {form: result.decoded for form, result in results[luma, min(FIGURE_5)].items()}
    header = ["Picture", "Paper: bpp", "PSNR", "`--paper`: its count", "file", "PSNR", "Ours: file", "PSNR"]
    crops("lewis_knowles", {"original": pictures[luma], **lowest}, (200, 200, 180, 180))
    return section(
        "## Lewis and Knowles 1992: `wavelet`",
        "Figure 5, with each file made by `--bpp` at the paper's rate. The paper's count is the low-pass band, the\n"
        "tokens and the words of Table I. [The method's page](methods/lewis-knowles.md) says how we read the paper.",
        table([*header, "Ours, `visual=false`: file", "PSNR"], rows),
        "The paper does not say which grey Lena it used, so both common ones are here; the green one is harder.\n"
        "It states neither q0 nor the threshold. Its other picture, a frame of Miss America (37.09, 36.56 and\n"
        "36.11 dB at 0.30, 0.25 and 0.20 bpp), is not in the corpus.",
        plot(figures / "lewis_knowles.png", "wavelet on Lena", curves),
    )


def _forms(pixels: Pixels, rate: float) -> dict[str, Result]:
    return {form: code(pixels, method="wavelet", bpp=rate, **options) for form, options in FORMS.items()}


def _row(name: str, rate: float, forms: dict[str, Result]) -> list[object]:
    counted = forms["--paper"].rate(forms["--paper"].info.details["paper_bits"])
    measured = [cell for result in forms.values() for cell in (f"{result.bpp:.3f}", result.psnr)]
    return [name, rate, FIGURE_5[rate], f"{counted:.3f}", *measured]
