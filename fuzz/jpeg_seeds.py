"""Seeds of method `jpeg` for libnrq's fuzzers. A deflated recipe would be out of the reach of most mutations."""

from pathlib import Path
from unittest.mock import patch

import click

from fuzz.jpeg import BAND_BLOCKS, file_of, modelled_throughout
from nrq.container.fields import STORED
from nrq.methods.jpeg import payload
from scripts.golden.odd_jpegs import cases


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    """Write every odd JPEG to FOLDER as a .nrq file, with its recipe stored, in bands of several sizes."""
    folder.mkdir(parents=True, exist_ok=True)
    with patch.object(payload, "packed", lambda content, _: bytes([STORED]) + content):
        for number, (name, data) in enumerate(cases().items()):
            images = modelled_throughout(data, BAND_BLOCKS[number % len(BAND_BLOCKS)])
            (folder / f"{name}.nrq").write_bytes(file_of(data, images))


if __name__ == "__main__":
    main()
