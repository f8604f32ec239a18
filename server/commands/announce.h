/* Announcing: the events that a runner's commands have left go to the subscribers.
 *
 * On the writer the events are those of a whole group of jobs. The store reports the keys that
 * expired or were evicted in that group first, so each of those lets out the events before it:
 * that puts everything in the order of the commit. */
#ifndef MINIKV_COMMANDS_ANNOUNCE_H
#define MINIKV_COMMANDS_ANNOUNCE_H

#include "server/commands/runner.h"

/* All that are left, once their writes have committed. */
void announce_events(struct runner *runner);

/* On the writer, from the store's key_removed hook. */
void announce_removal(struct runner *runner, uint8_t database, struct bytes key,
                      enum removal_cause cause, uint64_t sequence);

#endif
