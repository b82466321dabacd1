/* The deflated mode of `lossless`, which is PNG's own coding (formats/lossless.md, "The deflated mode"). */
#include "lossless_deflated.h"

#include "common/arithmetic.h"
#include "inflate.h"

typedef enum { NONE, SUB, UP, AVERAGE, PAETH, ROW_FILTERS } RowFilter;

static int predict(RowFilter filter, int west, int north, int corner) {
    if (filter < PAETH) return filter == NONE ? 0 : filter == SUB ? west : filter == UP ? north : (west + north) / 2;
    int to_west = abs(north - corner), to_north = abs(west - corner), to_corner = abs(west + north - 2 * corner);
    return to_west <= to_north && to_west <= to_corner ? west : to_north <= to_corner ? north : corner;
}

/* `above` is NULL for the first row. */
static void unfilter(RowFilter filter, uint8_t *row, const uint8_t *above, int size, int pixel) {
    for (int i = 0; i < size; i++) {
        int west = i >= pixel ? row[i - pixel] : 0, corner = above && i >= pixel ? above[i - pixel] : 0;
        row[i] = (uint8_t)(row[i] + predict(filter, west, above ? above[i] : 0, corner));
    }
}

nrq_error lossless_inflate(nrq_bytes stream, const Layout *layout, uint16_t *samples) {
    int bytes = layout->depth > 8 ? 2 : 1, count = layout->width * layout->channels, pitch = 1 + count * bytes;
    size_t expected = (size_t)pitch * layout->height, size;
    uint8_t *rows;
    nrq_error error = inflate_raw(stream, (nrq_bytes){0}, expected, &rows, &size);
    if (error) return error == NRQ_ERROR_MEMORY ? error : NRQ_ERROR_TILE;
    bool valid = size == expected;
    for (int y = 0; y < layout->height && valid; y++) {
        uint8_t *row = rows + y * pitch + 1;
        valid = row[-1] < ROW_FILTERS;
        unfilter(row[-1], row, y ? row - pitch : NULL, count * bytes, layout->channels * bytes);
        for (int i = 0; i < count; i++, samples++) {
            *samples = (uint16_t)(bytes == 1 ? row[i] : row[2 * i] << 8 | row[2 * i + 1]);
            valid &= !(*samples >> layout->depth);
        }
    }
    free(rows);
    return valid ? NRQ_OK : NRQ_ERROR_TILE;
}
