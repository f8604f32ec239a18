/* Opening a folder into an empty index. */
#ifndef MINIKV_STORE_LOADER_H
#define MINIKV_STORE_LOADER_H

#include "engine/index/index.h"
#include "engine/store/store.h"

struct loader {
    struct index *index;
    const struct store_hooks *hooks; /* or NULL */
    uint64_t records;
    uint64_t keys_to_come; /* by the snapshot's count */
};

/* Applies records to the loader's index. Call load_finish afterwards. */
struct replay loader_replay(struct loader *loader);

/* `records` gets how many were read. If this fails, the index is good only for destroying. */
enum minikv_status loader_open_folder(const struct store_options *options, int64_t now_ms,
                                      struct index *index, struct folder **folder,
                                      uint64_t *records, struct error *error);

#endif
