/* What nrqdec does one way on POSIX and another on Windows, where it keeps names in UTF-8. */
#ifndef NRQDEC_SYSTEM_H
#define NRQDEC_SYSTEM_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* Readies the standard streams for bytes, and gives the program's arguments. */
char **start_program(int *count, char **arguments);

bool is_terminal(FILE *stream);

/* To standard error, with escapes for what a terminal would obey. */
void print_escaped(const char *text);

typedef struct {
    enum { NO_FILE, REGULAR_FILE, FOLDER, PIPE_OR_DEVICE } kind;
    uint64_t device, number; /* the same under each of its names */
} FileStatus;

FileStatus status_of_path(const char *path);
FileStatus status_of_stream(FILE *stream);

/* These two give NULL and an errno if they fail. */
FILE *open_to_read(const char *path);
FILE *open_temporary(void);

/* Writes to the file and closes it. Gives 0, or an errno. */
typedef int Writer(FILE *file, const void *content);

/* A regular file appears whole or not at all, and replaces another only with `force`. Gives 0, or an errno. */
int write_file(const char *path, bool force, Writer *writer, const void *content);

#endif
