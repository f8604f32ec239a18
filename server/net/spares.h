/* A loop's spare pipelines. A connection has one only while it has work in hand, so an idle one
 * holds no buffer, and a busy loop keeps using the same few, warm and without allocating. */
#ifndef MINIKV_NET_SPARES_H
#define MINIKV_NET_SPARES_H

#include "server/commands/pipeline.h"

enum {
    SPARES_SIZE_LIMIT = 128 * 1024 * 1024
};

/* All zeros is empty. */
struct spares {
    struct pipeline *first;
    size_t size;
};

/* NULL when memory runs out. */
struct pipeline *spares_take(struct spares *spares);

/* Drops whatever work the pipeline still holds. */
void spares_give(struct spares *spares, struct pipeline *pipeline);

/* Frees them all. Doing so now and then returns what a burst or a large value has left behind. */
void spares_free(struct spares *spares);

#endif
