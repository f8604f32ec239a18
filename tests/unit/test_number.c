#include <float.h>
#include <inttypes.h>
#include <math.h>

#include "engine/base/number.h"
#include "tests/support/random.h"
#include "tests/support/test.h"

static void check_round_trip(int64_t value)
{
    uint8_t digits[NUMBER_INTEGER_SIZE];
    const struct bytes text = number_format_int64(value, digits);
    assert_bytes_equal(text, bytes_of_text(test_format("%" PRId64, value)));
    int64_t parsed = 0;
    ck_assert(number_parse_int64(text, &parsed));
    ck_assert_int_eq(parsed, value);
}

TEST(integers_of_every_length_are_written_and_read_back)
{
    check_round_trip(INT64_MIN);
    check_round_trip(INT64_MAX);
    for (int64_t power = 1000000000000000000; power > 0; power /= 10) {
        check_round_trip(power);
        check_round_trip(power - 1);
        check_round_trip(-power);
    }
    struct rng rng = rng_for_test();
    for (int i = 0; i < 1000; i++) {
        check_round_trip((int64_t)(rng_next(&rng) >> rng_below(&rng, 64)));
    }
}

TEST(an_integer_has_one_spelling)
{
    const char *const refused[] = {"",
                                   "-",
                                   "+1",
                                   " 1",
                                   "1 ",
                                   "01",
                                   "00",
                                   "-0",
                                   "-01",
                                   "--1",
                                   "1.0",
                                   "1e3",
                                   "0x1",
                                   "9223372036854775808",
                                   "-9223372036854775809",
                                   "18446744073709551617"};
    int64_t value = 7;
    for (size_t i = 0; i < TEST_COUNT(refused); i++) {
        ck_assert_msg(!number_parse_int64(bytes_of_text(refused[i]), &value), "'%s'", refused[i]);
    }
    ck_assert(!number_parse_int64(LITERAL("1\0"), &value));
    ck_assert_int_eq(value, 7);
}

TEST(unsigned_integers_use_all_64_bits)
{
    uint8_t digits[NUMBER_INTEGER_SIZE];
    uint64_t value = 0;
    assert_bytes_equal(number_format_uint64(UINT64_MAX, digits), LITERAL("18446744073709551615"));
    ck_assert(number_parse_uint64(LITERAL("018446744073709551615"), &value));
    ck_assert_uint_eq(value, UINT64_MAX);
    ck_assert(!number_parse_uint64(LITERAL("18446744073709551616"), &value));
    ck_assert(!number_parse_uint64(LITERAL("-1"), &value));
    ck_assert(!number_parse_uint64(LITERAL(""), &value));
}

TEST(a_real_number_is_the_whole_text_and_within_range)
{
    const char *const refused[] = {"",    " 1",  "\t1",     "1 ",      "1x",
                                   "nan", "1,5", "1e99999", "1e-99999"};
    long double wide = 0;
    double narrow = 0;
    for (size_t i = 0; i < TEST_COUNT(refused); i++) {
        ck_assert_msg(!number_parse_long_double(bytes_of_text(refused[i]), &wide), "%s",
                      refused[i]);
        ck_assert_msg(!number_parse_double(bytes_of_text(refused[i]), &narrow), "%s", refused[i]);
    }
    ck_assert(!number_parse_long_double(LITERAL("1\0"), &wide));
    ck_assert(!number_parse_double(LITERAL("1e400"), &narrow));
    ck_assert(number_parse_double(LITERAL("-inf"), &narrow) && isinf(narrow));
    ck_assert(number_parse_long_double(LITERAL("+0x1.8p1"), &wide) && wide == 3);
    ck_assert(number_parse_long_double(bytes_of_text(test_format("%05119d", 1)), &wide));
    ck_assert(!number_parse_long_double(bytes_of_text(test_format("%05120d", 1)), &wide));
}

TEST(a_long_double_is_written_without_exponent_or_trailing_zeros)
{
    uint8_t out[NUMBER_LONG_DOUBLE_SIZE];
    assert_bytes_equal(number_format_long_double(10.5L + 0.1L, out), LITERAL("10.6"));
    assert_bytes_equal(number_format_long_double(5.0e3L, out), LITERAL("5000"));
    assert_bytes_equal(number_format_long_double(-1e-30L, out), LITERAL("0"));
    long double again = 0;
    ck_assert(number_parse_long_double(number_format_long_double(-LDBL_MAX, out), &again));
    ck_assert(again == -LDBL_MAX);
}

TEST(a_double_is_written_briefly_and_reads_back_the_same)
{
    uint8_t out[NUMBER_DOUBLE_SIZE];
    assert_bytes_equal(number_format_double(3.1, out), LITERAL("3.1"));
    assert_bytes_equal(number_format_double(0.1 + 0.2, out), LITERAL("0.30000000000000004"));
    assert_bytes_equal(number_format_double(-INFINITY, out), LITERAL("-inf"));
    assert_bytes_equal(number_format_double(-NAN, out), LITERAL("nan"));
    struct rng rng = rng_for_test();
    for (int i = 0; i < 2000; i++) {
        double value = 0;
        double again = 0;
        rng_fill(&rng, &value, sizeof value);
        ck_assert(isnan(value) || (number_parse_double(number_format_double(value, out), &again) &&
                                   again == value));
    }
}
