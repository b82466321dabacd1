/* The predictions of predictive noiseless coding (Lee and Chen, sections 4.2 and 4.3). */
#include "canvas.h"
#include "cpu.h"

enum { MEAN_STEP = 4, MEAN_LEVELS = 64, KEY_BITS = 13, UNKNOWN = -1 };

/* A mean and a standard deviation, in sixteenths of a grey level. */
typedef struct {
    int16_t mean, deviation;
} Moments;

typedef struct {
    int16_t means[MOST_CODEWORDS], deviations[MOST_CODEWORDS];
} ClassMoments;

static Moments moments_of(const uint8_t *pixels, int count) {
    int64_t sum = 0, squares = 0, deviation = 0;
    for (int i = 0; i < count; i++) sum += pixels[i], squares += pixels[i] * pixels[i];
    int64_t variance = 256 * (count * squares - sum * sum) / (count * count);
    for (int bit = 1 << 10; bit; bit >>= 1)
        if ((deviation + bit) * (deviation + bit) <= variance) deviation += bit;
    return (Moments){(int16_t)(16 * sum / count), (int16_t)deviation};
}

/* Eqs. 3 to 6: the pixels from which an edge of this kind runs into the block. */
static Moments edge_guided(const uint8_t border[BORDER], int kind) {
    bool from_left = kind == HORIZONTAL || kind == DIAGONAL_135;
    return moments_of(border + (from_left ? LEFT : ABOVE), kind >= DIAGONAL_45 ? 2 * CELL : CELL);
}

/* The rival of Table 4: all nine pixels of fig. 2. */
static Moments averaged(const uint8_t border[BORDER]) {
    uint8_t pixels[2 * CELL + 1] = {border[CORNER]};
    memcpy(pixels + 1, border + LEFT, 2 * CELL);
    return moments_of(pixels, 2 * CELL + 1);
}

/* The codebook is reordered by this key, and then by address. */
static void reordering_keys(const ClassMoments *book, int size, Moments predicted, int16_t *keys) {
    for (int i = 0; i < size; i++) {
        int16_t mean = book->means[i] - predicted.mean, deviation = book->deviations[i] - predicted.deviation;
        keys[i] = (int16_t)((mean < 0 ? -mean : mean) + (deviation < 0 ? -deviation : deviation));
    }
}

static int count_below(const int16_t *keys, int size, int16_t limit) {
    int16_t count = 0;
    for (int i = 0; i < size; i++) count += keys[i] < limit;
    return count;
}

static int rank_of(const int16_t *keys, int size, int address) {
    return count_below(keys, address, keys[address] + 1) + count_below(keys + address, size - address, keys[address]);
}

/* Finds the key by bisection, which is several times quicker than sorting. */
static int address_at(const int16_t *keys, int size, int rank) {
    int16_t key = 0;
    for (int bit = 1 << (KEY_BITS - 1); bit; bit >>= 1)
        if (count_below(keys, size, (int16_t)(key + bit)) <= rank) key += bit;
    int address = 0;
    for (int equals = rank - count_below(keys, size, key); keys[address] != key || equals-- > 0;) address++;
    return address;
}

/* Paints the leaves in order, and for each works out whichever of its value and its symbol is UNKNOWN.
 *
 * `leaves` is [count][4]: row, column, level and kind, of a whole quadtree over rows x columns cells. A value is a
 * mean's level or an address; a symbol is that level's turn on the wheel from its prediction, or that address's rank.
 * `codewords` is [CLASSES][size][16], with `size` at most MOST_CODEWORDS. What is known is in range. */
NRQ_PRIVATE void nrq_edge_cvq_predict(const int32_t *leaves, size_t count, int32_t *values, int32_t *symbols,
                                      const uint8_t *codewords, int size, bool guided, uint8_t *pixels, int rows,
                                      int columns) {
    Canvas canvas = {pixels, rows, columns};
    ClassMoments books[CLASSES];
    for (int i = 0; i < CLASSES * size; i++) {
        Moments moments = moments_of(codewords + CELL_PIXELS * i, CELL_PIXELS);
        books[i / size].means[i % size] = moments.mean;
        books[i / size].deviations[i % size] = moments.deviation;
    }
    for (size_t i = 0; i < count; i++, leaves += 4) {
        Node node = {leaves[0], leaves[1], leaves[2]};
        int kind = leaves[3];
        if (kind == LOW_ACTIVITY) {
            Surround surround = surround_of(&canvas, node);
            int predicted = smaller((surround.sum / surround.count + MEAN_STEP / 2) / MEAN_STEP, MEAN_LEVELS - 1);
            if (values[i] == UNKNOWN) values[i] = (predicted + symbols[i]) % MEAN_LEVELS;
            symbols[i] = (values[i] - predicted + MEAN_LEVELS) % MEAN_LEVELS;
            paint_flat(&canvas, node, MEAN_STEP * values[i]);
            continue;
        }
        uint8_t border[BORDER];
        int16_t keys[MOST_CODEWORDS];
        border_of(&canvas, node, border);
        reordering_keys(&books[kind - 1], size, guided ? edge_guided(border, kind) : averaged(border), keys);
        if (values[i] == UNKNOWN)
            values[i] = address_at(keys, size, symbols[i]);
        else
            symbols[i] = rank_of(keys, size, values[i]);
        paint_cell(&canvas, node, codewords + CELL_PIXELS * ((kind - 1) * size + values[i]));
    }
}
