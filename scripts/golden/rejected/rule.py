"""What the makers of rejected files share."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple
from unittest import mock


class Rule(NamedTuple):
    reason: str
    make: Callable[[int], bytes]  # given 1 it breaks the rule, and given 0 it just keeps it


@contextmanager
def lenient(package: str) -> Iterator[None]:
    """This second decoder goes on past a broken rule, so that nothing else is amiss in the stream that it reads."""
    with ExitStack() as patches:
        for name, module in list(sys.modules.items()):
            if name.startswith(f"tests.reference.{package}") and hasattr(module, "require"):
                patches.enter_context(mock.patch.object(module, "require"))
        yield
