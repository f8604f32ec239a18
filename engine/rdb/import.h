/* Reading Redis's RDB files: strings and hashes, with their databases and deadlines. */
#ifndef MINIKV_RDB_IMPORT_H
#define MINIKV_RDB_IMPORT_H

#include "engine/store/image.h"

/* Why something cannot be imported. */
enum rdb_cause {
    RDB_CAUSE_LIST,
    RDB_CAUSE_SET,
    RDB_CAUSE_SORTED_SET,
    RDB_CAUSE_STREAM,
    RDB_CAUSE_MODULE,
    RDB_CAUSE_FIELD_DEADLINE,
    RDB_CAUSE_KEY_SIZE,
    RDB_CAUSE_VALUE_SIZE,
    RDB_CAUSE_DATABASE,
    RDB_CAUSE_FUNCTIONS,
    RDB_CAUSES,
};

struct rdb_limits {
    uint64_t max_key_size;
    uint64_t max_value_size; /* also of a hash's field and of its name */
};

struct rdb_tally {
    uint64_t strings;
    uint64_t hashes;
    uint64_t expired; /* of any type; left out, as Redis leaves them out */
    uint64_t unsupported;
    uint64_t causes[RDB_CAUSES];
};

/* Adds what it can to the image, in place of keys of the same name, and counts the rest. After a
 * failure the image holds a part: the checksum comes last. */
enum minikv_status rdb_import(struct bytes content, struct rdb_limits limits, struct image *image,
                              struct rdb_tally *tally, struct error *error);

/* The same for a file, which it leaves as it is, and names in errors. */
enum minikv_status rdb_import_file(const char *path, struct rdb_limits limits, struct image *image,
                                   struct rdb_tally *tally, struct error *error);

/* A word for programs, such as "sorted_sets". Static. */
const char *rdb_cause_name(enum rdb_cause cause);

/* Such as "lists: 2, keys over max-key-size: 1". */
struct rdb_causes_text {
    char text[ERROR_MESSAGE_SIZE];
};

struct rdb_causes_text rdb_describe_causes(const struct rdb_tally *tally);

#endif
