/* The gdk-pixbuf module. It takes a file piece by piece, which is also how gdk-pixbuf loads whole ones, and decodes at
 * the end: the checksum is there, and only the whole file shows whether it is an animation. */
#include <string.h>

#include "animation.h"

typedef struct {
    GdkPixbufModuleSizeFunc on_size;
    GdkPixbufModulePreparedFunc on_prepared;
    GdkPixbufModuleUpdatedFunc on_updated;
    void *caller;
    uint8_t *file;
    size_t size, room;
} Load;

static void *begin_load(GdkPixbufModuleSizeFunc on_size, GdkPixbufModulePreparedFunc on_prepared,
                        GdkPixbufModuleUpdatedFunc on_updated, void *caller, G_GNUC_UNUSED GError **error) {
    Load *load = g_new(Load, 1);
    *load = (Load){.on_size = on_size, .on_prepared = on_prepared, .on_updated = on_updated, .caller = caller};
    return load;
}

static nrq_error make_room(Load *load, size_t count) {
    if (count > MAX_FILE_BYTES - load->size) return NRQ_ERROR_MEMORY;
    if (load->size + count <= load->room) return NRQ_OK;
    size_t room = MIN(2 * (load->size + count), MAX_FILE_BYTES);
    uint8_t *file = g_try_realloc(load->file, room);
    if (!file) return NRQ_ERROR_MEMORY;
    load->file = file, load->room = room;
    return NRQ_OK;
}

static gboolean load_increment(void *context, const guchar *bytes, guint count, GError **error) {
    Load *load = context;
    if (has_failed(NULL, make_room(load, count), error)) return FALSE;
    if (count) memcpy(load->file + load->size, bytes, count);
    load->size += count;
    return TRUE;
}

static void ask_for_size(Size *size, void *context) {
    const Load *load = context;
    if (load->on_size) load->on_size(&size->width, &size->height, load->caller);
}

static void deliver(Load *load, Picture *picture, GdkPixbuf *pixbuf) {
    g_autoptr(GdkPixbufAnimation) animation = NULL;
    if (picture_is_animation(picture)) animation = animation_new(picture, g_steal_pointer(&load->file), pixbuf);
    if (load->on_prepared) load->on_prepared(pixbuf, animation, load->caller);
    if (load->on_updated)
        load->on_updated(pixbuf, 0, 0, gdk_pixbuf_get_width(pixbuf), gdk_pixbuf_get_height(pixbuf), load->caller);
}

static gboolean stop_load(void *context, GError **error) {
    Load *load = context;
    Picture picture;
    GError *failure = NULL;
    if (!has_failed(&picture, picture_open(&picture, (nrq_bytes){load->file, load->size}), &failure)) {
        g_autoptr(GdkPixbuf) pixbuf = pixbuf_of_picture(&picture, ask_for_size, load, &failure);
        if (pixbuf) deliver(load, &picture, pixbuf);
        picture_close(&picture);
    }
    g_free(load->file);
    g_free(load);
    if (!failure) return TRUE;
    g_propagate_error(error, failure);
    return FALSE;
}

#define EXPORTED __attribute__((visibility("default")))

EXPORTED void fill_vtable(GdkPixbufModule *module) {
    module->begin_load = begin_load;
    module->load_increment = load_increment;
    module->stop_load = stop_load;
}

EXPORTED void fill_info(GdkPixbufFormat *format) {
    static GdkPixbufModulePattern signature[] = {{PICTURE_MAGIC, NULL, 100}, {NULL, NULL, 0}};
    static char *mime_types[] = {"image/x-nrq", NULL}, *extensions[] = {"nrq", NULL};
    format->name = "nrq";
    format->description = "NRQ";
    format->signature = signature;
    format->mime_types = mime_types;
    format->extensions = extensions;
    format->flags = GDK_PIXBUF_FORMAT_THREADSAFE;
    format->license = "MIT";
}
