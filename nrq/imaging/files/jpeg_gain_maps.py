"""How a JPEG marks a gain map: in Ultra HDR's XMP, by ISO 21496-1, or in Apple's XMP."""

from dataclasses import replace

from nrq.imaging import xmp_packets
from nrq.imaging.picture import Metadata
from nrq.imaging.xmp_claims import CONTAINER, HDRGM

ISO = b"urn:iso:std:iso:ts:21496:-1\0"
ISO_VERSIONS_BYTES = 4  # which are all that the main picture's segment holds
APPLE = (b"urn:com:apple:photo:2020:aux:hdrgainmap", b"http://ns.apple.com/HDRGainMap/")
DIRECTORY = (
    b'<rdf:Description rdf:about="" xmlns:hdrgm="%s" xmlns:Container="%s" xmlns:Item="%sitem/" hdrgm:Version="1.0">'
    b"<Container:Directory><rdf:Seq>"
    b'<rdf:li rdf:parseType="Resource"><Container:Item Item:Semantic="Primary" Item:Mime="image/jpeg"/></rdf:li>'
    b'<rdf:li rdf:parseType="Resource">'
    b'<Container:Item Item:Semantic="GainMap" Item:Mime="image/jpeg" Item:Length="%d"/></rdf:li>'
    b"</rdf:Seq></Container:Directory></rdf:Description>"
)


def describes_one(metadata: Metadata) -> bool:
    is_apples = any(mark in (metadata.xmp or b"") for mark in APPLE)
    return is_apples or _is_ultra_hdr(metadata) or bool(iso_fields(metadata)[ISO_VERSIONS_BYTES:])


def undeclared(main: Metadata) -> Metadata:
    """Without the ISO segment that says that a gain map follows."""
    if iso_fields(main)[ISO_VERSIONS_BYTES:]:
        return main
    return replace(main, segments=tuple(each for each in main.segments if not each[1].startswith(ISO)))


def declared(main: Metadata, gain_map: Metadata, length: int) -> Metadata:
    """The main picture's metadata, before a gain map of so many bytes."""
    if fields := iso_fields(gain_map):
        main = replace(main, segments=((2, ISO + fields[:ISO_VERSIONS_BYTES]), *main.segments))
    if _is_ultra_hdr(gain_map):
        directory = DIRECTORY % (HDRGM, CONTAINER, CONTAINER, length)
        main = replace(main, xmp=xmp_packets.with_descriptions(main.xmp, directory) or main.xmp)
    return main


def _is_ultra_hdr(gain_map: Metadata) -> bool:
    return all(mark in (gain_map.xmp or b"") for mark in (HDRGM, b":GainMapMax"))


def iso_fields(metadata: Metadata) -> bytes:
    return next((body[len(ISO) :] for number, body in metadata.segments if number == 2 and body.startswith(ISO)), b"")
