#include "engine/base/number.h"

#include <errno.h>
#include <float.h>
#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

bool number_parse_uint64(struct bytes text, uint64_t *value)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < text.size; i++) {
        const uint8_t digit = (uint8_t)(text.data[i] - '0');
        if (digit > 9 || __builtin_mul_overflow(sum, 10U, &sum) ||
            __builtin_add_overflow(sum, digit, &sum)) {
            return false;
        }
    }
    if (text.size == 0) {
        return false;
    }
    *value = sum;
    return true;
}

bool number_parse_int64(struct bytes text, int64_t *value)
{
    const bool negative = text.size > 0 && text.data[0] == '-';
    const struct bytes digits = negative ? bytes_of(text.data + 1, text.size - 1) : text;
    uint64_t magnitude = 0;
    if (digits.size == 0 || (digits.data[0] == '0' && text.size > 1) ||
        !number_parse_uint64(digits, &magnitude) ||
        magnitude > (uint64_t)INT64_MAX + (negative ? 1 : 0)) {
        return false;
    }
    *value = negative ? -(int64_t)(magnitude - 1) - 1 : (int64_t)magnitude;
    return true;
}

/* Returns how many it wrote. */
static size_t write_digits(uint64_t value, uint8_t *out)
{
    size_t count = 1;
    for (uint64_t power = 10; count < NUMBER_INTEGER_SIZE && value >= power; power *= 10) {
        count++;
    }
    for (size_t i = count; i > 0; i--) {
        out[i - 1] = (uint8_t)('0' + value % 10);
        value /= 10;
    }
    return count;
}

struct bytes number_format_uint64(uint64_t value, uint8_t out[NUMBER_INTEGER_SIZE])
{
    return bytes_of(out, write_digits(value, out));
}

struct bytes number_format_int64(int64_t value, uint8_t out[NUMBER_INTEGER_SIZE])
{
    if (value >= 0) {
        return number_format_uint64((uint64_t)value, out);
    }
    out[0] = '-';
    return bytes_of(out, 1 + write_digits(0 - (uint64_t)value, out + 1));
}

/* A program that embeds the engine may have chosen a decimal comma, which must not reach the data.
 * The C locale is built into the C library, so asking for it allocates nothing. */
static locale_t enter_c_locale(void)
{
    return uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
}

static void leave_c_locale(locale_t previous)
{
    freelocale(uselocale(previous));
}

static long double convert_double(const char *text, char **end)
{
    return (long double)strtod(text, end);
}

static bool parse_real(struct bytes text, long double (*convert)(const char *, char **),
                       long double *value)
{
    if (text.size == 0 || text.size >= NUMBER_LONG_DOUBLE_SIZE || text.data[0] <= ' ') {
        return false;
    }
    char terminated[NUMBER_LONG_DOUBLE_SIZE];
    memcpy(terminated, text.data, text.size);
    terminated[text.size] = '\0';

    const locale_t previous = enter_c_locale();
    char *end = NULL;
    errno = 0;
    const long double parsed = convert(terminated, &end);
    const bool lost = errno == ERANGE && (isinf(parsed) || fpclassify(parsed) == FP_ZERO);
    leave_c_locale(previous);

    if (end != terminated + text.size || lost || isnan(parsed)) {
        return false;
    }
    *value = parsed;
    return true;
}

bool number_parse_long_double(struct bytes text, long double *value)
{
    return parse_real(text, strtold, value);
}

bool number_parse_double(struct bytes text, double *value)
{
    long double parsed = 0;
    if (!parse_real(text, convert_double, &parsed)) {
        return false;
    }
    *value = (double)parsed;
    return true;
}

__attribute__((format(printf, 3, 4))) static struct bytes print(uint8_t *out, size_t capacity,
                                                                const char *format, ...)
{
    const locale_t previous = enter_c_locale();
    va_list arguments;
    va_start(arguments, format);
    const int size = vsnprintf((char *)out, capacity, format, arguments);
    va_end(arguments);
    leave_c_locale(previous);
    return bytes_of(out, size < 0 ? 0 : (size_t)size);
}

struct bytes number_format_double(double value, uint8_t out[NUMBER_DOUBLE_SIZE])
{
    if (isnan(value)) {
        return print(out, NUMBER_DOUBLE_SIZE, "nan");
    }
    for (int digits = DBL_DIG; digits < DBL_DECIMAL_DIG; digits++) {
        const struct bytes text = print(out, NUMBER_DOUBLE_SIZE, "%.*g", digits, value);
        double again = 0;
        if (number_parse_double(text, &again) && !islessgreater(again, value)) {
            return text;
        }
    }
    return print(out, NUMBER_DOUBLE_SIZE, "%.*g", DBL_DECIMAL_DIG, value);
}

struct bytes number_format_long_double(long double value, uint8_t out[NUMBER_LONG_DOUBLE_SIZE])
{
    struct bytes text = print(out, NUMBER_LONG_DOUBLE_SIZE, "%.17Lf", value);
    if (!isfinite(value) || text.size == 0) {
        return text;
    }
    while (out[text.size - 1] == '0') {
        text.size--;
    }
    if (out[text.size - 1] == '.') {
        text.size--;
    }
    return bytes_equal(text, bytes_of_text("-0")) ? number_format_int64(0, out) : text;
}
