#include "matches.h"

enum { NO_KEY = -1, LEAST_CONTRAST = 256 };

/* NO_KEY if all its rows or all its columns are alike: such a square is everywhere, and easy to code anyway. */
static int exact_key(const int16_t *corner, int stride, int side) {
    uint64_t hash = 0, first_row[PROBE / 4], row[PROBE / 4], rows_differ = 0, columns_differ = 0;
    memcpy(first_row, corner, side * sizeof *corner);
    for (int y = 0; y < side; y++) {
        memcpy(row, corner + y * stride, side * sizeof *corner);
        for (int i = 0; i < side / 4; i++) {
            hash = ((hash ^ row[i]) * UINT64_C(0x9E3779B97F4A7C15)) ^ hash >> 29;
            rows_differ |= row[i] ^ first_row[i];
            columns_differ |= row[i] ^ (uint16_t)row[0] * UINT64_C(0x0001000100010001);
        }
    }
    return rows_differ && columns_differ ? (int)(hash * UINT64_C(0x9E3779B97F4A7C15) >> 48) : NO_KEY;
}

/* A bit for each 2x2 pixels: whether they are lighter than the probe's mid-range. */
static int rough_key(const int16_t *corner, int stride) {
    int sums[16], low = INT32_MAX, high = INT32_MIN, key = 0;
    for (int i = 0; i < 16; i++) {
        const int16_t *pair = corner + i / 4 * 2 * stride + i % 4 * 2;
        sums[i] = pair[0] + pair[1] + pair[stride] + pair[stride + 1];
        low = min(low, sums[i]), high = max(high, sums[i]);
    }
    for (int i = 0; i < 16; i++) key |= (2 * sums[i] > low + high) << i;
    return high - low >= 4 * LEAST_CONTRAST ? key : NO_KEY;
}

static int key_at(int kind, const int16_t *corner, int stride) {
    return kind == ROUGH_PROBE ? rough_key(corner, stride)
                               : exact_key(corner, stride, kind == EXACT_CELL ? CELL : PROBE);
}

/* Enters the squares whose last pixel lies in `block`. */
static void enter(Matches *matches, const int16_t *source, int stride, Block block) {
    for (int kind = 0; kind < KEY_KINDS; kind++) {
        int back = kind == EXACT_CELL ? CELL - 1 : PROBE - 1;
        for (int y = max(block.y - back, 0); y < block.y + block.height - back; y++)
            for (int x = max(block.x - back, 0); x < block.x + block.width - back; x++) {
                int position = y * stride + x, key = key_at(kind, source + position, stride);
                if (key == NO_KEY) continue;
                matches->earlier[position * KEY_KINDS + kind] = matches->latest[kind][key];
                matches->latest[kind][key] = position + 1;
            }
    }
}

ALWAYS_INLINE int32_t absolute_error(const int16_t *a, const int16_t *b, int stride, int side) {
    uint16_t columns[PROBE] = {0};
    int32_t sum = 0;
    for (int y = 0; y < side; y++)
#pragma GCC unroll 1
        for (int x = 0; x < side; x++) columns[x] += (uint16_t)abs((int16_t)(a[y * stride + x] - b[y * stride + x]));
    for (int x = 0; x < side; x++) sum += columns[x];
    return sum;
}

/* Merges one chain into `best`, which holds `count` vectors by rising error. */
ALWAYS_INLINE void follow(const Matches *matches, const int16_t *source, int stride, int kind, int x, int y, int reach,
                          Vector *best, int32_t *errors, int count) {
    const int16_t *here = source + y * stride + x;
    int key = key_at(kind, here, stride), link = key == NO_KEY ? 0 : matches->latest[kind][key];
    for (; link && reach > 0 && errors[count - 1]; reach--, link = matches->earlier[(link - 1) * KEY_KINDS + kind]) {
        int32_t error = absolute_error(here, source + link - 1, stride, kind == EXACT_CELL ? CELL : PROBE);
        if (error >= errors[count - 1] || (kind == ROUGH_PROBE) != (error > 0)) continue;
        int place = count - 1;
        for (; place > 0 && errors[place - 1] > error; place--)
            errors[place] = errors[place - 1], best[place] = best[place - 1];
        errors[place] = error;
        best[place] = (Vector){(int16_t)((link - 1) % stride - x), (int16_t)((link - 1) / stride - y)};
    }
}

/* In the order of the tree, so that what is entered is about what will be decoded by then. */
static void match_within(Matches *matches, const int16_t *source, int stride, Block block, int reach) {
    if (block.width > PROBE) {
        for (int i = 0; i < 4; i++) match_within(matches, source, stride, child(block, QUARTERS, i), reach);
        return;
    }
    int32_t errors[PROBE_MATCHES] = {INT32_MAX, INT32_MAX, INT32_MAX, INT32_MAX};
    Vector *best = matches->by_probe[block.y % ROOT / PROBE][block.x % ROOT / PROBE];
    follow(matches, source, stride, EXACT_PROBE, block.x, block.y, reach, best, errors, PROBE_MATCHES);
    follow(matches, source, stride, ROUGH_PROBE, block.x, block.y, reach, best, errors, PROBE_MATCHES);
    for (int i = 0; i < 4; i++) {
        Block cell = child(block, QUARTERS, i);
        errors[0] = errors[1] = INT32_MAX;
        best = matches->by_cell[cell.y % ROOT / CELL][cell.x % ROOT / CELL];
        follow(matches, source, stride, EXACT_CELL, cell.x, cell.y, reach, best, errors, CELL_MATCHES);
    }
    enter(matches, source, stride, block);
}

void find_matches(Matches *matches, const int16_t *source, int stride, Block root, int reach) {
    memset(matches->by_probe, 0, sizeof matches->by_probe);
    memset(matches->by_cell, 0, sizeof matches->by_cell);
    if (root.x == 0 && root.y == 0) memset(matches->latest, 0, sizeof matches->latest);
    match_within(matches, source, stride, root, reach);
}
