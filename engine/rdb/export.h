/* Writing an RDB file of version 9, which Redis loads from 5.0 on. */
#ifndef MINIKV_RDB_EXPORT_H
#define MINIKV_RDB_EXPORT_H

#include <stdio.h>

#include "engine/store/image.h"

struct rdb_export_tally {
    uint64_t keys;
    uint64_t types_dropped;      /* of those, typed values that became plain strings */
    uint64_t documents_left_out; /* keys of the documents database */
};

/* Seals the image. The caller flushes `out` and checks it for errors. */
enum minikv_status rdb_export(struct image *image, FILE *out, struct rdb_export_tally *tally,
                              struct error *error);

#endif
