#include "engine/base/histogram.h"
#include "tests/support/test.h"

TEST(a_percentile_is_rounded_up_by_at_most_an_eighth)
{
    for (uint64_t duration_ns = 0; duration_ns < 1000000000000;
         duration_ns += 1 + duration_ns / 7) {
        struct histogram histogram = {0};
        struct histogram_summary summary = {0};
        histogram_record(&histogram, duration_ns, 1);
        histogram_add_to(&histogram, &summary);
        ck_assert_uint_ge(histogram_percentile_ns(&summary, 50), duration_ns);
        ck_assert_uint_le(histogram_percentile_ns(&summary, 50), duration_ns + duration_ns / 8);
    }
}

TEST(percentiles_follow_the_counts)
{
    struct histogram histogram = {0};
    struct histogram_summary summary = {0};
    ck_assert_uint_eq(histogram_percentile_ns(&summary, 99), 0);
    histogram_record(&histogram, 3, 95);
    histogram_record(&histogram, 7, 5);
    histogram_add_to(&histogram, &summary);
    ck_assert_uint_eq(histogram_percentile_ns(&summary, 95), 3);
    ck_assert_uint_eq(histogram_percentile_ns(&summary, 96), 7);
    ck_assert_uint_eq(summary.total_ns, 95 * 3 + 5 * 7);
}
