/* A GdkPixbufAnimation that decodes each frame when it is due, so that memory does not grow with its length. */
#pragma once

#include "pixbufs.h"

/* Takes over `picture`, which is left closed, and `file`, its bytes from g_malloc. All frames get the size of `first`.
 */
GdkPixbufAnimation *animation_new(Picture *picture, void *file, GdkPixbuf *first);
