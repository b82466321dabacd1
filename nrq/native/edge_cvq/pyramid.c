/* The mean-pyramid search (Lee and Chen 1995). Each level of a block's pyramid bounds its squared error from below. */
#include "canvas.h"
#include "cpu.h"

typedef struct {
    int32_t total, quadrants[4]; /* sums, which stand for means and stay whole */
    int32_t address;
} Pyramid;

static int32_t square(int32_t value) { return value * value; }

static Pyramid pyramid_of(const uint8_t *block, int address) {
    Pyramid pyramid = {.address = address};
    for (int i = 0; i < CELL_PIXELS; i++) {
        pyramid.total += block[i];
        pyramid.quadrants[i / 8 * 2 + i / 2 % 2] += block[i];
    }
    return pyramid;
}

/* `sorted` rises by total. The search works outwards from the block's own total, each way until the top level rejects.
 */
static int32_t search(const uint8_t *block, const uint8_t *codewords, const Pyramid *sorted, int size) {
    Pyramid own = pyramid_of(block, 0);
    int start = 0;
    for (int span = size; span > 1; span -= span / 2)
        if (sorted[start + span / 2].total <= own.total) start += span / 2;

    int32_t best = 0, lowest = CELL_PIXELS * square(256);
    for (int below = start, above = start + 1; below >= 0 || above < size;) {
        bool upwards = below < 0 || (above < size && sorted[above].total - own.total < own.total - sorted[below].total);
        const Pyramid *candidate = &sorted[upwards ? above++ : below--];
        if (square(candidate->total - own.total) > CELL_PIXELS * lowest) break;
        int32_t bound = 0, error = 0;
        for (int i = 0; i < 4; i++) bound += square(candidate->quadrants[i] - own.quadrants[i]);
        if (bound > 4 * lowest) continue;
        const uint8_t *codeword = codewords + CELL_PIXELS * candidate->address;
        for (int i = 0; i < CELL_PIXELS; i++) error += square(codeword[i] - block[i]);
        if (error < lowest || (error == lowest && candidate->address < best)) lowest = error, best = candidate->address;
    }
    return best;
}

/* For each of blocks[count][16], the nearest of codewords[size][16], the lowest of equals. `size` is 1 to
 * MOST_CODEWORDS, and `order` lists the addresses by rising mean. */
NRQ_PRIVATE void nrq_edge_cvq_search(const uint8_t *blocks, size_t count, const uint8_t *codewords,
                                     const int32_t *order, int size, int32_t *addresses) {
    Pyramid sorted[MOST_CODEWORDS];
    for (int i = 0; i < size; i++) sorted[i] = pyramid_of(codewords + CELL_PIXELS * order[i], order[i]);
    for (size_t i = 0; i < count; i++) addresses[i] = search(blocks + CELL_PIXELS * i, codewords, sorted, size);
}
