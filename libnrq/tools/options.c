#include "options.h"

#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "report.h"

static const char HELP[] =
    "Usage: nrqdec [OPTIONS] IN.nrq OUT.pam\n"
    "       nrqdec [OPTIONS] IN.nrq OUT.jpg\n"
    "       nrqdec --info IN.nrq\n"
    "\n"
    "Decodes a .nrq file to PAM, one picture after another if it has several frames.\n"
    "A recompressed JPEG is restored instead, byte for byte.\n"
    "IN and OUT may be -, for standard input and output.\n"
    "\n"
    "  -c, --codebook BOOK.nrqc  The file's codebook, if it is not built in or embedded.\n"
    "      --frame N             Decode only this frame or page, from 0.\n"
    "      --crop X,Y,W,H        Decode only this rectangle.\n"
    "      --preview             Decode the small version that the file starts with, if it has one.\n"
    "      --rgba                Write 8-bit RGBA, whatever the file holds.\n"
    "      --max-pixels N        Raise or lower the limit on a file's pixels.\n"
    "      --portable            Use no SIMD kernels; the pixels are the same.\n"
    "      --info                Say what the file holds, and decode nothing.\n"
    "  -f, --force               Overwrite OUT if it exists.\n"
    "  -h, --help                Show this message.\n"
    "      --version             Show the version.\n"
    "\n"
    "The exit status is 0 on success, 1 if a file failed, and 2 for a mistake in the command.\n";

enum { FRAME = 256, CROP, PREVIEW, RGBA, MAX_PIXELS, PORTABLE, INFO, VERSION }; /* past those that have a letter */

static const struct option OPTIONS[] = {
    {"codebook", required_argument, NULL, 'c'}, {"frame", required_argument, NULL, FRAME},
    {"crop", required_argument, NULL, CROP},    {"preview", no_argument, NULL, PREVIEW},
    {"rgba", no_argument, NULL, RGBA},          {"max-pixels", required_argument, NULL, MAX_PIXELS},
    {"portable", no_argument, NULL, PORTABLE},  {"info", no_argument, NULL, INFO},
    {"force", no_argument, NULL, 'f'},          {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, VERSION},    {0},
};

/* Whether `text` is `count` whole numbers up to `most`, between commas. */
static bool read_numbers(const char *text, uint64_t *numbers, int count, uint64_t most) {
    for (int i = 0; i < count; i++) {
        if (!isdigit((unsigned char)*text)) return false;
        char *end;
        errno = 0;
        numbers[i] = strtoull(text, &end, 10);
        if (errno || numbers[i] > most || *end != (i + 1 < count ? ',' : '\0')) return false;
        text = end + 1;
    }
    return true;
}

static void read_crop(nrq_request *request, const char *text) {
    uint64_t crop[4];
    if (!read_numbers(text, crop, 4, UINT32_MAX) || !crop[2] || !crop[3])
        fail(STATUS_MISUSED, text, "--crop takes X,Y,W,H, with a width and height of 1 or more");
    request->x = (uint32_t)crop[0], request->y = (uint32_t)crop[1];
    request->width = (uint32_t)crop[2], request->height = (uint32_t)crop[3];
}

/* `word` is the last argument that getopt has passed. */
static void take_option(Options *options, int option, const char *word) {
    uint64_t frame;
    switch (option) {
    case 'c':
        options->codebook = optarg;
        break;
    case FRAME:
        if (!read_numbers(optarg, &frame, 1, UINT32_MAX)) fail(STATUS_MISUSED, optarg, "--frame takes a whole number");
        options->request.frame = (uint32_t)frame, options->one_frame = true;
        break;
    case CROP:
        read_crop(&options->request, optarg);
        break;
    case PREVIEW:
        options->preview = true;
        break;
    case RGBA:
        options->request.format = NRQ_RGBA8;
        break;
    case MAX_PIXELS:
        if (!read_numbers(optarg, &options->settings.max_pixels, 1, UINT64_MAX) || !options->settings.max_pixels)
            fail(STATUS_MISUSED, optarg, "--max-pixels takes a whole number of 1 or more");
        break;
    case PORTABLE:
        options->settings.portable = true;
        break;
    case INFO:
        options->info = true;
        break;
    case 'f':
        options->force = true;
        break;
    case 'h':
        fputs(HELP, stdout);
        exit(EXIT_SUCCESS);
    case VERSION:
        printf("nrqdec %s\n", nrq_version());
        exit(EXIT_SUCCESS);
    case ':':
        fail(STATUS_MISUSED, word, "needs a value");
    default:
        fail(STATUS_MISUSED, optopt && strncmp(word, "--", 2) ? (char[]){'-', (char)optopt, 0} : word,
             "no such option");
    }
}

Options parse_options(int count, char **arguments) {
    Options options = {0};
    for (int option; (option = getopt_long(count, arguments, ":c:fh", OPTIONS, NULL)) != -1;)
        take_option(&options, option, arguments[optind - 1]);
    if (count - optind != (options.info ? 1 : 2))
        fail(STATUS_MISUSED, NULL, options.info ? "--info takes one file" : "give one input and one output");
    options.input = arguments[optind], options.output = arguments[optind + 1];
    if (options.codebook && !strcmp(options.codebook, "-"))
        fail(STATUS_MISUSED, NULL, "a codebook cannot come from standard input");
    if (options.preview && (options.request.frame || options.request.width))
        fail(STATUS_MISUSED, NULL, "--preview cannot be given with --frame or --crop");
    return options;
}
