#include "training_log.h"

#include <math.h>

#include "target_block.h"

static int16_t *append(int16_t *to, const int16_t *from, int count) {
    memcpy(to, from, count * sizeof *from);
    return to + count;
}

static void log_tail(const BlockContext *context, const TargetBlock *target_block, bool transposed, float *energy) {
    int rows = coded_height(context->block), columns = coded_width(context->block);
    for (int y = 0; y < rows; y++)
        for (int x = 0; x < columns; x++) {
            float target = target_block->residual.spectrum[y * columns + x] * target_block->residual.scale;
            energy[transposed ? x * rows + y : y * columns + x] += fminf(target * target, 6);
        }
}

void log_predicted(const Encoder *encoder, const BlockContext *context, const Leaf *leaf) {
    BankLog *log = bank_log(encoder);
    const ClassSet *set = context->set;
    Block block = context->block;
    int shape = shape_of(block.width, block.height), choice = leaf->prediction.choice, border = 4 * line_length(block);
    bool transposed = is_transposed(set, block, choice);

    TargetBlock target_block;
    float targets[MAX_HEAD], energy = 0;
    prepare_target(encoder, context, leaf->prediction.slope, &target_block);
    measure_features(encoder, context, &target_block);
    analyse_choice(encoder, context, &target_block, choice, targets);
    for (int i = 0; i < set->head; i++) energy += targets[i] * targets[i];
    int first_levels = 0;
    for (int i = 0; i < leaf->levels.count && leaf->levels.places[i] < 4; i++)
        first_levels += min(level_of(leaf->levels.multiples[i]), MEAN_CAP);

    int row_size = NOTE_FIELDS + 2 * (FEATURES + SOURCE_FEATURES) + set->head + border;
    int16_t *row = log->notes[shape] + (size_t)log->note_counts[shape]++ * row_size;
    row[NOTE_CLASS] = (int16_t)class_of(set, choice);
    row[NOTE_STEP] = (int16_t)context->step;
    row[NOTE_LOG_ENERGY] = (int16_t)(64 * log2f(1 + energy));
    row[NOTE_FIRST_LEVELS] = (int16_t)first_levels;
    row = append(row + NOTE_FIELDS, target_block.features[transposed], FEATURES + SOURCE_FEATURES);
    row = append(row, target_block.features[transposed ^ is_square(block)], FEATURES + SOURCE_FEATURES);
    row = append(row, target_block.head[transposed], set->head);
    append(row, oriented_border(&target_block.analysis, block, transposed), border);
    log_tail(context, &target_block, transposed, log->tail_energy[shape] + class_of(set, choice) * coded_area(block));
}

static void log_patch(const Encoder *encoder, Patch patch, int y) {
    BankLog *log = bank_log(encoder);
    const Plane *plane = encoder->plane;
    int16_t differences[TAP_COUNT][PATCH];
    float *out = log->patches + (size_t)log->patch_count * (FILTER_INPUTS + 1) * PATCH, unit = (float)patch.unit;
    log->patch_classes[log->patch_count++] =
        load_patch(differences, patch, patch_row_start(plane, y) + patch.x, plane->stride);
    for (int input = 0; input < FILTER_INPUTS; input++) {
        int limit = input_limit(input, patch.unit);
        for (int i = 0; i < PATCH; i++) *out++ = (float)clamp(differences[input % TAP_COUNT][i], -limit, limit) / unit;
    }
    for (int i = 0; i < PATCH; i++)
        *out++ = (float)patch_error(encoder, patch, y, i) / (unit * (float)(1 << patch.shift));
}

void log_patches(const Encoder *encoder) {
    enum { ONE_IN = 3 };
    const BankLog *log = bank_log(encoder);
    PatchRow row;
    for (int y = 0; log->patch_room && y < patch_rows_end(&encoder->tile); y += CELL) {
        filter_row(&encoder->tile, encoder->plane, y, 0, &row);
        for (int i = 0; i < row.count && log->patch_count < log->patch_room; i++)
            if ((row.patches[i].x + y) / CELL % ONE_IN == 0) log_patch(encoder, row.patches[i], y);
    }
}
