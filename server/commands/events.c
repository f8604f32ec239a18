#include "server/commands/events.h"

/* The log holds each `struct event`, unaligned and without its key's address, and then the key. */

void events_add(struct events *events, enum event_class class, const char *name, uint8_t database,
                struct bytes key)
{
    const struct event event = {class, name, database, bytes_of(NULL, key.size)};
    struct buffer *log = &events->log;
    if (buffer_reserve(log, sizeof event + key.size)) {
        bytes_copy(bytes_copy(log->data + log->size, bytes_of(&event, sizeof event)), key);
        log->size += sizeof event + key.size;
    }
}

bool events_next(const struct events *events, size_t *offset, struct event *event)
{
    if (*offset == events->log.size) {
        return false;
    }
    memcpy(event, events->log.data + *offset, sizeof *event);
    event->key.data = events->log.data + *offset + sizeof *event;
    *offset += sizeof *event + event->key.size;
    return true;
}
