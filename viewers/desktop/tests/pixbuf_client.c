/* pixbuf-client JOB FILE [JOB FILE]...: uses gdk-pixbuf and GIO as a program would, and knows nothing of nrq.
 * tests/desktop/hosts.py reads what it prints. */
#define GLIB_DISABLE_DEPRECATION_WARNINGS
#define GDK_PIXBUF_DISABLE_DEPRECATION_WARNINGS
#include <gdk-pixbuf/gdk-pixbuf.h>
#include <stdio.h>
#include <string.h>

static void print_field(const char *key, const char *value) {
    g_autofree char *escaped = g_uri_escape_string(value, NULL, FALSE);
    printf("%s=%s&", key, escaped);
}

static void print_pixbuf(GdkPixbuf *pixbuf) {
    g_autoptr(GHashTable) options = gdk_pixbuf_get_options(pixbuf);
    GHashTableIter iter;
    g_hash_table_iter_init(&iter, options);
    for (void *key, *value; g_hash_table_iter_next(&iter, &key, &value);) print_field(key, value);
    int width = gdk_pixbuf_get_width(pixbuf), height = gdk_pixbuf_get_height(pixbuf);
    int channels = gdk_pixbuf_get_n_channels(pixbuf);
    printf("shape=%d,%d,%d,1\n", height, width, channels);
    for (int y = 0; y < height; y++)
        fwrite(gdk_pixbuf_read_pixels(pixbuf) + y * gdk_pixbuf_get_rowstride(pixbuf), channels, width, stdout);
}

/* By a clock of its own, which stops a millisecond short of each frame first. */
static void play(GdkPixbufAnimation *animation, int most_frames) {
    GTimeVal time = {0};
    g_autoptr(GdkPixbufAnimationIter) iter = gdk_pixbuf_animation_get_iter(animation, &time);
    for (int count = 0; count < most_frames; count++) {
        int delay = gdk_pixbuf_animation_iter_get_delay_time(iter);
        printf("delay=%d&", delay);
        print_pixbuf(gdk_pixbuf_animation_iter_get_pixbuf(iter));
        if (delay < 0) break;
        g_time_val_add(&time, 1000L * (delay - 1));
        if (gdk_pixbuf_animation_iter_advance(iter, &time)) puts("error=early");
        g_time_val_add(&time, 1000);
        if (gdk_pixbuf_animation_iter_advance(iter, &time)) continue;
        puts("error=stopped");
        break;
    }
}

static void print_size(G_GNUC_UNUSED GdkPixbufLoader *loader, int width, int height) {
    printf("announced=%d,%d&", width, height);
}

static GdkPixbufAnimation *load_in_pieces(const char *name, gsize piece, int width, int height, GError **error) {
    g_autofree char *data = NULL;
    gsize size;
    if (!g_file_get_contents(name, &data, &size, error)) return NULL;
    g_autoptr(GdkPixbufLoader) loader = gdk_pixbuf_loader_new();
    g_signal_connect(loader, "size-prepared", G_CALLBACK(print_size), NULL);
    if (width) gdk_pixbuf_loader_set_size(loader, width, height);
    for (gsize at = 0; at < size; at += piece)
        if (!gdk_pixbuf_loader_write(loader, (guchar *)data + at, MIN(piece, size - at), error)) return NULL;
    return gdk_pixbuf_loader_close(loader, error) ? g_object_ref(gdk_pixbuf_loader_get_animation(loader)) : NULL;
}

static void print_type(const char *name, GError **error) {
    g_autoptr(GFile) file = g_file_new_for_path(name);
    g_autoptr(GFileInfo) info = g_file_query_info(file, "standard::content-type", 0, NULL, error);
    if (!info) return;
    g_autoptr(GAppInfo) program = g_app_info_get_default_for_type(g_file_info_get_content_type(info), FALSE);
    if (program) print_field("opens_with", g_app_info_get_commandline(program));
    printf("type=%s\n", g_file_info_get_content_type(info));
}

static void run(const char *job, const char *name) {
    g_autoptr(GError) error = NULL;
    g_autoptr(GdkPixbuf) pixbuf = NULL;
    g_autoptr(GdkPixbufAnimation) animation = NULL;
    int width = 0, height = 0, piece, frames = 1;
    if (!strcmp(job, "type")) print_type(name, &error);
    if (!strcmp(job, "whole")) pixbuf = gdk_pixbuf_new_from_file(name, &error);
    if (sscanf(job, "fit %d", &width)) pixbuf = gdk_pixbuf_new_from_file_at_size(name, width, width, &error);
    if (sscanf(job, "play %d", &frames)) animation = gdk_pixbuf_animation_new_from_file(name, &error);
    if (sscanf(job, "pieces %d frames %d size %d %d", &piece, &frames, &width, &height))
        animation = load_in_pieces(name, piece, width, height, &error);
    if (!strcmp(job, "info") && gdk_pixbuf_get_file_info(name, &width, &height)) printf("size=%d,%d\n", width, height);
    if (pixbuf) print_pixbuf(pixbuf);
    if (animation) play(animation, frames);
    if (error) print_field("error", error->message), printf("domain=%s\n", g_quark_to_string(error->domain));
}

int main(int count, char **arguments) {
    g_log_set_always_fatal(G_LOG_LEVEL_WARNING | G_LOG_LEVEL_CRITICAL);
    for (int i = 1; i + 1 < count; i += 2) run(arguments[i], arguments[i + 1]), puts("end");
}
