#include "vectors.h"

Candidates vector_candidates(const Plane *plane, Block block) {
    Candidates list = {0};
    if (plane->guide) list.count = add_vector(list.vectors, 0, guide_cell(plane, block)->vector);
    list.count = add_vector(list.vectors, list.count, left_cell(plane, block)->vector);
    list.count = add_vector(list.vectors, list.count, upper_cell(plane, block)->vector);
    for (int i = 0; i < RECENT_VECTORS; i++)
        list.count = add_vector(list.vectors, list.count, plane->recent.vectors[i]);
    return list;
}

static int16_t code_part(Coder *coder, int part, int value) {
    int size = code_number(coder, coder->flags.vector_part[part], abs(value));
    return (int16_t)(size && code_flag(coder, &coder->flags.vector_sign[part], value < 0) ? -size : size);
}

Vector code_vector(Coder *coder, const Candidates *candidates, Vector vector) {
    int rank = 0;
    while (rank < candidates->count && !same_vector(candidates->vectors[rank], vector)) rank++;
    if (candidates->count && code_flag(coder, &coder->flags.vector_known, rank < candidates->count))
        return candidates->vectors[code_unary(coder, coder->flags.vector_rank, candidates->count - 1, rank)];
    vector.y = code_part(coder, 0, vector.y);
    vector.x = code_part(coder, 1 + (vector.y == 0), vector.x);
    return vector;
}

bool may_copy(const Tile *tile, const Plane *plane, Block block, Vector vector) {
    int left = block.x + vector.x, top = block.y + vector.y, right = left + block.width, bottom = top + block.height;
    if (left < 0 || top < 0 || right > round_up(tile->header.width, ROOT) ||
        bottom > round_up(tile->header.height, ROOT))
        return false;
    for (int y = (bottom - 1) & -CELL; y > top - CELL; y -= CELL)
        for (int x = (right - 1) & -CELL; x > left - CELL; x -= CELL)
            if (!cell_at(plane, x, y)->done) return false;
    return true;
}

void remember_vector(Plane *plane, Vector vector) {
    Vector *recent = plane->recent.vectors;
    int place = 0;
    while (place < RECENT_VECTORS - 1 && !same_vector(recent[place], vector)) place++;
    memmove(recent + 1, recent, place * sizeof *recent);
    recent[0] = vector;
}
