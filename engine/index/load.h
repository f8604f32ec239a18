/* Filling the index at start-up. Nobody reads yet, so there are no versions, and the tree is built
 * once, at the end. Each function returns false when memory runs out. */
#ifndef MINIKV_INDEX_LOAD_H
#define MINIKV_INDEX_LOAD_H

#include "engine/index/index.h"

/* Takes over `entry` unless it fails. A tombstone removes the key. */
bool load_put(const struct place *place, struct entry *entry);

bool load_flush(struct index *index, uint8_t database);

/* Makes the index ready for readers and for index_put. */
bool load_finish(struct index *index);

#endif
