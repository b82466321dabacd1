/* A parsed .nrq file (formats/container.md). */
#ifndef NRQ_CONTAINER_H
#define NRQ_CONTAINER_H

#include "codebook.h"

enum { TILE_UNIT = 64 }; /* tiles start on multiples of this */

enum {
    SECTION_PADDING = 0,
    SECTION_FRAME = 1,
    SECTION_PLAYS = 2,
    SECTION_CODEBOOK = 3,
    SECTION_DPI = 14, /* the last of the metadata, whose other types are those of nrq_metadata */
    SECTION_TYPES,
    SECTION_PAGES = 24,   /* never a reason to reject a file */
    SECTION_PREVIEW = 28, /* nor is this */
};

enum { MAX_SIDE = 1 << 24, MAX_METADATA_BYTES = 1 << 26, MAX_TILES_IN_RUN = 256, MAX_GROUPS = 3 };

typedef enum { TAKES_PLANE, TAKES_COLOUR, TAKES_CHANNELS } Takes;
typedef enum { CODEBOOK_NEVER, CODEBOOK_OPTIONAL, CODEBOOK_ALWAYS } CodebookUse;

/* A row of the table in formats/README.md. */
typedef struct {
    char name[12];
    Takes takes;
    uint32_t tile_side;
    CodebookUse codebook;
} Method;

/* Channels that are coded together ("Parts"). */
typedef struct {
    int first, count;
    bool is_alpha; /* and so coded in a way of its own ("Alpha") */
} Group;

typedef struct {
    nrq_frame_info info;
    uint32_t columns, rows, parts;
    int32_t low, high;
    uint8_t sample_format;
    bool follows; /* the frame before it, in a run */
    int group_count;
    Group groups[MAX_GROUPS];
    Reader body;         /* at the first payload */
    nrq_bytes *payloads; /* [tile][part] */
} Frame;

struct nrq_decoder {
    nrq_info info;
    nrq_settings settings;
    size_t file_size;
    uint64_t method_id;
    int section_count;
    Cost allowed; /* what the limits leave after the frames */
    Frame *frames;
    nrq_bytes *payloads; /* of all frames */
    Unpacked sections[SECTION_TYPES];
    nrq_codebook *embedded;
    const nrq_codebook *codebook;
};

static inline uint32_t tile_units(uint32_t length) { return (length + TILE_UNIT - 1) / TILE_UNIT; }

/* Where tile `index` of `count` starts along a side ("Tiles"). */
static inline uint32_t tile_edge(uint32_t length, uint32_t count, uint32_t index) {
    uint32_t edge = TILE_UNIT * (uint32_t)((uint64_t)index * tile_units(length) / count);
    return edge < length ? edge : length;
}

static inline uint64_t padded_samples(const nrq_frame_info *info) {
    return (uint64_t)TILE_UNIT * TILE_UNIT * tile_units(info->width) * tile_units(info->height) * info->channels;
}

static inline int sample_bytes(const nrq_frame_info *info) { return info->depth > 8 ? 2 : 1; }

static inline Pixels packed_pixels(void *data, int width, int channels, int bytes) {
    return (Pixels){data, (int64_t)width * channels * bytes, channels * bytes, bytes, bytes};
}

/* Fills in what a `sample_format` says. False if it is a reserved one. */
bool take_sample_format(nrq_frame_info *info, int format);

/* Takes a cost off what is allowed, if that is enough. */
nrq_error spend(Cost *allowed, Cost cost);

/* Fills in `frames`, each of which has its `body`, and `payloads`. */
nrq_error read_frames(nrq_decoder *decoder, const Method *method);

/* `bodies` is by type, with NULL data for a section that is absent. */
nrq_error read_metadata(nrq_decoder *decoder, const nrq_bytes bodies[SECTION_TYPES]);

/* After `read_frames`. An invalid section counts as absent. */
nrq_error read_pages(nrq_decoder *decoder, nrq_bytes body);

#endif
