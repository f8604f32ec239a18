/* Numbers as text, accepted and written as Redis does, whatever the locale. Any thread.
 *
 * A parser takes the whole text or returns false, with `*value` untouched. A formatter returns the
 * start of `out`, which it does not terminate. */
#ifndef MINIKV_BASE_NUMBER_H
#define MINIKV_BASE_NUMBER_H

#include "engine/base/bytes.h"

enum {
    NUMBER_INTEGER_SIZE = 20,      /* the longest int64_t or uint64_t */
    NUMBER_DOUBLE_SIZE = 32,       /* room for any double */
    NUMBER_LONG_DOUBLE_SIZE = 5120 /* room for any long double; text to parse must be shorter */
};

/* Only what number_format_int64 writes: no plus sign, space, leading zero or "-0". */
bool number_parse_int64(struct bytes text, int64_t *value);

/* One or more digits and nothing else. Leading zeros are fine. */
bool number_parse_uint64(struct bytes text, uint64_t *value);

struct bytes number_format_int64(int64_t value, uint8_t out[NUMBER_INTEGER_SIZE]);
struct bytes number_format_uint64(uint64_t value, uint8_t out[NUMBER_INTEGER_SIZE]);

/* What strtod takes, "inf" and hexadecimal included; but not NaN, leading space, or a number so
 * large or small that it would become infinity or zero. */
bool number_parse_double(struct bytes text, double *value);
bool number_parse_long_double(struct bytes text, long double *value);

/* The fewest digits, from 15 up and without trailing zeros, that read back as the same double. */
struct bytes number_format_double(double value, uint8_t out[NUMBER_DOUBLE_SIZE]);

/* As INCRBYFLOAT stores it: 17 decimals without their trailing zeros, and never an exponent. */
struct bytes number_format_long_double(long double value, uint8_t out[NUMBER_LONG_DOUBLE_SIZE]);

#endif
