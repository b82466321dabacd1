/* The bytes that open a payload (formats/mixture.md, 2). */
#ifndef NRQ_MIXTURE_HEADER_H
#define NRQ_MIXTURE_HEADER_H

#include "common/payload.h"
#include "model.h"

/* The bits of `tools`. */
enum {
    HAS_CURVE = 1 << 0,
    HAS_GRAIN = 1 << 1,
    REFERS = 1 << 2,    /* blocks may be predicted from other pictures */
    CONTINUES = 1 << 3, /* from the frame before, whose header it shares */
    FIRST_RENEWAL = 4,  /* this bit and the next two: which slots take the frame, besides the first */
    SLOTS = 4,          /* for earlier frames */
};

enum { CURVE_SEGMENTS = 16, GRAIN_KNOTS = 9, GRAIN_CENTRE_TAP = 16 };

/* One plane's grain (formats/mixture-output.md, 2). */
typedef struct {
    int8_t inner_tap, outer_tap;    /* of the filter that makes white noise coarser or finer */
    uint8_t strengths[GRAIN_KNOTS]; /* from black to white */
} PlaneGrain;

/* With the tile's layout. */
typedef struct {
    int32_t generation;
    Layout layout;
    int32_t width, height, planes;
    int32_t low, high;      /* the samples that black and white stand for */
    int32_t colour[3][3];   /* [channel][plane], in 1/128 */
    int32_t steps[3];       /* by plane */
    int32_t more_step[3];   /* than the luma's */
    int32_t tilt[2][BANDS]; /* added to the step, for luma and for chroma */
    int32_t lift;           /* added to every level but zero, in 1/32 step */
    int32_t max_halvings;
    int32_t map_side;     /* of the squares that share a step; 0 if the step never changes */
    int32_t screen_tools; /* whether blocks may be palettes or copies */
    int32_t starts[3];    /* what each plane's first block takes for its border */
    int32_t tools;
    uint8_t curve[CURVE_SEGMENTS]; /* the log of each segment's slope */
    uint16_t grain_x, grain_y;     /* where the tile lies in the field of noise */
    PlaneGrain grain[3];
} Header;

/* From channels to planes: [plane][channel]. The denominator is positive. All zeros if the matrix has no inverse. */
typedef struct {
    int32_t numerators[3][3], denominator;
} InverseColour;

InverseColour inverse_colour(const Header *header);

/* Returns the header's size in bytes, or 0 if it or the layout is invalid. `earlier` is the frame before's, or NULL. */
size_t read_mixture_header(Header *header, const Layout *layout, int generation, const Header *earlier,
                           const uint8_t *payload, size_t size);

#endif
