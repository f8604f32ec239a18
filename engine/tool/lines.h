/* The lines of a dump:
 *
 *   {"db":0,"key":"k","type":"blob","value":"v","expires_at_ms":1767225600000}
 *   {"db":0,"key":{"base64":"/w=="},"type":"hash","fields":[["name","value"]]} */
#ifndef MINIKV_TOOL_LINES_H
#define MINIKV_TOOL_LINES_H

#include <jansson.h>

#include "engine/store/image.h"

/* A string for text, or else an object with "base64". NULL when memory runs out. */
json_t *lines_of_bytes(struct bytes bytes);

/* A number, or "documents". */
json_t *lines_of_database(uint8_t database);

/* An object with "db" and "key". */
json_t *lines_of_key(uint8_t database, struct bytes key);

/* NULL when memory runs out. */
json_t *lines_of_entry(uint8_t database, const struct entry *entry);

struct lines_tally {
    uint64_t lines; /* blank ones too */
    uint64_t keys;
    uint64_t expired;
};

/* Adds the keys of some whole lines, as text_decode leaves them. An error names the line. */
enum minikv_status lines_load(struct bytes text, struct image *image, struct lines_tally *tally,
                              struct error *error);

#endif
