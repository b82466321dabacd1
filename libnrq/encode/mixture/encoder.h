/* What the parts of the encoder share. Costs are in bits: rate, plus squared error in steps over lambda. */
#ifndef NRQ_MIXTURE_ENCODER_H
#define NRQ_MIXTURE_ENCODER_H

#include "common/mixture/palette.h"
#include "common/mixture/reconstruct.h"
#include "common/mixture/restoration.h"
#include "common/mixture/selector.h"
#include "common/mixture/syntax.h"
#include "decode/codebook.h"
#include "emphasis.h"
#include "leads.h"
#include "matches.h"
#include "rans_writer.h"
#include "survey.h"

enum { MAX_NODES = 2 * ROOT_CELLS * ROOT_CELLS, STILL_SIDE = 8 };

typedef int32_t LevelCounts[LEVEL_SYMBOLS];

/* A model with the price of every level, which a decoder need not wait for. */
typedef struct {
    const Model *model;
    const Sheets *sheets;
    int16_t levels[2][LEVEL_CONTEXTS * PRICE_STRIDE]; /* for luma and chroma, in 1/256 bit */
} Prices;

/* NULL if there is no memory. `codebook` must outlive the result. */
NRQ_PRIVATE Prices *nrq_mixture_open_prices(const nrq_codebook *codebook);
NRQ_PRIVATE void nrq_mixture_close_prices(Prices *prices);

/* nrq.native.mixture.encoding documents these two for those who set them. Margins are in bits behind the best. */
typedef struct {
    int32_t shortlist;
    float shortlist_margin;
    int32_t trials;
    float trial_margin;
    int32_t slopes;
} Breadth;

typedef struct {
    Breadth search, final;
    float keep_whole_below, force_split_above, deeper_margin, block_penalty, wiener_penalty;
    float favour[SHAPES];
    int32_t smallest_area;
    int32_t match_reach; /* links followed in a hash chain */
    int32_t filtered, split_empty, fine_motion;
} PlaneEffort;

enum { UNDECIDED = KEPT + 1 }; /* the mode of a block that no search has looked at */

/* One node of a tree. A plan lists them in the order they are coded. */
typedef struct {
    uint8_t split, mode, choice, slope_code, mending;
    Vector vector;
    Motion motion;
} Decision;

/* One way to code a block, with all that is needed to write and reconstruct it. */
typedef struct {
    float cost;
    Decision decision;
    Prediction prediction;
    Levels levels;
    Palette palette;
    bool is_calm; /* it is referred, and no part of it is far enough off to be worth a block of its own */
} Leaf;

/* How the plane's tilt scales each coefficient, for the classes of one shape. Each run of factors is
 * followed by the same times their bands' fineness. */
typedef struct {
    float *heads;    /* [classes][head] */
    float *plain[2]; /* by transposition: [coded area] as the spectrum lies, for blocks without a class */
    float *tails[2]; /* the same, but 0 over the head */
    uint16_t head_offsets[2][MAX_HEAD]; /* in that spectrum */
} Scales;

typedef struct TrainingLog TrainingLog;

/* What Python asks for. */
typedef struct {
    Layout layout;
    const uint8_t *header; /* as it will stand in the payload */
    int32_t header_size;
    bool simd;
    Pixels pixels;
    float error_bits;       /* 1 / lambda */
    PlaneEffort efforts[2]; /* for luma and for chroma */
    const int8_t *step_map;
    const float (*weights[3])[2]; /* by plane, as emphasis_of takes them */
    const Memory *memory;         /* or NULL */
    const uint8_t *unchanged; /* NULL, or for each square of the padded tile whether its source is the frame before's */
    const Decision *old_plan; /* to follow instead of searching, or NULL */
    Decision *plan;           /* room for MAX_NODES to each root of each plane */
    uint8_t *stream;
    int64_t capacity;
    TrainingLog *log; /* or NULL */
} Request;

/* Of the frame before. */
typedef struct {
    Layout layout;
    int32_t frames; /* in the history */
    int32_t tools, screen_tools;
    uint8_t curve[CURVE_SEGMENTS];
} Recollection;

/* What the two streams take of the request's buffer, in this order. -1 if one did not fit. */
typedef struct {
    int64_t flag_bytes, level_bytes;
    int32_t planned;
} Written;

typedef struct {
    Tile tile;
    Coder coder;
    RansWriter levels;
    Request request;
    SearchKernels kernels;
    const Prices *prices;
    Plane *plane;
    const PlaneEffort *effort;
    int16_t *source; /* laid out as the plane's samples */
    Block root;
    int planned;
    Scales scales[SHAPES];
    float band_scales[BANDS], finenesses[BANDS];
    Survey survey;
    Matches *matches;       /* with screen tools only */
    Leads *leads;           /* NULL if there is nothing to seek in references */
    const History *history; /* if it continues */
    bool held[MAX_TILE_SIDE / STILL_SIDE][MAX_TILE_SIDE / STILL_SIDE];
    void *memory;
} Encoder;

/* One plane, with its edges extended. */
void pixels_to_plane(const Header *header, const Pixels *pixels, int plane, int16_t *samples, int stride);

/* Where the source is as it was in the frame before, and was coded well enough then, makes what was decoded the plane's
 * source. Any other error is measured against the true source, so none builds up. */
void hold_still(Encoder *encoder);
bool is_held(const Encoder *encoder, Block block);

/* `seed` starts the running mean. `counts` is NULL, or where training counts the symbols written. */
void write_levels(RansWriter *writer, const Bank *bank, Block block, int seed, const Levels *levels,
                  LevelCounts *counts);

static inline const int16_t *source_at(const Encoder *encoder, int x, int y) {
    return encoder->source + y * encoder->plane->stride + x;
}

/* What is wrong with one pixel of a patch in row `y`. */
static inline int patch_error(const Encoder *encoder, Patch patch, int y, int pixel) {
    int across = patch.x - 2 + pixel % 4, down = y - 2 + pixel / 4;
    return *source_at(encoder, across, down) - *sample_at(encoder->plane, across, down);
}

static inline const Scales *scales_of(const Encoder *encoder, Block block) {
    return &encoder->scales[shape_of(block.width, block.height)];
}

static inline Emphasis block_emphasis(const Encoder *encoder, const BlockContext *context) {
    const Plane *plane = encoder->plane;
    return emphasis_of(encoder->request.weights[plane - encoder->tile.planes], &encoder->tile, plane, context);
}

/* What a squared error of one in a sample is worth. */
static inline float sample_error_bits(const Encoder *encoder, const BlockContext *context) {
    Emphasis emphasis = block_emphasis(encoder, context);
    float step = (float)exp2_q4(context->step) / 16 / (emphasis.coarse + emphasis.slant / 2);
    return encoder->request.error_bits / (step * step);
}

static inline float mode_bits(Encoder *encoder, Block block, Mode mode) {
    start_pricing(&encoder->coder);
    code_mode(&encoder->coder, &encoder->tile, encoder->plane, block, mode);
    return stop_pricing(&encoder->coder);
}

#endif
