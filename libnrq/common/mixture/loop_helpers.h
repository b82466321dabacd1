/* What the loops of both kernel tables are built from. Include one of primitives_*.h first. */

/* Calls `body` with the width as a constant, so that each width gets loops of its own. */
#define FOR_WIDTH(width, body, ...)                                                                                    \
    ((width) == 4    ? body(4, __VA_ARGS__)                                                                            \
     : (width) == 8  ? body(8, __VA_ARGS__)                                                                            \
     : (width) == 16 ? body(16, __VA_ARGS__)                                                                           \
     : (width) == 32 ? body(32, __VA_ARGS__)                                                                           \
                     : body(64, __VA_ARGS__))

KERNEL ALWAYS_INLINE int16_t min16(int16_t a, int16_t b) { return a < b ? a : b; }
KERNEL ALWAYS_INLINE int16_t max16(int16_t a, int16_t b) { return a > b ? a : b; }
KERNEL ALWAYS_INLINE int16_t limit16(int16_t value, int16_t limit) {
    return min16(max16(value, (int16_t)-limit), limit);
}
KERNEL ALWAYS_INLINE int16_t distance16(int16_t a, int16_t b) { return max16((int16_t)(a - b), (int16_t)(b - a)); }

/* round_shift(slope * difference, 6), in a form that fits a rounding 16-bit multiply. */
KERNEL ALWAYS_INLINE int16_t sloped(int16_t difference, int16_t slope_q13) {
    return (int16_t)((((int16_t)(4 * difference) * slope_q13 >> 14) + 1) >> 1);
}

KERNEL ALWAYS_INLINE void predict(int size, int32_t *restrict out, const ClassSet *set, int class,
                                  const int16_t *reduced) {
    const int16_t *gain = set->gain + class * size;
    const int8_t *weights = set->prediction + class * size * set->rank;
    if (set->rank == 16)
        dot_rows(out, weights, reduced, size, 16);
    else if (set->rank == 32)
        dot_rows(out, weights, reduced, size, 32);
    else
        dot_rows(out, weights, reduced, size, set->rank);
    for (int i = 0; i < size; i++)
        out[i] = round_shift(clamp(round_shift(out[i], 8), -PREDICTION_LIMIT, PREDICTION_LIMIT) * gain[i], 9);
}

ALWAYS_INLINE Matrix cosines(const Model *model, int side, bool by_position) {
    return (Matrix){model->cosines[floor_log2(side) - 2][by_position], side};
}
