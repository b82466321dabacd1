/* The flags that shape a plane: steps (formats/mixture.md, 6), splits and modes (7), and slopes (8.1). */
#ifndef NRQ_MIXTURE_SYNTAX_H
#define NRQ_MIXTURE_SYNTAX_H

#include "border.h"
#include "flags.h"

/* A slope code is NO_SLOPE, BORDER_SLOPE, or SENT_SLOPES + 2 * (index of a size) + (whether it is negative). */
enum { NO_SLOPE, BORDER_SLOPE, SENT_SLOPES, SLOPE_SIZES = 16, STRENGTH_BITS = 3 };

/* The entries of the step map under one root, in place. */
void code_step_map(Coder *coder, Tile *tile, Block root);

Split code_split(Coder *coder, const Tile *tile, const Plane *plane, Block block, int halvings, Split split);
Mode code_mode(Coder *coder, const Tile *tile, const Plane *plane, Block block, Mode mode);
int code_slope(Coder *coder, const Plane *plane, Block block, int code);

int sent_slope(int code);

static inline int slope_of(const BlockContext *context, int code) {
    return code == NO_SLOPE ? 0 : code == BORDER_SLOPE ? border_slope(context) : sent_slope(code);
}

#endif
