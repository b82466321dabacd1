/* Encodes a tile, a root at a time: search for its tree, then settle each block once more as it is written. */

#include <math.h>

#include "common/mixture/vectors.h"
#include "filter_fit.h"
#include "search.h"
#include "training_log.h"

static LevelCounts *level_counts(const Encoder *encoder) {
    return encoder->request.log ? bank_log(encoder)->level_counts : NULL;
}

/* The choice and the levels. */
static void write_classed(Encoder *encoder, const BlockContext *context, const Leaf *leaf) {
    const Prediction *prediction = &leaf->prediction;
    Plane *plane = encoder->plane;
    BorderAnalysis analysis;
    Odds odds;
    analyse_border(&encoder->tile, plane, context, prediction->slope, &analysis);
    selector_odds(&encoder->tile, context, &analysis, &odds);
    code_choice(&encoder->coder, &odds, prediction->choice);
    int seed = predicted_seed(context, &analysis, prediction->choice);
    write_levels(&encoder->levels, plane->bank, context->block, seed, &leaf->levels, level_counts(encoder));
}

static void write_predicted(Encoder *encoder, const BlockContext *context, const Leaf *leaf) {
    if (encoder->plane->guide) code_slope(&encoder->coder, encoder->plane, context->block, leaf->prediction.slope_code);
    write_classed(encoder, context, leaf);
    if (encoder->request.log) log_predicted(encoder, context, leaf);
}

static void write_palette(Encoder *encoder, const BlockContext *context, Leaf *leaf) {
    code_colours(&encoder->coder, encoder->plane, context, &leaf->palette);
    code_indices(&encoder->coder, encoder->plane, context->block, &leaf->palette);
}

static void write_referred(Encoder *encoder, Block block, Leaf *leaf) {
    const Plane *plane = encoder->plane;
    Motion motion = leaf->decision.motion;
    bool changed = false;
    if (!plane->guide) {
        MotionCandidates candidates = motion_candidates(&encoder->tile, block);
        code_motion(&encoder->coder, encoder->tile.references, &candidates, block, motion);
        changed = is_changed(&candidates, motion);
    }
    Mending mending = code_mending(&encoder->coder, &encoder->tile, plane, block, changed, leaf->decision.mending);
    BlockContext context;
    if (mending >= CLASSED) fetch_referred(&encoder->tile, plane, block, motion, true, &context);
    if (mending == TRACED) {
        write_palette(encoder, &context, leaf);
    } else if (mending == CLASSED) {
        write_classed(encoder, &context, leaf);
    } else if (mending > RELIT) {
        write_levels(&encoder->levels, plane->bank, block, referred_seed(mending), &leaf->levels, NULL);
    }
}

static void write_copied(Encoder *encoder, Block block, const Leaf *leaf) {
    const Plane *plane = encoder->plane;
    Candidates candidates = vector_candidates(plane, block);
    code_vector(&encoder->coder, &candidates, leaf->decision.vector);
    write_levels(&encoder->levels, plane->bank, block, copied_seed(plane, block), &leaf->levels, level_counts(encoder));
}

static void write_leaf(Encoder *encoder, Block block, const Decision *decision) {
    BlockContext context;
    Leaf leaf;
    gather_border(&encoder->tile, encoder->plane, block, encoder->plane->guide, &context);
    search_leaf(encoder, &context, decision, &leaf);
    Mode mode = code_mode(&encoder->coder, &encoder->tile, encoder->plane, block, leaf.decision.mode);
    if (mode == PALETTE) {
        write_palette(encoder, &context, &leaf);
    } else if (mode == REFERRED) {
        write_referred(encoder, block, &leaf);
    } else if (mode == COPIED) {
        write_copied(encoder, block, &leaf);
    } else {
        write_predicted(encoder, &context, &leaf);
    }
    reconstruct_leaf(encoder, &context, &leaf);
}

static void write_tree(Encoder *encoder, const Decision *plan, Block block, int halvings) {
    if (is_outside(&encoder->tile, block)) return;
    const Decision *decision = &plan[encoder->planned++];
    Split split = code_split(&encoder->coder, &encoder->tile, encoder->plane, block, halvings, decision->split);
    if (split == WHOLE) write_leaf(encoder, block, decision);
    for (int i = 0; split != WHOLE && i < child_count(split); i++)
        write_tree(encoder, plan, child(block, split, i), halvings + (split != QUARTERS));
}

static void start_plane(Encoder *encoder, int index) {
    Plane *plane = encoder->plane = &encoder->tile.planes[index];
    const Request *request = &encoder->request;
    encoder->effort = &request->efforts[index > 0];
    encoder->root = (Block){0, 0, ROOT, ROOT};
    pixels_to_plane(&encoder->tile.header, &request->pixels, index, encoder->source, plane->stride);
    if (index && encoder->tile.references) follow_luma(&encoder->tile, index);
    if (encoder->history && request->unchanged) hold_still(encoder);
    if (index == 2) return;
    start_flags(&encoder->coder, plane, encoder->history);
    encoder->coder.flag_counts = request->log ? bank_log(encoder)->flag_counts : NULL;
    prepare_scales(encoder, encoder->memory);
}

static void finish_plane(Encoder *encoder) {
    extend_edges(&encoder->tile.header, encoder->plane->samples, encoder->plane->stride);
    int strength = encoder->effort->filtered ? best_strength(encoder) : 0;
    if (encoder->request.log) log_patches(encoder);
    code_bits(&encoder->coder, STRENGTH_BITS, (uint32_t)strength);
    restore(&encoder->tile, encoder->plane, strength);
    Wiener wiener = isfinite(encoder->effort->wiener_penalty) ? best_wiener(encoder) : (Wiener){0};
    code_wiener(&encoder->coder, encoder->plane, &wiener);
    apply_wiener(&encoder->tile, encoder->plane, &wiener);
}

/* Returns whether any root is left. */
static bool encode_root(Encoder *encoder) {
    const Header *header = &encoder->tile.header;
    const Request *request = &encoder->request;
    Block *root = &encoder->root;
    if (!encoder->plane->guide) code_step_map(&encoder->coder, &encoder->tile, *root);
    int step = block_step(&encoder->tile, encoder->plane, *root);
    survey_root(&encoder->survey, &encoder->kernels, source_at(encoder, root->x, root->y), encoder->plane->stride,
                step);
    if (header->screen_tools)
        find_matches(encoder->matches, encoder->source, encoder->plane->stride, *root, encoder->effort->match_reach);
    if (header->screen_tools && encoder->leads && !encoder->plane->guide && !request->old_plan)
        find_shapes(encoder->leads, &encoder->tile, &encoder->kernels, *root, encoder->effort->match_reach);
    if (!request->old_plan) search_root(encoder, request->plan + encoder->planned);
    write_tree(encoder, request->old_plan ? request->old_plan : request->plan, *root, 0);

    if ((root->x += ROOT) >= header->width) root->x = 0, root->y += ROOT;
    if (root->y < header->height) return true;
    finish_plane(encoder);
    int next = (int)(encoder->plane - encoder->tile.planes) + 1;
    if (next < header->planes) start_plane(encoder, next);
    return next < header->planes;
}

NRQ_PRIVATE void nrq_mixture_close_encoder(Encoder *encoder) {
    tile_close(&encoder->tile);
    free(encoder->levels.symbols);
    free(encoder->matches);
    close_leads(encoder->leads);
    free(encoder->memory);
    free(encoder);
}

static bool start_luma(Encoder *encoder) {
    Tile *tile = &encoder->tile;
    bool refers = tile->header.tools & REFERS;
    if (refers && open_references(tile, encoder->history, encoder->prices->sheets)) return false;
    start_plane(encoder, 0);
    if (!refers) return true;
    View source = {encoder->source, tile->header.width, tile->header.height, encoder->plane->stride};
    if (!(encoder->leads = open_leads(tile, source, encoder->request.simd))) return false;
    if (!encoder->history && !tile->header.screen_tools && !sheets_are_alike(encoder->leads, tile, source))
        close_leads(encoder->leads), encoder->leads = NULL;
    return true;
}

/* NULL if there is no memory, or the header is invalid. All that `request` points to must outlive the encoder. */
NRQ_PRIVATE Encoder *nrq_mixture_open_encoder(const Prices *prices, const Request *request) {
    const Model *model = prices->model;
    Header parsed, *header = &parsed;
    const History *history = history_in(request->memory);
    if (!read_mixture_header(header, &request->layout, 2, history ? &history->header : NULL, request->header,
                             (size_t)request->header_size))
        return NULL;
    Encoder *encoder = calloc(1, sizeof *encoder);
    if (!encoder) return NULL;
    size_t scale_bytes = scales_size(model) * sizeof(float);
    encoder->memory = malloc(scale_bytes + plane_size(header) * sizeof(int16_t));
    if (header->screen_tools) encoder->matches = malloc(matches_size(header));
    if (!encoder->memory || (header->screen_tools && !encoder->matches) ||
        !tile_open(&encoder->tile, model, header, request->simd)) {
        nrq_mixture_close_encoder(encoder);
        return NULL;
    }
    encoder->source = (int16_t *)((char *)encoder->memory + scale_bytes) + plane_origin(header);
    encoder->request = *request;
    encoder->kernels = search_kernels(request->simd);
    encoder->prices = prices;
    encoder->coder.range = range_encoder(request->stream, (size_t)request->capacity);
    if (header->map_side) {
        size_t rows = (size_t)(round_up(header->height, ROOT) / header->map_side);
        memcpy(encoder->tile.step_map, request->step_map, rows * encoder->tile.map_stride);
    }
    encoder->history = header->tools & CONTINUES ? history : NULL;
    if (start_luma(encoder)) return encoder;
    nrq_mixture_close_encoder(encoder);
    return NULL;
}

/* Encodes up to `roots` more roots, so that the caller can heed Ctrl-C. Returns whether any are left. */
NRQ_PRIVATE bool nrq_mixture_encode_some(Encoder *encoder, int roots) {
    while (roots-- > 0)
        if (!encode_root(encoder)) return false;
    return true;
}

/* `pixels` is NULL, or takes the decoder's picture. */
NRQ_PRIVATE void nrq_mixture_finish(Encoder *encoder, const Pixels *pixels, Written *written) {
    if (pixels) planes_to_pixels(&encoder->tile, pixels);
    int64_t consumed = (int64_t)encoder->coder.range.position, length = range_finish(&encoder->coder.range);
    if (length >= 0 && length < consumed) length = consumed;
    *written = (Written){.flag_bytes = length, .level_bytes = -1, .planned = encoder->planned};
    if (length >= 0)
        written->level_bytes =
            rans_finish(&encoder->levels, encoder->request.stream + length, encoder->request.capacity - length);
}
