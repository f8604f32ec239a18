/* Hashes: keys whose value is a set of fields, each with a value of its own.
 *
 * A missing key is an empty hash, and a hash goes with its last field. To read one, take its fields
 * and use members.h. The rest is for the writer, and fails as any write does, or with
 * MINIKV_TYPE_MISMATCH if the key holds something else. A write keeps the key's deadline. */
#ifndef MINIKV_TYPES_HASH_H
#define MINIKV_TYPES_HASH_H

#include "engine/base/number.h"
#include "engine/store/txn.h"

/* `entry` may be NULL. False if it is of another type. The fields last as long as it does. */
static inline bool hash_fields(const struct entry *entry, const struct members **fields)
{
    *fields = entry != NULL ? entry_members(entry) : NULL;
    return entry == NULL || entry_type(entry) == MINIKV_TYPE_HASH;
}

/* `pairs` are a name, its value, a name... for `count` fields, which is not 0. */
enum minikv_status hash_set(struct txn *txn, uint8_t database, struct bytes key,
                            const struct bytes *pairs, size_t count);

/* MINIKV_NOT_FOUND, without touching txn_error, if it has none of these fields. */
enum minikv_status hash_delete(struct txn *txn, uint8_t database, struct bytes key,
                               const struct bytes *names, size_t count);

/* As their namesakes in counter.h, for one field. */
enum minikv_status hash_increment(struct txn *txn, uint8_t database, struct bytes key,
                                  struct bytes name, int64_t amount, int64_t *sum);
enum minikv_status hash_increment_float(struct txn *txn, uint8_t database, struct bytes key,
                                        struct bytes name, long double amount,
                                        uint8_t scratch[NUMBER_LONG_DOUBLE_SIZE],
                                        struct bytes *sum);

#endif
