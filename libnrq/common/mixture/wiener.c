#include "wiener.h"

WienerInput wiener_input(const Plane *plane, int index, int y) {
    static const struct {
        WienerKind kind;
        int8_t across, down, half_steps;
    } INPUTS[WIENER_INPUTS] = {
        {OWN_PAIR, 1, 0, 1},    {OWN_PAIR, 0, 1, 1},    {OWN_PAIR, 1, 1, 1},    {OWN_PAIR, 1, -1, 1},
        {OWN_PAIR, 2, 0, 1},    {OWN_PAIR, 0, 2, 1},    {OWN_PAIR, 1, 0, 5},    {OWN_PAIR, 0, 1, 5},
        {OWN_PAIR, 1, 1, 5},    {OWN_PAIR, 1, -1, 5},   {OWN_PAIR, 2, 0, 5},    {OWN_PAIR, 0, 2, 5},
        {GUIDED_PAIR, 1, 0, 2}, {GUIDED_PAIR, 0, 1, 2}, {GUIDED_PAIR, 2, 2, 2}, {GUIDED_PAIR, 2, -2, 2},
        {GUIDED_PAIR, 4, 0, 2}, {GUIDED_PAIR, 0, 4, 2}, {GUIDE_SLOPE, 1, 0, 0}, {GUIDE_SLOPE, 0, 1, 0},
        {GUIDE_CURVE, 1, 0, 0}, {GUIDE_CURVE, 0, 1, 0},
    };
    return (WienerInput){
        .kind = INPUTS[index].kind,
        .own = sample_at(plane, 0, y),
        .guide = plane->guide ? sample_at(plane->guide, 0, y) : NULL,
        .offset = INPUTS[index].down * plane->stride + INPUTS[index].across,
        .limit = (int16_t)min(exp2_q4(plane->step) * INPUTS[index].half_steps >> 5, DIFFERENCE_LIMIT),
    };
}

static int used_inputs(const Wiener *wiener) {
    int count = 0;
    for (int i = 0; i < WIENER_INPUTS; i++) count += wiener->weights[i] != 0;
    return count;
}

void code_wiener(Coder *coder, const Plane *plane, Wiener *wiener) {
    if (!code_bits(coder, 1, used_inputs(wiener) > 0)) return;
    for (int i = 0; i < wiener_inputs(plane); i++)
        if (code_bits(coder, 1, wiener->weights[i] != 0))
            wiener->weights[i] = (int8_t)code_bits(coder, WIENER_WEIGHT_BITS, (uint8_t)wiener->weights[i]);
}

static void spare_kept_cells(const Tile *tile, const Plane *plane, int y, int16_t *filtered) {
    for (int x = 0; x < tile->header.width;) {
        const Cell *cell = cell_at(plane, x, y);
        if (cell->mode == KEPT) memcpy(filtered + x, sample_at(plane, x, y), cell->width * sizeof *filtered);
        x += cell->width;
    }
}

/* Each row is written HEADROOM rows up, where no later one reads, so that the plane needs no copy. */
void apply_wiener(const Tile *tile, Plane *plane, const Wiener *wiener) {
    WienerInput inputs[WIENER_INPUTS];
    int count = 0;
    for (int i = 0; i < wiener_inputs(plane); i++)
        if (wiener->weights[i]) inputs[count] = wiener_input(plane, i, 0), inputs[count++].weight = wiener->weights[i];
    if (!count) return;
    for (int y = 0; y < tile->header.height; y++) {
        tile->kernels.wiener_row(sample_at(plane, 0, y - HEADROOM), inputs, count, y * plane->stride,
                                 round_up(tile->header.width, ROOT));
        if (tile->references) spare_kept_cells(tile, plane, y, sample_at(plane, 0, y - HEADROOM));
    }
    plane->samples -= HEADROOM * plane->stride;
    extend_edges(&tile->header, plane->samples, plane->stride);
}
