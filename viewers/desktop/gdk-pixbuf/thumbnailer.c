/* nrq-thumbnailer SIZE INPUT OUTPUT: writes a PNG that fits in a square of SIZE pixels. It needs no installed loader.
 */
#include <errno.h>
#include <locale.h>
#include <stdio.h>

#include "pixbufs.h"

enum { STATUS_DONE, STATUS_FAILED, STATUS_USAGE };
enum { MAX_SIDE = 1 << 14, LEAST_READ_BYTES = 1 << 12 };

typedef struct {
    FILE *stream;
    uint8_t *data;
    size_t size;
} Input;

static bool fail_with_errno(GError **error) {
    g_set_error_literal(error, G_FILE_ERROR, g_file_error_from_errno(errno), g_strerror(errno));
    return false;
}

static bool read_up_to(Input *input, size_t size, GError **error) {
    uint8_t *data = size <= MAX_FILE_BYTES ? g_try_realloc(input->data, size) : NULL;
    if (has_failed(NULL, data ? NRQ_OK : NRQ_ERROR_MEMORY, error)) return false;
    input->data = data;
    input->size += fread(data + input->size, 1, size - input->size, input->stream);
    return !ferror(input->stream) || fail_with_errno(error);
}

/* It never enlarges. */
static void fit(Size *size, void *side) {
    double scale = MIN(1.0, (double)*(int *)side / MAX(size->width, size->height));
    *size = (Size){MAX(1, (int)(size->width * scale + 0.5)), MAX(1, (int)(size->height * scale + 0.5))};
}

/* Reads only as far as the preview. NULL with no error if there is none. */
static GdkPixbuf *from_preview(Input *input, int side, bool *suffices, GError **error) {
    Picture preview;
    nrq_error cause = NRQ_ERROR_NEEDS_MORE;
    for (size_t size = LEAST_READ_BYTES; cause == NRQ_ERROR_NEEDS_MORE && !feof(input->stream);) {
        if (!read_up_to(input, size, error)) return NULL;
        cause = picture_open_preview(&preview, (nrq_bytes){input->data, input->size});
        size = preview.preview.size;
    }
    if (has_failed(NULL, cause == NRQ_ERROR_NOT_NRQ ? cause : NRQ_OK, error) || cause) return NULL;
    Size size = {(int)preview.preview.full_width, (int)preview.preview.full_height};
    fit(&size, &side);
    if (!(*suffices = preview_suffices(&preview, size))) size = picture_size(&preview, 0), fit(&size, &side);
    GdkPixbuf *pixbuf = pixbuf_of_frame(&preview, 0, size, NULL);
    picture_close(&preview);
    return pixbuf;
}

static GdkPixbuf *from_whole_file(Input *input, int side, GError **error) {
    while (!feof(input->stream))
        if (!read_up_to(input, MAX(input->size + 1, MIN(2 * input->size, MAX_FILE_BYTES)), error)) return NULL;
    Picture picture;
    if (has_failed(&picture, picture_open(&picture, (nrq_bytes){input->data, input->size}), error)) return NULL;
    g_autoptr(GdkPixbuf) pixbuf = pixbuf_of_picture(&picture, fit, &side, error);
    picture_close(&picture);
    if (!pixbuf) return NULL;
    GdkPixbuf *upright = gdk_pixbuf_apply_embedded_orientation(pixbuf);
    return has_failed(NULL, upright ? NRQ_OK : NRQ_ERROR_MEMORY, error) ? NULL : upright;
}

static GdkPixbuf *thumbnail_of(Input *input, int side, GError **error) {
    bool suffices = false;
    g_autoptr(GdkPixbuf) preview = from_preview(input, side, &suffices, error);
    if (*error || (preview && suffices)) return g_steal_pointer(&preview);
    GdkPixbuf *whole = from_whole_file(input, side, error);
    if (whole || !preview || g_error_matches(*error, GDK_PIXBUF_ERROR, GDK_PIXBUF_ERROR_CORRUPT_IMAGE)) return whole;
    /* The file is good but out of reach, as when a sandbox hides its codebook: a small thumbnail beats none. */
    g_clear_error(error);
    return g_steal_pointer(&preview);
}

static GdkPixbuf *load(const char *name, int side, GError **error) {
    Input input = {.stream = fopen(name, "rb")};
    if (!input.stream) return fail_with_errno(error), NULL;
    GdkPixbuf *thumbnail = thumbnail_of(&input, side, error);
    fclose(input.stream);
    g_free(input.data);
    return thumbnail;
}

/* Control characters in a name must not reach the terminal. */
static int complain(const char *name, const GError *error) {
    g_autofree char *line = g_strdup_printf("%s: %s", name, error->message), *valid = g_utf8_make_valid(line, -1);
    g_autoptr(GString) shown = g_string_new(NULL);
    for (const char *next = valid; *next; next = g_utf8_next_char(next))
        g_string_append_unichar(shown, g_unichar_isprint(g_utf8_get_char(next)) ? g_utf8_get_char(next) : '?');
    g_printerr("nrq-thumbnailer: %s\n", shown->str);
    return STATUS_FAILED;
}

int main(int count, char **arguments) {
    setlocale(LC_CTYPE, "");
    guint64 side;
    if (count != 4 || !g_ascii_string_to_unsigned(arguments[1], 10, 1, MAX_SIDE, &side, NULL)) {
        g_printerr("usage: nrq-thumbnailer SIZE INPUT.nrq OUTPUT.png, with a SIZE of 1 to %d pixels\n", MAX_SIDE);
        return STATUS_USAGE;
    }
    const char *input = arguments[2], *output = arguments[3];
    g_autoptr(GError) error = NULL;
    g_autoptr(GdkPixbuf) thumbnail = load(input, (int)side, &error);
    if (!thumbnail) return complain(input, error);
    return gdk_pixbuf_save(thumbnail, output, "png", &error, NULL) ? STATUS_DONE : complain(output, error);
}
