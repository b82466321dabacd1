/* What the encoder needs to know before it writes a header that refers. */
#include "encoder.h"

/* False unless `memory` holds a history. */
NRQ_PRIVATE bool nrq_mixture_recall(const Memory *memory, Recollection *recollection) {
    const History *history = history_in(memory);
    if (!history) return false;
    const Header *header = &history->header;
    *recollection = (Recollection){header->layout, history->frames, header->tools, header->screen_tools, {0}};
    memcpy(recollection->curve, header->curve, sizeof header->curve);
    return true;
}

NRQ_PRIVATE bool nrq_mixture_has_sheets(const Prices *prices, const Layout *layout) {
    for (int i = 0; i < prices->sheets->count; i++)
        if (sheet_serves(&prices->sheets->list[i], layout)) return true;
    return false;
}
