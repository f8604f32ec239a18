#include "engine/types/hash.h"

#include "engine/types/counter.h"

static enum minikv_status read_fields(struct txn *txn, uint8_t database, struct bytes key,
                                      const struct members **fields)
{
    if (!hash_fields(view_peek(txn_view(txn), database, key), fields)) {
        return error_set(txn_error(txn), MINIKV_TYPE_MISMATCH, "the key does not hold a hash");
    }
    return MINIKV_OK;
}

enum minikv_status hash_set(struct txn *txn, uint8_t database, struct bytes key,
                            const struct bytes *pairs, size_t count)
{
    return txn_set_members(txn, database, key, MINIKV_TYPE_HASH, pairs, count);
}

enum minikv_status hash_delete(struct txn *txn, uint8_t database, struct bytes key,
                               const struct bytes *names, size_t count)
{
    const struct members *fields = NULL;
    const enum minikv_status status = read_fields(txn, database, key, &fields);
    return status != MINIKV_OK ? status : txn_delete_members(txn, database, key, names, count);
}

static struct bytes value_or_zero(const struct members *fields, struct bytes name)
{
    struct bytes value;
    return members_find(fields, name, &value) ? value : bytes_of_text("0");
}

enum minikv_status hash_increment(struct txn *txn, uint8_t database, struct bytes key,
                                  struct bytes name, int64_t amount, int64_t *sum)
{
    const struct members *fields = NULL;
    if (read_fields(txn, database, key, &fields) != MINIKV_OK) {
        return MINIKV_TYPE_MISMATCH;
    }
    int64_t value = 0;
    if (!number_parse_int64(value_or_zero(fields, name), &value)) {
        return error_set(txn_error(txn), MINIKV_INVALID_VALUE, "hash value is not an integer");
    }
    if (counter_sum(value, amount, sum, txn_error(txn)) != MINIKV_OK) {
        return MINIKV_OVERFLOW;
    }
    uint8_t digits[NUMBER_INTEGER_SIZE];
    return hash_set(txn, database, key, (struct bytes[]){name, number_format_int64(*sum, digits)},
                    1);
}

enum minikv_status hash_increment_float(struct txn *txn, uint8_t database, struct bytes key,
                                        struct bytes name, long double amount,
                                        uint8_t scratch[NUMBER_LONG_DOUBLE_SIZE], struct bytes *sum)
{
    const struct members *fields = NULL;
    if (read_fields(txn, database, key, &fields) != MINIKV_OK) {
        return MINIKV_TYPE_MISMATCH;
    }
    long double value = 0;
    if (!number_parse_long_double(value_or_zero(fields, name), &value)) {
        return error_set(txn_error(txn), MINIKV_INVALID_VALUE, "hash value is not a float");
    }
    if (counter_sum_float(value, amount, scratch, sum, txn_error(txn)) != MINIKV_OK) {
        return MINIKV_OVERFLOW;
    }
    return hash_set(txn, database, key, (struct bytes[]){name, *sum}, 1);
}
