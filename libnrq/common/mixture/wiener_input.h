/* The differences that the Wiener filter weighs (formats/mixture.md, 13). Each is between a pixel and two others, which
 * lie opposite each other. */
#ifndef NRQ_MIXTURE_WIENER_INPUT_H
#define NRQ_MIXTURE_WIENER_INPUT_H

#include <stddef.h>

#include "common/arithmetic.h"

typedef enum {
    OWN_PAIR,    /* the plane's two differences, each limited */
    GUIDED_PAIR, /* the same, with limits that shrink where the guide differs too */
    GUIDE_SLOPE, /* across the guide, from one to the other */
    GUIDE_CURVE, /* the guide's two differences */
} WienerKind;

typedef struct {
    WienerKind kind;
    const int16_t *own, *guide;
    ptrdiff_t offset;
    int16_t limit, weight;
} WienerInput;

ALWAYS_INLINE int16_t guided_difference(const WienerInput *input, ptrdiff_t here, ptrdiff_t there) {
    int16_t limit = max16((int16_t)(input->limit - distance16(input->guide[there], input->guide[here])), 0);
    return limit16((int16_t)(input->own[there] - input->own[here]), limit);
}

/* `kind` is the input's, as a constant. */
ALWAYS_INLINE int16_t input_at(WienerKind kind, const WienerInput *input, ptrdiff_t here) {
    ptrdiff_t ahead = here + input->offset, behind = here - input->offset;
    const int16_t *own = input->own, *guide = input->guide;
    if (kind == GUIDE_SLOPE) return (int16_t)(guide[ahead] - guide[behind]);
    if (kind == GUIDE_CURVE) return (int16_t)(guide[ahead] + guide[behind] - 2 * guide[here]);
    if (kind == GUIDED_PAIR)
        return (int16_t)(guided_difference(input, here, ahead) + guided_difference(input, here, behind));
    return (int16_t)(limit16((int16_t)(own[ahead] - own[here]), input->limit) +
                     limit16((int16_t)(own[behind] - own[here]), input->limit));
}

/* Calls `body` with the kind as a constant, so that each gets a loop of its own. */
#define FOR_KIND(kind, body, ...)                                                                                      \
    ((kind) == OWN_PAIR      ? body(OWN_PAIR, __VA_ARGS__)                                                             \
     : (kind) == GUIDED_PAIR ? body(GUIDED_PAIR, __VA_ARGS__)                                                          \
     : (kind) == GUIDE_SLOPE ? body(GUIDE_SLOPE, __VA_ARGS__)                                                          \
                             : body(GUIDE_CURVE, __VA_ARGS__))

#endif
