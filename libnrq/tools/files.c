#define _XOPEN_SOURCE 700
#define _FILE_OFFSET_BITS 64
#include "files.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "report.h"
#include "system.h"

enum { FIRST_CAPACITY = 1 << 16 };

static bool is_standard(const char *path) { return !strcmp(path, "-"); }

static const char *input_name(const char *path) { return is_standard(path) ? "standard input" : path; }

static const char *output_name(const char *path) { return is_standard(path) ? "standard output" : path; }

static _Noreturn void fail_with(int error, const char *name) {
    fail(STATUS_FAILED, name, "%s", error == EEXIST ? "exists already; -f overwrites it" : strerror(error));
}

Input open_input(const char *path) {
    FILE *stream = is_standard(path) ? stdin : open_to_read(path);
    if (!stream) fail_with(errno, path);
    if (is_terminal(stream)) fail(STATUS_FAILED, input_name(path), "is a terminal");
    return (Input){.name = input_name(path), .stream = stream};
}

bool read_up_to(Input *input, size_t size) {
    while (input->size < size && !feof(input->stream)) {
        size_t growth = input->size < FIRST_CAPACITY ? FIRST_CAPACITY : input->size;
        if (growth > size - input->size) growth = size - input->size;
        if (!(input->data = realloc(input->data, input->size + growth))) fail_with(ENOMEM, input->name);
        input->size += fread(input->data + input->size, 1, growth, input->stream);
        if (ferror(input->stream)) fail_with(errno, input->name);
    }
    return input->size >= size;
}

nrq_bytes read_input(const char *path) {
    Input input = open_input(path);
    read_up_to(&input, SIZE_MAX);
    fclose(input.stream);
    return (nrq_bytes){input.data, input.size};
}

static FileStatus status_of(const char *path, FILE *standard) {
    return is_standard(path) ? status_of_stream(standard) : status_of_path(path);
}

void check_output(const char *path, const char *const *inputs, bool force) {
    if (is_standard(path) && is_terminal(stdout)) fail(STATUS_FAILED, output_name(path), "is a terminal");
    FileStatus output = status_of(path, stdout);
    if (output.kind == FOLDER) fail_with(EISDIR, path);
    if (output.kind != REGULAR_FILE) return;
    for (; *inputs; inputs++) {
        FileStatus input = status_of(*inputs, stdin);
        if (input.kind == REGULAR_FILE && input.device == output.device && input.number == output.number)
            fail(STATUS_FAILED, output_name(path), "is also an input");
    }
    if (!force && !is_standard(path)) fail_with(EEXIST, path);
}

/* Pieces that do not fit are cut off again, and stay in memory. */
void set_aside(Content *content) {
    if (content->stays || (!content->aside && !(content->aside = open_temporary()))) return;
    int descriptor = fileno(content->aside);
    off_t start = lseek(descriptor, 0, SEEK_END);
    for (const nrq_bytes *piece = content->pieces; piece < content->pieces + content->count; piece++)
        if (write(descriptor, piece->data, piece->size) != (ssize_t)piece->size) {
            if (ftruncate(descriptor, start)) fail_with(errno, "a temporary file");
            content->stays = true;
            return;
        }
    while (content->count) free((void *)content->pieces[--content->count].data);
}

static bool copy_stream(FILE *from, FILE *to) {
    char buffer[FIRST_CAPACITY];
    rewind(from);
    for (size_t size; (size = fread(buffer, 1, sizeof buffer, from));)
        if (fwrite(buffer, 1, size, to) < size) return false;
    return !ferror(from);
}

static int write_and_close(FILE *file, const void *given) {
    const Content *content = given;
    int error = !content->aside || copy_stream(content->aside, file) ? 0 : errno;
    for (const nrq_bytes *piece = content->pieces; piece < content->pieces + content->count && !error; piece++)
        if (fwrite(piece->data, 1, piece->size, file) < piece->size) error = errno;
    return fclose(file) && !error ? errno : error;
}

void write_output(const char *path, const Content *content, bool force) {
    int error =
        is_standard(path) ? write_and_close(stdout, content) : write_file(path, force, write_and_close, content);
    if (error) fail_with(error, output_name(path));
}
