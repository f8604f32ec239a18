#include "engine/types/counter.h"

#include <math.h>

static_assert((int)NUMBER_LONG_DOUBLE_SIZE <= (int)ENTRY_INLINE_LIMIT,
              "a rope is too long to be a number, so only inline values are parsed");

enum minikv_status counter_sum(int64_t value, int64_t amount, int64_t *sum, struct error *error)
{
    if (__builtin_add_overflow(value, amount, sum)) {
        return error_set(error, MINIKV_OVERFLOW, "increment or decrement would overflow");
    }
    return MINIKV_OK;
}

enum minikv_status counter_sum_float(long double value, long double amount,
                                     uint8_t scratch[NUMBER_LONG_DOUBLE_SIZE], struct bytes *sum,
                                     struct error *error)
{
    if (!isfinite(value + amount)) {
        return error_set(error, MINIKV_OVERFLOW, "increment would produce NaN or Infinity");
    }
    *sum = number_format_long_double(value + amount, scratch);
    return MINIKV_OK;
}

struct addend {
    struct bytes text;
    enum minikv_type type;
    int64_t deadline_ms;
};

static enum minikv_status read_addend(struct txn *txn, uint8_t database, struct bytes key,
                                      enum minikv_type type_if_new, struct addend *addend)
{
    const struct entry *entry = view_peek(txn_view(txn), database, key);
    *addend = (struct addend){bytes_of_text("0"), type_if_new, NO_DEADLINE};
    if (entry == NULL) {
        return MINIKV_OK;
    }
    if (!entry_is_string(entry)) {
        return error_set(txn_error(txn), MINIKV_TYPE_MISMATCH, "the key does not hold a string");
    }
    *addend =
        (struct addend){entry_inline_value(entry), entry_type(entry), entry_deadline_ms(entry)};
    return MINIKV_OK;
}

enum minikv_status counter_increment(struct txn *txn, uint8_t database, struct bytes key,
                                     int64_t amount, int64_t *sum)
{
    struct addend old;
    const enum minikv_status status = read_addend(txn, database, key, MINIKV_TYPE_INT, &old);
    if (status != MINIKV_OK) {
        return status;
    }
    int64_t value = 0;
    if (!number_parse_int64(old.text, &value)) {
        return error_set(txn_error(txn), MINIKV_INVALID_VALUE,
                         "value is not an integer or out of range");
    }
    if (counter_sum(value, amount, sum, txn_error(txn)) != MINIKV_OK) {
        return MINIKV_OVERFLOW;
    }
    uint8_t digits[NUMBER_INTEGER_SIZE];
    return txn_set(txn, database, key, old.type, number_format_int64(*sum, digits),
                   old.deadline_ms);
}

/* An int that gains a fraction becomes a float, and a float beyond any double a blob. */
static enum minikv_type type_that_fits(enum minikv_type type, struct bytes text)
{
    int64_t integer = 0;
    if (type == MINIKV_TYPE_INT && !number_parse_int64(text, &integer)) {
        type = MINIKV_TYPE_FLOAT;
    }
    double real = 0;
    if (type == MINIKV_TYPE_FLOAT && !number_parse_double(text, &real)) {
        type = MINIKV_TYPE_BLOB;
    }
    return type;
}

enum minikv_status counter_increment_float(struct txn *txn, uint8_t database, struct bytes key,
                                           long double amount,
                                           uint8_t scratch[NUMBER_LONG_DOUBLE_SIZE],
                                           struct bytes *sum)
{
    struct addend old;
    const enum minikv_status status = read_addend(txn, database, key, MINIKV_TYPE_FLOAT, &old);
    if (status != MINIKV_OK) {
        return status;
    }
    long double value = 0;
    if (!number_parse_long_double(old.text, &value)) {
        return error_set(txn_error(txn), MINIKV_INVALID_VALUE, "value is not a valid float");
    }
    if (counter_sum_float(value, amount, scratch, sum, txn_error(txn)) != MINIKV_OK) {
        return MINIKV_OVERFLOW;
    }
    return txn_set(txn, database, key, type_that_fits(old.type, *sum), *sum, old.deadline_ms);
}
