#define _XOPEN_SOURCE 700
#include "system.h"

#ifndef _WIN32
#include <errno.h>
#include <fcntl.h>
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <wchar.h>
#include <wctype.h>

char **start_program(int *count, char **arguments) {
    (void)count;
    signal(SIGXFSZ, SIG_IGN); /* so that a limit on the size of files is an error like any other */
    return arguments;
}

bool is_terminal(FILE *stream) { return isatty(fileno(stream)); }

void print_escaped(const char *text) {
    setlocale(LC_CTYPE, "");
    for (size_t left = strlen(text), length; left; text += length, left -= length) {
        wchar_t character;
        length = mbrtowc(&character, text, left, &(mbstate_t){0});
        if (length <= left && iswprint((wint_t)character)) {
            fwrite(text, 1, length, stderr);
        } else {
            fprintf(stderr, "\\x%02x", (unsigned char)*text);
            length = 1;
        }
    }
}

static FileStatus summarised(const struct stat *status) {
    int kind = S_ISREG(status->st_mode) ? REGULAR_FILE : S_ISDIR(status->st_mode) ? FOLDER : PIPE_OR_DEVICE;
    return (FileStatus){kind, (uint64_t)status->st_dev, status->st_ino};
}

FileStatus status_of_path(const char *path) {
    struct stat status;
    return stat(path, &status) ? (FileStatus){.kind = NO_FILE} : summarised(&status);
}

FileStatus status_of_stream(FILE *stream) {
    struct stat status;
    return fstat(fileno(stream), &status) ? (FileStatus){.kind = NO_FILE} : summarised(&status);
}

FILE *open_to_read(const char *path) { return fopen(path, "rb"); }

FILE *open_temporary(void) { return tmpfile(); }

static int write_to(int descriptor, Writer *writer, const void *content) {
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "wb");
    return file ? writer(file, content) : errno;
}

static int publish(const char *temporary, const char *path, bool force) {
    /* Unlike rename, link spares a file that has appeared meanwhile; but not every file system has it. */
    if (!force && !link(temporary, path)) return unlink(temporary) ? errno : 0;
    if (!force && errno == EEXIST) return EEXIST;
    return rename(temporary, path) ? errno : 0;
}

static int write_through_temporary(const char *path, mode_t mode, bool force, Writer *writer, const void *content) {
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
    int error = write_to(descriptor, writer, content);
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

int write_file(const char *path, bool force, Writer *writer, const void *content) {
    struct stat old;
    if (stat(path, &old)) return write_through_temporary(path, mode_of_new_files(), force, writer, content);
    if (!S_ISREG(old.st_mode)) return write_to(open(path, O_WRONLY), writer, content);
    char *target = realpath(path, NULL); /* a symbolic link stays one */
    int error = target ? write_through_temporary(target, old.st_mode & 0777, force, writer, content) : errno;
    free(target);
    return error;
}
#endif
