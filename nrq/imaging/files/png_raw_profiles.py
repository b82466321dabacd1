"""ImageMagick's "Raw profile type" texts: metadata in hexadecimal. It is PNG's only place for IPTC's records."""

from nrq.imaging import resource_blocks
from nrq.imaging.picture import EXIF_PREFIX
from nrq.imaging.resource_blocks import IPTC, Resource

PREFIX = "Raw profile type "
XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
LINE_BYTES = 36


def parse(keyword: str, text: str) -> tuple[str, bytes] | None:
    """The field of Metadata that a text holds, and its content. Any other stays a text."""
    if not keyword.startswith(PREFIX):
        return None
    kind = keyword.removeprefix(PREFIX).lower()
    try:
        _name, _length, digits = text.removeprefix("\n").split("\n", 2)
        content = bytes.fromhex(digits)
    except ValueError:
        return None
    if kind in ("exif", "app1") and content.removeprefix(EXIF_PREFIX).startswith((b"II", b"MM")):
        return "exif", content.removeprefix(EXIF_PREFIX)
    if kind == "xmp" or (kind == "app1" and content.startswith(XMP_PREFIX)):
        return "xmp", content.removeprefix(XMP_PREFIX)
    if kind in ("icc", "icm"):
        return "icc", content
    if kind == "iptc" and content.startswith(b"\x1c"):
        return "photoshop", resource_blocks.join([Resource(IPTC, content)])
    if kind == "8bim" or (kind == "iptc" and content.startswith(resource_blocks.SIGNATURE)):
        return "photoshop", content
    return None


def united(blocks: bytes, others: bytes) -> bytes | None:
    """Photoshop's records from two texts, as ImageMagick repeats IPTC's in a second. None if they disagree."""
    (resources, rest), (more, more_rest) = resource_blocks.split(blocks), resource_blocks.split(others)
    known = {each.number: each.content.rstrip(b"\0") for each in resources}
    if more_rest.strip(b"\0") or any(known.get(n, c.rstrip(b"\0")) != c.rstrip(b"\0") for n, c, _ in more):
        return None
    new = [each for each in more if each.number not in known]
    return resource_blocks.join(resources + new) + rest if new else blocks


def text_of(kind: str, content: bytes) -> tuple[str, str]:
    lines = content.hex("\n", -LINE_BYTES)
    return PREFIX + kind, f"\n{kind}\n{len(content):8}\n{lines}\n"
