/* What a store is made of. For the files of engine/store only. */
#ifndef MINIKV_STORE_PARTS_H
#define MINIKV_STORE_PARTS_H

#include "engine/store/compaction.h"
#include "engine/store/group.h"
#include "engine/store/syncer.h"
#include "engine/store/timeline.h"
#include "engine/store/writer.h"

struct store {
    /* Fixed once the store is open. */
    struct index *index;
    struct folder *folder; /* NULL for a store that has no files */
    bool logged;           /* changes are appended to the folder's log */
    bool read_only;
    struct logger logger;
    struct store_hooks hooks;

    struct timeline timeline;
    struct writer writer;
    struct txn txn;
    struct syncer syncer;
    struct compaction compaction;
};

#endif
