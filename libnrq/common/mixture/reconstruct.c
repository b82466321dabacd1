#include "reconstruct.h"

static void dequantise(const Tile *tile, const Plane *plane, Quantiser quantiser, const Levels *levels,
                       Values *values) {
    quantiser.tilt = plane->tilted ? plane->tilt : NULL, quantiser.lift = tile->header.lift;
    tile->kernels.dequantise(values, levels, &quantiser);
}

static void place_head(Spectrum *restrict spectrum, const ClassSet *set, const int16_t *head, bool transposed) {
    const uint16_t *offsets = set->places.offsets[transposed];
#pragma GCC unroll 16
    for (int i = 0; i < (set->head & ~15); i++) spectrum->values[offsets[i]] = head[i];
    spectrum->rows = set->places.rows[transposed], spectrum->columns = set->places.rows[!transposed];
}

/* Adds the tail to the spectrum, transforms it back, and adds the base. */
static void render(const Tile *tile, Plane *plane, Block block, const Values *values, int count, bool transposed,
                   const Base *base) {
    int first = values->in_head;
    if (count > first)
        tile->kernels.scatter(plane->spectrum, values->entries + first, values->values + first, count - first,
                              transposed);
    tile->kernels.render(sample_at(plane, block.x, block.y), plane->spectrum, tile->model, base, block.width,
                         block.height);
}

void reconstruct_predicted(const Tile *tile, Plane *plane, const BlockContext *context, const Prediction *prediction,
                           const Levels *levels) {
    const ClassSet *set = context->set;
    Block block = context->block;
    int class = class_of(set, prediction->choice);
    bool transposed = is_transposed(set, block, prediction->choice);

    Values values;
    Quantiser quantiser = {
        .scan = scan_of(set, block, class), .step = context->step, .area = area(block), .head = set->head};
    dequantise(tile, plane, quantiser, levels, &values);
    Cell cell = finished_cell(block, PREDICTED, context->step, values.total_level);
    cell.signature = (uint16_t)(set->first_signature + 2 * class + transposed);
    cell.slope_code = (uint8_t)prediction->slope_code, cell.slope = (int16_t)prediction->slope;
    fill_cells(plane, block, cell);

    int16_t head[MAX_HEAD];
    tile->kernels.synthesise(head, set, class, prediction->reduced, levels->places, values.values, values.in_head);
    place_head(plane->spectrum, set, head, transposed);
    Base base = predicted_base(plane, context, prediction->slope);
    render(tile, plane, block, &values, levels->count, transposed, &base);
}

/* A block with no class. Returns its cell. */
static Cell render_plain(const Tile *tile, Plane *plane, Block block, Mode mode, const Base *base,
                         const Levels *levels) {
    const ClassSet *set = set_of(plane->bank, block);
    Values values;
    Quantiser quantiser = {
        .scan = scan_of(set, block, set->classes), .step = block_step(tile, plane, block), .area = area(block)};
    dequantise(tile, plane, quantiser, levels, &values);
    render(tile, plane, block, &values, levels->count, is_tall(block), base);
    return finished_cell(block, mode, quantiser.step, values.total_level);
}

void reconstruct_copied(const Tile *tile, Plane *plane, Block block, Vector vector, const Levels *levels) {
    Base base = copy_base(sample_at(plane, block.x + vector.x, block.y + vector.y), plane->stride);
    Cell cell = render_plain(tile, plane, block, COPIED, &base, levels);
    cell.vector = vector;
    remember_vector(plane, vector);
    fill_cells(plane, block, cell);
}

void fetch_referred(const Tile *tile, const Plane *plane, Block block, Motion motion, bool bordered,
                    BlockContext *context) {
    Block parts[] = {
        block, {block.x, block.y - 2, block.width, 2}, {block.x - CELL, block.y - 2, CELL, block.height + 2}};
    for (int i = 0; !plane->guide && i < (bordered ? 3 : 1); i++)
        fetch_motion(tile, 0, parts[i], motion, moved_at(tile, parts[i].x, parts[i].y), plane->stride);
    context->block = block;
    if (bordered) gather_referred_border(tile, plane, block, moved_at(tile, block.x, block.y), context);
}

Base referred_base(const Tile *tile, const BlockContext *context, Mending mending) {
    const Plane *luma = &tile->planes[0];
    if (mending == RELIT) return predicted_base(luma, context, UNIT_SLOPE);
    return copy_base(moved_at(tile, context->block.x, context->block.y), luma->stride);
}

void reconstruct_referred(const Tile *tile, Plane *plane, const BlockContext *context, Motion motion, Mending mending,
                          const Prediction *prediction, const Levels *levels) {
    Block block = context->block;
    if (mending == CLASSED) {
        reconstruct_predicted(tile, plane, context, prediction, levels);
        Cell *cell = &plane->cells[cell_index(plane, block.x, block.y)];
        cell->mode = REFERRED, cell->slope = 0;
    } else if (mending == AS_IT_IS) {
        for (int y = block.y; y < block.y + block.height; y++)
            memcpy(sample_at(plane, block.x, y), moved_at(tile, block.x, y), block.width * sizeof *plane->samples);
        bool is_kept = plane->guide || (is_whole(motion.sources[0]) && !is_paired(motion));
        fill_cells(plane, block, finished_cell(block, is_kept ? KEPT : REFERRED, block_step(tile, plane, block), 0));
    } else {
        Base base = referred_base(tile, context, mending);
        fill_cells(plane, block, render_plain(tile, plane, block, REFERRED, &base, levels));
    }
    if (!plane->guide) remember_motion(plane, block, motion);
}

void reconstruct_traced(Plane *plane, const BlockContext *context, Motion motion, Palette *palette) {
    reconstruct_palette(plane, context, palette);
    plane->cells[cell_index(plane, context->block.x, context->block.y)].mode = REFERRED;
    remember_motion(plane, context->block, motion);
}
