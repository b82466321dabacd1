/* Reads and writes files, where "-" is standard input or output. Any failure ends the program. */
#ifndef NRQDEC_FILES_H
#define NRQDEC_FILES_H

#include <nrq.h>
#include <stdio.h>

typedef struct {
    const char *name; /* in messages */
    FILE *stream;
    uint8_t *data; /* for the caller to free; reading more may move it */
    size_t size;
} Input;

Input open_input(const char *path);

/* Reads on until it has `size` bytes. False if the input ends first. */
bool read_up_to(Input *input, size_t size);

/* All of it. The caller frees the data. */
nrq_bytes read_input(const char *path);

/* Refuses an output that is a folder, a terminal or one of `inputs` (which NULL ends), or exists without `force`. */
void check_output(const char *path, const char *const *inputs, bool force);

/* What is to be written: all that was set aside, and then the pieces. */
typedef struct {
    FILE *aside; /* a temporary file, or NULL */
    nrq_bytes *pieces;
    size_t count;
    bool stays; /* in memory, as the temporary file is full */
} Content;

/* Moves the pieces out of memory and frees them, unless there is nowhere to put them. */
void set_aside(Content *content);

/* A file appears whole, or not at all. */
void write_output(const char *path, const Content *content, bool force);

#endif
