/* Filling an image from what can be read of a damaged folder, and keeping account of the rest. */
#ifndef MINIKV_TOOL_REBUILD_H
#define MINIKV_TOOL_REBUILD_H

#include "engine/tool/doubt.h"
#include "engine/tool/inventory.h"
#include "engine/tool/report.h"

struct rebuild {
    uint64_t snapshot; /* that it started from; 0 for none */
    json_t *losses;    /* objects with file, offset, bytes and message */
    json_t *cautions;  /* messages about what cannot be known */
    bool salvage_would_keep_more;

    /* What could be read, and was left out because it follows a gap. */
    uint64_t dropped_groups;
    uint64_t dropped_records;
    uint64_t dropped_flushes;
    json_t *dropped_keys; /* a set, as in doubt.h */

    struct doubt doubt;
};

/* Changes no file. Without `salvaging`, the log ends at its first gap. Free the result whatever
 * comes of this. */
enum minikv_status rebuild_image(struct offline *offline, const struct inventory *inventory,
                                 bool salvaging, struct rebuild *rebuild, struct error *error);
void rebuild_free(struct rebuild *rebuild);

#endif
