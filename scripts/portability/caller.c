/* Makes one call of a kernel on behalf of remote.py: `caller KERNEL simd|portable < image > image`.
 *
 * Standard input holds, in 64-bit words: the image's size in bytes, the number of pointers in it, their offsets, and
 * then the image, in which each pointer is an offset too. The image starts with the result and the arguments. */
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cpu.h"

enum { ALIGNMENT = 64 };

/* Linux on x86-64 and on aarch64 passes every integer and pointer in a word of its own, and ignores spare ones. */
typedef uint64_t Word;
typedef Word Kernel(Word, Word, Word, Word, Word, Word, Word, Word, Word, Word, Word, Word, Word, Word, Word);

static void *read_bytes(size_t size) {
    void *bytes = aligned_alloc(ALIGNMENT, (size / ALIGNMENT + 1) * ALIGNMENT);
    if (!bytes || fread(bytes, 1, size, stdin) != size) exit(EXIT_FAILURE);
    return bytes;
}

int main(int count, char **arguments) {
    if (count != 3) return EXIT_FAILURE;
    Kernel *kernel = (Kernel *)dlsym(dlopen(NULL, RTLD_NOW), arguments[1]);
    if (!kernel) {
        fprintf(stderr, "%s is in none of the sources that were compiled\n", arguments[1]);
        return EXIT_FAILURE;
    }
    nrq_allow_simd(strcmp(arguments[2], "simd") == 0);
    const Word *sizes = read_bytes(2 * sizeof(Word)), *pointers = read_bytes(sizes[1] * sizeof(Word));
    Word *w = read_bytes(sizes[0]);
    for (Word i = 0; i < sizes[1]; i++) w[pointers[i] / sizeof(Word)] += (Word)w;
    w[0] = kernel(w[1], w[2], w[3], w[4], w[5], w[6], w[7], w[8], w[9], w[10], w[11], w[12], w[13], w[14], w[15]);
    for (Word i = 0; i < sizes[1]; i++) w[pointers[i] / sizeof(Word)] -= (Word)w;
    return fwrite(w, 1, sizes[0], stdout) == sizes[0] ? EXIT_SUCCESS : EXIT_FAILURE;
}
