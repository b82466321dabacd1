/* The search for copies. At each surprising pixel that no copy covers yet, it looks up where the pixels from there on
 * were seen before, grows each such place into a rectangle, and takes the best if that saves more than it costs. */
#include "index.h"

typedef struct {
    Layout layout;
    const uint16_t *samples; /* packed */
    const Sheets *sheets;    /* each of these four may be NULL */
    const Index *sheet_index;
    const Memory *memory;
    const uint8_t *kinds;
    Patch *copies;
    int32_t room;          /* in `copies` */
    int32_t tries;         /* of places with the same window */
    bool drawn;            /* whether the tile may be a drawing, which repeats itself in small pieces */
    int32_t count;         /* the results: the copies, in no order, */
    float share, borrowed; /* and the share of the tile's worth in all of them, and in those from sheets */
} CopySearch;

/* Worth and prices are in about half bits. A copy from the tile itself has to beat the matched mode, which has seen the
 * same pixels, unless they were copies too. */
enum { FAMILIAR = 4, NOVEL = 16, RECENT_PRICE = 40, OTHER_PRICE = 56, OWN_PRICE = 64, LONE_PRICE = 1600 };
enum { TAKEN = 128, SEEN_BITS = 20, RECENT = 4, EFFORT_PER_PIXEL = 64, CHUNK = 8 };

typedef struct {
    CopySearch *job;
    Source sources[SOURCES];
    Index index;    /* of the tile so far, and of the frame before */
    uint8_t *worth; /* of each pixel; TAKEN if it had any and is now copied */
    int32_t *sums;  /* of the worth above and left of each corner of a pixel */
    bool squares;   /* whether they are looked up, which takes longer */
    int32_t own_price;
    Patch recents[RECENT];
    int64_t effort; /* pixels that may still be compared */
    int32_t cover;  /* area that may still be copied */
} Search;

typedef struct {
    Patch patch;
    int32_t gain;
} Found;

static bool is_kept(const CopySearch *job, int32_t x, int32_t y) {
    return job->kinds && job->kinds[y / BLOCK * blocks_in(job->layout.width) + x / BLOCK] == KEPT_BLOCK;
}

/* A surprise is worth less if it came after the same neighbours before, since the matched mode then guesses it. */
static void weigh_pixels(Search *search, uint8_t *seen) {
    const KeyPlane *plane = &search->index.planes[OWN_TILE];
    int32_t width = plane->width;
    for (int32_t y = 0; y < plane->height; y++) {
        const Key *restrict keys = plane->keys + y * width;
        uint8_t *restrict worth = search->worth + y * width;
        for (int32_t x = 1; x < width; x++) worth[x] = y ? is_surprise(keys + x, width) : keys[x] != keys[x - 1];
        worth[0] = y && keys[0] != keys[-width];
        int32_t *sums = search->sums + (y + 1) * (width + 1) + 1, sum = 0;
        for (int32_t x = 0; x < width; x++) {
            if (worth[x]) worth[x] = is_kept(search->job, x, y) ? 0 : NOVEL;
            if (worth[x] && x && y && search->job->drawn) {
                uint64_t pair = (uint64_t)keys[x - 1] << 32 | keys[x - width];
                uint64_t bit = (pair * MULTIPLIER + keys[x]) * MULTIPLIER >> (64 - SEEN_BITS);
                if (seen[bit / 8] >> bit % 8 & 1) worth[x] = FAMILIAR;
                seen[bit / 8] |= (uint8_t)(1 << bit % 8);
            }
            sum += worth[x];
            sums[x] = sums[x - width - 1] + sum;
        }
    }
}

static int32_t worth_of(const Search *search, int32_t left, int32_t top, int32_t right, int32_t bottom) {
    ptrdiff_t pitch = search->job->layout.width + 1;
    const int32_t *upper = search->sums + top * pitch, *lower = search->sums + bottom * pitch;
    return lower[right] - lower[left] - upper[right] + upper[left];
}

static const KeyPlane *plane_of(const Search *search, int source) {
    return &(source >= FIRST_SHEET ? search->job->sheet_index : &search->index)->planes[source];
}

ALWAYS_INLINE bool is_open_chunk(const Key *keys, const Key *others, const uint8_t *worth) {
    uint64_t worths;
    memcpy(&worths, worth, CHUNK);
    return !(worths & UINT64_MAX / 255 * TAKEN) && !memcmp(keys, others, CHUNK * sizeof *keys);
}

/* Narrows a row's span to the run around `x` that is equal to the source, `dx` and `dy` further on in its plane. */
ALWAYS_INLINE bool narrow_span(Search *search, const KeyPlane *plane, int32_t dx, int32_t dy, int32_t x, int32_t y,
                               int32_t *left, int32_t *right) {
    const KeyPlane *own = &search->index.planes[OWN_TILE];
    if (y < 0 || y >= own->height || y + dy < 0 || y + dy >= plane->height) return false;
    const Key *keys = own->keys + y * own->width, *others = plane->keys + (ptrdiff_t)(y + dy) * plane->width;
    const uint8_t *worth = search->worth + y * own->width;
    int32_t first = x, end = x;
    while (end + CHUNK <= *right && is_open_chunk(keys + end, others + end + dx, worth + end)) end += CHUNK;
    while (end < *right && keys[end] == others[end + dx] && worth[end] != TAKEN) end++;
    if (end == x) return false;
    while (first - CHUNK >= *left &&
           is_open_chunk(keys + first - CHUNK, others + first - CHUNK + dx, worth + first - CHUNK))
        first -= CHUNK;
    while (first > *left && keys[first - 1] == others[first - 1 + dx] && worth[first - 1] != TAKEN) first--;
    search->effort -= CHUNK + (end - first) / 4;
    *left = first, *right = end;
    return true;
}

/* The rectangle of most worth that has (x, y) in its top row, and then as many rows above as fit. */
static void try_vector(Search *search, Patch vector, int32_t x, int32_t y, int32_t price, Found *best) {
    const KeyPlane *plane = plane_of(search, vector.source);
    int32_t dx = vector.dx + search->sources[vector.source].x, dy = vector.dy + search->sources[vector.source].y;
    int32_t left = max(-dx, 0), right = min(search->job->layout.width, plane->width - dx), most = 0;
    if (x < left || x >= right || max(abs(vector.dx), abs(vector.dy)) > MAX_MAGNITUDE) return;
    for (int32_t row = y; narrow_span(search, plane, dx, dy, x, row, &left, &right); row++) {
        int32_t worth = worth_of(search, left, y, right, row + 1);
        if (worth <= most) continue;
        most = worth;
        vector.x = left, vector.y = y, vector.width = right - left, vector.height = row + 1 - y;
    }
    if (most - price <= best->gain) return;
    left = vector.x, right = left + vector.width;
    while (narrow_span(search, plane, dx, dy, x, vector.y - 1, &left, &right) && right - left == vector.width)
        vector.y--, vector.height++;
    *best = (Found){vector, most - price};
}

static bool is_best(const Found *best, Patch vector) {
    return best->gain && best->patch.source == vector.source && best->patch.dx == vector.dx &&
           best->patch.dy == vector.dy;
}

static void try_entries(Search *search, const Index *index, uint32_t hash, int32_t x, int32_t y, Found *best) {
    int32_t at = hash && index ? *bucket_of(index, hash) : 0;
    for (int tries = search->job->tries; at && tries > 0; tries--, at = index->entries[at].earlier) {
        const Entry *entry = &index->entries[at];
        if (entry->hash != hash) continue;
        const Source *source = &search->sources[entry->source];
        Patch vector = {.source = entry->source, .dx = entry->x - source->x - x, .dy = entry->y - source->y - y};
        if (!is_best(best, vector))
            try_vector(search, vector, x, y, entry->source == OWN_TILE ? search->own_price : OTHER_PRICE, best);
    }
}

/* Leaves out edges of no worth: sizes are then smaller, and more alike. */
static void trim(const Search *search, Patch *patch) {
    int32_t left = patch->x, top = patch->y, right = left + patch->width, bottom = top + patch->height;
    while (!worth_of(search, left, top, right, top + 1)) top++;
    while (!worth_of(search, left, top, left + 1, bottom)) left++;
    while (!worth_of(search, right - 1, top, right, bottom)) right--;
    patch->x = left, patch->y = top, patch->width = right - left, patch->height = bottom - top;
}

/* Keys of deep pixels are hashes, which might be equal by chance. */
static bool is_true_copy(const Search *search, const Patch *patch) {
    const Layout *layout = &search->job->layout;
    const Source *source = &search->sources[patch->source];
    int channels = layout->channels;
    uint16_t row[MAX_TILE_SIDE * MAX_CHANNELS];
    for (int32_t y = patch->y; y < patch->y + patch->height && channels * layout->depth > 32; y++) {
        const uint16_t *own = search->job->samples + (y * layout->width + patch->x) * channels, *other = row;
        if (patch->source == OWN_TILE)
            other = own + (patch->dy * layout->width + patch->dx) * channels;
        else
            lossless_read_source(source, channels, source->x + patch->x + patch->dx, source->y + y + patch->dy,
                                 patch->width, row);
        if (memcmp(own, other, patch->width * channels * sizeof *own)) return false;
    }
    return true;
}

static void take(Search *search, Patch patch) {
    CopySearch *job = search->job;
    trim(search, &patch);
    int32_t area = max(patch.width * patch.height, LEAST_COVER);
    if (job->count == job->room || area > search->cover || !is_true_copy(search, &patch)) return;
    search->cover -= area;
    job->copies[job->count++] = patch;
    float held = (float)worth_of(search, patch.x, patch.y, patch.x + patch.width, patch.y + patch.height);
    job->share += held, job->borrowed += patch.source >= FIRST_SHEET ? held : 0;
    for (int32_t y = patch.y; y < patch.y + patch.height; y++) {
        uint8_t *worth = search->worth + y * job->layout.width + patch.x;
        for (int32_t x = 0; x < patch.width; x++) worth[x] = worth[x] ? TAKEN : 0;
    }
    int rank = 0;
    for (Patch *recent = search->recents; rank < RECENT - 1; rank++, recent++)
        if (recent->source == patch.source && recent->dx == patch.dx && recent->dy == patch.dy) break;
    memmove(search->recents + 1, search->recents, rank * sizeof patch);
    search->recents[0] = patch;
}

static void visit(Search *search, int32_t x, int32_t y) {
    const CopySearch *job = search->job;
    const KeyPlane *plane = &search->index.planes[OWN_TILE];
    uint32_t hashes[WINDOWS] = {search->squares ? window_hash(plane, SQUARE, x, y) : 0, window_hash(plane, RUN, x, y)};
    if (!search->squares && !hashes[RUN]) return;
    Found best = {0};
    for (Patch *recent = search->recents; recent < search->recents + RECENT && recent->width; recent++)
        try_vector(search, *recent, x, y, recent->source == OWN_TILE ? search->own_price : RECENT_PRICE, &best);
    for (Window window = SQUARE; window < WINDOWS; window++) {
        try_entries(search, job->sheet_index, hashes[window], x, y, &best);
        try_entries(search, &search->index, hashes[window], x, y, &best);
    }
    if (best.gain > 0) take(search, best.patch);
    for (Window window = SQUARE; window < WINDOWS; window++) add_entry(&search->index, hashes[window], OWN_TILE, x, y);
}

/* What has moved has also left a change behind, so the kept blocks need not be listed. */
static void list_latest(Search *search) {
    const KeyPlane *plane = &search->index.planes[FIRST_EARLIER];
    const CopySearch *job = search->job;
    for (int32_t y = 1; y < min(plane->height, job->layout.height); y++)
        for (int32_t x = 1; x < min(plane->width, job->layout.width); x++) {
            if (is_kept(job, x, y) || !is_surprise(plane->keys + y * plane->width + x, plane->width)) continue;
            if (search->squares) add_entry(&search->index, window_hash(plane, SQUARE, x, y), FIRST_EARLIER, x, y);
            add_entry(&search->index, window_hash(plane, RUN, x, y), FIRST_EARLIER, x, y);
        }
}

NRQ_PRIVATE nrq_error nrq_lossless_find_copies(CopySearch *job) {
    const Layout *layout = &job->layout;
    int32_t width = layout->width, height = layout->height, area = width * height;
    Search search = {.job = job, .effort = (int64_t)EFFORT_PER_PIXEL * area, .cover = MAX_COVER * area};
    lossless_list_sources(search.sources, layout, lossless_history(job->memory, layout), job->sheets);
    search.worth = malloc((size_t)area);
    search.sums = calloc((size_t)(width + 1) * (size_t)(height + 1), sizeof *search.sums);
    uint8_t *seen = calloc((1 << SEEN_BITS) / 8, 1);
    bool follows = search.sources[FIRST_EARLIER].width;
    search.squares = job->drawn && (follows || job->sheet_index);
    search.own_price = job->drawn && job->sheet_index ? OWN_PRICE : LONE_PRICE;
    bool ready = search.worth && search.sums && seen &&
                 lossless_open_index(&search.index, (1 + follows) * area / (search.squares ? 4 : 12) + 1024) &&
                 lossless_key_tile(&search.index, job->samples, layout) &&
                 (!follows || lossless_key_source(&search.index, search.sources, FIRST_EARLIER, layout));
    if (ready) {
        weigh_pixels(&search, seen);
        list_latest(&search);
        for (int32_t y = 0; y < height && search.effort > 0; y++) {
            const uint8_t *worth = search.worth + y * width;
            for (int32_t x = 0; x < width; x++)
                if (worth[x] && worth[x] != TAKEN) visit(&search, x, y);
        }
        float whole = (float)max(worth_of(&search, 0, 0, width, height), 1);
        job->share /= whole, job->borrowed /= whole;
    }
    lossless_close_index(&search.index);
    free(search.worth);
    free(search.sums);
    free(seen);
    return ready ? NRQ_OK : NRQ_ERROR_MEMORY;
}
