"""`jpeg`: a JPEG file's coefficients under a better model, from which the file is rebuilt byte for byte.

    file -> markers: pictures and scans -> bands -> coefficients -> a small network's odds -> range coder
        \\-> all other bytes, and notes on the scans' quirks -> DEFLATE

docs/methods/jpeg.md explains it, and formats/jpeg.md specifies it. It takes whole files, not tiles of samples, so
nrq.codec.jpeg drives it, and this object only lets it stand in the table.
"""

import re
from functools import cached_property
from typing import Any, NoReturn

from nrq.errors import OptionError
from nrq.methods import table
from nrq.methods.lossless import Settings
from nrq.methods.protocol import Arrays, Takes, Traits
from nrq.native.libnrq import open_codebook


class Model:
    def __init__(self, arrays: Arrays) -> None:
        self.native = open_codebook(table.JPEG.id, table.JPEG.name, arrays)
        self.dictionary = arrays["table.dictionary"].tobytes()

    @cached_property
    def usual_tables(self) -> dict[int, bytes]:
        """The Huffman tables of T.81, annex K, which frames of Motion JPEG leave out."""
        from nrq.methods.jpeg.markers import huffman_tables

        bodies = re.split(rb"\xff\xc4..", self.dictionary, flags=re.DOTALL)[1:]
        return dict(next(huffman_tables(body)) for body in bodies)


class Jpeg:
    traits = Traits(Takes.CHANNELS, tile_side=1 << 16, options=frozenset({"codebook"}), in_library=True)

    def default_settings(self, paper: bool) -> Settings:
        return Settings()

    def builtin_codebook(self, settings: Settings, paper: bool) -> str:
        return "jpeg"

    def load(self, arrays: Arrays) -> Model:
        return Model(arrays)

    def _refuse(self, *_: Any) -> NoReturn:
        raise OptionError("method jpeg takes no samples: lossless chooses it for a JPEG file, with its own codebook")

    encoder = decode = account = train = _refuse


METHOD = Jpeg()
