#include "references.h"

void nrq_memory_clear(Memory *memory) {
    if (memory->state) memory->release(memory->state);
    *memory = (Memory){0};
}
