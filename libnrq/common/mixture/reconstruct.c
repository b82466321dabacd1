#include "reconstruct.h"

#include "vectors.h"

/* Returns the sum of the levels. */
static int dequantise(const Tile *tile, const Plane *plane, Block block, int step, const uint16_t *scan,
                      const Levels *levels, int16_t *restrict values) {
    int total = 0, lift = tile->header.lift;
    int64_t unit = coefficient_step(block, step);
    for (int i = 0; i < levels->count; i++) {
        int multiple = levels->multiples[i];
        if (plane->tilted) unit = coefficient_step(block, step + plane->tilt[scan_band(scan[levels->places[i]])]);
        int64_t size = (unit * (32 * abs(multiple) + lift) + 4096) >> 13;
        values[i] = (int16_t)((size < INT16_MAX ? size : INT16_MAX) * (multiple >> 15 | 1));
        total += level_of(multiple);
    }
    return total;
}

/* A block's coefficients, before they are put in their places. */
typedef struct {
    const uint16_t *scan, *head_scan;
    bool transposed;
    int head_size, tail_size;
    const int16_t *head, *tail, *tail_places;
} Coefficients;

/* Transforms them back, and adds the base. */
static void render(const Tile *tile, Plane *plane, Block block, const Coefficients *coded, const Base *base) {
    bool transposed = coded->transposed;
    int rows = 1, columns = 1, stride = coded_width(block);
    int16_t spectrum[MAX_CODED], pixels[MAX_AREA];
    uint16_t offsets[MAX_CODED], head_offsets[MAX_HEAD];
    for (int i = 0; i < (coded->head_size & ~15); i++) {
        int row = scan_row(coded->head_scan[i], transposed), column = scan_column(coded->head_scan[i], transposed);
        head_offsets[i] = (uint16_t)(row * stride + column);
        rows = max(rows, row + 1), columns = max(columns, column + 1);
    }
    for (int i = 0; i < coded->tail_size; i++) {
        uint16_t entry = coded->scan[coded->tail_places[i]];
        int row = scan_row(entry, transposed), column = scan_column(entry, transposed);
        offsets[i] = (uint16_t)(row * stride + column);
        rows = max(rows, row + 1), columns = max(columns, column + 1);
    }
    memset(spectrum, 0, round_up(rows, 4) * stride * sizeof *spectrum);
#pragma GCC unroll 16
    for (int i = 0; i < (coded->head_size & ~15); i++) spectrum[head_offsets[i]] = coded->head[i];
    for (int i = 0; i < coded->tail_size; i++) spectrum[offsets[i]] = coded->tail[i];
    tile->kernels.inverse_dct(pixels, spectrum, tile->model, block.width, block.height, rows, columns);
    tile->kernels.add_base(sample_at(plane, block.x, block.y), pixels, base, block.width, block.height);
}

void reconstruct_predicted(const Tile *tile, Plane *plane, const BlockContext *context, const Prediction *prediction,
                           const Levels *levels) {
    const ClassSet *set = context->set;
    Block block = context->block;
    int class = class_of(set, prediction->choice), in_head = 0;
    bool transposed = is_transposed(set, block, prediction->choice);
    const uint16_t *scan = scan_of(set, block, class);

    int16_t values[MAX_CODED], head[MAX_HEAD];
    int total_level = dequantise(tile, plane, block, context->step, scan, levels, values);
    Cell cell = finished_cell(block, PREDICTED, context->step, total_level);
    cell.signature = (uint16_t)(set->first_signature + 2 * class + transposed);
    cell.slope_code = (uint8_t)prediction->slope_code, cell.slope = (int16_t)prediction->slope;
    fill_cells(plane, block, cell);

    while (in_head < levels->count && levels->places[in_head] < set->head) in_head++;
    tile->kernels.synthesise(head, set, class, prediction->reduced, levels->places, values, in_head);
    Coefficients coded = {scan,
                          head_scan_of(set, block, class),
                          transposed,
                          set->head,
                          levels->count - in_head,
                          head,
                          values + in_head,
                          levels->places + in_head};
    Base base = predicted_base(plane, context, prediction->slope);
    render(tile, plane, block, &coded, &base);
}

void reconstruct_copied(const Tile *tile, Plane *plane, Block block, Vector vector, const Levels *levels) {
    const ClassSet *set = set_of(plane->bank, block);
    const uint16_t *scan = scan_of(set, block, set->classes);
    int step = block_step(tile, plane, block);

    int16_t values[MAX_CODED];
    int total_level = dequantise(tile, plane, block, step, scan, levels, values);
    Coefficients coded = {scan, .transposed = is_tall(block), .tail_size = levels->count, .tail = values,
                          .tail_places = levels->places};
    Base base = copy_base(sample_at(plane, block.x + vector.x, block.y + vector.y), plane->stride);
    render(tile, plane, block, &coded, &base);

    Cell cell = finished_cell(block, COPIED, step, total_level);
    cell.vector = vector;
    remember_vector(plane, vector);
    fill_cells(plane, block, cell);
}
