/* Four floats side by side: one SSE or NEON register, with the same arithmetic on either. */
#ifndef NRQ_QUAD_H
#define NRQ_QUAD_H

#include <string.h>

#ifdef __SSE__
#include <xmmintrin.h>
#endif

typedef float Quad __attribute__((vector_size(16)));

static inline Quad quad_load(const float *source) {
    Quad quad;
    memcpy(&quad, source, sizeof quad);
    return quad;
}

static inline void quad_store(float *destination, Quad quad) { memcpy(destination, &quad, sizeof quad); }

static inline Quad quad_clip(Quad quad, float limit) {
#ifdef __SSE__
    return _mm_max_ps(_mm_min_ps(quad, _mm_set1_ps(limit)), _mm_set1_ps(-limit));
#else
    for (int i = 0; i < 4; i++) {
        float below_limit = quad[i] < limit ? quad[i] : limit;
        quad[i] = below_limit > -limit ? below_limit : -limit;
    }
    return quad;
#endif
}

#endif
