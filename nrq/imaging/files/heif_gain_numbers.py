"""What a gain map's levels stand for, as ISO 21496-1 states it."""

import re
import struct

from nrq.imaging import xmp_packets
from nrq.imaging.files.jpeg_gain_maps import ISO, ISO_VERSIONS_BYTES, iso_fields
from nrq.imaging.picture import Metadata
from nrq.imaging.xmp_claims import HDRGM

PER_CHANNEL, IN_BASE_COLOURS = 0x80, 0x40
DENOMINATOR = 1_000_000
NUMBER = rb"""["'>]\s*+([-+]?[\d.]++(?:[eE][-+]?\d++)?)"""
# Ultra HDR's properties in ISO's order, with their defaults.
HEADROOMS = {b"HDRCapacityMin": [0.0], b"HDRCapacityMax": []}
CURVE = {b"GainMapMin": [0.0], b"GainMapMax": [], b"Gamma": [1.0], b"OffsetSDR": [1 / 64], b"OffsetHDR": [1 / 64]}


def numbers_of(metadata: Metadata) -> bytes | None:
    """From a gain map's ISO segment, or failing that from Ultra HDR's XMP."""
    if (fields := iso_fields(metadata))[ISO_VERSIONS_BYTES:]:
        return fields
    packet = metadata.xmp or b""
    stated = {
        each.name: packet[each.start : each.end] for each in xmp_packets.properties(packet) if each.namespace == HDRGM
    }
    if b"true" in stated.get(b"BaseRenditionIsHDR", b"").lower():
        return None
    try:
        values = {
            name: [float(number) for number in re.findall(NUMBER, stated.get(name, b""))] or default
            for name, default in (HEADROOMS | CURVE).items()
        }
        channels = 3 if any(len(values[name]) == 3 for name in CURVE) else 1
        ordered = [values[name][0] for name in HEADROOMS]
        ordered += [(values[name] * 3)[channel] for channel in range(channels) for name in CURVE]
        fractions = b"".join(struct.pack(">iI", round(value * DENOMINATOR), DENOMINATOR) for value in ordered)
    except (ValueError, IndexError, OverflowError, struct.error):
        return None
    return bytes(ISO_VERSIONS_BYTES) + bytes([IN_BASE_COLOURS | PER_CHANNEL * (channels == 3)]) + fractions


def segments_of(numbers: bytes) -> tuple[tuple[int, bytes], ...]:
    return ((2, ISO + numbers),)
