/* Sorting ids by their keys, once, at start-up. */
#ifndef MINIKV_INDEX_SORT_H
#define MINIKV_INDEX_SORT_H

#include "engine/index/slots.h"

/* A leading run that is sorted already, as a snapshot's keys are, is only merged. False when memory
 * runs out. */
bool sort_ids(const struct slots *slots, uint32_t *ids, size_t count);

#endif
