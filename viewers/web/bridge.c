/* nrq.h for JavaScript, which then knows no structure's layout. One file is open at a time.
 *
 * Each export returns an nrq_error, and leaves its results in a list of doubles. Those hold an address above 2 GB
 * without a sign, as they do a size that does not fit in 32 bits. */
#include <nrq.h>
#include <stdlib.h>
#include <string.h>

#define EXPORT(name) __attribute__((export_name(#name))) nrq_error web_##name
#define GIVE(...) memcpy(results, (double[]){__VA_ARGS__}, sizeof((double[]){__VA_ARGS__}))
#define ADDRESS(pointer) (uintptr_t)(pointer)

static double results[12];

static struct {
    nrq_decoder *decoder;
    nrq_history *history;
    nrq_jpeg *jpeg;
    void *data, *pixels;
} file;

__attribute__((export_name("results"))) const double *web_results(void) { return results; }

static void *allocate(double size) { return size < SIZE_MAX ? malloc((size_t)size + 1) : NULL; }

EXPORT(allocate)(double size) {
    void *memory = allocate(size);
    GIVE(ADDRESS(memory));
    return memory ? NRQ_OK : NRQ_ERROR_MEMORY;
}

EXPORT(release)(void *memory) { return free(memory), NRQ_OK; }

EXPORT(message)(nrq_error error) { return GIVE(ADDRESS(nrq_error_message(error))), NRQ_OK; }

/* ---- Codebooks, which last as long as the instance ---- */

EXPORT(codebook_base)(const void *data, size_t size) {
    static char id[17];
    GIVE(ADDRESS(id));
    return nrq_codebook_base_id(id, data, size);
}

EXPORT(codebook_open)(const void *data, size_t size, const nrq_codebook *base) {
    nrq_codebook *codebook;
    nrq_error error = nrq_codebook_open_on_base(&codebook, data, size, base);
    GIVE(ADDRESS(codebook));
    return error;
}

EXPORT(use_codebook)(const nrq_codebook *codebook) { return nrq_decoder_use_codebook(file.decoder, codebook); }

/* ---- The file ---- */

/* Takes over `data`. `close` must follow, even after an error. */
EXPORT(open)(void *data, size_t size, double max_pixels, bool as_preview) {
    nrq_settings settings = {.max_pixels = (uint64_t)max_pixels};
    nrq_preview preview = {0};
    file.data = data;
    nrq_error error = as_preview ? nrq_decoder_open_preview(&file.decoder, &preview, data, size, &settings)
                                 : nrq_decoder_open(&file.decoder, data, size, &settings);
    GIVE(preview.size, preview.full_width, preview.full_height);
    return error;
}

EXPORT(close)(void) {
    nrq_jpeg_close(file.jpeg), nrq_history_close(file.history), nrq_decoder_close(file.decoder);
    free(file.pixels), free(file.data);
    memset(&file, 0, sizeof file);
    return NRQ_OK;
}

EXPORT(info)(void) {
    const nrq_info *info = nrq_decoder_info(file.decoder);
    GIVE(ADDRESS(info->method), ADDRESS(info->codebook_id), ADDRESS(info->base_id), info->needs_codebook, info->frames,
         info->plays, info->dpi[0], info->dpi[1]);
    return NRQ_OK;
}

EXPORT(frame)(uint32_t number) {
    const nrq_frame_info *frame = nrq_decoder_frame(file.decoder, number);
    if (!frame) return NRQ_ERROR_ARGUMENT;
    GIVE(frame->width, frame->height, frame->colour, frame->channels, frame->depth, frame->alpha, frame->is_signed,
         frame->tiles, frame->duration[0], frame->duration[1], frame->key_frame);
    return NRQ_OK;
}

EXPORT(metadata)(nrq_metadata kind) {
    nrq_bytes content = nrq_decoder_metadata(file.decoder, kind);
    return GIVE(ADDRESS(content.data), content.size), NRQ_OK;
}

/* Gives whether there was one, its key, its value, and the rest. */
EXPORT(next_entry)(const uint8_t *data, size_t size) {
    nrq_bytes rest = {data, size}, key = {0}, value = {0};
    bool found = nrq_next_entry(&rest, &key, &value);
    GIVE(found, ADDRESS(key.data), key.size, ADDRESS(value.data), value.size, ADDRESS(rest.data), rest.size);
    return NRQ_OK;
}

/* The pixels last until the next call. */
EXPORT(decode)(uint32_t frame, nrq_format format, double size) {
    free(file.pixels);
    if (!(file.pixels = allocate(size))) return NRQ_ERROR_MEMORY;
    nrq_request request = {.frame = frame, .format = format, .pixels = file.pixels, .size = (size_t)size};
    GIVE(ADDRESS(file.pixels));
    return file.history ? nrq_history_decode(file.history, &request) : nrq_decode(file.decoder, &request);
}

EXPORT(keep_history)(void) { return file.history ? NRQ_OK : nrq_history_open(&file.history, file.decoder); }

EXPORT(restore_jpeg)(void) {
    nrq_bytes jpeg = {0};
    nrq_error error = file.jpeg ? NRQ_OK : nrq_jpeg_open(&file.jpeg, file.decoder);
    if (!error) error = nrq_jpeg_finish(file.jpeg, &jpeg);
    GIVE(ADDRESS(jpeg.data), jpeg.size);
    return error;
}
