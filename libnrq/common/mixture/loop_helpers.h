/* What the loops of both kernel tables are built from. Include one of primitives_*.h first. */

/* Calls `body` with the width as a constant, so that each width gets loops of its own. */
#define FOR_WIDTH(width, body, ...)                                                                                    \
    ((width) == 4    ? body(4, __VA_ARGS__)                                                                            \
     : (width) == 8  ? body(8, __VA_ARGS__)                                                                            \
     : (width) == 16 ? body(16, __VA_ARGS__)                                                                           \
     : (width) == 32 ? body(32, __VA_ARGS__)                                                                           \
                     : body(64, __VA_ARGS__))

#define FOR_HEAD(size, body, ...)                                                                                      \
    ((size) == 64   ? body(64, __VA_ARGS__)                                                                            \
     : (size) == 32 ? body(32, __VA_ARGS__)                                                                            \
     : (size) == 16 ? body(16, __VA_ARGS__)                                                                            \
                    : body(48, __VA_ARGS__))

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
