"""references.md: Sheets."""

import math

import numpy as np

from tests.reference.container.frames import check_runs, read_frame_header, read_size_and_format, work_of
from tests.reference.container.sections import FRAME, LOSSLESS, MIXTURE, read_file
from tests.reference.container.tiles import decode_frames, read_payloads
from tests.reference.fields import Fields, require


def read_sheet(data, earlier, base_id, base, methods):
    """`base` is the codebook that `base_id` names, if any."""

    def check_size(sheet):
        require(max(sheet.width, sheet.height) <= 8192, "a sheet's width or height")
        require(sum(map(work_of, [*earlier, sheet])) <= 2**26, "the sheets' work")

    if data[:1] != b"\0":
        file = read_file(data, [MIXTURE, LOSSLESS])
        is_lossy = file.method_id == MIXTURE
        require(file.codebook_id == (base_id or b"" if is_lossy else None), "a sheet's codebook")
        require(file.types == [FRAME], "a sheet's sections")
        sheet = read_frame_header(file.frame_bodies[0], file.method_id)
        check_runs([sheet])
        check_size(sheet)
        payloads = read_payloads(sheet, file.frame_bodies[0], methods[file.method_id])
        decode_frames([sheet], [payloads], methods, file.method_id, base)
        return sheet
    fields = Fields(data[1:])
    sheet = read_size_and_format(fields)
    check_size(sheet)
    content, element = fields.packed(most=2**27), np.dtype("u1" if sheet.depth <= 8 else "<u2")
    shape = sheet.height, sheet.width, sheet.colour_channels + sheet.alpha
    require(len(content) == math.prod(shape) * element.itemsize, "a packed sheet's length")
    sheet.samples = np.frombuffer(content, element).reshape(shape)
    require(sheet.samples.max() < 2**sheet.depth, "a sample above peak")
    return sheet
