/* Picture -> GdkPixbuf, for the loader and the thumbnailer. */
#pragma once

#include <gdk-pixbuf/gdk-pixbuf.h>

#include "common/picture.h"

/* Changes the picture's size into the one that is wanted. */
typedef void ChooseSize(Size *size, void *context);

/* One frame at that size, with its profile and resolution as options. */
GdkPixbuf *pixbuf_of_frame(Picture *picture, uint32_t frame, Size size, GError **error);

/* The first frame; or the preview, if that will do; or what gdk-pixbuf makes of a recompressed JPEG, which may have an
 * "orientation". If an empty size is chosen, the result is NULL with no error. */
GdkPixbuf *pixbuf_of_picture(Picture *picture, ChooseSize *choose, void *context, GError **error);

/* Sets `error` if there is a `cause`, and says whether there is. `picture` only helps to name a codebook, and may be
 * NULL for other causes. */
bool has_failed(Picture *picture, nrq_error cause, GError **error);
