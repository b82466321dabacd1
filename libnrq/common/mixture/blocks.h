/* The shapes that blocks take, and how the tree cuts them (formats/mixture.md, 3 and 7). */
#ifndef NRQ_MIXTURE_BLOCKS_H
#define NRQ_MIXTURE_BLOCKS_H

#include "common/arithmetic.h"

enum {
    CELL = 4,        /* the side of the smallest block */
    ROOT = 64,       /* and of the largest */
    CODED_SIDE = 32, /* no frequency past this is coded */
    MAX_AREA = ROOT * ROOT,
    MAX_CODED = CODED_SIDE * CODED_SIDE,
    SHAPES = 10, /* counting a tall shape with its wide transpose */
    NO_SHAPE = -1,
};

typedef struct {
    int x, y, width, height;
} Block;

static const Block WIDE_BLOCKS[SHAPES] = {
    {0, 0, 4, 4},  {0, 0, 8, 4},   {0, 0, 16, 4},  {0, 0, 8, 8},   {0, 0, 16, 8},
    {0, 0, 32, 8}, {0, 0, 16, 16}, {0, 0, 32, 16}, {0, 0, 32, 32}, {0, 0, 64, 64},
};

typedef enum { WHOLE, QUARTERS, WIDE_HALVES, TALL_HALVES } Split;

static inline int shape_of(int width, int height) {
    static const int8_t BY_SIDES[5][5] = {
        {0, 1, 2, NO_SHAPE, NO_SHAPE},
        {1, 3, 4, 5, NO_SHAPE},
        {2, 4, 6, 7, NO_SHAPE},
        {NO_SHAPE, 5, 7, 8, NO_SHAPE},
        {NO_SHAPE, NO_SHAPE, NO_SHAPE, NO_SHAPE, 9},
    };
    return BY_SIDES[floor_log2(width) - 2][floor_log2(height) - 2];
}

static inline int area(Block block) { return block.width * block.height; }
static inline int size_class(Block block) { return floor_log2(area(block)) / 2 - 2; }
static inline bool is_square(Block block) { return block.width == block.height; }
static inline bool is_tall(Block block) { return block.height > block.width; }
static inline int coded_width(Block block) { return min(block.width, CODED_SIDE); }
static inline int coded_height(Block block) { return min(block.height, CODED_SIDE); }
static inline int coded_area(Block block) { return coded_width(block) * coded_height(block); }

static inline int child_count(Split split) { return split == QUARTERS ? 4 : 2; }

static inline Block child(Block block, Split split, int index) {
    int width = block.width >> (split != WIDE_HALVES), height = block.height >> (split != TALL_HALVES);
    int column = split == WIDE_HALVES ? 0 : index & 1, row = split == WIDE_HALVES ? index : index >> 1;
    return (Block){block.x + column * width, block.y + row * height, width, height};
}

/* `halvings` counts the splits into halves on the way from the root; after the first, there are no more quarters. */
static inline bool may_split(Block block, Split split, int halvings, int max_halvings) {
    if (split == QUARTERS) return halvings == 0 && block.width > CELL;
    int cut = split == WIDE_HALVES ? block.height : block.width, kept = block.width + block.height - cut;
    return halvings < max_halvings && cut > CELL && cut < ROOT && kept <= 2 * cut;
}

#endif
