#include "training_log.h"

#include <math.h>

#include "subject.h"

static int16_t *append(int16_t *to, const int16_t *from, int count) {
    memcpy(to, from, count * sizeof *from);
    return to + count;
}

static void log_tail(const Site *site, const Subject *subject, bool transposed, float *energy) {
    int rows = coded_height(site->block), columns = coded_width(site->block);
    for (int y = 0; y < rows; y++)
        for (int x = 0; x < columns; x++) {
            float target = subject->residual.spectrum[y * columns + x] * subject->residual.scale;
            energy[transposed ? x * rows + y : y * columns + x] += fminf(target * target, 6);
        }
}

void log_predicted(const Encoder *encoder, const Site *site, const Leaf *leaf) {
    BankLog *log = bank_log(encoder);
    const ClassSet *set = site->set;
    Block block = site->block;
    int shape = shape_of(block.width, block.height), choice = leaf->prediction.choice, border = 4 * line_length(block);
    bool transposed = is_transposed(set, block, choice);

    Subject subject;
    float targets[MAX_HEAD], energy = 0;
    open_subject(encoder, site, leaf->prediction.slope, &subject);
    measure_looks(encoder, site, &subject);
    analyse_choice(encoder, site, &subject, choice, targets);
    for (int i = 0; i < set->head; i++) energy += targets[i] * targets[i];
    int first_levels = 0;
    for (int i = 0; i < leaf->levels.count && leaf->levels.places[i] < 4; i++)
        first_levels += min(level_of(leaf->levels.multiples[i]), MEAN_CAP);

    int row_size = NOTE_FIELDS + 2 * (FEATURES + LOOKS) + set->head + border;
    int16_t *row = log->notes[shape] + (size_t)log->note_counts[shape]++ * row_size;
    row[NOTE_CLASS] = (int16_t)class_of(set, choice);
    row[NOTE_STEP] = (int16_t)site->step;
    row[NOTE_LOG_ENERGY] = (int16_t)(64 * log2f(1 + energy));
    row[NOTE_FIRST_LEVELS] = (int16_t)first_levels;
    row = append(row + NOTE_FIELDS, subject.looks[transposed], FEATURES + LOOKS);
    row = append(row, subject.looks[transposed ^ is_square(block)], FEATURES + LOOKS);
    row = append(row, subject.head[transposed], set->head);
    append(row, view_border(&subject.view, block, transposed), border);
    log_tail(site, &subject, transposed, log->tail_energy[shape] + class_of(set, choice) * coded_area(block));
}

static void log_patch(void *context, const Patch *patch) {
    const Encoder *encoder = context;
    BankLog *log = bank_log(encoder);
    if ((patch->x / 4 + patch->y / 4) % 3 || log->patch_count == log->patch_room) return;

    float *out = log->patches + (size_t)log->patch_count * (FILTER_INPUTS + 1) * PATCH, step = (float)patch->step;
    log->patch_classes[log->patch_count++] = patch->class;
    for (int input = 0; input < FILTER_INPUTS; input++) {
        int limit = input_limit(input, patch->step);
        for (int i = 0; i < PATCH; i++)
            *out++ = (float)clamp(patch->differences[input % TAP_COUNT][i], -limit, limit) / step;
    }
    for (int i = 0; i < PATCH; i++)
        *out++ = (float)patch_error(encoder, patch, i) / (step * (float)(1 << patch->shift));
}

void log_patches(const Encoder *encoder) {
    if (bank_log(encoder)->patch_room) visit_patches(&encoder->tile, encoder->plane, log_patch, (void *)encoder);
}
