/* The log holds each `struct event`, unaligned, and then its subject and its payload. */
#include "server/commands/events.h"

enum {
    KEPT_CAPACITY = 256 * 1024
};

bool events_add(struct events *events, const struct event *event)
{
    struct buffer *log = &events->log;
    const size_t size = sizeof *event + event->subject.size + event->payload.size;
    if (log->size + size > EVENTS_SIZE_LIMIT || !buffer_reserve(log, size)) {
        return false;
    }
    uint8_t *out = bytes_copy(log->data + log->size, bytes_of(event, sizeof *event));
    bytes_copy(bytes_copy(out, event->subject), event->payload);
    log->size += size;
    return true;
}

bool events_take(struct events *events, uint64_t end, struct event *event)
{
    if (events->taken == events->log.size) {
        return false;
    }
    const uint8_t *start = events->log.data + events->taken;
    memcpy(event, start, sizeof *event);
    if (event->sequence >= end) {
        return false;
    }
    event->subject.data = start + sizeof *event;
    event->payload.data = event->subject.data + event->subject.size;
    events->taken += sizeof *event + event->subject.size + event->payload.size;
    return true;
}

void events_clear(struct events *events)
{
    events->log.size = 0;
    events->taken = 0;
    if (events->log.capacity > KEPT_CAPACITY) {
        buffer_free(&events->log);
    }
}
