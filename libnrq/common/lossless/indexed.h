/* The indexed mode, for dithered pictures and GIFs (formats/lossless.md, "The indexed mode"). */
#ifndef NRQ_LOSSLESS_INDEXED_H
#define NRQ_LOSSLESS_INDEXED_H

#include "palette.h"

/* Codes the palette, and readies the models for it. */
nrq_error lossless_open_indexer(Coder *coder, Tile *tile, void **indexer);

/* Codes `*here`. `guide` may be NULL. */
typedef Pixel IndexKernel(Coder *coder, const Canvas *canvas, void *indexer, const Pixel *here, const Pixel *guide,
                          int32_t x, int32_t y);
IndexKernel *lossless_index_kernel(bool simd);

#endif
