"""The account that a reader gives of a file. Each piece is kept, is mere packaging, or is left out with a note.

A reader lists every piece that it finds and names the ones that it knows, so an unknown piece cannot vanish.
"""

from collections.abc import Container, Iterable

MOST_NAMED = 6


def unaccounted(pieces: Iterable[str], known: Container[str], kind: str) -> list[str]:
    """A note on the pieces that are neither kept nor packaging. `kind` is their plural, such as "PNG chunks"."""
    names = list(dict.fromkeys(piece for piece in pieces if piece not in known))
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return [f"left out {kind} that nrq does not keep: {', '.join(names[:MOST_NAMED])}{more}"] if names else []


def trailing(rest: bytes | memoryview) -> list[str]:
    """A note on what follows a file's last piece. Zeros and white space are padding."""
    return [f"left out {len(rest):,} bytes after the end of the picture"] if bytes(rest).strip(b"\0 \t\r\n") else []


def name_of(code: bytes | memoryview) -> str:
    """A piece's type or label as plain text, whatever its bytes."""
    return "".join(chr(byte) if 32 <= byte < 127 else f"\\x{byte:02x}" for byte in bytes(code[:40])).strip()
