"""The network of formats/jpeg.md, 8 and 9, in floats and for all places at once, without what it learns in a file."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn.functional import softplus

from nrq.native.jpeg import HIDDEN, INPUTS, OUTPUTS, PLACES
from scripts.jpeg_model.tables import LARGEST_LOGIT, LEAST_LOG_SCALE, ZIGZAG

# The rows of an Example in libnrq/common/jpeg/band.h, after the inputs.
NEIGHBOURS, READY_GUESSES, STEPS, COEFFICIENTS, EXAMPLE_ROWS = INPUTS, INPUTS + 2, INPUTS + 4, INPUTS + 5, INPUTS + 6
OUT_END, OUT_ZERO, OUT_ABOVE_ONE, OUT_SCALE, OUT_GATES = range(5)
FROM_NEAR = 2  # an input that only the scales see
CONSTANT = 2.0  # the first hidden unit always has this value, so its weights are the outputs' biases
OUTLIERS = 0.001  # the share of a tail so heavy that no value is ever out of reach
TINY = 1e-9
LEAST_WIDENING = 0.06  # the tables know a mean only to a quarter of an octave
HIDDEN_HEADROOM = 4  # the hidden sums have two fractional bits fewer than the others, as they reach past 100
LN2 = float(np.log(2))

# Adam moves every weight alike, so each kind is held in units that suit it.
INPUT_UNIT, OWN_UNIT, OUTPUT_UNIT = 0.1, 0.3, 0.4
INPUT_CENTRE = 1.0


def log2_in_lines(values: Tensor) -> Tensor:
    """Exact at the powers of two, and straight between them, as libnrq's."""
    mantissa, exponent = torch.frexp(values)
    return exponent + 2 * mantissa - 2


class Shape(nn.Module):
    """A coefficient's distribution about its mean: a mixture of a Gaussian, two logistics and a power law."""

    def __init__(self) -> None:
        super().__init__()
        self.shares, self.log_widths = (
            nn.Parameter(torch.tensor([1.0, 1.0, -3.0])),
            nn.Parameter(torch.tensor([0.0, 1.2])),
        )
        self.widening = nn.Parameter(torch.tensor(0.2))

    def hold_in_range(self) -> None:
        self.widening.data.clamp_(min=LEAST_WIDENING)

    def tail(self, z: Tensor) -> Tensor:
        shares, widths = self.shares.softmax(0), self.log_widths.exp()
        logistics = shares[1] * torch.sigmoid(z / -widths[0]) + shares[2] * torch.sigmoid(z / -widths[1])
        bulk = shares[0] * 0.5 * torch.erfc(0.45 * z) + logistics
        return (1 - OUTLIERS) * bulk + OUTLIERS * 0.5 * (1 + z.abs() - z) / (1 + z.abs())


class Bank(nn.Module):
    def __init__(self, chroma: bool) -> None:
        super().__init__()
        self.chroma = chroma

        def weights(*shape: int, spread: float = 0, start: float = 0) -> nn.Parameter:
            return nn.Parameter(start + spread * torch.randn(shape))

        self.start_hidden, self.start_scales = weights(HIDDEN, start=0.3), weights(PLACES, start=-2.5)
        self.hidden = weights(INPUTS * PLACES, HIDDEN, spread=0.2)
        self.scales = weights(INPUTS - 1, PLACES)
        self.scales.data[:4] = 0.15
        self.guesses, self.own_guesses = weights(2, PLACES, PLACES), weights(2, PLACES, PLACES)
        self.own_hidden, self.own_scales = weights(PLACES, 2, HIDDEN, spread=0.15), weights(PLACES, PLACES, start=0.03)
        self.outputs, self.biases = weights(PLACES, OUTPUTS, HIDDEN, spread=0.03), weights(PLACES, OUTPUTS)
        self.biases.data[:, OUT_END] = -3
        self.biases.data[:, OUT_GATES:] = torch.tensor([1, 1, 0.5, 0.3] if chroma else [1, 1, 0, 0])

        self.heard = (torch.arange(INPUTS * PLACES) // PLACES != FROM_NEAR)[:, None]
        order = torch.arange(PLACES).roll(1)  # when each place is coded: the DC last
        self.before = (order[:, None] < order).float()
        # By symmetry, only a coefficient's column tells of it through the upper edge, and its row through the left.
        rows, columns = torch.tensor(ZIGZAG.T)
        on_axes = rows * columns == 0
        coupled = on_axes[:, None] & on_axes
        self.related = torch.stack([(columns[:, None] == columns) | coupled, (rows[:, None] == rows) | coupled]).float()

    def forward(self, examples: Tensor, shape: Shape) -> Tensor:
        """The bits of each block."""
        inputs, steps, values = examples[:, :INPUTS] / 2048, examples[:, STEPS], examples[:, COEFFICIENTS]
        sizes = log2_in_lines(1 + 4 * values.abs().clamp(max=255))
        dequantised = (values * steps).clamp(-2047, 2047)
        learnt = [
            examples[:, NEIGHBOURS + side] / 16 @ (self.guesses[side] * self.related[side])
            + dequantised @ (self.own_guesses[side] * self.related[side] * self.before)
            for side in range(2)
        ]
        ready = [examples[:, READY_GUESSES + side] / 8 for side in range(2)]
        agreement = sizes * (values * torch.add(*(ready if self.chroma else learnt)).detach()).sign()

        start = self.start_hidden + (inputs.flatten(1) - INPUT_CENTRE) @ (self.hidden * self.heard) * INPUT_UNIT
        added = torch.bmm(torch.stack([sizes.T, agreement.T], 2), self.own_hidden * OWN_UNIT)
        active = (start + (self.before.T @ added.flatten(1)).view_as(added)).clamp(0, 8)
        outputs = torch.baddbmm(
            self.biases[:, None], active[..., 1:], self.outputs[..., 1:].transpose(1, 2) * OUTPUT_UNIT
        )
        end, zero, above_one, scale, *gates = outputs.permute(2, 1, 0).contiguous().unbind()

        mean = sum(gate * guess for gate, guess in zip(gates, learnt + ready, strict=True)) / steps
        log_scale = scale + self.start_scales + (inputs[:, :-1] * self.scales).sum(1)
        log_scale = log_scale + sizes @ (self.own_scales * self.before) * INPUT_UNIT

        is_dc = torch.arange(PLACES) == 0
        whole = torch.where(is_dc, mean.detach().round(), 0)
        nonzero = (values != 0) & ~is_dc
        more = nonzero.flip(1).cumsum(1).flip(1) > 0
        may_end = nonzero.roll(1, 1) | (torch.arange(PLACES) == 1)
        ends = softplus(torch.where(more, end, -end) * LN2) * (may_end & ~is_dc)
        coded = (more | is_dc).flatten().nonzero()[:, 0]
        parts = (each.flatten()[coded] for each in (values - whole, mean - whole, log_scale, zero, above_one))
        return (ends.sum() + _nats(shape, *parts).sum()) / LN2 / len(examples)

    def arrays(self) -> dict[str, NDArray[np.int16]]:
        """As libnrq takes them."""
        hidden, own_hidden = self.hidden * self.heard * INPUT_UNIT, self.own_hidden * OWN_UNIT
        start = self.start_hidden - INPUT_CENTRE * hidden.sum(0)
        outputs = self.outputs * OUTPUT_UNIT
        start[0], hidden[:, 0], own_hidden[..., 0], outputs[..., 0] = CONSTANT, 0, 0, self.biases / CONSTANT
        start, hidden, own_hidden = (each / HIDDEN_HEADROOM for each in (start, hidden, own_hidden))
        own_guesses = self.own_guesses * self.related * self.before
        own = [own_hidden[:, 0], self.own_scales * self.before * INPUT_UNIT, *own_guesses, own_hidden[:, 1]]
        in_bits = {
            "start": (torch.cat([start, self.start_scales]), 10),
            "hidden": (hidden.view(INPUTS, PLACES, HIDDEN), 14),
            "scales": (self.scales, 14),
            "guesses": (self.guesses * self.related, 14),
            "own": (torch.cat(own, 1), 14),
            "outputs": (outputs, 13),
        }
        return {name: (value * 2**bits).round().short().numpy() for name, (value, bits) in in_bits.items()}

    def hold_in_range(self) -> None:
        """So that every weight fits in 16 bits."""
        for weights in (self.scales, self.guesses, self.own_guesses):
            weights.data.clamp_(-1.99, 1.99)
        self.own_hidden.data.clamp_(-1.99 / OWN_UNIT, 1.99 / OWN_UNIT)
        self.outputs.data.clamp_(-3 / OUTPUT_UNIT, 3 / OUTPUT_UNIT)
        self.biases.data.clamp_(-3 * CONSTANT, 3 * CONSTANT)


def _nats(shape: Shape, values: Tensor, mean: Tensor, log_scale: Tensor, zero: Tensor, above_one: Tensor) -> Tensor:
    """The decisions of formats/jpeg.md, 9: zero; the sign; above one; the rest."""
    per_scale = (torch.exp2(2 * log_scale.clamp(LEAST_LOG_SCALE, 8)) + (shape.widening * mean) ** 2).rsqrt()
    centre, size = mean * per_scale * torch.where(values < 0, -1, 1), values.abs()
    distance = (size * per_scale - centre).abs()  # a mass is taken on the far side of the mean, where floats are exact
    edges = [0.5 * per_scale + centre, 0.5 * per_scale - centre, 1.5 * per_scale - centre]
    tails = shape.tail(torch.stack([*edges, distance - 0.5 * per_scale, distance + 0.5 * per_scale]))
    other_side, own_side, beyond_one, from_value, past_value = tails.unbind()

    def logit(one: Tensor, none: Tensor) -> Tensor:
        return (one.clamp(min=TINY) / none.clamp(min=TINY)).log().clamp(-LARGEST_LOGIT * LN2, LARGEST_LOGIT * LN2)

    zero_logit = logit(other_side + own_side, 1 - other_side - own_side) + zero * LN2
    one_logit = logit(beyond_one, own_side - beyond_one) + above_one * LN2
    rest = (beyond_one.clamp(min=TINY) / (from_value - past_value).clamp(min=TINY**2)).log()
    sized = softplus(logit(other_side, own_side)) + torch.where(
        size > 1, softplus(-one_logit) + rest, softplus(one_logit)
    )
    return torch.where(size > 0, softplus(-zero_logit) + sized, softplus(zero_logit))
