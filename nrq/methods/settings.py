"""A method's settings are a frozen dataclass; `--set` parsing, range checks and help are derived from its fields."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from nrq.errors import OptionError

T = TypeVar("T")

_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def setting(
    default: T,
    meaning: str,
    *,
    within: tuple[float, float] | None = None,
    choices: Sequence[Any] | None = None,
    only: str | None = None,
) -> T:
    """A field of type bool, int, float, str or tuple of ints. `only` is "encode" or "train" where just one reads it."""
    metadata = {"meaning": meaning, "within": within, "choices": choices, "only": only}
    return dataclasses.field(default=default, metadata=metadata)


@dataclasses.dataclass(frozen=True)
class CodebookLimits:
    """The settings of every method whose codebooks have sheets."""

    kilobytes: int = setting(8000, "the most that the codebook may take", within=(1, 60000), only="train")
    milliseconds: int = setting(
        20,
        "for opening its sheets, roughly; more lets them be smaller",
        within=(1, 10**5),
        only="train",
    )


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them."""
    from difflib import get_close_matches

    names = list(known)
    nearest = get_close_matches(word, names, n=1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(names) or 'none'}"


def override(settings: T, changes: Mapping[str, Any], purpose: str = "encode") -> T:
    """`settings` with `changes` applied, which may be values or their text. `purpose` is "encode" or "train"."""
    fields = {field.name: field for field in dataclasses.fields(settings)}  # type: ignore[arg-type]
    parsed = {}
    for key, value in changes.items():
        field = fields.get(str(key).replace("-", "_"))
        if field is None:
            raise OptionError(f"unknown setting {key!r}: {suggestion(str(key), fields)}")
        if field.metadata["only"] not in (None, purpose):
            raise OptionError(f"setting {field.name} applies only when you {field.metadata['only']}")
        parsed[field.name] = _checked(field, value)
    return dataclasses.replace(settings, **parsed)  # type: ignore[type-var]


def describe(settings: Any) -> list[tuple[str, str]]:
    """For help: ("name=default", "meaning (allowed values)") for each setting."""
    rows = []
    for field in dataclasses.fields(settings):
        use = f"; to {field.metadata['only']} only" if field.metadata["only"] else ""
        meaning = f"{field.metadata['meaning']} ({_allowed(field)}{use})"
        rows.append((f"{field.name}={_text(getattr(settings, field.name))}", meaning))
    return rows


def _text(value: Any) -> str:
    if isinstance(value, tuple | list):
        return ",".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _allowed(field: dataclasses.Field[Any]) -> str:
    if field.metadata["choices"]:
        return "one of " + ", ".join(map(_text, field.metadata["choices"]))
    kinds = {bool: "true or false", int: "a whole number", float: "a number", tuple: "a list of whole numbers"}
    within = field.metadata["within"]
    return kinds.get(type(field.default), "text") + (f" from {within[0]:g} to {within[1]:g}" if within else "")


def _checked(field: dataclasses.Field[Any], given: Any) -> Any:
    kind: Any = type(field.default)
    text = _text(given).strip()
    refusal = OptionError(f"setting {field.name} must be {_allowed(field)}, not {text!r}")
    value: Any
    try:
        if kind is tuple:
            value = tuple(int(word) for word in text.split(","))
        else:
            value = _TRUTH[text.lower()] if kind is bool else kind(text)
    except (KeyError, ValueError):
        raise refusal from None
    within, choices = field.metadata["within"], field.metadata["choices"]
    if choices and value not in choices:
        raise refusal
    if within and not all(within[0] <= number <= within[1] for number in (value if kind is tuple else [value])):
        raise refusal
    return value
