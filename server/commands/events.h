/* The changes to keys that a trip to the writer has made, kept until it has committed. One thread
 * at a time. */
#ifndef MINIKV_COMMANDS_EVENTS_H
#define MINIKV_COMMANDS_EVENTS_H

#include "engine/base/buffer.h"

/* The classes of notify-keyspace-events. */
enum event_class {
    EVENT_GENERIC = 1 << 0,
    EVENT_STRING = 1 << 1,
    EVENT_HASH = 1 << 2,
    EVENT_EXPIRED = 1 << 3,
    EVENT_EVICTED = 1 << 4,
};

struct event {
    enum event_class class;
    const char *name; /* static */
    uint8_t database;
    struct bytes key;
};

/* To take events back, restore an earlier log.size. */
struct events {
    uint32_t classes; /* those that anybody wants */
    struct buffer log;
};

/* Copies the key. Delivery is not promised, so the event is dropped if memory runs out. */
void events_add(struct events *events, enum event_class class, const char *name, uint8_t database,
                struct bytes key);

/* Reads the event at `*offset`, which starts at 0, and moves past it. False at the end. */
bool events_next(const struct events *events, size_t *offset, struct event *event);

#endif
