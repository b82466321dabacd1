/* What a payload says before its samples (formats/lossless.md, "The plan"): the patches that guide them, the patches
 * that are copied, and the kind of each block. */
#include "canvas.h"

enum { RECENT_VECTORS = 8 };

typedef struct {
    int32_t source, dx, dy;
} Vector;

typedef struct {
    TokenModel down, across[2], width, height, recent, source, dx[2], dy[2];
    Vector recents[RECENT_VECTORS];
    FlagModel more;
} PatchModels;

static int32_t code_offset(Coder *coder, TokenModel *model, int32_t offset) {
    int32_t size = code_magnitude(coder, model, abs(offset));
    return size && code_bits(coder, 1, offset < 0) ? -size : size;
}

static void code_vector(Coder *coder, PatchModels *models, Patch *patch) {
    Vector vector = {patch->source, patch->dx, patch->dy}, *recents = models->recents;
    int rank = 0;
    while (rank < RECENT_VECTORS && memcmp(&recents[rank], &vector, sizeof vector)) rank++;
    rank = code_magnitude(coder, &models->recent, rank);
    if (rank < RECENT_VECTORS) {
        vector = recents[rank];
    } else {
        vector.source = code_magnitude(coder, &models->source, vector.source);
        vector.dx = code_offset(coder, &models->dx[vector.source >= FIRST_SHEET], vector.dx);
        vector.dy = code_offset(coder, &models->dy[vector.source >= FIRST_SHEET], vector.dy);
    }
    memmove(recents + 1, recents, min(rank, RECENT_VECTORS - 1) * sizeof *recents);
    recents[0] = vector;
    patch->source = vector.source, patch->dx = vector.dx, patch->dy = vector.dy;
}

static void code_patch(Coder *coder, PatchModels *models, const Patch *last, Patch *patch) {
    patch->y = last->y + code_magnitude(coder, &models->down, patch->y - last->y);
    int32_t from = patch->y == last->y ? last->x : 0;
    patch->x = from + code_magnitude(coder, &models->across[patch->y == last->y], patch->x - from);
    patch->width = 1 + code_magnitude(coder, &models->width, patch->width - 1);
    patch->height = 1 + code_magnitude(coder, &models->height, patch->height - 1);
    code_vector(coder, models, patch);
}

static bool lies_in(const Source *source, const Patch *patch, int32_t dx, int32_t dy) {
    int64_t x = (int64_t)source->x + patch->x + dx, y = (int64_t)source->y + patch->y + dy;
    return x >= 0 && y >= 0 && x + patch->width <= source->width && y + patch->height <= source->height;
}

/* The row below a guide is read too. Blocks that are filtered or kept need their guide before anything is drawn. */
static bool may_look_back(const Plan *plan, const Patch *patch, bool is_copy) {
    if (is_copy) return patch->dy < 0 || (patch->dy == 0 && patch->dx < 0);
    return patch->dy <= -2 && plan->mode != FILTERED && !plan->kinds;
}

static bool is_valid_patch(const Plan *plan, const Patch *patch, const Source *sources, bool is_copy) {
    if (patch->source >= SOURCES || !lies_in(&sources[OWN_TILE], patch, 0, 0)) return false;
    if (patch->source == OWN_TILE && !may_look_back(plan, patch, is_copy)) return false;
    return lies_in(&sources[patch->source], patch, patch->dx, patch->dy);
}

/* Adds a patch of zeros after the last. The list doubles whenever its count reaches a power of two. */
static bool make_room(Patches *patches) {
    if (!(patches->count & (patches->count - 1))) {
        Patch *list = realloc(patches->list, max(2 * patches->count, 1) * sizeof *list);
        if (!list) return false;
        patches->list = list;
    }
    patches->list[patches->count++] = (Patch){0};
    return true;
}

static nrq_error code_patches(Coder *coder, const Tile *tile, Patches *patches, const Source *sources, bool copies) {
    PatchModels models = {.recents = {{FIRST_EARLIER, 0, 0}}};
    int32_t room = MAX_COVER * max(tile->width * tile->height, LEAST_COVER);
    Patch last = {0};
    for (int32_t i = 0; code_flag(coder, &models.more, i < patches->count); last = patches->list[i++]) {
        if (!coder->encoding && !make_room(patches)) return NRQ_ERROR_MEMORY;
        Patch *patch = &patches->list[i];
        code_patch(coder, &models, &last, patch);
        if (coder->damaged || !is_valid_patch(&tile->plan, patch, sources, copies)) return NRQ_ERROR_TILE;
        room -= max(patch->width * patch->height, LEAST_COVER);
        if (room < 0) return NRQ_ERROR_TILE;
    }
    return NRQ_OK;
}

static void code_kinds(Coder *coder, const Tile *tile) {
    FlagModel models[BLOCK_KINDS * BLOCK_KINDS * BLOCK_KINDS * BLOCK_KINDS][2] = {0};
    int32_t rows = blocks_in(tile->height), columns = blocks_in(tile->width);
    bool guided = tile->plan.guides.count;
    uint8_t *kind = tile->plan.kinds;
    for (int32_t row = 0; row < rows; row++) {
        for (int32_t column = 0; column < columns; column++, kind++) {
            int context = 0;
            for (int i = 0; i < 4; i++) {
                int32_t dx = NEIGHBOURS[i][0], dy = NEIGHBOURS[i][1];
                bool inside = row + dy >= 0 && column + dx >= 0 && column + dx < columns;
                context = BLOCK_KINDS * context + (inside ? kind[dy * columns + dx] : KEPT_BLOCK);
            }
            if (guided && code_flag(coder, &models[context][0], *kind == KEPT_BLOCK))
                *kind = KEPT_BLOCK;
            else
                *kind = code_flag(coder, &models[context][1], *kind == FILTERED_BLOCK) ? FILTERED_BLOCK : DRAWN_BLOCK;
        }
    }
}

/* For each channel and each value of a sample, the index of the highest level that is not above it, or 0. */
typedef struct {
    uint16_t *tables;
    int depth;
} IndexOf;

static void fill_index_of(IndexOf index_of, const Levels *levels, int channels) {
    for (int c = 0; c < channels; c++)
        for (int32_t value = 0, index = 0; value < 1 << index_of.depth; value++) {
            index += index < levels[c].top && levels[c].values[index + 1] == value;
            index_of.tables[(c << index_of.depth) + value] = (uint16_t)index;
        }
}

static void paint(const Tile *tile, const Patch *patch, const Source *sources, IndexOf index_of, uint16_t *indices) {
    const Source *source = &sources[patch->source];
    int stride = tile->stride;
    for (int32_t y = patch->y; y < patch->y + patch->height; y++) {
        uint16_t *row = indices + (y * tile->width + patch->x) * stride;
        lossless_read_source(source, stride, source->x + patch->x + patch->dx, source->y + y + patch->dy, patch->width,
                             row);
        for (int c = 0; c < stride; c++) {
            const uint16_t *table = index_of.tables + (c << index_of.depth);
            int32_t peak = (1 << index_of.depth) - 1;
            if (table[peak] == peak) continue;
            for (int32_t i = c; i < patch->width * stride; i += stride) row[i] = table[row[i]];
        }
    }
}

static void mark(Tile *tile, const Patch *patch, int32_t origin) {
    for (int32_t y = patch->y; tile->origins && y < patch->y + patch->height; y++)
        for (int32_t x = 0, *row = tile->origins + y * tile->width + patch->x; x < patch->width; x++) row[x] = origin;
}

static void settle_blocks(Tile *tile) {
    int32_t columns = blocks_in(tile->width);
    for (int32_t y = 0; y < tile->height; y++) {
        const uint8_t *kinds = tile->plan.kinds + y / BLOCK * columns;
        for (int32_t first = 0, end; first < columns; first = end) {
            for (end = first + 1; end < columns && kinds[end] == kinds[first];) end++;
            Patch run = {
                .x = first * BLOCK, .y = y, .width = min(end * BLOCK, tile->width) - first * BLOCK, .height = 1};
            if (kinds[first] != DRAWN_BLOCK) mark(tile, &run, KNOWN_PIXEL);
            int32_t at = (y * tile->width + run.x) * tile->stride;
            if (kinds[first] == KEPT_BLOCK)
                memcpy(tile->indices + at, tile->guide + at, run.width * tile->stride * sizeof *tile->guide);
        }
    }
}

static void apply_plan(const Coder *coder, Tile *tile, const Source *sources, IndexOf index_of) {
    const Plan *plan = &tile->plan;
    for (int32_t i = 0; i < plan->guides.count; i++) {
        const Patch *guide = &plan->guides.list[i];
        if (guide->source != OWN_TILE) paint(tile, guide, sources, index_of, tile->guide);
        mark(tile, guide, guide->source == OWN_TILE ? guide->dy * pitch_of(tile) + guide->dx : GUIDED_PIXEL);
    }
    for (int32_t i = 0; i < plan->copies.count; i++) {
        const Patch *copy = &plan->copies.list[i];
        if (copy->source != OWN_TILE && !coder->encoding) paint(tile, copy, sources, index_of, tile->indices);
        mark(tile, copy, copy->source == OWN_TILE ? -(copy->dy * pitch_of(tile) + copy->dx) : KNOWN_PIXEL);
    }
    if (plan->kinds) settle_blocks(tile);
}

nrq_error lossless_code_plan(Coder *coder, Tile *tile, bool has_kinds, const Source *sources, const Levels *levels,
                             int depth) {
    Plan *plan = &tile->plan;
    if (has_kinds && !coder->encoding)
        plan->kinds = calloc((size_t)blocks_in(tile->height), (size_t)blocks_in(tile->width));
    if (has_kinds && !plan->kinds) return NRQ_ERROR_MEMORY;
    nrq_error error = code_patches(coder, tile, &plan->guides, sources, false);
    if (!error && plan->mode != FILTERED) error = code_patches(coder, tile, &plan->copies, sources, true);
    account_for(tile, coder, VECTORS);
    if (error || !(has_kinds || plan->guides.count || plan->copies.count)) return error;
    if (has_kinds) {
        code_kinds(coder, tile);
        account_for(tile, coder, REGIONS);
    }
    size_t pixels = (size_t)tile->height * (size_t)tile->width;
    IndexOf index_of = {malloc(tile->stride * sizeof *index_of.tables << depth), depth};
    bool has_origins = plan->mode != FILTERED;
    if (has_origins) tile->origins = calloc(pixels, sizeof *tile->origins);
    if (plan->guides.count) tile->guide = calloc(pixels * tile->stride, sizeof *tile->guide);
    bool ready = index_of.tables && (tile->origins || !has_origins) && (tile->guide || !plan->guides.count);
    if (ready) {
        fill_index_of(index_of, levels, tile->stride);
        apply_plan(coder, tile, sources, index_of);
    }
    free(index_of.tables);
    return ready ? NRQ_OK : NRQ_ERROR_MEMORY;
}
