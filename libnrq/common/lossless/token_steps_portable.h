/* The two loops over a TokenModel's starts, in plain C. Unrolled first, they would not be vectorised. Part of coder.h.
 */

ALWAYS_INLINE int32_t token_at(const int32_t *starts, int32_t point) {
    int32_t token = -1;
#pragma GCC unroll 1
    for (int i = 0; i < TOKENS; i++) token += starts[i] <= point;
    return token;
}

/* Moves the starts 1 / 2^shift of the way to where `token` would have all but LEAST for each other. */
ALWAYS_INLINE void favour_token(int32_t *starts, int32_t token, int shift) {
#pragma GCC unroll 1
    for (int i = 0; i < TOKENS; i++) {
        int32_t goal = i * LEAST + (i > token ? CERTAIN - TOKENS * LEAST : 0);
        starts[i] += (goal - starts[i]) >> shift;
    }
}
