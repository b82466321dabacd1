/* What the parts of the encoder share. Costs are in bits: rate, plus squared error in steps over lambda. */
#ifndef NRQ_MIXTURE_ENCODER_H
#define NRQ_MIXTURE_ENCODER_H

#include "matches.h"
#include "palette.h"
#include "reconstruct.h"
#include "restoration.h"
#include "selector.h"
#include "survey.h"
#include "syntax.h"

enum { MAX_NODES = 2 * ROOT_CELLS * ROOT_CELLS };

/* How hard to look for one block's class. Margins are in bits behind the best. */
typedef struct {
    int32_t shortlist; /* classes whose residual is worked out */
    float shortlist_margin;
    int32_t trials; /* of those, how many go through the trellis; with none, busyness alone shapes the tree */
    float trial_margin;
    int32_t slopes; /* tried for chroma, besides any planned one */
} Breadth;

typedef struct {
    Breadth searching, writing; /* while the tree is chosen, and once it is */
    float least_to_split;       /* a block that costs less stays whole */
    float most_detail;          /* a square with more detail is not even tried whole */
    float deeper_margin;        /* halves are cut further if within this many square roots of the best cost */
    float block_toll;           /* bits added for each block, since blocks take time to decode */
    float favour[SHAPES];       /* a share taken off each shape's cost, by which training feeds the rare ones */
    int32_t smallest;           /* area of a block */
    int32_t match_reach;        /* links followed in a hash chain */
    int32_t filtered;           /* whether restoration is used */
    int32_t split_empty;        /* whether to try splitting a predicted block that needs no levels */
} Effort;

enum { UNDECIDED = COPIED + 1 }; /* the mode of a block that no search has looked at */

/* One node of a tree. A plan lists them in the order they are coded. */
typedef struct {
    uint8_t split, mode, choice, slope_code;
    Vector vector;
} Decision;

/* One way to code a block, with all that is needed to write and reconstruct it. */
typedef struct {
    float cost;
    Decision decision;
    Prediction prediction;
    Levels levels;
    Palette palette;
} Leaf;

/* How the plane's tilt scales each coefficient, for the classes of one shape. */
typedef struct {
    float *heads;    /* [classes][head] */
    float *tails[2]; /* by transposition: [coded area] as the spectrum lies, and 0 over the head */
    float *plain[2]; /* the same over the whole spectrum, for blocks without a class */
} Scales;

typedef struct TrainingLog TrainingLog;

/* What Python asks for. */
typedef struct {
    Pixels pixels;
    float colour[3][3]; /* [plane][channel]: the inverse of the header's matrix */
    float error_bits;   /* 1 / lambda */
    Effort efforts[2];  /* for luma and for chroma */
    const int8_t *step_map;
    const Decision *old_plan; /* to follow instead of searching, or NULL */
    Decision *plan;           /* room for MAX_NODES to each root of each plane */
    uint8_t *stream;
    int64_t capacity;
    TrainingLog *log; /* or NULL */
} Request;

typedef struct {
    Tile tile;
    Coder coder;
    Request request;
    Plane *plane;
    const Effort *effort;
    int16_t *source; /* laid out as the plane's samples */
    Block root;
    int planned;
    Scales scales[SHAPES];
    float band_scales[BANDS];
    Survey survey;
    Matches *matches; /* with screen tools only */
    void *memory;
} Encoder;

static inline const int16_t *source_at(const Encoder *encoder, int x, int y) {
    return encoder->source + y * encoder->plane->stride + x;
}

/* What is wrong with one pixel of a patch. */
static inline int patch_error(const Encoder *encoder, const Patch *patch, int pixel) {
    int x = patch->x + pixel % 4, y = patch->y + pixel / 4;
    return *source_at(encoder, x, y) - *sample_at(encoder->plane, x, y);
}

static inline const Scales *scales_of(const Encoder *encoder, Block block) {
    return &encoder->scales[shape_of(block.width, block.height)];
}

/* What a squared error of one in a sample is worth. */
static inline float sample_error_bits(const Encoder *encoder, const Site *site) {
    float step = (float)exp2_q4(site->step) / 16;
    return encoder->request.error_bits / (step * step);
}

static inline float mode_bits(Encoder *encoder, Block block, Mode mode) {
    start_pricing(&encoder->coder);
    code_mode(&encoder->coder, &encoder->tile, encoder->plane, block, mode);
    return stop_pricing(&encoder->coder);
}

#endif
