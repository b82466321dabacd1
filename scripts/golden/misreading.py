"""Lets a second decoder misread one rule, to learn whether a file would tell."""

import inspect
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType
from typing import Any, NamedTuple

from nrq.codebooks import lookup
from nrq.container import file
from scripts.golden import FOLDER, SHEETS, digest
from tests.reference import container, jpeg
from tests.reference.container.sections import JPEG
from tests.reference.fields import Rejected
from tests.reference.methods import SECOND_DECODERS

AT_HAND = [bytes(lookup.builtin(stem)) for stem in ("mixture", "mixture2", "jpeg")]


class Misreading(NamedTuple):
    function: Any
    right: str  # which stands once in its source
    wrong: str

    @contextmanager
    def applied(self) -> Iterator[None]:
        source, original = textwrap.dedent(inspect.getsource(self.function)), self.function.__code__
        if source.count(self.right) != 1:
            raise LookupError(f"{self.right!r} does not stand once in {self.function.__name__}")
        module = compile(source.replace(self.right, self.wrong), original.co_filename, "exec")
        self.function.__code__ = next(each for each in module.co_consts if isinstance(each, CodeType))
        try:
            yield
        finally:
            self.function.__code__ = original

    def hashes(self, content: bytes) -> list[str] | None:
        """None if it makes the decoder reject the file."""
        with self.applied():
            try:
                return second_hashes(content)
            except Rejected:
                return None


def second_hashes(content: bytes) -> list[str]:
    """Of each frame, or of the JPEG, as the manifest has them."""
    if file.method_of(content) == JPEG:
        return [digest(jpeg.restore(content, AT_HAND))]
    picture = container.decode(content, SECOND_DECODERS, [*AT_HAND, (FOLDER / SHEETS).read_bytes()])
    return [digest(frame.samples.astype("<u2").tobytes()) for frame in picture.frames]
