/* A tile as the modes of `lossless` see it: each channel's samples replaced by their index among its levels. */
#ifndef NRQ_LOSSLESS_TILE_H
#define NRQ_LOSSLESS_TILE_H

#include "coder.h"
#include "sources.h"

enum {
    PIXEL_BITS = 64,
    BLOCK = 8,
    MARGIN = 3,       /* how far a tap or a neighbour reaches */
    STRETCH = 16,     /* pixels of a row that one flag can pass over */
    MAX_COVER = 4,    /* times the tile's area: that of all guides, and that of all copies */
    LEAST_COVER = 32, /* the least area that a patch counts as */
    SLOW_PIXELS_PER_BYTE = 1024,
};

typedef enum { STORED, FILTERED, MATCHED, SHADED, INDEXED, UNCHANGED, LZW, DEFLATED } Mode;
typedef enum { HEADER, FILTERS, CLASSES, SAMPLES, VECTORS, REGIONS, PALETTE, PARTS } Part;

/* How a block is coded: pixel by pixel in the tile's mode, by filters, or not at all, being equal to the guide. */
typedef enum { DRAWN_BLOCK, FILTERED_BLOCK, KEPT_BLOCK, BLOCK_KINDS } BlockKind;

/* A pixel's origin: what is known of it before the rows are drawn. Above 0, it repeats the pixel so far back, at
 * `pitch_of`. Below GUIDED_PIXEL, its guide is the pixel that far back. */
enum { FREE_PIXEL = 0, KNOWN_PIXEL = -1, GUIDED_PIXEL = -2 };

struct Plane;
struct Palette;

typedef struct {
    int offset;        /* of its sample within a pixel */
    int32_t top;       /* the highest index, above 0 */
    int32_t tolerance; /* how far an index may be off in a filtered block */
} Channel;

/* In raster order of their corners. */
typedef struct {
    Patch *list;
    int32_t count;
} Patches;

typedef struct {
    int32_t x, y, width, height;
} Rectangle;

static inline bool is_inside(Rectangle area, int32_t x, int32_t y) {
    return x >= area.x && x < area.x + area.width && y >= area.y && y < area.y + area.height;
}

/* What a GIF's codes say of a pixel. */
enum { SHOWS_BACKDROP = 1, STARTS_PHRASE = 2, CLEARS_DICTIONARY = 4 };

/* The header of the LZW mode. */
typedef struct {
    Rectangle area, wiped; /* what the phrases cover; what has `fill` in place of the source, if it has a width */
    int32_t source;        /* a picture of the memory, or 0 for `fill` everywhere */
    int32_t room;          /* the phrases that the dictionary takes */
    uint8_t fill[4];
    bool interlaced, transparent;
    const uint8_t *marks; /* the encoder's: one for each pixel of the tile */
} Overlay;

/* What an encoder decides before it codes a tile. A decoder fills it in, and frees what it points to. */
typedef struct {
    int32_t mode;
    bool follows;
    Patches guides, copies;
    uint8_t *kinds; /* NULL, or a BlockKind for each block */
    Overlay overlay;
} Plan;

typedef struct Tile {
    int32_t generation;
    int32_t height, width;
    int stride;        /* samples in a pixel */
    uint16_t *indices; /* height x width x stride: the decoder writes them, the encoder makes them the decoder's */
    int count;
    Channel channels[MAX_CHANNELS]; /* those that vary, in coding order */
    Plan plan;
    uint16_t *guide;     /* NULL, or like `indices` */
    int32_t *origins;    /* for each pixel; NULL if all are FREE_PIXEL */
    Learnt *learnt;      /* of each Learner */
    int32_t slow_pixels; /* those coded by mixed flags */
    bool simd;
    int64_t bits[PARTS], accounted;
    uint8_t *first_classes; /* NULL, or room for the class of each block of the first channel */

    /* The encoder's alone. */
    int effort;
    int32_t tolerances[MAX_CHANNELS];
    bool (*fit)(struct Plane *plane, int effort, bool simd);              /* false without memory */
    bool (*choose_colours)(const struct Tile *, struct Palette *palette); /* false if there are too many */
    int32_t *drawn_bits; /* NULL, or what each STRETCH x BLOCK pixels took to draw */
} Tile;

ALWAYS_INLINE bool is_coded(int32_t origin) { return origin <= FREE_PIXEL && origin != KNOWN_PIXEL; }

/* From row to row of the modes' own planes, which have MARGIN on each side and a further BLOCK on the right. */
static inline int32_t pitch_of(const Tile *tile) { return tile->width + 2 * MARGIN + BLOCK; }

static inline int32_t blocks_in(int32_t length) { return (length + BLOCK - 1) / BLOCK; }

/* Puts the bits coded since the last call down to `part`. */
static inline void account_for(Tile *tile, const Coder *coder, Part part) {
    int64_t now = lossless_tell(coder);
    tile->bits[part] += now - tile->accounted;
    tile->accounted = now;
}

/* Mixed flags are slow and can be all but free, so a payload must be long enough for them. */
static inline bool outruns(int32_t slow_pixels, size_t payload_size) {
    return (uint64_t)slow_pixels > (uint64_t)SLOW_PIXELS_PER_BYTE * payload_size;
}

/* Codes the plan's patches and kinds, and makes `guide`, `origins` and the known `indices` of them. */
nrq_error lossless_code_plan(Coder *coder, Tile *tile, bool has_kinds, const Source *sources, const Levels *levels,
                             int depth);

/* Each codes the indices of its own blocks, and stops early once the coder is damaged or full. */
nrq_error lossless_code_filtered(Coder *coder, Tile *tile);
nrq_error lossless_code_drawn(Coder *coder, Tile *tile);

/* All that follows the mode. Here `indices` are the samples themselves. `history` may be NULL. */
nrq_error lossless_code_lzw(Coder *coder, Tile *tile, const Layout *layout, const History *history);

/* The whole payload. `levels` has an entry per channel. `history` and `sheets` may be NULL. */
nrq_error lossless_code_tile(Coder *coder, Tile *tile, const Layout *layout, Levels *levels, const History *history,
                             const Sheets *sheets);

#endif
