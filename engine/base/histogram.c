#include "engine/base/histogram.h"

static size_t bucket_of(uint64_t duration_ns)
{
    if (duration_ns < 8) {
        return (size_t)duration_ns;
    }
    const size_t shift = (size_t)(60 - __builtin_clzll(duration_ns)); /* leaves 8 to 15 */
    const size_t bucket = shift * 8 + (size_t)(duration_ns >> shift);
    return bucket < HISTOGRAM_BUCKETS ? bucket : HISTOGRAM_BUCKETS - 1;
}

uint64_t histogram_bucket_limit_ns(size_t bucket)
{
    return bucket < 8 ? bucket : ((uint64_t)(bucket % 8 + 9) << (bucket / 8 - 1)) - 1;
}

void histogram_record(struct histogram *histogram, uint64_t duration_ns, uint64_t count)
{
    counter_add(&histogram->buckets[bucket_of(duration_ns)], count);
    counter_add(&histogram->total_ns, duration_ns * count);
}

void histogram_add_to(const struct histogram *histogram, struct histogram_summary *summary)
{
    for (size_t i = 0; i < HISTOGRAM_BUCKETS; i++) {
        const uint64_t count = counter_get(&histogram->buckets[i]);
        summary->buckets[i] += count;
        summary->count += count;
    }
    summary->total_ns += counter_get(&histogram->total_ns);
}

uint64_t histogram_percentile_ns(const struct histogram_summary *summary, double percent)
{
    uint64_t seen = 0;
    for (size_t i = 0; i < HISTOGRAM_BUCKETS; i++) {
        seen += summary->buckets[i];
        if (seen > 0 && (double)seen * 100 >= (double)summary->count * percent) {
            return histogram_bucket_limit_ns(i);
        }
    }
    return 0;
}
