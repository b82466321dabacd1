/* Uses what nrqdec does not of nrq.h, on the file that comes on standard input.
 *
 *     client metadata                        each kind, and each entry, in hexadecimal
 *     client tiles FORMAT X Y W H STRIDE     the buffer, after a thread for each tile has written to it
 *     client play FRAME...                   each as RGBA, after a thread for each tile has used one history
 *     client codebooks FILE...               the first frame as RGBA, with these opened each on the one before
 *     client bands                           the JPEG, after a thread for each band has decoded it
 *     client stack PORTABLE                  the bytes of stack that opening and decoding took
 */
#define _POSIX_C_SOURCE 200809L
#include <nrq.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { UNTOUCHED = 0xA5, STACK_BYTES = 1 << 19, PAGE_BYTES = 1 << 16, MAX_THREADS = 64 };

static uint8_t file[1 << 22], pixels[1 << 22];
static size_t file_size;
static nrq_settings settings;
static nrq_request request = {.pixels = pixels, .size = sizeof pixels};
static nrq_decoder *decoder;
static nrq_history *history;
static nrq_jpeg *jpeg;

static void check(int error) {
    if (error) fprintf(stderr, "error %d\n", error), exit(EXIT_FAILURE);
}

static void open_file(void) {
    check(nrq_decoder_open(&decoder, file, file_size, &settings));
    if (!nrq_decoder_info(decoder)->needs_codebook) return;
    nrq_codebook *codebook;
    check(nrq_codebook_open_builtin(&codebook, nrq_decoder_info(decoder)->codebook_id));
    check(nrq_decoder_use_codebook(decoder, codebook));
}

static void print_hex(nrq_bytes bytes) {
    putchar(' ');
    for (size_t i = 0; i < bytes.size; i++) printf("%02x", bytes.data[i]);
}

static void print_metadata(void) {
    open_file();
    for (nrq_metadata kind = NRQ_ICC; kind <= NRQ_TEXT; kind += 2) {
        nrq_bytes content = nrq_decoder_metadata(decoder, kind), key, value;
        if (kind < NRQ_PNG_COLOUR)
            print_hex(content);
        else
            while (nrq_next_entry(&content, &key, &value)) print_hex(key), print_hex(value);
        putchar('\n');
    }
    printf("%a %a\n", nrq_decoder_info(decoder)->dpi[0], nrq_decoder_info(decoder)->dpi[1]);
}

static void on_threads(void *work(void *), uintptr_t count) {
    pthread_t threads[MAX_THREADS];
    check(count > MAX_THREADS);
    for (uintptr_t i = count; i--;) check(pthread_create(&threads[i], NULL, work, (void *)i));
    for (uintptr_t i = 0; i < count; i++) check(pthread_join(threads[i], NULL));
}

static void *decode_tile(void *tile) {
    check(nrq_decode_tile(decoder, &request, (uint32_t)(uintptr_t)tile));
    return NULL;
}

static void print_tiles(char **numbers) {
    open_file();
    request.format = atoi(numbers[0]), request.x = atoi(numbers[1]), request.y = atoi(numbers[2]);
    request.width = atoi(numbers[3]), request.height = atoi(numbers[4]), request.stride = atoi(numbers[5]);
    request.size = request.stride * request.height;
    memset(pixels, UNTOUCHED, sizeof pixels);
    on_threads(decode_tile, nrq_decoder_frame(decoder, 0)->tiles);
    fwrite(pixels, 1, request.size + request.stride, stdout);
}

static void *play_tile(void *tile) {
    check(nrq_history_decode_tile(history, &request, (uint32_t)(uintptr_t)tile));
    return NULL;
}

static void print_frame(uint32_t number) {
    const nrq_frame_info *frame = nrq_decoder_frame(decoder, number);
    request.frame = number, request.format = NRQ_RGBA8;
    if (!history) check(nrq_history_open(&history, decoder));
    on_threads(play_tile, frame->tiles);
    fwrite(pixels, 4, (size_t)frame->width * frame->height, stdout);
}

static void print_played(char **numbers) {
    open_file();
    while (*numbers) print_frame((uint32_t)atoi(*numbers++));
}

static void print_with_codebooks(char **paths) {
    nrq_codebook *codebook = NULL;
    for (; *paths; paths++) {
        FILE *stream = fopen(*paths, "rb");
        uint8_t *data = malloc(sizeof file);
        check(!stream || !data);
        size_t size = fread(data, 1, sizeof file, stream);
        char base_id[17];
        check(nrq_codebook_base_id(base_id, data, size) || strcmp(base_id, codebook ? nrq_codebook_id(codebook) : ""));
        check(nrq_codebook_open_on_base(&codebook, data, size, codebook));
    }
    check(nrq_decoder_open(&decoder, file, file_size, NULL) || nrq_decoder_use_codebook(decoder, codebook));
    print_frame(0);
}

static void *decode_band(void *band) {
    check(nrq_jpeg_decode_band(jpeg, (uint32_t)(uintptr_t)band));
    return NULL;
}

static void print_bands(void) {
    open_file();
    check(nrq_decode(decoder, &request) != NRQ_ERROR_IS_JPEG || nrq_jpeg_open(&jpeg, decoder));
    on_threads(decode_band, nrq_jpeg_bands(jpeg));
    nrq_bytes original;
    check(nrq_jpeg_finish(jpeg, &original));
    fwrite(original.data, 1, original.size, stdout);
}

static void *open_and_decode(void *unused) {
    open_file();
    request.format = NRQ_RGBA8;
    if (nrq_decoder_info(decoder)->is_jpeg)
        check(nrq_jpeg_open(&jpeg, decoder) || nrq_jpeg_finish(jpeg, &(nrq_bytes){0}));
    else
        check(nrq_decode(decoder, &request));
    return unused;
}

static void print_stack(void) {
    uint8_t *stack = aligned_alloc(PAGE_BYTES, STACK_BYTES);
    check(!stack);
    memset(stack, UNTOUCHED, STACK_BYTES);
    pthread_attr_t attributes;
    pthread_t thread;
    check(pthread_attr_init(&attributes) || pthread_attr_setstack(&attributes, stack, STACK_BYTES));
    check(pthread_create(&thread, &attributes, open_and_decode, NULL) || pthread_join(thread, NULL));
    size_t spare = 0;
    while (stack[spare] == UNTOUCHED) spare++;
    printf("%zu\n", STACK_BYTES - spare);
}

int main(int count, char **arguments) {
    file_size = fread(file, 1, sizeof file, stdin);
    if (count == 2 && !strcmp(arguments[1], "metadata"))
        print_metadata();
    else if (count == 8 && !strcmp(arguments[1], "tiles"))
        print_tiles(arguments + 2);
    else if (count > 2 && !strcmp(arguments[1], "play"))
        print_played(arguments + 2);
    else if (count > 2 && !strcmp(arguments[1], "codebooks"))
        print_with_codebooks(arguments + 2);
    else if (count == 2 && !strcmp(arguments[1], "bands"))
        print_bands();
    else if (count == 3 && !strcmp(arguments[1], "stack"))
        settings.portable = atoi(arguments[2]), print_stack();
    else
        return EXIT_FAILURE;
}
