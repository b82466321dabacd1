/* The steps of token_steps_portable.h for NEON and WebAssembly. */

ALWAYS_INLINE int32_t token_at(const int32_t *starts, int32_t point) {
    Longs above[4];
    for (int i = 0; i < 4; i++) above[i] = load_longs(starts + 4 * i) > longs(point);
    return clear_masks(above) - 1;
}

ALWAYS_INLINE void favour_token(int32_t *starts, int32_t token, int shift) {
    /* Each start's goal is i * LEAST, or that much below the end: one line holds them all, from a place that slides. */
#define FOUR(first, base)                                                                                              \
    base + (first) * LEAST, base + (first + 1) * LEAST, base + (first + 2) * LEAST, base + (first + 3) * LEAST
    static const int32_t GOALS[2 * TOKENS] = {
        FOUR(-15, 0),       FOUR(-11, 0),       FOUR(-7, 0),       FOUR(-3, 0),
        FOUR(-15, CERTAIN), FOUR(-11, CERTAIN), FOUR(-7, CERTAIN), FOUR(-3, CERTAIN),
    };
#undef FOUR
    const int32_t *goals = SETTLED(GOALS + TOKENS - 1 - token);
    for (int i = 0; i < TOKENS; i += 4) {
        Longs own = load_longs(starts + i);
        store_longs(starts + i, own + ((load_longs(goals + i) + longs(token * LEAST) - own) >> shift));
    }
}
