#include "report.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "system.h"

void fail(int status, const char *subject, const char *format, ...) {
    fputs("nrqdec: ", stderr);
    if (subject) print_escaped(subject), fputs(": ", stderr);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputs(status == STATUS_MISUSED ? "; try nrqdec --help\n" : "\n", stderr);
    exit(status);
}
