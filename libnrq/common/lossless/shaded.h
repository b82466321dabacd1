/* The shaded mode, for one channel of at most 16 levels (formats/lossless.md, "The shaded mode"). */
#ifndef NRQ_LOSSLESS_SHADED_H
#define NRQ_LOSSLESS_SHADED_H

#include "canvas.h"

enum { BILEVEL_NEIGHBOURS = 10, GUIDED_NEIGHBOURS = 4, GUIDE_PIXELS = 5, DRIFT = 3 };

typedef struct {
    FlagModel bilevel[1 << BILEVEL_NEIGHBOURS], guided_bilevel[1 << (GUIDED_NEIGHBOURS + GUIDE_PIXELS)];
    TokenModel shades[TOKENS][TOKENS][3], guided_shades[TOKENS][2 * DRIFT + 1][2 * DRIFT + 1];
} Shader;

ALWAYS_INLINE Pixel bilevel_context(const Canvas *canvas, const Pixel *here, int count) {
    Pixel context = 0;
    for (int i = 0; i < count; i++) context = 2 * context + neighbour(canvas, here, i);
    return context;
}

/* How far a pixel is from its guide, roughly, from 0 to 2 * DRIFT. */
ALWAYS_INLINE int drift(Pixel pixel, Pixel guide) {
    int difference = (int)pixel - (int)guide, size = min(bit_length((uint32_t)abs(difference)), DRIFT);
    return DRIFT + (difference < 0 ? -size : size);
}

/* `guide` may be NULL. */
ALWAYS_INLINE Pixel shade_pixel(Coder *coder, const Canvas *canvas, Shader *shader, const Pixel *here,
                                const Pixel *guide) {
    int32_t top = canvas->tile->channels[0].top;
    ptrdiff_t pitch = canvas->pitch;
    if (top == 1 && guide) {
        Pixel cross = guide[0] | guide[-1] << 1 | guide[-pitch] << 2 | guide[1] << 3 | guide[pitch] << 4;
        Pixel context = bilevel_context(canvas, here, GUIDED_NEIGHBOURS) << GUIDE_PIXELS | cross;
        return code_flag(coder, &shader->guided_bilevel[context], *here);
    }
    if (top == 1) return code_flag(coder, &shader->bilevel[bilevel_context(canvas, here, BILEVEL_NEIGHBOURS)], *here);
    const Pixel *above = here - pitch;
    TokenModel *model = guide ? &shader->guided_shades[*guide][drift(here[-1], guide[-1])][drift(*above, guide[-pitch])]
                              : &shader->shades[here[-1]][*above][(above[1] > above[-1]) + (above[1] >= above[-1])];
    if (!model->seen) lossless_start_even(model, top + 1);
    int32_t shade = code_token(coder, model, (int32_t)*here);
    coder->damaged |= shade > top;
    return (Pixel)shade;
}

#endif
