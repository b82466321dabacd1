/* One JPEG picture within a file, as its description says (formats/jpeg.md, 3): all that it takes to turn coefficients
 * into the bytes of its scans. The decoder knows nothing of JPEG's markers. */
#ifndef NRQ_JPEG_IMAGE_H
#define NRQ_JPEG_IMAGE_H

#include "common/jpeg/band.h"
#include "decode/fields.h"

enum { MAX_SCANS = 64, MAX_BAND_BLOCKS = 1 << 18, LONGEST_CODE = 16, MAX_SHIFT = 13 };

/* As in a DHT segment: how many codes there are of each length, and then their symbols. */
typedef struct {
    const uint8_t *counts, *symbols;
} HuffmanTable;

typedef struct {
    int count;
    int components[MAX_COMPONENTS];
    HuffmanTable dc[MAX_COMPONENTS], ac[MAX_COMPONENTS]; /* NULL where the scan needs none */
    int first, last;                                     /* places */
    int shift;                                           /* the lowest bit that it sends */
    bool refines;                                        /* whether that is the only one */
    int restart_interval;                                /* in MCUs, or 0 */
} Scan;

typedef struct {
    Band whole; /* the components' sizes over the whole picture, with no blocks */
    int mcu_rows, band_rows, bands;
    int scan_count;
    Scan scans[MAX_SCANS];
} Image;

/* The image points into the reader's bytes. False if it is invalid. */
bool read_image(Reader *reader, Image *image);

size_t band_blocks(const Image *image, int index);

/* Lays a band's components out over `blocks`, of which there are band_blocks. */
Band band_of(const Image *image, int index, Coefficients *blocks);

/* Goes through the blocks that a scan has in a band, in the scan's order. */
typedef struct {
    const Scan *scan;
    const Band *band;
    int columns, rows; /* of MCUs, which in a scan of one component are single blocks */
    int column, row;
    uint32_t mcu; /* counted from the top of the picture */
} McuWalk;

McuWalk walk_mcus(const Image *image, const Scan *scan, const Band *band, int index);

static inline bool has_mcu(const McuWalk *walk) { return walk->row < walk->rows; }

static inline void next_mcu(McuWalk *walk) {
    walk->mcu++;
    if (++walk->column == walk->columns) walk->column = 0, walk->row++;
}

/* Whether a restart marker comes before this MCU. */
static inline bool restarts(const McuWalk *walk) {
    return walk->scan->restart_interval && walk->mcu && walk->mcu % (uint32_t)walk->scan->restart_interval == 0;
}

/* The second byte of that marker. */
static inline uint8_t restart_marker(const McuWalk *walk) {
    return (uint8_t)(0xD0 + (walk->mcu / (uint32_t)walk->scan->restart_interval - 1) % 8);
}

enum { MAX_MCU_BLOCKS = MAX_COMPONENTS * 16 };

typedef struct {
    int16_t *coefficients;
    int member; /* its component's position in the scan */
} McuBlock;

/* Returns their number. */
static inline int mcu_blocks(const McuWalk *walk, McuBlock blocks[MAX_MCU_BLOCKS]) {
    int count = 0;
    for (int member = 0; member < walk->scan->count; member++) {
        const Component *component = &walk->band->components[walk->scan->components[member]];
        int across = walk->scan->count > 1 ? component->across : 1, down = walk->scan->count > 1 ? component->down : 1;
        for (int y = 0; y < down; y++)
            for (int x = 0; x < across; x++)
                blocks[count++] =
                    (McuBlock){block_at(component, walk->column * across + x, walk->row * down + y), member};
    }
    return count;
}

#endif
