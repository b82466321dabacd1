/* Decodes a tile: plane by plane, root by root, block by block. Any bytes give a picture or an error. */

#include "common/mixture/palette.h"
#include "common/mixture/reconstruct.h"
#include "common/mixture/restoration.h"
#include "common/mixture/selector.h"
#include "common/mixture/syntax.h"
#include "common/mixture/vectors.h"
#include "common/mixture/wiener.h"
#include "methods.h"
#include "mixture_levels.h"

typedef struct {
    Tile tile;
    Coder coder;
    RansReader levels;
    Plane *plane;
    History *history; /* to leave for the next frame, or NULL */
    MixtureTrace *trace;
    int64_t charged;
    bool damaged, chroma_fetched;
} Decoder;

/* In 1/256 bit, from some origin. */
static int64_t bits_read(const Decoder *decoder) {
    const RansReader *levels = &decoder->levels;
    int dropped = levels->state >> 32 ? 31 : 0;
    int64_t unread =
        (8 * (levels->end - levels->next) + dropped) * COST_OF_BIT + fixed_log2(levels->state >> dropped | 1);
    return range_tell(&decoder->coder.range) - unread;
}

/* Books what has been read since the last call. */
static void charge(Decoder *decoder, MixturePart part) {
    if (!decoder->trace) return;
    int64_t now = bits_read(decoder);
    decoder->trace->spent[part] += now - decoder->charged;
    decoder->charged = now;
}

static void read_charged_levels(Decoder *decoder, Block block, int seed, Levels *levels) {
    const Bank *bank = decoder->plane->bank;
    if (decoder->tile.header.generation == 1)
        read_levels_v1(&decoder->coder, decoder->tile.model, bank, block, seed, levels);
    else
        decoder->tile.kernels.read_levels(&decoder->levels, decoder->tile.model, bank, block, seed, levels);
    if (!decoder->trace) return;
    int32_t first = first_level_cost(bank, block, seed, levels);
    decoder->trace->spent[SPENT_ON_MEANS] += first, decoder->charged += first;
    charge(decoder, SPENT_ON_INDICES);
}

enum { LINE = 64 };

ALWAYS_INLINE void prefetch_lines(const void *first, int count) {
    for (int i = 0; i < count; i++) __builtin_prefetch((const char *)first + i * LINE);
}

/* The classes together outgrow the cache, so this one is fetched while its levels are read. */
static void prefetch_class(const ClassSet *set, Block block, int class) {
    enum { STRONGEST_ROWS = 8 };
    const int8_t *prediction = set->prediction + class * set->head * set->rank;
    const int8_t *rotation = set->rotation + class * set->head * set->head;
    const uint16_t *gain = (const uint16_t *)set->gain + class * set->head, *scan = scan_of(set, block, class);
    for (int i = 0; i < set->head * set->rank; i += 4 * LINE) prefetch_lines(prediction + i, 4);
    for (int i = 0; i < set->head * STRONGEST_ROWS; i += 4 * LINE) prefetch_lines(rotation + i, 4);
    prefetch_lines(gain, 2), prefetch_lines(scan, 3);
}

/* The choice and the levels, once the slope is known. */
static void read_classed(Decoder *decoder, const BlockContext *context, Prediction *prediction, Levels *levels) {
    Tile *tile = &decoder->tile;
    Block block = context->block;
    BorderAnalysis analysis;
    Odds odds;
    analyse_border(tile, decoder->plane, context, prediction->slope, &analysis);
    selector_odds(tile, context, &analysis, &odds);
    int choice = prediction->choice = code_choice(&decoder->coder, &odds, 0);
    charge(decoder, SPENT_ON_SELECTORS);

    prefetch_class(context->set, block, class_of(context->set, choice));
    reduce_border(tile, context, &analysis, is_transposed(context->set, block, choice), prediction->reduced);
    read_charged_levels(decoder, block, predicted_seed(context, &analysis, choice), levels);
}

static int decode_predicted(Decoder *decoder, Block block) {
    Plane *plane = decoder->plane;
    BlockContext context;
    Levels levels;
    Prediction prediction;
    prediction.slope_code = plane->guide ? code_slope(&decoder->coder, plane, block, 0) : NO_SLOPE;
    gather_border(&decoder->tile, plane, block, prediction.slope_code != NO_SLOPE, &context);
    prediction.slope = slope_of(&context, prediction.slope_code);
    read_classed(decoder, &context, &prediction, &levels);
    reconstruct_predicted(&decoder->tile, plane, &context, &prediction, &levels);
    return prediction.choice;
}

static void read_palette(Decoder *decoder, const BlockContext *context, const int16_t *traced, Palette *palette) {
    palette->count = 0, palette->traced = traced;
    code_colours(&decoder->coder, decoder->plane, context, palette);
    code_indices(&decoder->coder, decoder->plane, context->block, palette);
    charge(decoder, SPENT_ON_PALETTES);
}

static void decode_referred(Decoder *decoder, Block block) {
    Tile *tile = &decoder->tile;
    Plane *plane = decoder->plane;
    Motion motion = no_motion(0);
    bool changed = false;
    if (!plane->guide) {
        MotionCandidates candidates = motion_candidates(tile, block);
        motion = code_motion(&decoder->coder, tile->references, &candidates, block, motion);
        changed = is_changed(&candidates, motion);
    } else if (!decoder->chroma_fetched) {
        follow_luma(tile, (int)(plane - tile->planes));
        decoder->chroma_fetched = true;
    }
    charge(decoder, SPENT_ON_VECTORS);
    Mending mending = code_mending(&decoder->coder, tile, plane, block, changed, AS_IT_IS);
    charge(decoder, SPENT_ON_SELECTORS);

    BlockContext context;
    Levels levels;
    Prediction prediction;
    prediction.slope_code = NO_SLOPE, prediction.slope = UNIT_SLOPE, levels.count = 0;
    fetch_referred(tile, plane, block, motion, needs_border(mending), &context);
    if (mending == TRACED) {
        Palette palette;
        read_palette(decoder, &context, context.guide_block, &palette);
        reconstruct_traced(plane, &context, motion, &palette);
        return;
    }
    if (mending == CLASSED)
        read_classed(decoder, &context, &prediction, &levels);
    else if (mending > RELIT)
        read_charged_levels(decoder, block, referred_seed(mending), &levels);
    reconstruct_referred(tile, plane, &context, motion, mending, &prediction, &levels);
}

static void decode_palette(Decoder *decoder, Block block) {
    BlockContext context;
    Palette palette;
    gather_border(&decoder->tile, decoder->plane, block, false, &context);
    read_palette(decoder, &context, NULL, &palette);
    reconstruct_palette(decoder->plane, &context, &palette);
}

static void decode_copied(Decoder *decoder, Block block) {
    Levels levels;
    Candidates candidates = vector_candidates(decoder->plane, block);
    Vector vector = code_vector(&decoder->coder, &candidates, (Vector){0, 0});
    charge(decoder, SPENT_ON_VECTORS);
    decoder->damaged = !may_copy(&decoder->tile, decoder->plane, block, vector);
    if (decoder->damaged) return;
    read_charged_levels(decoder, block, copied_seed(decoder->plane, block), &levels);
    reconstruct_copied(&decoder->tile, decoder->plane, block, vector, &levels);
}

static void decode_leaf(Decoder *decoder, Block block) {
    Mode mode = code_mode(&decoder->coder, &decoder->tile, decoder->plane, block, PREDICTED);
    charge(decoder, SPENT_ON_SELECTORS);
    int label = mode == REFERRED ? COPIED_FROM_REFERENCE : MAX_CHOICES + (int)mode;
    if (mode == REFERRED)
        decode_referred(decoder, block);
    else if (mode == PALETTE)
        decode_palette(decoder, block);
    else if (mode == COPIED)
        decode_copied(decoder, block);
    else
        label = decode_predicted(decoder, block);

    MixtureTrace *trace = decoder->trace;
    if (trace && !decoder->plane->guide) {
        const Header *header = &decoder->tile.header;
        int width = min(block.width, header->width - block.x), height = min(block.height, header->height - block.y);
        memcpy(trace->blocks[trace->block_count++], (int32_t[]){block.x, block.y, width, height, label},
               sizeof *trace->blocks);
    }
}

static void decode_tree(Decoder *decoder, Block block, int halvings) {
    if (is_outside(&decoder->tile, block) || decoder->damaged) return;
    Split split = code_split(&decoder->coder, &decoder->tile, decoder->plane, block, halvings, WHOLE);
    charge(decoder, SPENT_ON_QUADTREE);
    if (split == WHOLE) decode_leaf(decoder, block);
    for (int i = 0; split != WHOLE && i < child_count(split); i++)
        decode_tree(decoder, child(block, split, i), halvings + (split != QUARTERS));
}

/* A plane outgrows the cache too, so each root of chroma fetches the luma that the next will read. */
static void prefetch_root(const Plane *plane, int x, int y) {
    for (int row = y; row < y + ROOT; row++) prefetch_lines(sample_at(plane, x, row) + LINE / 4, 2);
    for (int row = y; row < y + ROOT; row += CELL)
        prefetch_lines(plane->owners + cell_index(plane, x + ROOT - 1, row), 1);
}

static void decode_plane(Decoder *decoder, Plane *plane) {
    Tile *tile = &decoder->tile;
    decoder->plane = plane;
    int index = (int)(plane - tile->planes);
    if (index < 2) start_flags(&decoder->coder, plane, tile->header.tools & CONTINUES ? decoder->history : NULL);
    decoder->chroma_fetched = false;
    for (int y = 0; y < tile->header.height; y += ROOT)
        for (int x = 0; x < tile->header.width; x += ROOT) {
            Block root = {x, y, ROOT, ROOT};
            if (plane->guide && x + ROOT < tile->header.width) prefetch_root(plane->guide, x + ROOT, y);
            if (!plane->guide) code_step_map(&decoder->coder, tile, root);
            charge(decoder, SPENT_ON_STEPS);
            decode_tree(decoder, root, 0);
            /* An encoder never leaves out more than the code's last bytes, so time spent follows the file's size. */
            decoder->damaged |= decoder->coder.range.position > decoder->coder.range.size;
        }
    if (decoder->damaged) return;
    if (decoder->history) keep_flags(decoder->history, plane, &decoder->coder);
    extend_edges(&tile->header, plane->samples, plane->stride);
    restore(tile, plane, (int)code_bits(&decoder->coder, STRENGTH_BITS, 0));
    if (tile->header.generation == 1) return;
    Wiener wiener = {0};
    code_wiener(&decoder->coder, plane, &wiener);
    apply_wiener(tile, plane, &wiener);
}

static void open_streams(Decoder *decoder, Reader rest) {
    nrq_bytes levels = decoder->tile.header.generation == 1 ? read_bytes(&rest, 0) : read_string(&rest);
    decoder->damaged = rest.failed;
    if (decoder->damaged) return;
    decoder->levels = rans_reader(levels.data, levels.size);
    decoder->coder.range = range_decoder(rest.next, rest.remaining);
    decoder->charged = bits_read(decoder);
}

static nrq_error decode_tile(Decoder *decoder, const nrq_codebook *codebook, const Payload *payload) {
    Tile *tile = &decoder->tile;
    Header header;
    History *history = history_in(payload->memory);
    size_t header_size = read_mixture_header(&header, &payload->layout, payload->generation,
                                             history ? &history->header : NULL, payload->data, payload->size);
    if (!header_size) return NRQ_ERROR_TILE;
    if (!(header.tools & CONTINUES)) history = NULL;
    decoder->history = history || !payload->memory ? history : start_history(payload->memory);
    if ((payload->memory && !decoder->history) || !tile_open(tile, codebook->mixture, &header, payload->simd))
        return NRQ_ERROR_MEMORY;
    nrq_error error = header.tools & REFERS ? open_references(tile, history, &codebook->sheets) : NRQ_OK;
    if (error) return error;

    open_streams(decoder, reader_of((nrq_bytes){payload->data + header_size, payload->size - header_size}));
    MixtureTrace *trace = decoder->trace;
    if (trace)
        trace->header_size = (int32_t)header_size, trace->step = header.steps[0],
        trace->screen_tools = header.screen_tools;
    for (int i = 0; i < header.planes && !decoder->damaged; i++) decode_plane(decoder, &tile->planes[i]);
    if (decoder->damaged) return NRQ_ERROR_TILE;
    planes_to_pixels(tile, &payload->pixels);
    return !decoder->history || keep_frame(decoder->history, tile) ? NRQ_OK : NRQ_ERROR_MEMORY;
}

nrq_error nrq_mixture_decode(const nrq_codebook *codebook, const Payload *payload, MixtureTrace *trace) {
    Decoder *decoder = calloc(1, sizeof *decoder);
    nrq_error error = NRQ_ERROR_MEMORY;
    if (decoder) {
        decoder->trace = trace;
        error = decode_tile(decoder, codebook, payload);
        tile_close(&decoder->tile);
    }
    free(decoder);
    if (error && payload->memory) nrq_memory_clear(payload->memory);
    return error;
}
