/* Decodes a tile: plane by plane, root by root, block by block. Any bytes give a picture or DAMAGED. */

#include "colour.h"
#include "level_syntax.h"
#include "palette.h"
#include "reconstruct.h"
#include "restoration.h"
#include "selector.h"
#include "syntax.h"
#include "vectors.h"

enum { DECODED, NO_MEMORY, DAMAGED };

typedef enum { STEPS, QUADTREE, SELECTORS, MEANS, INDICES, PALETTES, VECTORS, PARTS } Part;

/* For `nrq info`: where the bits went, and the luma's blocks. */
typedef struct {
    int64_t spent[PARTS]; /* in 1/256 bit */
    int32_t (*blocks)[5]; /* room for one to a cell: x, y, width, height, and the choice or MAX_CHOICES + mode */
    int32_t block_count;
} Trace;

typedef struct {
    Tile tile;
    Coder coder;
    MeanContexts mean_contexts;
    Plane *plane;
    Trace *trace;
    int64_t charged;
    bool damaged;
} Decoder;

/* Books what has been read since the last call. */
static void charge(Decoder *decoder, Part part) {
    if (!decoder->trace) return;
    int64_t now = range_tell(&decoder->coder.range);
    decoder->trace->spent[part] += now - decoder->charged;
    decoder->charged = now;
}

static void read_charged_levels(Decoder *decoder, Block block, int seed, Levels *levels) {
    const Bank *bank = decoder->plane->bank;
    read_levels(&decoder->coder, decoder->mean_contexts, bank, block, seed, levels);
    if (!decoder->trace) return;
    int32_t first = first_level_cost(bank, block, seed, levels);
    decoder->trace->spent[MEANS] += first, decoder->charged += first;
    charge(decoder, INDICES);
}

/* The classes together outgrow the cache, so this one is fetched while its levels are read. */
static void prefetch_class(const ClassSet *set, int class) {
    enum { LINE = 64, STRONGEST_ROWS = 8 };
    for (int i = 0; i < set->head * set->rank; i += LINE)
        __builtin_prefetch(set->prediction + class * set->head * set->rank + i);
    for (int i = 0; i < set->head * STRONGEST_ROWS; i += LINE)
        __builtin_prefetch(set->rotation + class * set->head * set->head + i);
    __builtin_prefetch(set->gain + class * set->head);
}

static int decode_predicted(Decoder *decoder, Block block) {
    Tile *tile = &decoder->tile;
    Plane *plane = decoder->plane;
    Site site;
    View view;
    Odds odds;
    Levels levels;
    Prediction prediction;

    prediction.slope_code = plane->guide ? code_slope(&decoder->coder, plane, block, 0) : NO_SLOPE;
    open_site(tile, plane, block, prediction.slope_code != NO_SLOPE, &site);
    prediction.slope = slope_of(&site, prediction.slope_code);
    open_view(tile, plane, &site, prediction.slope, &view);
    selector_odds(tile, &site, &view, &odds);
    prediction.choice = code_choice(&decoder->coder, &odds, 0);
    charge(decoder, SELECTORS);

    prefetch_class(site.set, class_of(site.set, prediction.choice));
    reduce_border(tile, &site, &view, is_transposed(site.set, block, prediction.choice), prediction.reduced);
    read_charged_levels(decoder, block, predicted_seed(&site, &view, prediction.choice), &levels);
    reconstruct_predicted(tile, plane, &site, &prediction, &levels);
    return prediction.choice;
}

static void decode_palette(Decoder *decoder, Block block) {
    Site site;
    Palette palette;
    palette.count = 0;
    open_site(&decoder->tile, decoder->plane, block, false, &site);
    code_colours(&decoder->coder, decoder->plane, &site, &palette);
    code_indices(&decoder->coder, decoder->plane, block, &palette);
    charge(decoder, PALETTES);
    reconstruct_palette(decoder->plane, &site, &palette);
}

static void decode_copied(Decoder *decoder, Block block) {
    Levels levels;
    Candidates candidates = vector_candidates(decoder->plane, block);
    Vector vector = code_vector(&decoder->coder, &candidates, (Vector){0, 0});
    charge(decoder, VECTORS);
    decoder->damaged = !may_copy(&decoder->tile, decoder->plane, block, vector);
    if (decoder->damaged) return;
    read_charged_levels(decoder, block, copied_seed(decoder->plane, block), &levels);
    reconstruct_copied(&decoder->tile, decoder->plane, block, vector, &levels);
}

static void decode_leaf(Decoder *decoder, Block block) {
    Mode mode = code_mode(&decoder->coder, &decoder->tile, decoder->plane, block, PREDICTED);
    charge(decoder, SELECTORS);
    int label = MAX_CHOICES + mode;
    if (mode == PALETTE)
        decode_palette(decoder, block);
    else if (mode == COPIED)
        decode_copied(decoder, block);
    else
        label = decode_predicted(decoder, block);

    Trace *trace = decoder->trace;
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
    charge(decoder, QUADTREE);
    if (split == WHOLE) decode_leaf(decoder, block);
    for (int i = 0; split != WHOLE && i < child_count(split); i++)
        decode_tree(decoder, child(block, split, i), halvings + (split != QUARTERS));
}

static void decode_plane(Decoder *decoder, Plane *plane) {
    Tile *tile = &decoder->tile;
    decoder->plane = plane;
    if (plane != &tile->planes[2]) reset_flags(&decoder->coder, plane->bank);
    for (int y = 0; y < tile->header.height; y += ROOT)
        for (int x = 0; x < tile->header.width; x += ROOT) {
            Block root = {x, y, ROOT, ROOT};
            if (!plane->guide) code_step_map(&decoder->coder, tile, root);
            charge(decoder, STEPS);
            decode_tree(decoder, root, 0);
            /* An encoder never leaves out more than the code's last bytes, so time spent follows the file's size. */
            decoder->damaged |= decoder->coder.range.position > decoder->coder.range.size;
        }
    if (decoder->damaged) return;
    extend_edges(&tile->header, plane->samples, plane->stride);
    restore(tile, plane, (int)code_bits(&decoder->coder, STRENGTH_BITS, 0));
}

/* `header` must be within the limits of formats/mixture.md. `trace` may be NULL. */
NRQ_EXPORT int nrq_mixture_decode(const Model *model, const Header *header, const uint8_t *stream, size_t size,
                                  const Pixels *pixels, Trace *trace) {
    Decoder *decoder = calloc(1, sizeof *decoder);
    if (!decoder || !tile_open(&decoder->tile, model, header)) {
        free(decoder);
        return NO_MEMORY;
    }
    decoder->coder.range = range_decoder(stream, size);
    decoder->trace = trace;
    tabulate_means(decoder->mean_contexts);
    for (int i = 0; i < header->planes && !decoder->damaged; i++) decode_plane(decoder, &decoder->tile.planes[i]);
    int status = decoder->damaged ? DAMAGED : DECODED;
    if (status == DECODED) planes_to_pixels(&decoder->tile, pixels);
    tile_close(&decoder->tile);
    free(decoder);
    return status;
}
