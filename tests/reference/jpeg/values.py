"""The forecast of section 8, 9. A value, and 10. Learning."""

import numpy as np

from tests.reference.jpeg.arithmetic import mul, rs, sat, w16, w32
from tests.reference.lossless.coder import Stream
from tests.reference.mixture.arithmetic import clamp, exp, lg

SPEEDS = [200, 200, 200, 50, 40, 40, 40, 40]


class Decisions(Stream):
    def decision(self, probability):
        split = (self.range >> 16) * probability
        bit = self.code < split
        self.narrow(*((0, split) if bit else (split, self.range - split)))
        return int(bit)


class Coder:
    """Of one component in one band. It holds the latest forecast."""

    def __init__(self, stream, book, bank, inverse):
        self.stream, self.book, self.inverse = stream, book, inverse
        self.rugged, self.period, self.rate = stream.bits(1), stream.bits(4) + 1, stream.bits(6)
        self.outputs, self.biases, self.number = bank.outputs.copy(), {}, 0

    def forecast(self, p, hidden, scales, guess):
        """Returns the mean."""
        self.p, self.active, self.guesses = p, 4 * np.minimum(np.maximum(hidden, 0), 2047), guess[:, p].tolist()
        self.out = [w32(total) >> 13 for total in (self.outputs[p] @ self.active).tolist()]
        self.scale = clamp(((self.out[3] + int(scales[p])) >> 8) + 16, 0, 47)
        return w32(sum(self.out[4 + k] * self.guesses[k] for k in range(4))) * self.inverse[p] >> 20

    def decide(self, node, logit):
        """The bit and its error."""
        value, agility = self.biases.get((self.p, node), (0, 28000))
        probability = self.book.squash[clamp(logit + (value >> 11), 0, 1023)]
        bit = self.stream.decision(probability)
        error = (65536 * bit - probability + 8) >> 4
        if self.rugged:
            move = agility * error >> 12
            self.biases[self.p, node] = clamp(value + move, -(2**21), 2**21), agility - (move * move >> 16)
        return bit, error

    def ends(self):
        bit, error = self.decide("end", 512 + (self.out[0] >> 5))
        self.teach(0, [error])
        return bit

    def value(self, m):
        u = max(abs(m), 4)
        bucket = min(4 * (lg(u) - 3) + (4 * u >> lg(u)), 51)
        first = self.book.first_logits[self.scale, bucket].tolist()
        nonzero, error = self.decide("zero", first[0] + (self.out[1] >> 5))
        self.teach(1, [error])
        if not nonzero:
            return 0
        against, sign_error = self.decide("sign", first[1])
        logits = self.book.size_logits[self.scale, bucket, :, against].tolist()

        e, error = self.decide(("exponent", 0), first[2 + against] + (self.out[2] >> 5))
        errors = [error]
        while len(errors) == e < 15:
            bit, error = self.decide(("exponent", e), logits[min(e, 8) - 1][0])
            errors.append(error)
            e += bit
        n = 1
        for _ in range(e):
            node = ("mantissa", 2**e + n) if e < 6 else "other"
            n = 2 * n + self.decide(node, logits[min(e, 8) - 1][n] if n < 4 else 512)[0]

        near = 0 if against else bucket // 4 - 6
        spread = sum(-error if e < near else error for e, error in enumerate(errors))
        pull = ((-1 if against else 1) * sum(errors) - sign_error) * (-1 if m < 0 else 1)
        per_scale = self.inverse[self.p] * exp(16 * (48 - max(self.scale, 8))) >> 15
        pulls = [pull * clamp(guess * per_scale >> 7, -256, 256) >> 8 for guess in self.guesses]
        self.teach(2, [errors[0], spread, *pulls])
        return -n if against != (m < 0) else n

    def teach(self, first, errors):
        """The outputs from `first` on, each with its error."""
        if self.number < 256 or self.number % self.period == 0:
            f = np.array([[w16(rs(x * SPEEDS[k] * self.rate, 11))] for k, x in enumerate(errors, first)])
            rows = self.outputs[self.p, first : first + len(errors)]
            rows[:] = sat(rows + (w16(mul(self.active, f) + 13 * self.number % 32) >> 5))
