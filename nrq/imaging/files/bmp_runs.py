"""BMP's run-length coding, of 4, 8 or 24 bits a pixel."""

import numpy as np
from numpy.typing import NDArray

from nrq.imaging.files.bmp_header import Header

END_OF_ROW, END_OF_PICTURE, JUMP = 0, 1, 2
_NIBBLES = bytes.maketrans(b"0123456789abcdef", bytes(range(16)))


def decode(data: bytes, header: Header) -> tuple[NDArray[np.uint8], int]:
    """Rows as stored, of indices or of blue, green and red; and where the codes end. Skipped pixels are zero."""
    width, height, bits = header.width, header.height, header.bits
    size = 3 if bits == 24 else 1
    pixels = bytearray(width * height * size)
    position, x, y = header.start, 0, 0
    while y < height:
        if position + 2 > len(data):
            if (y, x) < (height - 1, width):
                raise ValueError("it is cut short")
            break
        count, code = data[position], data[position + 1]
        if count:
            run = data[position + 1 : position + 1 + size] * count
            position += 1 + size
        elif code > JUMP:
            count, length = code, (code * bits + 7) // 8
            run = data[position + 2 : position + 2 + length]
            position += 2 + length + length % 2
        elif code == JUMP:
            right, up = data[position + 2 : position + 4].ljust(2, b"\0")
            position, x, y = position + 4, x + right, y + up
            continue
        else:
            position, x, y = position + 2, 0, y + 1 if code == END_OF_ROW else height
            continue
        if position > len(data) + 1:
            raise ValueError("it is cut short")
        run = run.hex().encode().translate(_NIBBLES) if bits == 4 else run
        run = run[: size * max(min(count, width - x), 0)]  # writers code a row's padding too
        start = size * (y * width + x)
        pixels[start : start + len(run)] = run
        x += count
    position += 2 * data.startswith(bytes([0, END_OF_PICTURE]), position)
    return np.frombuffer(pixels, np.uint8).reshape(height, width, size), position
