/* The command line of nrqdec. */
#ifndef NRQDEC_OPTIONS_H
#define NRQDEC_OPTIONS_H

#include <nrq.h>

typedef struct {
    const char *input, *output, *codebook;
    nrq_settings settings;
    nrq_request request; /* the frame, crop and format */
    bool one_frame, preview, info, force;
} Options;

/* Ends the program after --help, --version or a mistake. */
Options parse_options(int count, char **arguments);

#endif
