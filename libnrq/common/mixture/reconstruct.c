#include "reconstruct.h"

#include "vectors.h"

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

void reconstruct_copied(const Tile *tile, Plane *plane, Block block, Vector vector, const Levels *levels) {
    const ClassSet *set = set_of(plane->bank, block);
    Values values;
    Quantiser quantiser = {
        .scan = scan_of(set, block, set->classes), .step = block_step(tile, plane, block), .area = area(block)};
    dequantise(tile, plane, quantiser, levels, &values);
    Base base = copy_base(sample_at(plane, block.x + vector.x, block.y + vector.y), plane->stride);
    render(tile, plane, block, &values, levels->count, is_tall(block), &base);

    Cell cell = finished_cell(block, COPIED, quantiser.step, values.total_level);
    cell.vector = vector;
    remember_vector(plane, vector);
    fill_cells(plane, block, cell);
}
