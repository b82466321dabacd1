#include "survey.h"

void survey_root(Survey *survey, const SearchKernels *kernels, const int16_t *corner, int stride, int step) {
    float per_step = 1.0f / (float)exp2_q4(step);
    for (int row = 0; row < ROOT_CELLS; row++) {
        int32_t cells[ROOT_CELLS][DIRECTIONS], running[DIRECTIONS] = {0}, detail = 0;
        kernels->cell_directions(cells, corner + row * CELL * stride, stride);
        for (int column = 0; column < ROOT_CELLS; column++) {
            for (int i = 0; i < DIRECTIONS; i++) {
                running[i] += cells[column][i];
                survey->directions[row + 1][column + 1][i] = survey->directions[row][column + 1][i] + running[i];
            }
            float slope = (float)(cells[column][0] + cells[column][1]) * per_step / 2;
            detail += log2_q23(1 + slope * slope) >> 16;
            survey->detail[row + 1][column + 1] = survey->detail[row][column + 1] + detail;
        }
    }
}

static Block in_cells(Block block) {
    return (Block){block.x % ROOT / CELL, block.y % ROOT / CELL, block.width / CELL, block.height / CELL};
}

float block_detail(const Survey *survey, Block block) {
    Block cells = in_cells(block);
    const int32_t *upper = survey->detail[cells.y] + cells.x, *lower = survey->detail[cells.y + cells.height] + cells.x;
    return (float)(lower[cells.width] - lower[0] - upper[cells.width] + upper[0]) / 16;
}

ALWAYS_INLINE int32_t direction_mean(const Survey *survey, Block cells, int direction) {
    const int32_t (*upper)[DIRECTIONS] = survey->directions[cells.y] + cells.x;
    const int32_t (*lower)[DIRECTIONS] = survey->directions[cells.y + cells.height] + cells.x;
    int32_t sum =
        lower[cells.width][direction] - lower[0][direction] - upper[cells.width][direction] + upper[0][direction];
    return sum >> floor_log2(area(cells));
}

void texture_features(const Survey *survey, Block block, int step, int16_t features[2][TEXTURE_FEATURES]) {
    static const int8_t TRANSPOSED[TEXTURE_FEATURES] = {1, 0, 2, 3, 5, 4, 7, 6, 9, 8, 11, 10, 12, 14, 13, 15};
    Block cells = in_cells(block);
    int32_t means[TEXTURE_FEATURES];
    for (int i = 0; i < DIRECTIONS; i++) means[i] = direction_mean(survey, cells, i);
    for (int i = 0; i < 4; i++) {
        Block quarter = child(cells, QUARTERS, i);
        quarter.width = max(quarter.width, 1), quarter.height = max(quarter.height, 1);
        means[DIRECTIONS + i] = (direction_mean(survey, quarter, 0) + direction_mean(survey, quarter, 1)) / 2;
    }
    int least = 1 + (exp2_q4(step) >> 4), unit = 64 + (step >> 2);
    for (int i = 0; i < TEXTURE_FEATURES; i++) features[0][i] = (int16_t)(log16(means[i] + least) - unit);
    for (int i = 0; i < TEXTURE_FEATURES; i++) features[1][i] = features[0][TRANSPOSED[i]];
}
