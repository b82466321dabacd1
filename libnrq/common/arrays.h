/* A codebook's named arrays (formats/codebook.md), from which a method makes its model. */
#ifndef NRQ_ARRAYS_H
#define NRQ_ARRAYS_H

#include "common/platform.h"

enum { MAX_DIMENSIONS = 8, MAX_ARRAY_NAME = 32 };

typedef enum { U8, I8, U16, I16, U32, I32, U64, I64, F32, F64, ELEMENT_TYPES } ElementType;

typedef struct {
    const char *name; /* with no terminator */
    size_t name_length;
    int32_t type, dimensions;
    int32_t shape[MAX_DIMENSIONS];
    const void *elements; /* aligned for their type */
} Array;

typedef struct Arrays {
    const Array *list;
    int count;
    char fault[MAX_ARRAY_NAME]; /* the array that was asked for last: after a failure, the one to blame */
    const struct Arrays *base;  /* where to look for those that are missing, or NULL */
} Arrays;

/* The elements of PREFIX.NAME, or NULL unless it has this type and shape. A 0 ends the shape. */
const void *find_array(Arrays *arrays, const char *prefix, const char *name, ElementType type, const int *shape);

/* Gives NRQ_ERROR_CODEBOOK, with this array at fault. */
nrq_error blame_array(Arrays *arrays, const Array *array);

#endif
