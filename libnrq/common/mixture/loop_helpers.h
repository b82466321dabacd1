/* What the loops of both kernel tables are built from. Include one of primitives_*.h first. */

/* Calls `body` with the width as a constant, so that each width gets loops of its own. */
#define FOR_WIDTH(width, body, ...)                                                                                    \
    ((width) == 4    ? body(4, __VA_ARGS__)                                                                            \
     : (width) == 8  ? body(8, __VA_ARGS__)                                                                            \
     : (width) == 16 ? body(16, __VA_ARGS__)                                                                           \
     : (width) == 32 ? body(32, __VA_ARGS__)                                                                           \
                     : body(64, __VA_ARGS__))

#define FOR_HEAD(size, body, ...)                                                                                      \
    ((size) == 64 ? body(64, __VA_ARGS__) : (size) == 32 ? body(32, __VA_ARGS__) : body(16, __VA_ARGS__))

KERNEL ALWAYS_INLINE void predict(int size, int32_t *restrict out, const ClassSet *set, int class,
                                  const int16_t *reduced) {
    const int16_t *gain = set->gain + class * size;
    if (size < MAX_HEAD && set->rank == 16)
        dot_rows(out, set->prediction + class * size * 16, reduced, size, 16);
    else
        dot_rows(out, set->prediction + class * size * MAX_RANK, reduced, size, MAX_RANK);
    for (int i = 0; i < size; i++) out[i] = round_shift(round_shift(out[i], 8) * gain[i], 9);
}
