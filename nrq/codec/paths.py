"""A path that a caller hands to `nrq.encode` -> what the command would write for it."""

from pathlib import Path

from nrq.codec.archiving import BetterCopiedError, pack
from nrq.codec.encoding import encode_file
from nrq.codec.options import EncodeOptions
from nrq.errors import LimitError, PictureError
from nrq.imaging.reading import sniff_source


def encode_path(path: Path, options: EncodeOptions, max_pixels: int | None) -> tuple[bytes, list[str]]:
    """The bytes, and notes on what was left out. Notes and errors name the file."""
    try:
        source = path if path.is_file() else path.read_bytes()  # a pipe can be read but once
        if options.archive and sniff_source(source):
            try:
                return pack(source, path.name, options, max_pixels).data, []
            except BetterCopiedError:
                return source if isinstance(source, bytes) else path.read_bytes(), []
        encoded = encode_file(source, options, max_pixels)
    except OSError as error:
        raise PictureError(f"{path}: {error.strerror}") from None
    except (PictureError, LimitError) as error:
        raise type(error)(f"{path}: {error}") from None
    return encoded.data, [f"{path}: {note}" for note in encoded.notes]
