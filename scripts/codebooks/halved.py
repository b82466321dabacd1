"""Camera JPEGs as photographs to train on: at half their size, little is left of their own coding."""

from pathlib import Path

import click
from PIL import Image


@click.command()
@click.argument("jpegs", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("out", type=click.Path(file_okay=False, path_type=Path))
def main(jpegs: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for path in sorted(jpegs.glob("*.jpg")):
        with Image.open(path) as image:
            halved = image.convert("RGB").resize((image.width // 2, image.height // 2), Image.Resampling.LANCZOS)
        halved.save(out / f"{path.stem}.png", compress_level=1)


if __name__ == "__main__":
    main()
