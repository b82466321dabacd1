#include "picture.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "parallel.h"

/* GIFs with next to no delay count on being slowed down, as browsers do it. */
enum { HASTY_MILLISECONDS = 10, SLOWED_MILLISECONDS = 100 };
enum { ICC_HEADER_BYTES = 128, ICC_COLOUR_SPACE_OFFSET = 16 };

nrq_error picture_open(Picture *picture, nrq_bytes file) {
    *picture = (Picture){.file = file};
    return nrq_decoder_open(&picture->decoder, file.data, file.size, NULL);
}

nrq_error picture_open_preview(Picture *preview, nrq_bytes start) {
    *preview = (Picture){.file = start};
    return nrq_decoder_open_preview(&preview->decoder, &preview->preview, start.data, start.size, NULL);
}

void picture_close(Picture *picture) {
    nrq_jpeg_close(picture->jpeg);
    nrq_history_close(picture->history);
    nrq_decoder_close(picture->decoder);
    codebooks_close(&picture->codebooks);
    *picture = (Picture){0};
}

static Size full_size(const Picture *preview) {
    return (Size){(int)preview->preview.full_width, (int)preview->preview.full_height};
}

static bool is_same(Size a, Size b) { return a.width == b.width && a.height == b.height; }

bool preview_suffices(const Picture *preview, Size wanted) {
    Size own = picture_size(preview, 0), full = full_size(preview);
    bool is_reduction = wanted.width < full.width || wanted.height < full.height;
    /* The caller may have rounded one side the other way. */
    int short_across = wanted.width - own.width, short_down = wanted.height - own.height;
    return is_reduction && ((short_across <= 0 && short_down <= 1) || (short_across <= 1 && short_down <= 0));
}

bool picture_open_stand_in(Picture *preview, const Picture *whole, Size wanted) {
    if (picture_is_animation(whole) || picture_open_preview(preview, whole->file)) return false;
    if (is_same(full_size(preview), picture_size(whole, 0)) && preview_suffices(preview, wanted)) return true;
    picture_close(preview);
    return false;
}

typedef struct {
    const Picture *picture;
    const nrq_request *request;
} Decoding;

static nrq_error decode_tile(void *context, uint32_t tile) {
    const Decoding *decoding = context;
    const Picture *picture = decoding->picture;
    return picture->history ? nrq_history_decode_tile(picture->history, decoding->request, tile)
                            : nrq_decode_tile(picture->decoder, decoding->request, tile);
}

nrq_error picture_decode(Picture *picture, const nrq_request *request) {
    nrq_error error = NRQ_OK;
    if (!picture->history && nrq_decoder_info(picture->decoder)->frames > 1)
        if ((error = nrq_history_open(&picture->history, picture->decoder))) return error;
    Decoding decoding = {picture, request};
    uint32_t tiles = nrq_decoder_frame(picture->decoder, request->frame)->tiles;
    /* Asking first spares a search for the codebook of a method that the library lacks. */
    error = run_in_parallel(decode_tile, &decoding, tiles);
    if (error != NRQ_ERROR_NEEDS_CODEBOOK) return error;
    error = codebooks_supply(&picture->codebooks, picture->decoder);
    return error ? error : run_in_parallel(decode_tile, &decoding, tiles);
}

static nrq_error decode_band(void *jpeg, uint32_t band) { return nrq_jpeg_decode_band(jpeg, band); }

nrq_error picture_restore_jpeg(Picture *picture, nrq_bytes *jpeg) {
    nrq_error error = NRQ_OK;
    if (nrq_decoder_info(picture->decoder)->needs_codebook)
        error = codebooks_supply(&picture->codebooks, picture->decoder);
    if (!error) error = nrq_jpeg_open(&picture->jpeg, picture->decoder);
    if (!error) error = run_in_parallel(decode_band, picture->jpeg, nrq_jpeg_bands(picture->jpeg));
    return error ? error : nrq_jpeg_finish(picture->jpeg, jpeg);
}

bool picture_admits_jpeg(const Picture *picture, Size stored) {
    Size upright = picture_size(picture, 0);
    return is_same(stored, upright) || is_same(stored, (Size){upright.height, upright.width});
}

const char *picture_explain(Picture *picture, nrq_error error) {
    if (error != NRQ_ERROR_NEEDS_CODEBOOK || !*picture->codebooks.wanted) return nrq_error_message(error);
    snprintf(picture->explanation, sizeof picture->explanation,
             "needs codebook %s, and no folder in NRQ_CODEBOOK_PATH has a good copy", picture->codebooks.wanted);
    return picture->explanation;
}

Size picture_size(const Picture *picture, uint32_t frame) {
    const nrq_frame_info *info = nrq_decoder_frame(picture->decoder, frame);
    return (Size){(int)info->width, (int)info->height};
}

bool picture_is_animation(const Picture *picture) {
    const nrq_info *info = nrq_decoder_info(picture->decoder);
    for (uint32_t frame = 0; frame < info->frames; frame++)
        if (!nrq_decoder_frame(picture->decoder, frame)->duration[1] ||
            !is_same(picture_size(picture, frame), picture_size(picture, 0)))
            return false;
    return info->frames > 1 && !info->is_jpeg;
}

int picture_milliseconds(const Picture *picture, uint32_t frame) {
    const uint64_t *duration = nrq_decoder_frame(picture->decoder, frame)->duration;
    double milliseconds = 1000.0 * (double)duration[0] / (double)duration[1];
    if (milliseconds <= HASTY_MILLISECONDS) return SLOWED_MILLISECONDS;
    return milliseconds < INT_MAX - 1 ? (int)(milliseconds + 0.5) : INT_MAX;
}

nrq_bytes picture_profile(const Picture *picture, nrq_colour colour) {
    nrq_bytes profile = nrq_decoder_metadata(picture->decoder, NRQ_ICC);
    bool suits = colour != NRQ_CMYK && profile.size >= ICC_HEADER_BYTES &&
                 !memcmp(profile.data + ICC_COLOUR_SPACE_OFFSET, colour == NRQ_GREY ? "GRAY" : "RGB ", 4);
    return suits ? profile : (nrq_bytes){0};
}
