#include "parallel.h"

#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

enum { MAX_HELPERS = 15, STACK_BYTES = 1 << 20 };

typedef struct {
    Job *job;
    void *context;
    uint32_t count;
    atomic_uint next;
    atomic_int error;
} Queue;

static void *work(void *argument) {
    Queue *queue = argument;
    for (uint32_t index; !queue->error && (index = queue->next++) < queue->count;) {
        nrq_error error = queue->job(queue->context, index);
        if (error) queue->error = error;
    }
    return NULL;
}

nrq_error run_in_parallel(Job *job, void *context, uint32_t count) {
    Queue queue = {.job = job, .context = context, .count = count};
    pthread_t helpers[MAX_HELPERS];
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes)) return NRQ_ERROR_MEMORY;
    pthread_attr_setstacksize(&attributes, STACK_BYTES); /* musl's default is less than nrq.h asks for */
    long started = 0, wanted = count > 1 ? sysconf(_SC_NPROCESSORS_ONLN) - 1 : 0;
    while (started < wanted && started < (long)count - 1 && started < MAX_HELPERS &&
           !pthread_create(&helpers[started], &attributes, work, &queue))
        started++;
    pthread_attr_destroy(&attributes);
    work(&queue);
    while (started) pthread_join(helpers[--started], NULL);
    return (nrq_error)queue.error;
}
