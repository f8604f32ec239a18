/* The letters of notify-keyspace-events, as bits. Any thread. */
#ifndef MINIKV_SERVER_CONFIG_EVENT_CLASSES_H
#define MINIKV_SERVER_CONFIG_EVENT_CLASSES_H

#include "engine/base/buffer.h"
#include "engine/base/error.h"

/* The bits between these are for the types that MiniKV lacks, whose letters are accepted too. */
enum event_class {
    EVENT_GENERIC = 1 << 0,
    EVENT_STRING = 1 << 1,
    EVENT_HASH = 1 << 4,
    EVENT_EXPIRED = 1 << 6,
    EVENT_EVICTED = 1 << 7,

    /* Which channels carry them. With neither, nothing is announced. */
    EVENT_BY_KEY = 1 << 10,
    EVENT_BY_NAME = 1 << 11,
};

enum minikv_status event_classes_parse(struct bytes letters, uint32_t *classes,
                                       struct error *error);

/* Appends them as Redis shows them. False when memory runs out. */
bool event_classes_format(uint32_t classes, struct buffer *out);

#endif
