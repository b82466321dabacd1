#include "report.h"

#include <locale.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>
#include <wctype.h>

/* A name may hold what a terminal would obey. */
static void print_escaped(const char *text) {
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
