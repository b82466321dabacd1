"""formats/README.md: Conventions."""

import zlib


class Rejected(ValueError):
    pass


def require(condition, what):
    if not condition:
        raise Rejected(what)


def ceil(a, b):
    return (a + b - 1) // b


class Fields:
    def __init__(self, data):
        self.data, self.at = data, 0

    def ended(self):
        return self.at == len(self.data)

    def bytes(self, count):
        require(self.at + count <= len(self.data), "a field runs past the end")
        self.at += count
        return self.data[self.at - count : self.at]

    def rest(self):
        return self.bytes(len(self.data) - self.at)

    def u8(self):
        return self.bytes(1)[0]

    def varint(self):
        groups = [self.u8()]
        while groups[-1] >= 128:
            require(len(groups) < 8, "a ninth byte")
            groups.append(self.u8())
        require(len(groups) == 1 or groups[-1] != 0, "a last byte of 0")
        return sum(group % 128 * 128**index for index, group in enumerate(groups))

    def string(self):
        return self.bytes(self.varint())

    def packed(self, dictionary=b"", most=2**26):
        packing, rest = self.u8(), self.rest()
        require(packing in (0, 1), "packing")
        if packing == 0:
            return rest
        stream = zlib.decompressobj(-15, dictionary)
        try:
            content = stream.decompress(rest, most + 1)
        except zlib.error as error:
            raise Rejected("DEFLATE") from error
        require(len(content) <= most, "too much content")
        require(stream.eof and not stream.unused_data, "the end of the DEFLATE stream")
        return content
