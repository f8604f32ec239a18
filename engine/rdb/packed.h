/* The three ways in which Redis has packed a small hash into one string. */
#ifndef MINIKV_RDB_PACKED_H
#define MINIKV_RDB_PACKED_H

#include "engine/rdb/input.h"

enum rdb_packing {
    RDB_ZIPMAP,   /* until Redis 2.4 */
    RDB_ZIPLIST,  /* until 6.2 */
    RDB_LISTPACK, /* since 7.0 */
};

/* Faults are those of `input`. */
struct rdb_packed {
    enum rdb_packing packing;
    struct rdb_input input;
    uint64_t taken;
};

struct rdb_packed rdb_packed_open(enum rdb_packing packing, struct bytes whole);

/* Also true after a fault. */
bool rdb_packed_is_over(struct rdb_packed *packed);

/* The next element, which lies in the string or, if it is stored as a number, in `scratch`. */
struct bytes rdb_packed_take(struct rdb_packed *packed, struct buffer *scratch);

#endif
