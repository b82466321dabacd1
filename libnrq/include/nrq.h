/* libnrq: decodes .nrq pictures of the methods `mixture` and `lossless`, and restores recompressed JPEGs. It needs
 * only the C standard library.
 *
 *     nrq_decoder_open -> nrq_decoder_use_codebook, if it needs one -> nrq_decode -> nrq_decoder_close
 *
 * Files and codebooks are untrusted: any bytes give a picture or an error. The library has no global state, never
 * aborts and starts no thread. Whatever takes a const handle may be called from many threads at once; each of them
 * needs 128 kB of stack. Structures that the library owns may grow at their end.
 */
#ifndef NRQ_H
#define NRQ_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifndef NRQ_API
#define NRQ_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define NRQ_VERSION "1.1.0"

/* That of the library which is linked, where NRQ_VERSION is that of this header. */
NRQ_API const char *nrq_version(void);

typedef enum {
    NRQ_OK,
    NRQ_ERROR_MEMORY,          /* an allocation failed */
    NRQ_ERROR_ARGUMENT,        /* no such frame, tile or crop, or too small a buffer */
    NRQ_ERROR_NOT_NRQ,         /* another kind of file */
    NRQ_ERROR_CHECKSUM,        /* cut short, or changed since it was written */
    NRQ_ERROR_DAMAGED,         /* a header or section breaks the format's rules */
    NRQ_ERROR_TILE,            /* a tile's payload does */
    NRQ_ERROR_TOO_NEW,         /* a later version wrote it */
    NRQ_ERROR_METHOD,          /* one of the papers' methods, which only the Python package decodes */
    NRQ_ERROR_TOO_MANY_PIXELS, /* past nrq_settings.max_pixels */
    NRQ_ERROR_LIMIT,           /* past one of the format's fixed limits */
    NRQ_ERROR_NEEDS_CODEBOOK,  /* the one that the file names, or its base, has not been given, or is not built in */
    NRQ_ERROR_CODEBOOK,        /* a codebook's arrays do not suit its method */
    NRQ_ERROR_IS_JPEG,         /* it holds no pixels: see nrq_jpeg_open */
    NRQ_ERROR_NOT_RESTORED,    /* the JPEG does not match the hash of the original */
    NRQ_ERROR_NEEDS_MORE,      /* the bytes so far end before a preview does */
    NRQ_ERROR_NO_PREVIEW,      /* the file has none, or a damaged one; its frames may still be good */
} nrq_error;

/* One line in English, to follow a file's name. Never NULL. */
NRQ_API const char *nrq_error_message(nrq_error error);

/* ---- Codebooks: prepared once, and shared by any number of decoders ---- */

typedef struct nrq_codebook nrq_codebook;

/* From the bytes of a .nrqc file, which must outlive it. This decodes its sheets. On an error `*codebook` is NULL. */
NRQ_API nrq_error nrq_codebook_open(nrq_codebook **codebook, const void *data, size_t size);

/* A trained codebook may build on a built-in one, its base. Where that is not linked in, nrq_codebook_open gives
 * NRQ_ERROR_NEEDS_CODEBOOK. The first of these then gives its ID (empty if there is none), and the second takes it.
 * `base` must outlive the codebook. */
NRQ_API nrq_error nrq_codebook_base_id(char id[17], const void *data, size_t size);
NRQ_API nrq_error nrq_codebook_open_on_base(nrq_codebook **codebook, const void *data, size_t size,
                                            const nrq_codebook *base);

/* One that was linked into the library, by the ID that nrq_info gives. */
NRQ_API nrq_error nrq_codebook_open_builtin(nrq_codebook **codebook, const char *id);

NRQ_API const char *nrq_codebook_id(const nrq_codebook *codebook);
NRQ_API void nrq_codebook_close(nrq_codebook *codebook); /* NULL is allowed */

/* ---- Opening a file ---- */

typedef struct nrq_decoder nrq_decoder;

/* All zeros are the defaults. */
typedef struct {
    uint64_t max_pixels;  /* over all frames and embedded sheets; 0 is 2^28. Lower it for strangers' files. */
    bool portable;        /* use no SIMD kernels; the pixels are the same */
    bool leave_packed;    /* neither unpack nor check metadata and an embedded codebook */
    uint8_t reserved[54]; /* zeros */
} nrq_settings;

/* Checks all but the payloads. `data` must outlive the decoder; `settings` may be NULL. On an error `*decoder` is NULL.
 */
NRQ_API nrq_error nrq_decoder_open(nrq_decoder **decoder, const void *data, size_t size, const nrq_settings *settings);

typedef struct {
    size_t size;                      /* the bytes, from the file's start, that the preview takes */
    uint32_t full_width, full_height; /* of the first frame, which it shows */
} nrq_preview;

/* Opens the small version that a file may start with, as a picture of one frame with the file's colour profile. `data`
 * may be any start of the file. After NRQ_ERROR_NEEDS_MORE, call again with at least `preview->size` bytes. The
 * preview names its own codebook, and `max_pixels` applies to it alone. Otherwise as nrq_decoder_open. */
NRQ_API nrq_error nrq_decoder_open_preview(nrq_decoder **decoder, nrq_preview *preview, const void *data, size_t size,
                                           const nrq_settings *settings);

/* `codebook` must outlive the decoder, and have the ID that nrq_info gives: `base_id` if any, else `codebook_id`. */
NRQ_API nrq_error nrq_decoder_use_codebook(nrq_decoder *decoder, const nrq_codebook *codebook);

NRQ_API void nrq_decoder_close(nrq_decoder *decoder); /* NULL is allowed */

/* ---- What it holds. Every pointer is good until the decoder is closed. ---- */

typedef struct {
    const char *method;
    char codebook_id[17]; /* 16 hexadecimal digits, or empty */
    bool needs_codebook;  /* until nrq_decoder_use_codebook has succeeded; for an embedded one, only with `base_id` */
    uint32_t frames;      /* of an animation, or pages */
    uint64_t plays;       /* 0 is for ever */
    double dpi[2];        /* across and down, or zeros */
    bool is_jpeg;         /* its frames describe a JPEG file, which has the pixels and the metadata */
    char base_id[17];     /* empty, unless an embedded codebook is waiting for this base, which is not linked in */
} nrq_info;

typedef enum { NRQ_GREY = 1, NRQ_RGB = 3, NRQ_CMYK = 4 } nrq_colour;

typedef struct {
    uint32_t width, height;
    nrq_colour colour;
    uint32_t channels; /* those of `colour`, and then alpha, which is not premultiplied, or a band */
    uint32_t depth;    /* 1 to 16: samples run from 0 to 2^depth - 1 */
    bool alpha;
    bool is_signed; /* a sample stands for itself less 2^(depth - 1) */
    bool has_band;  /* the last channel is not alpha, but data such as infrared; `leave_packed` hides this */
    uint32_t tiles;
    uint64_t duration[2]; /* in seconds, as numerator and denominator; zeros for a still or a page */
    uint32_t key_frame;   /* where decoding this frame starts: itself, or up to 255 before it */
} nrq_frame_info;

NRQ_API const nrq_info *nrq_decoder_info(const nrq_decoder *decoder);
NRQ_API const nrq_frame_info *nrq_decoder_frame(const nrq_decoder *decoder, uint32_t frame); /* NULL past the last */

typedef struct {
    const uint8_t *data;
    size_t size;
} nrq_bytes;

typedef enum { NRQ_ICC = 4, NRQ_EXIF = 6, NRQ_XMP = 8, NRQ_PNG_COLOUR = 10, NRQ_TEXT = 12 } nrq_metadata;

/* Empty if the file has none. Pictures are stored upright, whatever their EXIF or XMP says. */
NRQ_API nrq_bytes nrq_decoder_metadata(const nrq_decoder *decoder, nrq_metadata kind);

/* Takes the first key and value off NRQ_PNG_COLOUR or NRQ_TEXT. False when none is left. */
NRQ_API bool nrq_next_entry(nrq_bytes *entries, nrq_bytes *key, nrq_bytes *value);

/* ---- Pixels ---- */

typedef enum {
    NRQ_AS_STORED, /* the frame's channels, interleaved: a uint8_t each up to 8 bits, and a uint16_t above */
    NRQ_RGBA8,     /* four bytes a pixel. No ICC profile is applied, and CMYK is converted plainly. */
} nrq_format;

typedef struct {
    uint32_t frame;
    uint32_t x, y, width, height; /* a crop; all zeros is the whole frame */
    nrq_format format;
    void *pixels;
    size_t size;   /* of `pixels`, in bytes */
    size_t stride; /* from row to row, in bytes; 0 if the rows are packed */
} nrq_request;

/* Any frame, from its key frame on. After an error, the buffer may be partly written. */
NRQ_API nrq_error nrq_decode(const nrq_decoder *decoder, const nrq_request *request);

/* The share of nrq_decode that lies in one of the frame's tiles, if any does. Tiles write to separate pixels, so they
 * may be decoded in any order, and on as many threads. */
NRQ_API nrq_error nrq_decode_tile(const nrq_decoder *decoder, const nrq_request *request, uint32_t tile);

/* ---- Playing: a history keeps what the next frame refers to, so that each is decoded once ---- */

typedef struct nrq_history nrq_history;

/* `decoder` must outlive it, and may have any number. On an error `*history` is NULL. */
NRQ_API nrq_error nrq_history_open(nrq_history **history, const nrq_decoder *decoder);

/* As nrq_decode and nrq_decode_tile, with the same pixels for any order of requests. Each tile goes on from the last
 * frame that was asked of it if it can, and otherwise from the key frame. Different tiles may be decoded on different
 * threads at once. */
NRQ_API nrq_error nrq_history_decode(nrq_history *history, const nrq_request *request);
NRQ_API nrq_error nrq_history_decode_tile(nrq_history *history, const nrq_request *request, uint32_t tile);

NRQ_API void nrq_history_close(nrq_history *history); /* NULL is allowed */

/* ---- Recompressed JPEGs: the original file, byte for byte ---- */

typedef struct nrq_jpeg nrq_jpeg;

/* `decoder` must outlive it. On an error `*jpeg` is NULL. */
NRQ_API nrq_error nrq_jpeg_open(nrq_jpeg **jpeg, const nrq_decoder *decoder);

/* Optional: different bands may be decoded on different threads at once. */
NRQ_API uint32_t nrq_jpeg_bands(const nrq_jpeg *jpeg);
NRQ_API nrq_error nrq_jpeg_decode_band(nrq_jpeg *jpeg, uint32_t band);

/* Decodes the bands that are left, and checks the result against the original's hash. `file` belongs to `jpeg`. */
NRQ_API nrq_error nrq_jpeg_finish(nrq_jpeg *jpeg, nrq_bytes *file);

NRQ_API void nrq_jpeg_close(nrq_jpeg *jpeg); /* NULL is allowed */

#ifdef __cplusplus
}
#endif

#endif
