/* Decodes each file named, once for every allocation that this takes, with that one failing. Each must give
 * NRQ_ERROR_MEMORY and leave nothing allocated. The linker's --wrap sends the library's calls here. */
#include "support.h"

enum { NONE = -1, BASE = 1 /* in CODEBOOKS */ };

static const char *const CODEBOOKS[] = {MIXTURE_V1_CODEBOOK, MIXTURE_CODEBOOK, JPEG_CODEBOOK, SHEETS_CODEBOOK};
static nrq_codebook *codebooks[COUNT(CODEBOOKS)];
static int requests, failing = NONE, live;

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *memory, size_t size);
void __real_free(void *memory);

static bool fails(void) { return requests++ == failing; }

static void *counted(void *memory) {
    live += memory != NULL;
    return memory;
}

void *__wrap_malloc(size_t size) { return fails() ? NULL : counted(__real_malloc(size)); }
void *__wrap_calloc(size_t count, size_t size) { return fails() ? NULL : counted(__real_calloc(count, size)); }

void *__wrap_realloc(void *memory, size_t size) {
    return !memory ? __wrap_malloc(size) : fails() ? NULL : __real_realloc(memory, size);
}

void __wrap_free(void *memory) {
    live -= memory != NULL;
    __real_free(memory);
}

/* As RGBA, which for most files takes a buffer of the library's own. */
static nrq_error decode_frame(const nrq_decoder *decoder, nrq_history *history, uint32_t frame) {
    const nrq_frame_info *info = nrq_decoder_frame(decoder, frame);
    nrq_request request = {.frame = frame, .format = NRQ_RGBA8, .size = (size_t)4 * info->width * info->height};
    request.pixels = __real_malloc(request.size);
    nrq_error error = history ? nrq_history_decode(history, &request) : nrq_decode(decoder, &request);
    __real_free(request.pixels);
    return error;
}

static nrq_error restore_jpeg(const nrq_decoder *decoder) {
    nrq_jpeg *jpeg;
    nrq_error error = nrq_jpeg_open(&jpeg, decoder);
    REQUIRE(!error == !!jpeg);
    if (!error) error = nrq_jpeg_finish(jpeg, &(nrq_bytes){0});
    nrq_jpeg_close(jpeg);
    return error;
}

/* In order, and then the last from its key frame. */
static nrq_error decode_frames(const nrq_decoder *decoder) {
    uint32_t frames = nrq_decoder_info(decoder)->frames;
    nrq_history *history = NULL;
    nrq_error error = frames > 1 ? nrq_history_open(&history, decoder) : NRQ_OK;
    for (uint32_t frame = 0; history && !error && frame < frames; frame++)
        error = decode_frame(decoder, history, frame);
    nrq_history_close(history);
    return error ? error : decode_frame(decoder, NULL, frames - 1);
}

static nrq_error decode_file(nrq_bytes file) {
    nrq_decoder *decoder;
    nrq_error error = nrq_decoder_open(&decoder, file.data, file.size, NULL);
    REQUIRE(!error == !!decoder);
    for (int i = 0; !error && nrq_decoder_info(decoder)->needs_codebook && i < COUNT(codebooks); i++)
        if (is_needed(codebooks[i], decoder)) error = nrq_decoder_use_codebook(decoder, codebooks[i]);
    if (!error) error = (nrq_decoder_info(decoder)->is_jpeg ? restore_jpeg : decode_frames)(decoder);
    nrq_decoder_close(decoder);
    return error;
}

static nrq_error open_codebook(nrq_bytes file) {
    nrq_codebook *codebook;
    nrq_error error = nrq_codebook_open_on_base(&codebook, file.data, file.size, codebooks[BASE]);
    REQUIRE(!error == !!codebook);
    nrq_codebook_close(codebook);
    return error;
}

typedef nrq_error Task(nrq_bytes file);

/* Returns how many allocations there were to fail. */
static int fail_each(const char *name, Task *task, nrq_bytes file) {
    for (int number = 0;; number++) {
        int live_before = live;
        requests = 0, failing = number;
        nrq_error error = task(file);
        failing = NONE;
        bool failed = requests > number;
        if (error != (failed ? NRQ_ERROR_MEMORY : NRQ_OK) || live != live_before) {
            fprintf(stderr, "%s, failing allocation %d of %d: %s, with %d left allocated\n", name, number + 1, requests,
                    nrq_error_message(error), live - live_before);
            exit(1);
        }
        if (!failed) return number;
    }
}

int main(int argc, char **argv) {
    nrq_bytes codebook_files[COUNT(CODEBOOKS)];
    int total = 0;
    for (int i = 0; i < COUNT(CODEBOOKS); i++) {
        nrq_bytes file = codebook_files[i] = load_file(CODEBOOKS[i]);
        REQUIRE(!nrq_codebook_open_on_base(&codebooks[i], file.data, file.size, codebooks[BASE]));
        uint8_t *shifted = allocate(file.size + 1); /* a misaligned codebook is copied */
        total +=
            fail_each(CODEBOOKS[i], open_codebook, (nrq_bytes){memcpy(shifted + 1, file.data, file.size), file.size});
        free(shifted);
    }
    REQUIRE(total && argc > 1);
    for (int i = 1; i < argc; i++) {
        nrq_bytes file = load_file(argv[i]);
        total += fail_each(argv[i], decode_file, file);
        free((void *)file.data);
    }
    printf("%d allocations failed in turn, over %d files and the codebooks: ok\n", total, argc - 1);
    for (int i = COUNT(CODEBOOKS); i--;) nrq_codebook_close(codebooks[i]), free((void *)codebook_files[i].data);
    return 0;
}
