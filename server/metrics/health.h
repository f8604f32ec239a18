/* Whether the server is fit to serve. Any thread. */
#ifndef MINIKV_SERVER_METRICS_HEALTH_H
#define MINIKV_SERVER_METRICS_HEALTH_H

#include "server/metrics/sample.h"

enum {
    HEALTH_WRITER_PATIENCE_S = 10
};

/* What is wrong, or NULL. Static. */
static inline const char *health_complaint(const struct sample *sample)
{
    if (sample->store.sync_failed) {
        return "a sync of the log failed, so writes are refused until a restart";
    }
    if (sample->writer_stalled_s >= HEALTH_WRITER_PATIENCE_S) {
        return "the writer is stuck";
    }
    return sample->store.last_write_failed ? "the last write to the log failed" : NULL;
}

#endif
