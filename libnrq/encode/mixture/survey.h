/* What the encoder measures of a root's source before it codes anything: cheap guides to the search. */
#ifndef NRQ_MIXTURE_SURVEY_H
#define NRQ_MIXTURE_SURVEY_H

#include "search_kernels.h"

enum { ROOT_CELLS = ROOT / CELL, TEXTURE_FEATURES = 16 };

/* Each entry sums the cells above and to the left of one corner, so that any block's sum takes four. */
typedef struct {
    int32_t directions[ROOT_CELLS + 1][ROOT_CELLS + 1][DIRECTIONS];
    int32_t detail[ROOT_CELLS + 1][ROOT_CELLS + 1];
} Survey;

/* The first row and column of `survey` must be zero, and stay so. */
void survey_root(Survey *survey, const SearchKernels *kernels, const int16_t *corner, int stride, int step);

/* A rough count of the bits that the block's detail will take. */
float block_detail(const Survey *survey, Block block);

/* In 1/16 octaves of a step, the differences in each direction and in each quarter: as they lie, and transposed. */
void texture_features(const Survey *survey, Block block, int step, int16_t features[2][TEXTURE_FEATURES]);

#endif
