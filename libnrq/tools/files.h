/* Reads and writes whole files, where "-" is standard input or output. Any failure ends the program. */
#ifndef NRQDEC_FILES_H
#define NRQDEC_FILES_H

#include <nrq.h>

/* What messages call an input. */
const char *input_name(const char *path);

/* The caller frees the data. */
nrq_bytes read_input(const char *path);

/* Refuses an output that is a folder, a terminal or one of `inputs` (which NULL ends), or exists without `force`. */
void check_output(const char *path, const char *const *inputs, bool force);

/* A file appears whole, or not at all. */
void write_output(const char *path, const nrq_bytes *pieces, size_t count, bool force);

#endif
