/* Counters: strings that hold a number as text. On the writer.
 *
 * A missing key counts as zero. The key keeps its deadline, and its type for as long as the sum
 * fits that type. Besides the failures of any write, with the cause in txn_error:
 *
 *   MINIKV_TYPE_MISMATCH   the key holds a container
 *   MINIKV_INVALID_VALUE   its value is not a number of the kind asked for
 *   MINIKV_OVERFLOW        the sum is out of range */
#ifndef MINIKV_TYPES_COUNTER_H
#define MINIKV_TYPES_COUNTER_H

#include "engine/base/number.h"
#include "engine/store/txn.h"

/* A new key is an int. */
enum minikv_status counter_increment(struct txn *txn, uint8_t database, struct bytes key,
                                     int64_t amount, int64_t *sum);

/* A new key is a float. `sum` is the text that was stored, and lies in `scratch`. */
enum minikv_status counter_increment_float(struct txn *txn, uint8_t database, struct bytes key,
                                           long double amount,
                                           uint8_t scratch[NUMBER_LONG_DOUBLE_SIZE],
                                           struct bytes *sum);

/* The arithmetic alone, for numbers that are kept elsewhere. Only MINIKV_OVERFLOW can fail it. */
enum minikv_status counter_sum(int64_t value, int64_t amount, int64_t *sum, struct error *error);
enum minikv_status counter_sum_float(long double value, long double amount,
                                     uint8_t scratch[NUMBER_LONG_DOUBLE_SIZE], struct bytes *sum,
                                     struct error *error);

#endif
