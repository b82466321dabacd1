#include "sources.h"

void lossless_list_sources(Source sources[SOURCES], const Layout *layout, const History *history,
                           const Sheets *sheets) {
    memset(sources, 0, SOURCES * sizeof *sources);
    sources[OWN_TILE] = (Source){.width = layout->width, .height = layout->height};
    for (int i = 0; history && i < history->count; i++) {
        const Picture *picture = &history->pictures[i];
        sources[FIRST_EARLIER + i] = (Source){
            .width = picture->width, .height = picture->height, .pixels = picture->pixels, .channels = {0, 1, 2, 3, 4}};
    }
    for (int i = 0; sheets && i < sheets->count; i++) {
        const Sheet *sheet = &sheets->list[i];
        if (!sheet_serves(sheet, layout)) continue;
        Source *source = &sources[FIRST_SHEET + i];
        *source = (Source){sheet->width, sheet->height, layout->x, layout->y, sheet->pixels, {0}, 0};
        source->peak = (uint16_t)((1 << layout->depth) - 1);
        for (int c = 0; c < layout->channels; c++) source->channels[c] = sheet_channel(sheet, layout, c);
    }
}

void lossless_read_source(const Source *source, int channels, int32_t x, int32_t y, int32_t count, uint16_t *samples) {
    Pixels pixels = source->pixels;
    const uint8_t *first = pixels.data + y * pixels.row_stride + x * pixels.pixel_stride;
    bool plain = pixels.sample_bytes == 1 && pixels.pixel_stride == channels;
    for (int c = 0; c < channels; c++) plain &= source->channels[c] == c;
    if (plain) {
        for (int32_t i = 0; i < count * channels; i++) samples[i] = first[i];
        return;
    }
    for (int c = 0; c < channels; c++) {
        int channel = source->channels[c];
        for (int32_t i = 0; i < count; i++)
            samples[i * channels + c] =
                channel == OPAQUE_CHANNEL
                    ? source->peak
                    : load_sample(first + i * pixels.pixel_stride + channel * pixels.sample_bytes, pixels.sample_bytes);
    }
}
