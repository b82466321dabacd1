/* A full search on pictures shrunk four times gives each group of 2x2 squares a start, from which each walks on. */
#include "motion_field.h"

#include <math.h>

enum { SHRINK = 4, GROUP = 2 * FIELD_SIDE / SHRINK, REACH = 12, ERROR_SHIFT = 1, LONGEST_WALK = 16 };

/* One square's search. */
typedef struct {
    const SearchKernels *kernels;
    View from, to;
    int x, y, side;
    Displacement best;
} Seeker;

static View shrunk(View view, int16_t *samples) {
    View small = {samples, view.width / SHRINK, view.height / SHRINK, view.width / SHRINK};
    for (int y = 0; y < small.height; y++) {
        const int16_t *row = view.samples + SHRINK * y * view.stride;
        int16_t sums[MAX_TILE_SIDE];
        for (int x = 0; x < SHRINK * small.width; x++)
            sums[x] = (int16_t)(row[x] + row[x + view.stride] + row[x + 2 * view.stride] + row[x + 3 * view.stride]);
        for (int x = 0; x < small.width; x++)
            *samples++ = (int16_t)((sums[4 * x] + sums[4 * x + 1] + sums[4 * x + 2] + sums[4 * x + 3]) >> 4);
    }
    return small;
}

/* Returns whether it is the best so far. A longer vector must be a little better. */
static bool try_shift(Seeker *seeker, int across, int down) {
    int x = seeker->x + across, y = seeker->y + down, side = seeker->side;
    if (x < 0 || y < 0 || x + side > seeker->to.width || y + side > seeker->to.height) return false;
    uint32_t sum = seeker->kernels->squared_error(view_at(seeker->from, seeker->x, seeker->y),
                                                  view_at(seeker->to, x, y), side, side, ERROR_SHIFT);
    float error = (float)sum * (1 << 2 * ERROR_SHIFT) / (float)(side * side);
    bool is_longer = abs(across) + abs(down) >= abs(seeker->best.x) + abs(seeker->best.y);
    if (error * (is_longer ? 1.02f : 1) >= seeker->best.error) return false;
    seeker->best = (Displacement){(int16_t)across, (int16_t)down, error};
    return true;
}

/* A square that would pass the picture's edge moves in. */
static Seeker start_seeker(const SearchKernels *kernels, View from, View to, int x, int y, int side) {
    Seeker seeker = {kernels, from, to, min(x, from.width - side), min(y, from.height - side), side, {0, 0, INFINITY}};
    if (seeker.x >= 0 && seeker.y >= 0) try_shift(&seeker, 0, 0);
    return seeker;
}

static bool has_more_to_seek(const Seeker *seeker, float enough) {
    return seeker->best.error > enough && isfinite(seeker->best.error);
}

static Displacement search_group(Seeker seeker, float enough) {
    for (int down = -REACH; down <= REACH && has_more_to_seek(&seeker, enough); down++)
        for (int across = -REACH; across <= REACH; across++) try_shift(&seeker, across, down);
    return (Displacement){(int16_t)(SHRINK * seeker.best.x), (int16_t)(SHRINK * seeker.best.y), 0};
}

static void walk(Seeker *seeker) {
    for (int steps = 0, moved = true; moved && steps < LONGEST_WALK; steps++) {
        Displacement from = seeker->best;
        moved = false;
        for (int i = 0; i < 9; i++) moved |= i != 4 && try_shift(seeker, from.x + i % 3 - 1, from.y + i / 3 - 1);
    }
}

bool nrq_mixture_motion_field(const View *from, const View *to, float enough, bool simd, Displacement *field) {
    SearchKernels kernels = search_kernels(simd);
    View near = {to->samples, min(to->width, MAX_TILE_SIDE), min(to->height, MAX_TILE_SIDE), to->stride};
    int from_area = from->width / SHRINK * (from->height / SHRINK), columns = field_count(from->width);
    int16_t *memory = malloc((size_t)(from_area + near.width * near.height / (SHRINK * SHRINK) + 1) * sizeof *memory);
    if (!memory) return false;
    View small_from = shrunk(*from, memory), small_to = shrunk(near, memory + from_area);

    Displacement starts[MAX_TILE_SIDE / FIELD_SIDE / 2];
    for (int y = 0; y < from->height; y += FIELD_SIDE)
        for (int x = 0; x < from->width; x += FIELD_SIDE, field++) {
            Displacement *start = &starts[x / FIELD_SIDE / 2];
            if ((x | y) % (2 * FIELD_SIDE) == 0)
                *start =
                    search_group(start_seeker(&kernels, small_from, small_to, x / SHRINK, y / SHRINK, GROUP), enough);
            Seeker seeker = start_seeker(&kernels, *from, *to, x, y, FIELD_SIDE);
            if (has_more_to_seek(&seeker, enough)) {
                try_shift(&seeker, start->x, start->y);
                if (x) try_shift(&seeker, field[-1].x, field[-1].y);
                if (y) try_shift(&seeker, field[-columns].x, field[-columns].y);
                walk(&seeker);
            }
            *field = seeker.best;
        }
    free(memory);
    return true;
}
