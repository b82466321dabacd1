#include "pixbufs.h"

#include <string.h>

static GdkPixbufError code_of(nrq_error cause) {
    switch (cause) {
    case NRQ_ERROR_MEMORY:
    case NRQ_ERROR_TOO_MANY_PIXELS:
        return GDK_PIXBUF_ERROR_INSUFFICIENT_MEMORY;
    case NRQ_ERROR_TOO_NEW:
    case NRQ_ERROR_METHOD:
    case NRQ_ERROR_NEEDS_CODEBOOK:
        return GDK_PIXBUF_ERROR_UNSUPPORTED_OPERATION;
    default:
        return GDK_PIXBUF_ERROR_CORRUPT_IMAGE;
    }
}

bool has_failed(Picture *picture, nrq_error cause, GError **error) {
    if (cause) g_set_error_literal(error, GDK_PIXBUF_ERROR, code_of(cause), picture_explain(picture, cause));
    return cause != NRQ_OK;
}

static bool is_empty(Size size) { return size.width <= 0 || size.height <= 0; }

static void free_pixels(guchar *pixels, G_GNUC_UNUSED void *context) { g_free(pixels); }

/* In place, so that programs do not take an opaque picture for one with transparency. Gives the new stride. */
static int drop_alpha(uint8_t *pixels, Size size) {
    int stride = (3 * size.width + 3) & ~3;
    const uint8_t *in = pixels;
    for (int y = 0; y < size.height; y++)
        for (int x = 0; x < size.width; x++, in += 4) memmove(pixels + (size_t)y * stride + 3 * x, in, 3);
    return stride;
}

static GdkPixbuf *decoded(Picture *picture, uint32_t frame, GError **error) {
    const nrq_frame_info *info = nrq_decoder_frame(picture->decoder, frame);
    Size size = picture_size(picture, frame);
    size_t bytes = (size_t)4 * info->width * info->height;
    nrq_request request = {.frame = frame, .format = NRQ_RGBA8, .pixels = g_try_malloc(bytes), .size = bytes};
    if (has_failed(picture, request.pixels ? picture_decode(picture, &request) : NRQ_ERROR_MEMORY, error)) {
        g_free(request.pixels);
        return NULL;
    }
    int stride = info->alpha ? 4 * size.width : drop_alpha(request.pixels, size);
    return gdk_pixbuf_new_from_data(request.pixels, GDK_COLORSPACE_RGB, info->alpha, 8, size.width, size.height, stride,
                                    free_pixels, NULL);
}

static void describe(GdkPixbuf *pixbuf, const Picture *picture, uint32_t frame) {
    bool is_cmyk = nrq_decoder_frame(picture->decoder, frame)->colour == NRQ_CMYK;
    nrq_bytes profile = picture_profile(picture, NRQ_RGB);
    if (profile.size && !is_cmyk) {
        g_autofree char *text = g_base64_encode(profile.data, profile.size);
        gdk_pixbuf_set_option(pixbuf, "icc-profile", text);
    }
    const double *dpi = nrq_decoder_info(picture->decoder)->dpi;
    for (int axis = 0; axis < 2; axis++) {
        if (dpi[axis] < 1 || dpi[axis] > G_MAXINT) continue;
        g_autofree char *text = g_strdup_printf("%.0f", dpi[axis]);
        gdk_pixbuf_set_option(pixbuf, axis ? "y-dpi" : "x-dpi", text);
    }
}

static GdkPixbuf *resized(GdkPixbuf *pixbuf, Size size, GError **error) {
    if (gdk_pixbuf_get_width(pixbuf) == size.width && gdk_pixbuf_get_height(pixbuf) == size.height)
        return g_object_ref(pixbuf);
    GdkPixbuf *result = gdk_pixbuf_scale_simple(pixbuf, size.width, size.height, GDK_INTERP_BILINEAR);
    if (!has_failed(NULL, result ? NRQ_OK : NRQ_ERROR_MEMORY, error)) gdk_pixbuf_copy_options(pixbuf, result);
    return result;
}

GdkPixbuf *pixbuf_of_frame(Picture *picture, uint32_t frame, Size size, GError **error) {
    g_autoptr(GdkPixbuf) pixbuf = decoded(picture, frame, error);
    if (!pixbuf) return NULL;
    describe(pixbuf, picture, frame);
    return resized(pixbuf, size, error);
}

typedef struct {
    const Picture *picture;
    ChooseSize *choose;
    void *context;
    Size size;
    bool is_impostor, is_unwanted;
} JpegSizing;

/* An empty size stops the JPEG loader before it allocates anything. */
static void size_jpeg(GdkPixbufLoader *loader, int width, int height, JpegSizing *sizing) {
    Size size = {width, height};
    sizing->is_impostor = !picture_admits_jpeg(sizing->picture, size);
    if (!sizing->is_impostor) sizing->choose(&size, sizing->context), sizing->is_unwanted = is_empty(size);
    sizing->size = sizing->is_impostor || sizing->is_unwanted ? (Size){0, 0} : size;
    gdk_pixbuf_loader_set_size(loader, sizing->size.width, sizing->size.height);
}

static GdkPixbuf *pixbuf_of_jpeg(Picture *picture, ChooseSize *choose, void *context, GError **error) {
    nrq_bytes jpeg;
    if (has_failed(picture, picture_restore_jpeg(picture, &jpeg), error)) return NULL;
    g_autoptr(GdkPixbufLoader) loader = gdk_pixbuf_loader_new_with_type("jpeg", error);
    if (!loader) return NULL;
    JpegSizing sizing = {.picture = picture, .choose = choose, .context = context};
    g_signal_connect(loader, "size-prepared", G_CALLBACK(size_jpeg), &sizing);
    g_autoptr(GError) failure = NULL;
    if (gdk_pixbuf_loader_write(loader, jpeg.data, jpeg.size, &failure)) gdk_pixbuf_loader_close(loader, &failure);
    if (sizing.is_unwanted) return NULL;
    if (failure && !sizing.is_impostor) {
        g_propagate_error(error, g_steal_pointer(&failure));
        return NULL;
    }
    GdkPixbuf *pixbuf = sizing.is_impostor ? NULL : gdk_pixbuf_loader_get_pixbuf(loader);
    return has_failed(picture, pixbuf ? NRQ_OK : NRQ_ERROR_DAMAGED, error) ? NULL : resized(pixbuf, sizing.size, error);
}

GdkPixbuf *pixbuf_of_picture(Picture *picture, ChooseSize *choose, void *context, GError **error) {
    if (nrq_decoder_info(picture->decoder)->is_jpeg) return pixbuf_of_jpeg(picture, choose, context, error);
    Size size = picture_size(picture, 0);
    choose(&size, context);
    if (is_empty(size)) return NULL;
    Picture preview;
    if (picture_open_stand_in(&preview, picture, size)) {
        GdkPixbuf *pixbuf = pixbuf_of_frame(&preview, 0, size, NULL);
        picture_close(&preview);
        if (pixbuf) return pixbuf;
    }
    return pixbuf_of_frame(picture, 0, size, error);
}
