"""Tables, plots and crops. What belongs on the page is returned as Markdown."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from PIL import Image, ImageDraw

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs" / "papers.md"
FIGURES = ROOT / "docs" / "papers"
CROPS = ROOT / "out" / "papers"

_CAPTION_HEIGHT = 18
_GAP = 4


def section(*paragraphs: str) -> str:
    return "\n\n".join(paragraph.strip() for paragraph in paragraphs) + "\n"


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Floats get two decimals, and None is left blank. Pass text for anything else."""
    lines = [header, ["---"] * len(header), *([_cell(value) for value in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.2f}"
    return "" if value is None else str(value)


def plot(
    path: Path,
    title: str,
    curves: Mapping[str, Iterable[tuple[float, float]]],
    x_label: str = "bits per pixel",
    y_label: str = "PSNR (dB)",
) -> str:
    """Saves a small PNG at `path`, in the figures' folder. A curve whose name starts with "paper" is dashed."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4), dpi=100, layout="constrained")
    axes = figure.subplots()
    for name, points in curves.items():
        style = "s--" if name.lower().startswith("paper") else "o-"
        axes.plot(*zip(*sorted(points), strict=True), style, markersize=4, label=name)
    axes.set(title=title, xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
    image.convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)
    return f"![{title}]({FIGURES.name}/{path.name})"


def crops(name: str, pictures: Mapping[str, NDArray[Any]], box: tuple[int, int, int, int], zoom: int = 2) -> None:
    """Saves the same `box` (x, y, width, height) of each picture, side by side under captions, outside the manual."""
    x, y, width, height = box
    size, pitch = (width * zoom, height * zoom), width * zoom + _GAP
    sheet = Image.new("RGB", (pitch * len(pictures) - _GAP, size[1] + _CAPTION_HEIGHT), "white")
    for place, (caption, pixels) in enumerate(pictures.items()):
        crop = Image.fromarray(pixels[y : y + height, x : x + width]).resize(size, Image.Resampling.NEAREST)
        sheet.paste(crop, (place * pitch, _CAPTION_HEIGHT))
        ImageDraw.Draw(sheet).text((place * pitch + 2, 3), caption, fill="black")
    sheet.save(CROPS / f"{name}.png")
