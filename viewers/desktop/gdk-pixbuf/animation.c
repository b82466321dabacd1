/* gdk-pixbuf's interface for animations is made of deprecated types, such as GTimeVal. */
#define GLIB_DISABLE_DEPRECATION_WARNINGS
#define GDK_PIXBUF_DISABLE_DEPRECATION_WARNINGS
#include "animation.h"

typedef struct {
    GdkPixbufAnimation parent;
    Picture picture;
    void *file;
    GdkPixbuf *first;
} NrqAnimation;

typedef struct {
    GdkPixbufAnimationIter parent;
    NrqAnimation *animation;
    GdkPixbuf *shown;
    uint32_t frame;
    uint64_t play;   /* from 1 */
    gint64 now, due; /* in microseconds; `due` is when the next frame is */
    bool is_damaged; /* the next frame does not decode, so this one stays */
} NrqPlayer;

typedef GdkPixbufAnimationClass NrqAnimationClass;
typedef GdkPixbufAnimationIterClass NrqPlayerClass;

G_DEFINE_TYPE(NrqAnimation, nrq_animation, GDK_TYPE_PIXBUF_ANIMATION)
G_DEFINE_TYPE(NrqPlayer, nrq_player, GDK_TYPE_PIXBUF_ANIMATION_ITER)

static Size size_of(const NrqAnimation *animation) {
    return (Size){gdk_pixbuf_get_width(animation->first), gdk_pixbuf_get_height(animation->first)};
}

static gint64 microseconds(const GTimeVal *time) { return (gint64)time->tv_sec * G_USEC_PER_SEC + time->tv_usec; }

/* ---- The player ---- */

static gint64 duration(const NrqPlayer *player) {
    return (gint64)1000 * picture_milliseconds(&player->animation->picture, player->frame);
}

static bool has_ended(const NrqPlayer *player) {
    const nrq_info *info = nrq_decoder_info(player->animation->picture.decoder);
    return player->is_damaged || (player->frame == info->frames - 1 && player->play == info->plays);
}

static int get_delay_time(GdkPixbufAnimationIter *iter) {
    const NrqPlayer *player = (NrqPlayer *)iter;
    return has_ended(player) ? -1 : (int)((player->due - player->now + 999) / 1000);
}

static GdkPixbuf *get_pixbuf(GdkPixbufAnimationIter *iter) { return ((NrqPlayer *)iter)->shown; }

static gboolean on_currently_loading_frame(G_GNUC_UNUSED GdkPixbufAnimationIter *iter) { return FALSE; }

/* One frame at most. Frames build on each other, so skipping to catch up would only put a slow machine further behind.
 */
static gboolean advance(GdkPixbufAnimationIter *iter, const GTimeVal *time) {
    NrqPlayer *player = (NrqPlayer *)iter;
    NrqAnimation *animation = player->animation;
    player->now = microseconds(time);
    player->due = MIN(player->due, player->now + duration(player)); /* the clock may have been set back */
    if (has_ended(player) || player->now < player->due) return FALSE;

    uint32_t next = (player->frame + 1) % nrq_decoder_info(animation->picture.decoder)->frames;
    g_autoptr(GdkPixbuf) pixbuf =
        next ? pixbuf_of_frame(&animation->picture, next, size_of(animation), NULL) : g_object_ref(animation->first);
    if ((player->is_damaged = !pixbuf)) return FALSE;
    g_set_object(&player->shown, pixbuf);
    player->frame = next;
    player->play += !next;
    player->due += duration(player);
    if (player->due <= player->now) player->due = player->now + duration(player);
    return TRUE;
}

static void finalize_player(GObject *object) {
    NrqPlayer *player = (NrqPlayer *)object;
    g_object_unref(player->shown);
    g_object_unref(player->animation);
    G_OBJECT_CLASS(nrq_player_parent_class)->finalize(object);
}

static void nrq_player_init(NrqPlayer *player) { player->play = 1; }

static void nrq_player_class_init(NrqPlayerClass *class) {
    G_OBJECT_CLASS(class)->finalize = finalize_player;
    class->get_delay_time = get_delay_time;
    class->get_pixbuf = get_pixbuf;
    class->on_currently_loading_frame = on_currently_loading_frame;
    class->advance = advance;
}

/* ---- The animation ---- */

static gboolean is_static_image(G_GNUC_UNUSED GdkPixbufAnimation *animation) { return FALSE; }

static GdkPixbuf *get_static_image(GdkPixbufAnimation *animation) { return ((NrqAnimation *)animation)->first; }

static void get_size(GdkPixbufAnimation *animation, int *width, int *height) {
    Size size = size_of((NrqAnimation *)animation);
    if (width) *width = size.width;
    if (height) *height = size.height;
}

static GdkPixbufAnimationIter *get_iter(GdkPixbufAnimation *animation, const GTimeVal *start) {
    NrqPlayer *player = g_object_new(nrq_player_get_type(), NULL);
    player->animation = (NrqAnimation *)g_object_ref(animation);
    player->shown = g_object_ref(player->animation->first);
    player->now = microseconds(start);
    player->due = player->now + duration(player);
    return &player->parent;
}

static void finalize_animation(GObject *object) {
    NrqAnimation *animation = (NrqAnimation *)object;
    g_object_unref(animation->first);
    picture_close(&animation->picture);
    g_free(animation->file);
    G_OBJECT_CLASS(nrq_animation_parent_class)->finalize(object);
}

static void nrq_animation_init(G_GNUC_UNUSED NrqAnimation *animation) {}

static void nrq_animation_class_init(NrqAnimationClass *class) {
    G_OBJECT_CLASS(class)->finalize = finalize_animation;
    class->is_static_image = is_static_image;
    class->get_static_image = get_static_image;
    class->get_size = get_size;
    class->get_iter = get_iter;
}

GdkPixbufAnimation *animation_new(Picture *picture, void *file, GdkPixbuf *first) {
    NrqAnimation *animation = g_object_new(nrq_animation_get_type(), NULL);
    animation->picture = *picture, *picture = (Picture){0};
    animation->file = file;
    animation->first = g_object_ref(first);
    return &animation->parent;
}
