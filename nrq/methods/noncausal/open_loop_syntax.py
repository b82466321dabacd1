"""An open-loop code as a string of fixed-length fields (formats/nrq-cvq.md)."""

import numpy as np
from numpy.typing import NDArray

from nrq.errors import CodebookError, FormatError
from nrq.methods.noncausal import predictor as predictors
from nrq.methods.noncausal.model import Cascades
from nrq.methods.noncausal.open_loop import ROOT_SIDE, SIDE, Code, as_table, entry_bits, from_table
from nrq.methods.protocol import Account
from nrq.stages import blocks, cascaded_vq, quadtree
from nrq.stages.bit_strings import BitReader, BitWriter
from nrq.stages.cascaded_vq import Stage
from nrq.stages.vq import Vectors

_SIZE_BITS = 12


def write(code: Code) -> bytes:
    writer = BitWriter()
    writer.fixed(0, 1)
    predictors.write_mean(writer, code.mean)
    code.predictor.write(writer)
    writer.fixed([code.side == 1, code.tree is not None], 1)
    writer.fixed(len(code.stages) - 1, 5)
    writer.fixed(len(code.shared_sizes), 6)
    writer.fixed(np.subtract(code.shared_sizes, 1), _SIZE_BITS)
    if code.tree and code.means:
        writer.fixed(code.tree.flags(), 1)
        _write_table(writer, code.means.codewords)
        writer.fixed(code.means.indices, _index_bits(code.means.codewords))
    for number, stage in enumerate(code.stages):
        if number:
            writer.fixed(np.isin(code.stages[number - 1].members, stage.members), 1)
        if number >= len(code.shared_sizes):
            _write_table(writer, stage.codewords)
        writer.fixed(stage.indices, _index_bits(stage.codewords))
    return writer.finish()


def read(payload: bytes, shape: tuple[int, int], cascades: Cascades) -> tuple[Code, dict[str, int]]:
    """The code, and its bits by part."""
    reader = BitReader(payload)
    reader.number(1)
    mean, predictor = predictors.read_mean(reader), predictors.read(reader)
    scalar, has_tree, later_stages, shared = map(reader.number, (1, 1, 5, 6))
    shared_sizes = tuple((reader.fixed(shared, _SIZE_BITS) + 1).tolist())
    if shared and (scalar or shared_sizes not in cascades):
        raise CodebookError("the codebook lacks the cascade that the file uses")

    tree = means = None
    if has_tree:
        flags = np.unpackbits(np.frombuffer(payload, np.uint8))[reader.position :]
        tree, used = quadtree.parse(flags, shape, ROOT_SIDE, SIDE)
        reader.advance(used, "quadtree")
        means = _read_stage(reader, np.arange(len(tree.leaves[0])), _read_table(reader, 1, "means"), "means")

    side = 1 if scalar else SIDE
    members, stages = np.arange(np.prod(blocks.grid(shape, side))), []
    for number in range(1 + later_stages):
        if number:
            members = members[reader.fixed(len(members), 1, "selectors") == 1]
        codewords = cascades[shared_sizes][number] if number < shared else _read_table(reader, side**2, "codewords")
        stages.append(_read_stage(reader, members, codewords, "indices"))
    return Code(shape, mean, predictor, side, tree, means, stages, shared_sizes), reader.bits()


def account(code: Code, bits: dict[str, int]) -> Account:
    details = {
        **code.predictor.details(),
        "mean": code.mean,
        "codewords": [len(stage.codewords) for stage in code.stages],
        "paper_bits": bits["indices"] + bits.get("selectors", 0),
    }
    depths = cascaded_vq.depths(code.stages)
    if not code.tree:
        return Account(bits, blocks.rectangles(code.shape, SIDE, depths if code.side == SIDE else 1), details)
    deepest = np.ones(len(code.tree.leaves[0]), np.intp)
    if code.side == SIDE:
        np.maximum.at(deepest, code.tree.owners.ravel(), depths)
    return Account(bits, code.tree.rectangles(deepest), {**details, "leaves": len(deepest)})


def _write_table(writer: BitWriter, codewords: Vectors) -> None:
    exponent, entries = as_table(codewords)
    width = entry_bits(codewords.shape[1])
    writer.fixed(len(codewords) - 1, _SIZE_BITS)
    writer.fixed(exponent, 5)
    writer.fixed(entries + (1 << width - 1), width)


def _read_table(reader: BitReader, dimension: int, part: str) -> Vectors:
    size, exponent, width = reader.number(_SIZE_BITS, part) + 1, reader.number(5, part), entry_bits(dimension)
    return from_table(exponent, reader.fixed((size, dimension), width, part) - (1 << width - 1))


def _read_stage(reader: BitReader, members: NDArray[np.intp], codewords: Vectors, part: str) -> Stage:
    indices = reader.fixed(len(members), _index_bits(codewords), part)
    if np.any(indices >= len(codewords)):
        raise FormatError("damaged: an index lies past the end of its codebook")
    return Stage(members, codewords, indices)


def _index_bits(codewords: Vectors) -> int:
    return (len(codewords) - 1).bit_length()
