/* A first start in a folder that was Redis's. */
#ifndef MINIKV_RDB_FIRST_START_H
#define MINIKV_RDB_FIRST_START_H

#include "engine/store/store.h"

/* Call before store_open. If the folder holds no store yet, this imports the RDB file `name` (in
 * the folder, unless it is an absolute path) and leaves that untouched. It fails rather than let an
 * empty store hide Redis's data: for keys that cannot be imported, an append-only file, or an RDB
 * file of another name. After a crash it starts again. */
enum minikv_status rdb_prepare_first_start(const struct store_options *options, const char *name,
                                           struct error *error);

#endif
