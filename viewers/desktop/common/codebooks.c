#include "codebooks.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

enum { ID_OFFSET = 5, ID_BYTES = 8, MAX_CODEBOOK_BYTES = 1 << 30 };

static nrq_error find(Codebooks *codebooks, Codebook *codebook, const char *id);

static void close_codebook(Codebook *codebook) {
    nrq_codebook_close(codebook->handle);
    free(codebook->file);
    *codebook = (Codebook){0};
}

static bool has_suffix(const char *name) {
    const char *dot = strrchr(name, '.');
    return dot && !strcasecmp(dot, ".nrqc");
}

/* From the first bytes alone (formats/codebook.md, "Header"). */
static bool claims_id(int descriptor, const char *id) {
    uint8_t head[ID_OFFSET + ID_BYTES];
    char claimed[2 * ID_BYTES + 1];
    if (pread(descriptor, head, sizeof head, 0) != sizeof head) return false;
    for (int i = 0; i < ID_BYTES; i++) snprintf(claimed + 2 * i, 3, "%02x", head[ID_OFFSET + i]);
    return !strcmp(claimed, id);
}

/* NULL unless it is a regular file with that ID. */
static void *read_if_wanted(DIR *folder, const char *name, const char *id, size_t *size) {
    int descriptor = openat(dirfd(folder), name, O_RDONLY | O_NONBLOCK | O_CLOEXEC); /* a FIFO must not block */
    if (descriptor < 0) return NULL;
    struct stat status;
    void *file = NULL;
    if (!fstat(descriptor, &status) && S_ISREG(status.st_mode) && status.st_size <= MAX_CODEBOOK_BYTES &&
        claims_id(descriptor, id)) {
        file = malloc(*size = (size_t)status.st_size);
        if (file && read(descriptor, file, *size) != status.st_size) free(file), file = NULL;
    }
    close(descriptor);
    return file;
}

static nrq_error open_file(Codebooks *codebooks, Codebook *codebook, size_t size) {
    nrq_error error = nrq_codebook_open(&codebook->handle, codebook->file, size);
    if (error != NRQ_ERROR_NEEDS_CODEBOOK || codebook == &codebooks->base) return error; /* a base has no base */
    char base_id[sizeof codebooks->wanted];
    close_codebook(&codebooks->base);
    if ((error = nrq_codebook_base_id(base_id, codebook->file, size))) return error;
    if ((error = find(codebooks, &codebooks->base, base_id))) return error;
    return nrq_codebook_open_on_base(&codebook->handle, codebook->file, size, codebooks->base.handle);
}

/* A damaged copy is passed over, as a good one may follow. */
static void search_folder(Codebooks *codebooks, Codebook *codebook, const char *id, const char *path) {
    DIR *folder = opendir(path);
    if (!folder) return;
    for (struct dirent *entry; !codebook->handle && (entry = readdir(folder));) {
        size_t size = 0;
        codebook->file = has_suffix(entry->d_name) ? read_if_wanted(folder, entry->d_name, id, &size) : NULL;
        if (codebook->file && open_file(codebooks, codebook, size)) close_codebook(codebook);
    }
    closedir(folder);
}

static nrq_error find(Codebooks *codebooks, Codebook *codebook, const char *id) {
    snprintf(codebooks->wanted, sizeof codebooks->wanted, "%s", id);
    nrq_error error = nrq_codebook_open_builtin(&codebook->handle, id);
    const char *search_path = getenv("NRQ_CODEBOOK_PATH");
    if (error != NRQ_ERROR_NEEDS_CODEBOOK || !search_path) return error;
    char *paths = strdup(search_path), *rest;
    if (!paths) return NRQ_ERROR_MEMORY;
    for (char *path = strtok_r(paths, ":", &rest); path && !codebook->handle; path = strtok_r(NULL, ":", &rest))
        search_folder(codebooks, codebook, id, path);
    free(paths);
    return codebook->handle ? NRQ_OK : NRQ_ERROR_NEEDS_CODEBOOK;
}

nrq_error codebooks_supply(Codebooks *codebooks, nrq_decoder *decoder) {
    const nrq_info *info = nrq_decoder_info(decoder);
    codebooks_close(codebooks);
    nrq_error error = find(codebooks, &codebooks->named, *info->base_id ? info->base_id : info->codebook_id);
    return error ? error : nrq_decoder_use_codebook(decoder, codebooks->named.handle);
}

void codebooks_close(Codebooks *codebooks) {
    close_codebook(&codebooks->named);
    close_codebook(&codebooks->base);
}
