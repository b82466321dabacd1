#include "common/arrays.h"

#include <string.h>

static bool has_shape(const Array *array, const int *shape) {
    for (int i = 0; i < array->dimensions; i++)
        if (!shape[i] || shape[i] != array->shape[i]) return false;
    return !shape[array->dimensions];
}

const void *find_array(Arrays *arrays, const char *prefix, const char *name, ElementType type, const int *shape) {
    size_t length = strlen(strcat(strcat(strcpy(arrays->fault, prefix), "."), name));
    for (const Arrays *layer = arrays; layer; layer = layer->base)
        for (const Array *array = layer->list; array < layer->list + layer->count; array++)
            if (array->name_length == length && !memcmp(array->name, arrays->fault, length))
                return array->type == (int32_t)type && has_shape(array, shape) ? array->elements : NULL;
    return NULL;
}

nrq_error blame_array(Arrays *arrays, const Array *array) {
    size_t length = array->name_length < MAX_ARRAY_NAME ? array->name_length : MAX_ARRAY_NAME - 1;
    memcpy(memset(arrays->fault, 0, MAX_ARRAY_NAME), array->name, length);
    return NRQ_ERROR_CODEBOOK;
}
