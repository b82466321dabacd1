"""XMP's properties as a tree whose values can be replaced. An XML library would write the whole packet anew."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

TAG = re.compile(rb"""<(/?)([\w.:-]++)((?:[^<>"']++|"[^<"]*+"|'[^<']*+')*+)>""")
ATTRIBUTE = re.compile(rb"""\s([\w.:-]++)\s*+=\s*+("[^"]*+"|'[^']*+')""")
WRAPPERS = ("xmpmeta", "xapmeta", "RDF", "Description", "Bag", "Seq", "Alt")  # their children are their parent's
MAX_DEPTH, MAX_PIECES = 64, 1 << 18


@dataclass
class Node:
    """A property, a field of a structure or an item of a list, whether written as an attribute or as an element."""

    name: str = ""
    namespace: str = ""  # its prefix, if that is not declared
    span: tuple[int, int] | None = None  # of a simple value
    text: str = ""  # as written, with its escapes
    children: list["Node"] = field(default_factory=list)

    def __contains__(self, name: str) -> bool:
        return any(child.name == name for child in self.children)

    def __getitem__(self, name: str) -> "Node":
        return {child.name: child for child in self.children}[name]


def parse(packet: bytes) -> Node | None:
    """None for a packet that is out of all proportion."""
    if packet.count(b"<") + packet.count(b"=") > MAX_PIECES:
        return None
    namespaces: dict[str, str] = {}

    def named(name: bytes) -> Node:
        prefix, _, local = name.decode().rpartition(":")
        return Node(local, namespaces.get(prefix, prefix))

    def fill(node: Node, start: int, end: int) -> Node:
        node.span, node.text = (start, end), packet[start:end].decode("latin-1")
        return node

    root = Node()
    stack, opened = [root], None
    for tag in TAG.finditer(packet):
        if tag[1]:
            node = stack.pop() if len(stack) > 1 else root
            if opened is not None and not node.children:
                fill(node, opened, tag.start())
            opened = None
            continue
        attributes = list(ATTRIBUTE.finditer(packet, *tag.span(3)))
        for each in attributes:
            if each[1].startswith(b"xmlns:"):
                namespaces[each[1][6:].decode()] = each[2][1:-1].decode("latin-1")
        node, opened = named(tag[2]), tag.end()
        if node.name in WRAPPERS and (node.name != "Description" or tag[2].startswith(b"rdf:")):
            node, opened = stack[-1], None
        else:
            stack[-1].children.append(node)
        values = (each for each in attributes if not each[1].startswith((b"xml", b"rdf:")))
        node.children += (fill(named(each[1]), each.start(2) + 1, each.end(2) - 1) for each in values)
        if tag[3].endswith(b"/"):
            opened = None
        elif len(stack) < MAX_DEPTH:
            stack.append(node)
        else:
            return None
    return root


def rewritten(packet: bytes, root: Node) -> bytes:
    """The packet with the tree's present values."""
    pieces: list[bytes] = []
    position = 0
    for (start, end), text in sorted(_values(root)):
        pieces += packet[position:start], text.encode("latin-1")
        position = end
    return b"".join([*pieces, packet[position:]])


def _values(node: Node) -> Iterator[tuple[tuple[int, int], str]]:
    if node.span:
        yield node.span, node.text
    for child in node.children:
        yield from _values(child)
