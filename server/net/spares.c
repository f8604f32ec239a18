#include "server/net/spares.h"

struct pipeline *spares_take(struct spares *spares)
{
    struct pipeline *pipeline = spares->first;
    if (pipeline == NULL) {
        return pipeline_create();
    }
    spares->first = pipeline->next_spare;
    spares->size -= pipeline_footprint(pipeline);
    return pipeline;
}

void spares_give(struct spares *spares, struct pipeline *pipeline)
{
    const size_t footprint = pipeline_footprint(pipeline);
    if (spares->size + footprint > SPARES_SIZE_LIMIT) {
        pipeline_destroy(pipeline);
        return;
    }
    pipeline_clear(pipeline);
    pipeline->next_spare = spares->first;
    spares->first = pipeline;
    spares->size += footprint;
}

void spares_free(struct spares *spares)
{
    while (spares->first != NULL) {
        pipeline_destroy(spares_take(spares));
    }
}
