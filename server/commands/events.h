/* What commands have to tell subscribers, kept until their writes have committed: changes to keys,
 * and messages. One thread at a time. */
#ifndef MINIKV_COMMANDS_EVENTS_H
#define MINIKV_COMMANDS_EVENTS_H

#include "engine/base/buffer.h"
#include "server/config/event_classes.h"

enum {
    EVENTS_SIZE_LIMIT = 1024 * 1024 * 1024
};

struct event {
    const char *name;  /* static: "set", "del"...; NULL for a message */
    uint64_t sequence; /* of the last write before it, as in a savepoint */
    uint8_t database;
    struct bytes subject; /* the key, or the channel */
    struct bytes payload; /* of a message */
    uint32_t classes;     /* as they were when it happened, for the channels that they name */
};

/* To take events back, restore an earlier log.size. */
struct events {
    uint32_t classes; /* those that are announced */
    struct buffer log;
    size_t taken;
};

/* Takes the value of notify-keyspace-events. */
static inline void events_configure(struct events *events, uint32_t classes)
{
    events->classes = (classes & (EVENT_BY_KEY | EVENT_BY_NAME)) != 0 ? classes : 0;
}

/* Copies the event's bytes. False when memory or EVENTS_SIZE_LIMIT runs out. */
bool events_add(struct events *events, const struct event *event);

/* Takes the oldest event, if there is one with a sequence below `end`. Its bytes last until the
 * next events_add or events_clear. */
bool events_take(struct events *events, uint64_t end, struct event *event);

void events_clear(struct events *events);

#endif
