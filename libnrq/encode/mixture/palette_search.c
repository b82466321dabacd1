/* The search for a block's palette and indices. */
#include <math.h>

#include "search.h"

enum { BINS = 64 };

static const float KEPT_COLOUR_BITS = 3, FRESH_COLOUR_BITS = 12;

/* Groups of the block's pixels by value, lowest first. */
typedef struct {
    int count;
    float pixels[BINS], mean[BINS];
    float error; /* the squared error of giving each pixel its group's mean */
} Clusters;

static void start_clusters(const Encoder *encoder, Block block, Clusters *clusters) {
    int low = SAMPLE_LIMIT, high = -SAMPLE_LIMIT, pixels[BINS] = {0}, sums[BINS] = {0};
    for (int y = 0; y < block.height; y++)
        for (int x = 0; x < block.width; x++) {
            int value = *source_at(encoder, block.x + x, block.y + y);
            low = min(low, value), high = max(high, value);
        }
    int scale = (BINS << 16) / (high - low + 1);
    for (int y = 0; y < block.height; y++)
        for (int x = 0; x < block.width; x++) {
            int value = *source_at(encoder, block.x + x, block.y + y), bin = (value - low) * scale >> 16;
            pixels[bin]++, sums[bin] += value;
        }
    clusters->count = 0, clusters->error = 0;
    for (int bin = 0; bin < BINS; bin++)
        if (pixels[bin]) {
            clusters->pixels[clusters->count] = (float)pixels[bin];
            clusters->mean[clusters->count++] = (float)sums[bin] / (float)pixels[bin];
        }
}

static float merging_error(const Clusters *clusters, int i) {
    float a = clusters->pixels[i], b = clusters->pixels[i + 1], gap = clusters->mean[i + 1] - clusters->mean[i];
    return gap * gap * a * b / (a + b);
}

static float entropy_term(float pixels) { return pixels * (float)log2_q23(pixels) / (1 << 23); }

/* Merges neighbouring groups while the error added is worth less than the bits saved, taken as `share` of the entropy.
 */
static void merge_clusters(Clusters *clusters, float error_bits, float share) {
    while (clusters->count > 1) {
        int best = 0;
        float least = INFINITY;
        for (int i = 0; i + 1 < clusters->count; i++) {
            float a = clusters->pixels[i], b = clusters->pixels[i + 1];
            float saved = KEPT_COLOUR_BITS + entropy_term(a + b) - entropy_term(a) - entropy_term(b);
            float ratio = merging_error(clusters, i) * error_bits / saved;
            if (ratio < least) least = ratio, best = i;
        }
        if (least > share && clusters->count <= MAX_COLOURS) return;
        float *pixels = clusters->pixels + best, *mean = clusters->mean + best;
        clusters->error += merging_error(clusters, best);
        mean[0] += (mean[1] - mean[0]) * pixels[1] / (pixels[0] + pixels[1]);
        pixels[0] += pixels[1];
        size_t rest = (size_t)(--clusters->count - best - 1) * sizeof(float);
        memmove(pixels + 1, pixels + 2, rest), memmove(mean + 1, mean + 2, rest);
    }
}

/* Each group takes a recent colour if one is near enough. */
static void choose_colours(const Encoder *encoder, const BlockContext *context, const Clusters *clusters,
                           float error_bits, Palette *palette) {
    const Recent *recent = &encoder->plane->recent;
    int unit = colour_unit(context), most = SAMPLE_LIMIT / unit;
    palette->count = 0;
    for (int i = 0; i < clusters->count; i++) {
        float mean = clusters->mean[i], weight = clusters->pixels[i] * error_bits;
        int colour = unit * (clamp((int)(mean / (float)unit + (float)most + 0.5f), 0, 2 * most) - most);
        float least = weight * ((float)colour - mean) * ((float)colour - mean) + FRESH_COLOUR_BITS;
        for (int rank = 0; rank < recent->colour_count; rank++) {
            float gap = recent->colours[rank] - mean, cost = weight * gap * gap + 0.8f * (float)floor_log2(rank + 1);
            if (cost < least) least = cost, colour = recent->colours[rank];
        }
        if (!palette->count || colour > palette->colours[palette->count - 1])
            palette->colours[palette->count++] = (int16_t)colour;
    }
}

static float index_cost(Encoder *encoder, const IndexOdds *odds, const Palette *palette, int index, int value,
                        float error_bits) {
    int error = value - palette->colours[index];
    start_pricing(&encoder->coder);
    code_index(&encoder->coder, odds, palette->count, index);
    return stop_pricing(&encoder->coder) + (float)(error * error) * error_bits;
}

/* Each pixel takes its nearest colour, or the predicted one if that costs less. Gives up at `limit`. */
static float choose_indices(Encoder *encoder, Block block, float error_bits, float limit, Palette *palette) {
    float total = 0;
    for (int y = 0; y < block.height && total < limit; y++)
        for (int x = 0; x < block.width; x++) {
            int value = *source_at(encoder, block.x + x, block.y + y), index = nearest_colour(palette, value);
            if (palette->count == 1) {
                total += (float)((value - palette->colours[0]) * (value - palette->colours[0])) * error_bits;
                continue;
            }
            IndexOdds odds = index_odds(&encoder->coder, encoder->plane, block, palette, x, y);
            float cost = index_cost(encoder, &odds, palette, index, value, error_bits);
            if (index != odds.leaders[0]) {
                float predicted = index_cost(encoder, &odds, palette, odds.leaders[0], value, error_bits);
                if (predicted < cost) cost = predicted, index = odds.leaders[0];
            }
            *index_at(palette, x, y) = (uint8_t)index;
            total += cost;
        }
    return total;
}

void search_palette(Encoder *encoder, const BlockContext *context, Decision decision, float fixed, Leaf *best) {
    static const float SHARES[] = {0.3f, 0.8f, 2.2f};
    float error_bits = sample_error_bits(encoder, context);
    Clusters clusters;
    Palette palette;
    palette.traced = decision.mode == REFERRED ? context->guide_block : NULL;
    start_clusters(encoder, context->block, &clusters);
    for (int turn = 0, tried = 0; turn < 3; turn++) {
        merge_clusters(&clusters, error_bits, SHARES[turn]);
        if (fixed + clusters.error * error_bits >= best->cost) return;
        if (clusters.count == tried) continue;
        tried = clusters.count;
        choose_colours(encoder, context, &clusters, error_bits, &palette);
        start_pricing(&encoder->coder);
        code_colours(&encoder->coder, encoder->plane, context, &palette);
        float cost = fixed + stop_pricing(&encoder->coder);
        float favour = palette.traced ? 0.95f : 1; /* its flags start untaught */
        cost += favour * choose_indices(encoder, context->block, error_bits, (best->cost - cost) / favour, &palette);
        if (cost >= best->cost) continue;
        best->cost = cost, best->decision = decision, best->palette = palette;
    }
}
