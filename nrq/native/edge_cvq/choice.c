/* The encoder's rate-distortion decisions. Every cost is squared error + step^2 x bits, in squared grey levels. */
#include <math.h>
#include <stdlib.h>

#include "adaptive.h"
#include "vq.h"

static const double SLOPE_RESTORED = 0.3; /* the share of a block's slope that smoothing brings back */
static const float REACH = 3.5f; /* the largest residual that a codeword is asked to code, as an RMS in steps */

typedef struct {
    Cell leaf;
    float cost;
} Choice;

static float step_of(const Plane *plane) { return (float)plane->step / STEP_ONE; }

static float priced(const Plane *plane, int32_t cost) { return step_of(plane) * step_of(plane) * cost / COST_OF_BIT; }

/* A block's squared error about its own mean, less the part of its slope that the smoothing filter will restore. */
static float flat_error(const Plane *plane, Node node, const float *targets, float *mean) {
    int height = CELL * node_height(&plane->canvas, node), width = CELL * node_width(&plane->canvas, node);
    const float *at = targets + first_pixel(&plane->canvas, node);
    double sum = 0, squares = 0, across = 0, down = 0, count = height * width;
    for (int y = 0; y < height; y++, at += canvas_stride(&plane->canvas)) {
        for (int x = 0; x < width; x++) {
            sum += at[x];
            squares += (double)at[x] * at[x];
            across += at[x] * (x - (width - 1) / 2.0);
            down += at[x] * (y - (height - 1) / 2.0);
        }
    }
    double slope = 12 / count * (across * across / (width * width - 1) + down * down / (height * height - 1));
    *mean = (float)(sum / count);
    return (float)(squares - sum * sum / count - SLOPE_RESTORED * slope);
}

static Choice choose_mean(Plane *plane, Node node, const Context *context, const float *targets) {
    float mean, error = flat_error(plane, node, targets, &mean);
    float predicted = (float)context->surround.sum / context->surround.count;
    int count = CELL_PIXELS * node_height(&plane->canvas, node) * node_width(&plane->canvas, node);
    int nearest = (int)lrintf((mean - predicted) * STEP_ONE / mean_step(plane, node));
    Choice best = {.cost = INFINITY};
    for (int size = abs(nearest); size >= 0 && size >= abs(nearest) - 1; size--) {
        int level = nearest < 0 ? -size : size;
        float miss = mean - mean_grey(plane, node, context, level);
        int32_t bits = magnitude_cost(plane->models.mean[node.level][context->activity], (uint32_t)size);
        float cost = error + count * miss * miss + priced(plane, bits + (size ? COST_OF_BIT : 0));
        if (cost < best.cost) best = (Choice){{.mean = level, .level = (uint8_t)node.level}, cost};
    }
    return best;
}

/* An edge block in the making. */
typedef struct {
    Cell leaf;
    float residual[CELL_PIXELS]; /* in grey levels */
    float rate;                  /* the price of its bits */
} Draft;

static float error_of(const Draft *draft) {
    float error = 0;
    for (int i = 0; i < CELL_PIXELS; i++) error += draft->residual[i] * draft->residual[i];
    return error;
}

/* The least gain that brings a residual within the codebook's reach. */
static int gain_for(const Plane *plane, float error) {
    int gain = 0;
    for (float reach = REACH * step_of(plane); gain + 1 < GAINS && error > CELL_PIXELS * reach * reach; reach *= 2)
        gain++;
    return gain;
}

static Draft predicted(Plane *plane, Node node, const Context *context, int kind, const float *targets) {
    const float *at = targets + first_pixel(&plane->canvas, node);
    Draft draft = {.leaf.kind = (uint8_t)kind,
                   .rate = priced(plane, tree_cost(kind_models(plane, context), 2, kind - 1u))};
    int32_t prediction[CELL_PIXELS];
    border_of(&plane->canvas, node, draft.leaf.border);
    predict_cell(plane, kind, draft.leaf.border, prediction);
    for (int i = 0; i < CELL_PIXELS; i++)
        draft.residual[i] = at[i / CELL * canvas_stride(&plane->canvas) + i % CELL] - (float)prediction[i] / PIXEL_ONE;
    return draft;
}

/* The draft with its best next codeword at this gain. */
static Draft extended(Plane *plane, const Context *context, Draft draft, int gain) {
    const Book *book = plane->book;
    Cell *leaf = &draft.leaf;
    int stage = leaf->stages++;
    leaf->gains[stage] = (uint8_t)gain;
    leaf->contexts[stage] = address_context(context, stage, gain);

    size_t size = (size_t)1 << book->depth;
    const float *codewords = book->searchable + (leaf->kind - 1) * size * CELL_PIXELS;
    ptrdiff_t row = address_row(plane, leaf, stage);
    float unit = step_of(plane) * (1 << gain) / CODEWORD_ONE, scaled[CELL_PIXELS], lowest;
    for (int i = 0; i < CELL_PIXELS; i++) scaled[i] = draft.residual[i] / unit;
    int address = nrq_vq_search()(scaled, CELL_PIXELS, codewords, book->penalties + row, size / NRQ_VQ_GROUP, &lowest);

    leaf->addresses[stage] = (int16_t)address;
    for (int i = 0; i < CELL_PIXELS; i++) draft.residual[i] -= unit * codeword_of(plane, leaf->kind, address)[i];
    int32_t cost = tree_cost(gain_models(plane, context, leaf, stage), GAIN_BITS, (uint32_t)gain);
    draft.rate += priced(plane, cost + tree_cost(plane->addresses + row, book->depth, (uint32_t)address));
    return draft;
}

static float cost_of(const Draft *draft) { return error_of(draft) + draft->rate; }

/* Tries a first codeword in every class, and adds more to the best for as long as each pays for itself. */
static Choice choose_edge_block(Plane *plane, Node node, const Context *context, const float *targets) {
    Draft drafts[CLASSES];
    float least_error = INFINITY;
    for (int i = 0; i < CLASSES; i++) {
        drafts[i] = predicted(plane, node, context, VERTICAL + i, targets);
        least_error = fminf(least_error, error_of(&drafts[i]));
    }
    Draft *best = drafts;
    for (int i = 0; i < CLASSES; i++) {
        drafts[i] = extended(plane, context, drafts[i], gain_for(plane, least_error));
        if (cost_of(&drafts[i]) < cost_of(best)) best = &drafts[i];
    }
    while (best->leaf.stages < MOST_STAGES) {
        BitModel more = *refine_model(plane, context, &best->leaf, best->leaf.stages - 1);
        Draft refined = extended(plane, context, *best, gain_for(plane, error_of(best)));
        refined.rate += priced(plane, model_cost(more, true));
        best->rate += priced(plane, model_cost(more, false));
        if (cost_of(&refined) >= cost_of(best)) break;
        *best = refined;
    }
    return (Choice){best->leaf, cost_of(best)};
}

float edge_cvq_choose(Plane *plane, Node node, const float *targets) {
    Context context = context_of(plane, node);
    BitModel split = *split_model(plane, node, &context);
    Choice best = choose_mean(plane, node, &context, targets);
    best.cost += priced(plane, model_cost(split, false));

    float busy = priced(plane, model_cost(split, true));
    if (node.level > 0) {
        Node child;
        for (int number = 0; number < 4 && busy < best.cost; number++)
            if (child_of(plane, node, number, &child)) busy += edge_cvq_choose(plane, child, targets);
        if (busy < best.cost) return busy;
    } else if (busy + priced(plane, 3 * COST_OF_BIT) < best.cost) {
        Choice edge = choose_edge_block(plane, node, &context, targets);
        if (busy + edge.cost < best.cost) best = (Choice){edge.leaf, busy + edge.cost};
    }
    edge_cvq_place(plane, node, &context, &best.leaf);
    return best.cost;
}
