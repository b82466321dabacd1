"""The second decoders that give exact samples, by method ID, as the second container reader takes them."""

from functools import partial

from tests.reference import lossless, mixture
from tests.reference.container import FIRST_MIXTURE, LOSSLESS, MIXTURE, Method

SECOND_DECODERS = {
    FIRST_MIXTURE: Method("colour", 1024, partial(mixture.decode_tile, generation=1)),
    LOSSLESS: Method("channels", 1024, lossless.decode_tile),
    MIXTURE: Method("colour", 1024, mixture.decode_tile),
}
