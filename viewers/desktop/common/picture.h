/* An open .nrq file, or its preview, with all that it takes to decode it. Every host starts from here. */
#pragma once

#include <nrq.h>

#ifdef __cplusplus
extern "C" {
#endif

#include "codebooks.h"

#define PICTURE_MAGIC "\x89NRQ"

enum { MAX_FILE_BYTES = 1 << 30 };

typedef struct {
    int width, height;
} Size;

/* All zeros is a closed picture. The limit on pixels is the library's default. */
typedef struct {
    nrq_bytes file;
    nrq_decoder *decoder;
    nrq_preview preview; /* if this is one */
    Codebooks codebooks; /* looked for only when pixels are wanted */
    nrq_history *history;
    nrq_jpeg *jpeg;
    char explanation[128];
} Picture;

/* The bytes must outlive the picture. After an error there is nothing to close. */
nrq_error picture_open(Picture *picture, nrq_bytes file);
void picture_close(Picture *picture);

/* After NRQ_ERROR_NEEDS_MORE, `preview->preview.size` is how long a start to try next. */
nrq_error picture_open_preview(Picture *preview, nrq_bytes start);

/* Whether `wanted` is a reduction of the first frame that the preview has enough pixels for. */
bool preview_suffices(const Picture *preview, Size wanted);

/* Opens the preview if it can stand in for the first frame at that size. It never does in an animation. */
bool picture_open_stand_in(Picture *preview, const Picture *whole, Size wanted);

nrq_error picture_decode(Picture *picture, const nrq_request *request);

/* `jpeg` belongs to the picture. Call it once. */
nrq_error picture_restore_jpeg(Picture *picture, nrq_bytes *jpeg);

/* The limit on pixels was checked against the frame's header, so a JPEG of any other size must not be decoded. */
bool picture_admits_jpeg(const Picture *picture, Size stored);

/* One line to follow a file's name, good until the picture is closed. */
const char *picture_explain(Picture *picture, nrq_error error);

Size picture_size(const Picture *picture, uint32_t frame);

/* Frames of one size, with durations. Any others are pages. */
bool picture_is_animation(const Picture *picture);
int picture_milliseconds(const Picture *picture, uint32_t frame);

/* The ICC profile, if it describes grey or RGB samples as `colour` says; otherwise empty. */
nrq_bytes picture_profile(const Picture *picture, nrq_colour colour);

#ifdef __cplusplus
}
#endif
