/* The search for the cheapest way to cut a root into blocks, and for each block's mode. */
#include <math.h>

#include "search.h"

void search_leaf(Encoder *encoder, const BlockContext *context, const Decision *earlier, Leaf *leaf) {
    const Breadth *breadth = earlier ? &encoder->effort->final : &encoder->effort->search;
    leaf->cost = INFINITY, leaf->levels.count = 0, leaf->is_calm = false;
    Rivals rivals = ALL_MODES;
    if (encoder->leads && (!earlier || earlier->mode == REFERRED)) {
        rivals = search_referred(encoder, context, breadth, earlier, leaf);
        if (rivals == NO_RIVAL) return;
    }
    if (rivals == ALL_MODES)
        search_predicted(encoder, context, breadth, earlier && earlier->mode == PREDICTED ? earlier : NULL, leaf);
    if (!encoder->tile.header.screen_tools) return;
    search_copied(encoder, context, earlier, leaf);
    search_palette(encoder, context, (Decision){.mode = PALETTE}, mode_bits(encoder, context->block, PALETTE), leaf);
}

static void reconstruct_referred_leaf(Tile *tile, Plane *plane, Block block, Leaf *leaf) {
    Motion motion = leaf->decision.motion;
    Mending mending = leaf->decision.mending;
    BlockContext context;
    fetch_referred(tile, plane, block, motion, needs_border(mending), &context);
    if (mending == TRACED)
        reconstruct_traced(plane, &context, motion, &leaf->palette);
    else
        reconstruct_referred(tile, plane, &context, motion, mending, &leaf->prediction, &leaf->levels);
}

void reconstruct_leaf(Encoder *encoder, const BlockContext *context, Leaf *leaf) {
    if (leaf->decision.mode == PALETTE)
        reconstruct_palette(encoder->plane, context, &leaf->palette);
    else if (leaf->decision.mode == COPIED)
        reconstruct_copied(&encoder->tile, encoder->plane, context->block, leaf->decision.vector, &leaf->levels);
    else if (leaf->decision.mode == REFERRED)
        reconstruct_referred_leaf(&encoder->tile, encoder->plane, context->block, leaf);
    else
        reconstruct_predicted(&encoder->tile, encoder->plane, context, &leaf->prediction, &leaf->levels);
}

typedef struct {
    float cost;
    int nodes;
} Outcome;

/* One block's search, with the best way found so far. */
typedef struct {
    Block block;
    int halvings;
    float budget; /* no way that costs this much is of use to the parent */
    Outcome best;
    Decision *plan;
    bool best_in_place; /* whether the plane holds the best split's reconstruction; if not, these do */
    int16_t samples[MAX_AREA];
    Cell cells[ROOT_CELLS * ROOT_CELLS];
    int32_t owners[ROOT_CELLS * ROOT_CELLS];
    Motion motions[ROOT_CELLS * ROOT_CELLS];
    Recent recent_before, recent_after;
} Node;

static Outcome search_node(Encoder *encoder, Block block, int halvings, int max_halvings, float budget, Decision *plan);

static void copy_rows(void *to, size_t to_stride, const void *from, size_t from_stride, size_t bytes, int rows) {
    for (int y = 0; y < rows; y++) memcpy((char *)to + y * to_stride, (const char *)from + y * from_stride, bytes);
}

static void keep_or_restore(Plane *plane, Node *node, bool keep) {
    Block block = node->block;
    int first = cell_index(plane, block.x, block.y), columns = block.width / CELL;
    void *in_plane[] = {sample_at(plane, block.x, block.y), plane->cells + first, plane->owners + first,
                        plane->motions ? plane->motions + first : NULL};
    void *in_node[] = {node->samples, node->cells, node->owners, node->motions};
    size_t strides[] = {plane->stride * sizeof(int16_t), plane->cell_stride * sizeof(Cell),
                        plane->cell_stride * sizeof(int32_t), plane->cell_stride * sizeof(Motion)};
    size_t bytes[] = {block.width * sizeof(int16_t), columns * sizeof(Cell), columns * sizeof(int32_t),
                      columns * sizeof(Motion)};
    for (int i = 0, rows = block.height; i < 3 + (plane->motions != NULL); i++, rows = block.height / CELL) {
        if (keep)
            copy_rows(in_node[i], bytes[i], in_plane[i], strides[i], bytes[i], rows);
        else
            copy_rows(in_plane[i], strides[i], in_node[i], bytes[i], bytes[i], rows);
    }
    *(keep ? &node->recent_after : &plane->recent) = keep ? plane->recent : node->recent_after;
    node->best_in_place = !keep;
}

static float split_bits(Encoder *encoder, const Node *node, Split split) {
    start_pricing(&encoder->coder);
    code_split(&encoder->coder, &encoder->tile, encoder->plane, node->block, node->halvings, split);
    return stop_pricing(&encoder->coder);
}

static bool worth_trying(const Encoder *encoder, const Node *node, Split split, int max_halvings) {
    return may_split(node->block, split, node->halvings, max_halvings) &&
           area(child(node->block, split, 0)) >= encoder->effort->smallest_area;
}

/* Returns the split's cost, or infinity as soon as that is known to reach `limit`. */
static float try_split(Encoder *encoder, Node *node, Split split, int max_halvings, float limit) {
    if (node->best_in_place) keep_or_restore(encoder->plane, node, true);
    clear_cells(encoder->plane, node->block);
    encoder->plane->recent = node->recent_before;
    Decision plan[MAX_NODES];
    plan[0] = (Decision){.split = split};
    Outcome total = {split_bits(encoder, node, split), 1};
    for (int i = 0; i < child_count(split); i++) {
        Block part = child(node->block, split, i);
        if (is_outside(&encoder->tile, part)) continue;
        int halvings = node->halvings + (split != QUARTERS);
        Outcome outcome = search_node(encoder, part, halvings, max_halvings, limit - total.cost, plan + total.nodes);
        total.cost += outcome.cost, total.nodes += outcome.nodes;
        if (total.cost >= limit) return INFINITY;
    }
    if (total.cost < node->best.cost) {
        node->best = total, node->best_in_place = true;
        memcpy(node->plan, plan, total.nodes * sizeof *plan);
    }
    return total.cost;
}

static float bound(const Node *node) { return fminf(node->best.cost, node->budget); }

/* Halves are first kept whole, which is cheap and tells whether cutting them further can pay. */
static void try_splits(Encoder *encoder, Node *node, int max_halvings) {
    bool deeper = node->halvings + 1 < max_halvings && area(node->block) > 2 * CELL * CELL;
    float margin = deeper ? encoder->effort->deeper_margin * sqrtf(bound(node)) : 0, halves[2] = {INFINITY, INFINITY};
    for (int i = 0; i < 2; i++)
        if (worth_trying(encoder, node, WIDE_HALVES + i, max_halvings))
            halves[i] = try_split(encoder, node, WIDE_HALVES + i, node->halvings + 1, bound(node) + margin);
    if (worth_trying(encoder, node, QUARTERS, max_halvings))
        try_split(encoder, node, QUARTERS, max_halvings, bound(node));
    for (int turn = 0; deeper && turn < 2; turn++) {
        int i = turn ^ (halves[1] < halves[0]);
        if (halves[i] < bound(node) + margin) try_split(encoder, node, WIDE_HALVES + i, max_halvings, bound(node));
    }
}

static bool good_enough(const PlaneEffort *effort, const Node *node, const Leaf *leaf) {
    if (leaf->decision.mode == REFERRED) return bound(node) <= effort->keep_whole_below / 2 || leaf->is_calm;
    bool empty = leaf->decision.mode == PREDICTED && !leaf->levels.count;
    return bound(node) <= effort->keep_whole_below || (empty && !effort->split_empty);
}

/* Leaves the best way reconstructed, unless it is over budget. */
static Outcome search_node(Encoder *encoder, Block block, int halvings, int max_halvings, float budget,
                           Decision *plan) {
    const PlaneEffort *effort = encoder->effort;
    Node node;
    node.block = block, node.halvings = halvings, node.budget = budget, node.plan = plan, node.best_in_place = false;
    node.recent_before = encoder->plane->recent;
    bool too_busy = !encoder->tile.header.screen_tools && !encoder->leads &&
                    block_detail(&encoder->survey, block) > effort->force_split_above;
    if (too_busy && worth_trying(encoder, &node, QUARTERS, max_halvings)) {
        node.best = (Outcome){INFINITY, 0};
        try_split(encoder, &node, QUARTERS, max_halvings, budget);
        return node.best;
    }
    if (!effort->search.trials) {
        plan[0] = (Decision){.mode = UNDECIDED};
        return (Outcome){0, 1};
    }

    BlockContext context;
    Leaf leaf;
    gather_border(&encoder->tile, encoder->plane, block, encoder->plane->guide, &context);
    search_leaf(encoder, &context, NULL, &leaf);
    leaf.cost *= 1 - effort->favour[shape_of(block.width, block.height)];
    node.best = (Outcome){leaf.cost + split_bits(encoder, &node, WHOLE) + effort->block_penalty, 1};
    plan[0] = leaf.decision;
    if (!good_enough(effort, &node, &leaf)) try_splits(encoder, &node, max_halvings);

    if (node.best.cost >= budget) return node.best;
    if (plan[0].split == WHOLE) {
        encoder->plane->recent = node.recent_before;
        reconstruct_leaf(encoder, &context, &leaf);
    } else if (!node.best_in_place) {
        keep_or_restore(encoder->plane, &node, false);
    }
    return node.best;
}

void search_root(Encoder *encoder, Decision *plan) {
    Recent recent = encoder->plane->recent;
    search_node(encoder, encoder->root, 0, encoder->tile.header.max_halvings, INFINITY, plan);
    clear_cells(encoder->plane, encoder->root);
    encoder->plane->recent = recent;
}
