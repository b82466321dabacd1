"""Checks on the arguments that come through the API. Each lets None pass, which means not given."""

import math
from numbers import Integral, Real
from typing import Any

from nrq.errors import OptionError


def check_positive(name: str, value: Any) -> None:
    if value is not None and not (_is_number(value, Real) and 0 < value < math.inf):
        raise OptionError(f"{name} must be a number above 0, not {value!r}")


def check_number(name: str, value: Any, least: float, most: float = math.inf, *, whole: bool = False) -> None:
    if value is None or (_is_number(value, Integral if whole else Real) and least <= value <= most):
        return
    allowed = f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
    raise OptionError(f"{name} must be a {'whole ' if whole else ''}number {allowed}, not {value!r}")


def _is_number(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
