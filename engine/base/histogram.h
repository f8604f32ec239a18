/* Durations, counted in buckets an eighth of a doubling wide. One thread records; any thread adds
 * the counts to a summary of its own. All zeros is empty, for both. */
#ifndef MINIKV_BASE_HISTOGRAM_H
#define MINIKV_BASE_HISTOGRAM_H

#include <stddef.h>

#include "engine/base/counter.h"

enum {
    HISTOGRAM_BUCKETS = 8 * 38 /* the last takes everything from about 18 minutes up */
};

struct histogram {
    struct counter buckets[HISTOGRAM_BUCKETS];
    struct counter total_ns;
};

struct histogram_summary {
    uint64_t buckets[HISTOGRAM_BUCKETS];
    uint64_t count;
    uint64_t total_ns;
};

/* Records `count` events that took `duration_ns` each. */
void histogram_record(struct histogram *histogram, uint64_t duration_ns, uint64_t count);

void histogram_add_to(const struct histogram *histogram, struct histogram_summary *summary);

/* The longest duration that falls into a bucket. */
uint64_t histogram_bucket_limit_ns(size_t bucket);

/* The duration that `percent` of the events did not pass, rounded up; 0 when there were none. */
uint64_t histogram_percentile_ns(const struct histogram_summary *summary, double percent);

#endif
