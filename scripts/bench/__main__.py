from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import click

from nrq.errors import NrqError
from nrq.imaging.reading import SNIFF_BYTES, sniff
from scripts.bench import animations, butteraugli, codebooks, crops, curves, jpeg, lossless, scaling, spread
from scripts.bench.measure import METRICS
from scripts.bench.run import Run

MODES = {
    mode.__name__: mode
    for mode in (
        curves.curves,
        curves.efforts,
        curves.methods,
        lossless.lossless,
        jpeg.jpeg,
        codebooks.codebooks,
        animations.clip,
        animations.gifs,
        spread.spread,
        scaling.scaling,
        crops.crops,
    )
}
PARTS = list(dict.fromkeys([*scaling.PARTS, *jpeg.PARTS]))
SAMPLE = "astronaut"
OUT = Path("out/bench")
POSITIVE = click.FloatRange(0, min_open=True)
EPILOG = "\b\nModes:\n" + "\n".join(f"  {name:<9} {mode.__doc__}" for name, mode in MODES.items())


@click.command(epilog=EPILOG, context_settings={"show_default": True, "max_content_width": 120})
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--mode", "modes", multiple=True, type=click.Choice(MODES), default=["curves"])
@click.option("--codec", "codecs", multiple=True, help="A rival, nrq, or the like of nrq:effort=1+5+9,tune=psnr.")
@click.option("--metric", "metrics", multiple=True, type=click.Choice(METRICS))
@click.option("--anchor", "anchors", multiple=True, help="The codec that BD-rates are against.")
@click.option("--only", multiple=True, metavar="PATTERN", help="Take the pictures whose names match, as 'kodim0[17]*'.")
@click.option("--every", type=click.IntRange(1), default=1, help="Take one picture in so many.")
@click.option("--repeats", type=click.IntRange(1), default=1, help="Tries: the least time; jpeg's median.")
@click.option("--memory/--no-memory", default=True, help="Measure peak memory, in two more processes a codec.")
@click.option("--bpp", multiple=True, type=POSITIVE, default=[0.25, 0.5, 1], help="For crops.")
@click.option("--crop", nargs=4, type=click.IntRange(0), metavar="X Y W H", help="For crops. Default: the most detail.")
@click.option("--part", "parts", multiple=True, type=click.Choice(PARTS), help="For scaling and jpeg. Default: all.")
@click.option("--megapixels", multiple=True, type=POSITIVE, default=[1, 12, 100], help="For scaling and jpeg.")
@click.option("--train", type=click.Path(exists=True, path_type=Path), help="For codebooks. Default: 3 in 4 of FOLDER.")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default=OUT, help="Where results go.")
@click.option("--cache", type=click.Path(dir_okay=False, path_type=Path), default=OUT / "scores.sqlite")
def main(folder: Path, modes: tuple[str, ...], only: tuple[str, ...], every: int, **given: Any) -> None:
    """Measure nrq beside other codecs on FOLDER: a folder of pictures, one picture, or the word `astronaut`.

    Options that name things can be repeated.
    """
    files = [path for path in _pictures(folder) if not only or any(fnmatch(path.name, pattern) for pattern in only)]
    if not files:
        raise click.UsageError(f"{folder} has no pictures{' that match --only' if only else ''}")
    if "butteraugli" in given["metrics"] and not butteraugli.is_installed():
        raise click.ClickException(butteraugli.MISSING)
    train = given.pop("train")
    run = Run(files[::every], training_files=_pictures(train) if train else None, **given)
    try:
        for made in (run.out, run.cache.parent):
            made.mkdir(parents=True, exist_ok=True)
        for mode in modes:
            MODES[mode](run)
    except (NrqError, OSError) as error:
        raise click.ClickException(str(error)) from error


def _pictures(folder: Path) -> list[Path]:
    if str(folder) == SAMPLE and not folder.exists():
        import skimage

        return [Path(skimage.__path__[0], "data", "astronaut.png")]  # NASA's, in the public domain
    if not folder.exists():
        raise click.UsageError(f"there is no {folder}")
    return [path for path in (sorted(folder.iterdir()) if folder.is_dir() else [folder]) if _is_picture(path)]


def _is_picture(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return sniff(file.read(SNIFF_BYTES)) is not None


if __name__ == "__main__":
    main()
