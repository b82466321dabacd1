#define _XOPEN_SOURCE 700
#include "files.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "report.h"

enum { FIRST_CAPACITY = 1 << 16 };

static bool is_standard(const char *path) { return !strcmp(path, "-"); }

static const char *input_name(const char *path) { return is_standard(path) ? "standard input" : path; }

static const char *output_name(const char *path) { return is_standard(path) ? "standard output" : path; }

static _Noreturn void fail_with(int error, const char *name) {
    fail(STATUS_FAILED, name, "%s", error == EEXIST ? "exists already; -f overwrites it" : strerror(error));
}

Input open_input(const char *path) {
    FILE *stream = is_standard(path) ? stdin : fopen(path, "rb");
    if (!stream) fail_with(errno, path);
    if (isatty(fileno(stream))) fail(STATUS_FAILED, input_name(path), "is a terminal");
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

static bool exists(const char *path, int standard, struct stat *status) {
    return !(is_standard(path) ? fstat(standard, status) : stat(path, status));
}

void check_output(const char *path, const char *const *inputs, bool force) {
    struct stat output, input;
    if (is_standard(path) && isatty(STDOUT_FILENO)) fail(STATUS_FAILED, output_name(path), "is a terminal");
    if (!exists(path, STDOUT_FILENO, &output)) return;
    if (S_ISDIR(output.st_mode)) fail_with(EISDIR, path);
    if (!S_ISREG(output.st_mode)) return;
    for (; *inputs; inputs++)
        if (exists(*inputs, STDIN_FILENO, &input) && input.st_dev == output.st_dev && input.st_ino == output.st_ino)
            fail(STATUS_FAILED, output_name(path), "is also an input");
    if (!force && !is_standard(path)) fail_with(EEXIST, path);
}

/* Pieces that do not fit are cut off again, and stay in memory. */
void set_aside(Content *content) {
    signal(SIGXFSZ, SIG_IGN);
    if (content->stays || (!content->aside && !(content->aside = tmpfile()))) return;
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

/* This and the next two give 0, or an errno. */
static int write_and_close(int descriptor, const Content *content) {
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "wb");
    if (!file) return errno;
    int error = !content->aside || copy_stream(content->aside, file) ? 0 : errno;
    for (const nrq_bytes *piece = content->pieces; piece < content->pieces + content->count && !error; piece++)
        if (fwrite(piece->data, 1, piece->size, file) < piece->size) error = errno;
    return fclose(file) && !error ? errno : error;
}

static int publish(const char *temporary, const char *path, bool force) {
    /* Unlike rename, link spares a file that has appeared meanwhile; but not every file system has it. */
    if (!force && !link(temporary, path)) return unlink(temporary) ? errno : 0;
    if (!force && errno == EEXIST) return EEXIST;
    return rename(temporary, path) ? errno : 0;
}

static int write_through_temporary(const char *path, mode_t mode, const Content *content, bool force) {
    static const char NAME[] = ".nrqdec-XXXXXX";
    const char *slash = strrchr(path, '/');
    size_t folder = slash ? (size_t)(slash + 1 - path) : 0;
    char *temporary = malloc(folder + sizeof NAME);
    if (!temporary) return ENOMEM;
    memcpy(temporary, path, folder);
    memcpy(temporary + folder, NAME, sizeof NAME);

    /* An interrupt waits until the temporary file is gone. */
    sigset_t all, before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    int descriptor = mkstemp(temporary);
    if (descriptor >= 0) fchmod(descriptor, mode);
    int error = write_and_close(descriptor, content);
    if (!error) error = publish(temporary, path, force);
    if (error && descriptor >= 0) unlink(temporary);
    sigprocmask(SIG_SETMASK, &before, NULL);
    free(temporary);
    return error;
}

static mode_t mode_of_new_files(void) {
    mode_t mask = umask(0);
    umask(mask);
    return 0666 & ~mask;
}

void write_output(const char *path, const Content *content, bool force) {
    signal(SIGXFSZ, SIG_IGN); /* so that a limit on the size of files is an error like any other */
    struct stat old;
    int error;
    if (is_standard(path)) {
        error = write_and_close(STDOUT_FILENO, content);
    } else if (stat(path, &old)) {
        error = write_through_temporary(path, mode_of_new_files(), content, force);
    } else if (S_ISREG(old.st_mode)) {
        char *target = realpath(path, NULL); /* a symbolic link stays one */
        error = target ? write_through_temporary(target, old.st_mode & 0777, content, force) : errno;
        free(target);
    } else {
        error = write_and_close(open(path, O_WRONLY), content); /* a pipe or a device */
    }
    if (error) fail_with(error, output_name(path));
}
