#include "tile.h"

static int padded(int side) { return round_up(side, ROOT); }
static int plane_stride(const Header *header) { return padded(header->width) + 2 * MARGIN; }

size_t plane_size(const Header *header) {
    return (size_t)plane_stride(header) * (HEADROOM + padded(header->height) + 2 * MARGIN);
}
size_t plane_origin(const Header *header) { return (size_t)(HEADROOM + MARGIN) * plane_stride(header) + MARGIN; }

bool tile_open(Tile *tile, const Model *model, const Header *header, bool simd) {
    int cell_stride = padded(header->width) / CELL + 2, map_side = header->map_side ? header->map_side : ROOT;
    size_t cells = (size_t)cell_stride * (padded(header->height) / CELL + 2), samples = plane_size(header);
    size_t map = (size_t)(padded(header->width) / map_side) * (padded(header->height) / map_side);
    size_t owner_bytes = header->planes * cells * sizeof(int32_t),
           cell_bytes = owner_bytes + header->planes * cells * sizeof(Cell);
    size_t motion_bytes = header->tools & REFERS ? cells * sizeof(Motion) : 0;
    cell_bytes += motion_bytes;
    size_t sample_bytes = header->planes * samples * sizeof(int16_t);

    /* Only the owners need clearing: nothing else counts before its cell is done or the edges are extended. */
    char *memory = malloc(cell_bytes + sample_bytes + map);
    if (!memory) return false;
    int16_t *first_samples = (int16_t *)(memory + cell_bytes) + plane_origin(header);
    *tile = (Tile){
        .model = model,
        .kernels = mixture_kernels(simd),
        .header = *header,
        .step_map = memset(memory + cell_bytes + sample_bytes, 0, map),
        .map_stride = padded(header->width) / map_side,
        .memory = memset(memory, 0, owner_bytes),
    };
    for (int i = 0; i < header->planes; i++)
        tile->planes[i] = (Plane){
            .samples = first_samples + i * samples,
            .cells = memset((Cell *)(memory + owner_bytes) + i * cells, 0, sizeof(Cell)),
            .owners = (int32_t *)memory + i * cells,
            .spectrum = &tile->spectrum,
            .stride = plane_stride(header),
            .cell_stride = cell_stride,
            .bank = i ? &model->chroma : &model->luma,
            .guide = i ? &tile->planes[0] : NULL,
            .tilt = tile->header.tilt[i > 0],
            .tilted = memcmp(header->tilt[i > 0], (int32_t[BANDS]){0}, sizeof header->tilt[0]) != 0,
            .step = header->steps[i],
            .map_unit = i && header->generation > 1 ? STEP_MAP_UNIT / 2 : STEP_MAP_UNIT,
            .start = (int16_t)header->starts[i],
        };
    if (motion_bytes) tile->planes[0].motions = (Motion *)(memory + cell_bytes - motion_bytes);
    return true;
}

void tile_close(Tile *tile) { free(tile->references), free(tile->memory); }

void extend_edges(const Header *header, int16_t *samples, int stride) {
    for (int y = 0; y < header->height; y++) {
        int16_t *row = samples + y * stride, first = row[0], last = row[header->width - 1];
        for (int x = -MARGIN; x < 0; x++) row[x] = first;
        for (int x = header->width; x < stride - MARGIN; x++) row[x] = last;
    }
    int16_t *top = samples - MARGIN, *bottom = top + (header->height - 1) * stride;
    for (int y = -MARGIN; y < 0; y++) memcpy(top + y * stride, top, stride * sizeof *top);
    for (int y = header->height; y < padded(header->height) + MARGIN; y++)
        memcpy(top + y * stride, bottom, stride * sizeof *top);
}

/* A block that covers several entries of the map takes their mean (formats/mixture.md, 6). */
int block_step(const Tile *tile, const Plane *plane, Block block) {
    if (!tile->header.map_side) return plane->step;
    int shift = floor_log2(tile->header.map_side), sum = 0;
    int columns = max(block.width >> shift, 1), rows = max(block.height >> shift, 1);
    const int8_t *map = tile->step_map + (block.y >> shift) * tile->map_stride + (block.x >> shift);
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++) sum += map[row * tile->map_stride + column];
    return clamp(plane->step + (sum * plane->map_unit >> floor_log2(rows * columns)), 0, MAX_STEP);
}

ALWAYS_INLINE void fill_rows(int columns, int32_t *row, int rows, int stride, int32_t owner) {
    for (; rows > 0; rows--, row += stride)
        for (int x = 0; x < columns; x++) row[x] = owner;
}

static void set_owners(Plane *plane, Block block, int32_t owner) {
    int32_t *first = plane->owners + cell_index(plane, block.x, block.y);
    int rows = block.height / CELL, stride = plane->cell_stride;
    if (block.width == CELL)
        fill_rows(1, first, rows, stride, owner);
    else if (block.width == 2 * CELL)
        fill_rows(2, first, rows, stride, owner);
    else
        for (int x = 0; x < block.width / CELL; x += 4) fill_rows(4, first + x, rows, stride, owner);
}

void fill_cells(Plane *plane, Block block, Cell cell) {
    int first = cell_index(plane, block.x, block.y);
    plane->cells[first] = cell;
    set_owners(plane, block, first);
}

void clear_cells(Plane *plane, Block block) { set_owners(plane, block, 0); }
