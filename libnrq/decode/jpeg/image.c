#include "image.h"

enum { MAX_JPEG_SIDE = 65535 };

static int ceiling(int count, int unit) { return (count + unit - 1) / unit; }

static int read_bounded(Reader *reader, int least, int most) {
    uint64_t value = read_varint(reader);
    if (value >= (uint64_t)least && value <= (uint64_t)most) return (int)value;
    reader->failed = true;
    return least;
}

static bool read_components(Reader *reader, Image *image) {
    int width = read_bounded(reader, 1, MAX_JPEG_SIDE), height = read_bounded(reader, 1, MAX_JPEG_SIDE), across = 1,
        down = 1;
    Band *whole = &image->whole;
    whole->count = read_bounded(reader, 1, MAX_COMPONENTS);
    for (Component *component = whole->components; component < whole->components + whole->count; component++) {
        int sampling = read_byte(reader);
        *component = (Component){.across = sampling >> 4, .down = sampling & 15};
        if (component->across < 1 || component->across > 4 || component->down < 1 || component->down > 4) return false;
        across = max(across, component->across), down = max(down, component->down);
        for (int place = 0; place < PLACES; place++) component->steps[place] = (uint8_t)max(read_byte(reader), 1);
    }
    image->mcu_rows = ceiling(height, 8 * down);
    for (Component *component = whole->components; component < whole->components + whole->count; component++) {
        component->columns = ceiling(width, 8 * across) * component->across;
        component->rows = image->mcu_rows * component->down;
        component->picture_columns = ceiling(width * component->across, 8 * across);
        component->picture_rows = ceiling(height * component->down, 8 * down);
    }
    return true;
}

static bool read_huffman_table(Reader *reader, HuffmanTable *table) {
    table->counts = read_bytes(reader, LONGEST_CODE).data;
    if (reader->failed) return false;
    int symbols = 0, room = 1 << LONGEST_CODE;
    for (int i = 0; i < LONGEST_CODE; i++)
        symbols += table->counts[i], room -= table->counts[i] << (LONGEST_CODE - 1 - i);
    table->symbols = read_bytes(reader, (uint64_t)symbols).data;
    return symbols <= 256 && room >= 0;
}

static bool read_scan(Reader *reader, int components, Scan *scan) {
    *scan = (Scan){.count = read_bounded(reader, 1, components)};
    for (int i = 0; i < scan->count; i++) scan->components[i] = read_bounded(reader, 0, components - 1);
    scan->first = read_bounded(reader, 0, PLACES - 1), scan->last = read_bounded(reader, scan->first, PLACES - 1);
    scan->shift = read_bounded(reader, 0, MAX_SHIFT), scan->refines = read_bounded(reader, 0, 1);
    scan->restart_interval = read_bounded(reader, 0, UINT16_MAX);
    bool sequential = scan->first == 0 && scan->last > 0;
    if (sequential ? scan->last != PLACES - 1 || scan->shift || scan->refines : scan->first && scan->count > 1)
        return false;
    for (int i = 0; i < scan->count; i++) {
        if (scan->first == 0 && !scan->refines && !read_huffman_table(reader, &scan->dc[i])) return false;
        if (scan->last > 0 && !read_huffman_table(reader, &scan->ac[i])) return false;
    }
    return true;
}

bool read_image(Reader *reader, Image *image) {
    if (!read_components(reader, image)) return false;
    image->band_rows = read_bounded(reader, 1, image->mcu_rows);
    image->scan_count = read_bounded(reader, 1, MAX_SCANS);
    image->bands = ceiling(image->mcu_rows, image->band_rows);
    for (int i = 0; i < image->scan_count; i++)
        if (!read_scan(reader, image->whole.count, &image->scans[i])) return false;
    return !reader->failed && band_blocks(image, 0) <= MAX_BAND_BLOCKS;
}

Band band_of(const Image *image, int index, Coefficients *blocks) {
    Band band = image->whole;
    int top = index * image->band_rows, rows = min(image->band_rows, image->mcu_rows - top);
    for (Component *component = band.components; component < band.components + band.count; component++) {
        component->rows = rows * component->down;
        component->picture_rows = min(component->picture_rows - top * component->down, component->rows);
        component->blocks = blocks;
        if (blocks) blocks += (size_t)component->rows * component->columns;
    }
    return band;
}

size_t band_blocks(const Image *image, int index) {
    Band band = band_of(image, index, NULL);
    size_t count = 0;
    for (int i = 0; i < band.count; i++) count += (size_t)band.components[i].rows * band.components[i].columns;
    return count;
}

McuWalk walk_mcus(const Image *image, const Scan *scan, const Band *band, int index) {
    const Component *component = &band->components[scan->components[0]];
    McuWalk walk = {.scan = scan, .band = band, .columns = component->picture_columns, .rows = component->picture_rows};
    int top = index * image->band_rows;
    if (scan->count > 1)
        walk.columns = component->columns / component->across, walk.rows = component->rows / component->down;
    else
        top *= component->down;
    walk.mcu = (uint32_t)top * (uint32_t)walk.columns;
    return walk;
}
