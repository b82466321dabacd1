/* nrqdec IN.nrq OUT: a client of nrq.h, and of nothing else in the library. */
#include <inttypes.h>
#include <nrq.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "files.h"
#include "options.h"
#include "report.h"
#include "system.h"

enum { PAM_HEADER_BYTES = 128 };

static void check(nrq_error error, const char *name) {
    if (error) fail(STATUS_FAILED, name, "%s", nrq_error_message(error));
}

static void *allocate(uint64_t size, const char *name) {
    void *memory = size == (size_t)size ? malloc((size_t)size) : NULL;
    if (!memory) check(NRQ_ERROR_MEMORY, name);
    return memory;
}

static const char *needed_id(const nrq_info *info) { return *info->base_id ? info->base_id : info->codebook_id; }

static void require_codebook(nrq_error error, const nrq_decoder *decoder, const char *name) {
    const nrq_info *info = nrq_decoder_info(decoder);
    if (error == NRQ_ERROR_NEEDS_CODEBOOK)
        fail(STATUS_FAILED, name, "needs codebook %s; give that one with -c", needed_id(info));
}

static void print_info(const nrq_decoder *decoder) {
    static const char *const COLOURS[] = {[NRQ_GREY] = "grey", [NRQ_RGB] = "RGB", [NRQ_CMYK] = "CMYK"};
    static const char *const METADATA[] = {
        [NRQ_ICC] = "icc", [NRQ_EXIF] = "exif", [NRQ_XMP] = "xmp", [NRQ_PNG_COLOUR] = "png_colour", [NRQ_TEXT] = "text",
    };
    static const char *const EXTRAS[] = {"", " with alpha", " with a band"};
    const nrq_info *info = nrq_decoder_info(decoder);
    printf("method      %s\n", info->method);
    bool is_embedded = !info->needs_codebook || *info->base_id;
    if (*info->codebook_id) printf("codebook    %s%s\n", info->codebook_id, is_embedded ? " (embedded)" : "");
    if (info->plays) printf("plays       %" PRIu64 "\n", info->plays);
    if (info->dpi[0]) printf("dpi         %g x %g\n", info->dpi[0], info->dpi[1]);
    for (nrq_metadata kind = NRQ_ICC; kind <= NRQ_TEXT; kind++) {
        size_t size = METADATA[kind] ? nrq_decoder_metadata(decoder, kind).size : 0;
        if (size) printf("%-12s%zu bytes\n", METADATA[kind], size);
    }
    for (uint32_t number = 0; number < info->frames; number++) {
        const nrq_frame_info *frame = nrq_decoder_frame(decoder, number);
        printf("frame %-6" PRIu32 "%" PRIu32 " x %" PRIu32 ", %s%" PRIu32 "-bit %s%s", number, frame->width,
               frame->height, frame->is_signed ? "signed " : "", frame->depth, COLOURS[frame->colour],
               EXTRAS[frame->alpha + 2 * frame->has_band]);
        if (frame->duration[1]) printf(", %" PRIu64 "/%" PRIu64 " s", frame->duration[0], frame->duration[1]);
        if (frame->key_frame != number) printf(", from key frame %" PRIu32, frame->key_frame);
        putchar('\n');
    }
}

/* The size and kind of picture that a request gives. */
static nrq_frame_info picture_of(const nrq_decoder *decoder, const nrq_request *request, const char *name) {
    const nrq_frame_info *frame = nrq_decoder_frame(decoder, request->frame);
    if (!frame)
        fail(STATUS_FAILED, name, "has no frame %" PRIu32 "; its last is %" PRIu32, request->frame,
             nrq_decoder_info(decoder)->frames - 1);
    if ((uint64_t)request->x + request->width > frame->width || (uint64_t)request->y + request->height > frame->height)
        fail(STATUS_FAILED, name, "the crop reaches outside its %" PRIu32 " x %" PRIu32 " pixels", frame->width,
             frame->height);
    nrq_frame_info picture = *frame;
    if (request->width) picture.width = request->width, picture.height = request->height;
    if (request->format == NRQ_RGBA8)
        picture.colour = NRQ_RGB, picture.alpha = true, picture.channels = 4, picture.depth = 8;
    picture.has_band = frame->has_band && request->format != NRQ_RGBA8;
    return picture;
}

static nrq_bytes pam_header(const nrq_frame_info *picture, const char *name) {
    static const char *const TUPLES[] = {[NRQ_GREY] = "GRAYSCALE", [NRQ_RGB] = "RGB", [NRQ_CMYK] = "CMYK"};
    const char *tuple = picture->colour == NRQ_GREY && picture->depth == 1 ? "BLACKANDWHITE" : TUPLES[picture->colour];
    char *text = allocate(PAM_HEADER_BYTES, name);
    snprintf(text, PAM_HEADER_BYTES,
             "P7\nWIDTH %" PRIu32 "\nHEIGHT %" PRIu32 "\nDEPTH %" PRIu32 "\nMAXVAL %u\nTUPLTYPE %s%s\nENDHDR\n",
             picture->width, picture->height, picture->channels, (1u << picture->depth) - 1, tuple,
             picture->alpha      ? "_ALPHA"
             : picture->has_band ? "_BAND"
                                 : "");
    return (nrq_bytes){(uint8_t *)text, strlen(text)};
}

static void make_big_endian(uint16_t *samples, size_t count) {
    for (size_t i = 0; i < count; i++) memcpy(&samples[i], (uint8_t[]){samples[i] >> 8, samples[i] & 0xFF}, 2);
}

static nrq_bytes pam_raster(const nrq_decoder *decoder, nrq_history *history, nrq_request request,
                            const nrq_frame_info *picture, const char *name) {
    uint64_t samples = (uint64_t)picture->width * picture->height * picture->channels;
    uint64_t size = picture->depth > 8 ? 2 * samples : samples;
    request.pixels = allocate(size, name), request.size = (size_t)size;
    nrq_error error = history ? nrq_history_decode(history, &request) : nrq_decode(decoder, &request);
    const nrq_info *info = nrq_decoder_info(decoder);
    require_codebook(error, decoder, name);
    if (error == NRQ_ERROR_METHOD) fail(STATUS_FAILED, name, "%s: %s", info->method, nrq_error_message(error));
    check(error, name);
    if (picture->depth > 8) make_big_endian(request.pixels, (size_t)samples);
    return (nrq_bytes){request.pixels, request.size};
}

/* Decodes every frame before it writes any, so that not even a pipe gets a part. */
static void write_pam(const nrq_decoder *decoder, const Options *options, const char *name) {
    uint32_t count = options->one_frame ? 1 : nrq_decoder_info(decoder)->frames;
    Content content = {.pieces = allocate(2 * (uint64_t)count * sizeof(nrq_bytes), name)};
    nrq_history *history = NULL;
    if (count > 1) check(nrq_history_open(&history, decoder), name);
    nrq_request request = options->request;
    for (uint32_t i = 0; i < count; i++, request.frame++) {
        if (i) set_aside(&content);
        nrq_frame_info picture = picture_of(decoder, &request, name);
        content.pieces[content.count++] = pam_header(&picture, name);
        content.pieces[content.count++] = pam_raster(decoder, history, request, &picture, name);
    }
    nrq_history_close(history);
    write_output(options->output, &content, options->force);
    for (size_t i = 0; i < content.count; i++) free((void *)content.pieces[i].data);
    free(content.pieces);
    if (content.aside) fclose(content.aside);
}

static void write_jpeg(const nrq_decoder *decoder, const Options *options, const char *name) {
    const char *suffix = strrchr(options->output, '.');
    if (suffix && !strcasecmp(suffix, ".pam"))
        fail(STATUS_FAILED, name, "holds a JPEG file, which nrqdec restores but does not decode; name the output .jpg");
    if (options->one_frame || options->request.width || options->request.format != NRQ_AS_STORED)
        fail(STATUS_FAILED, name, "holds a JPEG file, which nrqdec restores whole, with no --frame, --crop or --rgba");
    nrq_jpeg *jpeg;
    nrq_bytes original;
    nrq_error error = nrq_jpeg_open(&jpeg, decoder);
    require_codebook(error, decoder, name);
    check(error, name);
    check(nrq_jpeg_finish(jpeg, &original), name);
    write_output(options->output, &(Content){.pieces = &original, .count = 1}, options->force);
    nrq_jpeg_close(jpeg);
}

static nrq_codebook *open_codebook(nrq_bytes file, const char *name) {
    nrq_codebook *codebook;
    nrq_error error = nrq_codebook_open(&codebook, file.data, file.size);
    char base_id[sizeof (nrq_info){0}.base_id];
    if (error == NRQ_ERROR_NEEDS_CODEBOOK && !nrq_codebook_base_id(base_id, file.data, file.size))
        fail(STATUS_FAILED, name, "builds on codebook %s, which this nrqdec does not have", base_id);
    check(error, name);
    return codebook;
}

/* Gives the decoder the codebook that it needs, from `file` or built in. If neither fits, decoding will say so. */
static nrq_codebook *attach_codebook(nrq_decoder *decoder, const char *name, nrq_bytes file, const char *file_name) {
    const nrq_info *info = nrq_decoder_info(decoder);
    if (!info->needs_codebook) return NULL;
    nrq_codebook *codebook = file_name ? open_codebook(file, file_name) : NULL;
    if (!codebook || strcmp(nrq_codebook_id(codebook), needed_id(info))) {
        nrq_codebook_close(codebook);
        nrq_error error = nrq_codebook_open_builtin(&codebook, needed_id(info));
        if (error == NRQ_ERROR_NEEDS_CODEBOOK) return NULL;
        check(error, name);
    }
    check(nrq_decoder_use_codebook(decoder, codebook), name);
    return codebook;
}

/* Reads no more than a preview needs. Without one, the frames serve instead. */
static nrq_decoder *open_decoder(Input *input, Options *options) {
    nrq_decoder *decoder = NULL;
    nrq_error error = options->preview ? NRQ_ERROR_NEEDS_MORE : NRQ_ERROR_NO_PREVIEW;
    for (nrq_preview preview = {0}; error == NRQ_ERROR_NEEDS_MORE && read_up_to(input, preview.size);)
        error = nrq_decoder_open_preview(&decoder, &preview, input->data, input->size, &options->settings);
    if (error == NRQ_ERROR_NEEDS_MORE || error == NRQ_ERROR_NO_PREVIEW) {
        read_up_to(input, SIZE_MAX);
        error = nrq_decoder_open(&decoder, input->data, input->size, &options->settings);
        if (!error && options->preview && !nrq_decoder_info(decoder)->is_jpeg) options->one_frame = true;
    }
    if (error == NRQ_ERROR_TOO_MANY_PIXELS)
        fail(STATUS_FAILED, input->name, "%s; --max-pixels raises it", nrq_error_message(error));
    check(error, input->name);
    return decoder;
}

static void print_preview(const Input *input) {
    nrq_decoder *decoder;
    nrq_preview preview;
    if (nrq_decoder_open_preview(&decoder, &preview, input->data, input->size, NULL)) return;
    const nrq_frame_info *frame = nrq_decoder_frame(decoder, 0);
    printf("preview     %" PRIu32 " x %" PRIu32 ", in the first %zu bytes\n", frame->width, frame->height,
           preview.size);
    nrq_decoder_close(decoder);
}

int main(int count, char **arguments) {
    arguments = start_program(&count, arguments);
    Options options = parse_options(count, arguments);
    if (!options.info)
        check_output(options.output, (const char *[]){options.input, options.codebook, NULL}, options.force);
    Input input = open_input(options.input);
    const char *name = input.name;
    nrq_bytes codebook_file = options.codebook ? read_input(options.codebook) : (nrq_bytes){0};

    nrq_decoder *decoder = open_decoder(&input, &options);
    fclose(input.stream);
    nrq_codebook *codebook = NULL;
    if (options.info) {
        print_info(decoder);
        print_preview(&input);
        if (fflush(stdout) || ferror(stdout)) fail(STATUS_FAILED, "standard output", "cannot be written");
    } else {
        codebook = attach_codebook(decoder, name, codebook_file, options.codebook);
        (nrq_decoder_info(decoder)->is_jpeg ? write_jpeg : write_pam)(decoder, &options, name);
    }
    nrq_decoder_close(decoder);
    nrq_codebook_close(codebook);
    free((void *)codebook_file.data);
    free(input.data);
    return EXIT_SUCCESS;
}
