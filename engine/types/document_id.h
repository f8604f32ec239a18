/* The names of collections, and the ids of documents. Any thread.
 *
 * Both are ASCII letters and digits, and short enough to be file names in an export. */
#ifndef MINIKV_TYPES_DOCUMENT_ID_H
#define MINIKV_TYPES_DOCUMENT_ID_H

#include "engine/base/bytes.h"
#include "engine/base/error.h"

enum {
    DOCUMENT_NAME_LIMIT = 250,
    DOCUMENT_GENERATED_ID_SIZE = 24, /* the longest that an algorithm makes */
};

/* MINIKV_INVALID_ID unless it is well formed. `what` is "id" or "collection name". */
enum minikv_status document_name_check(struct bytes name, const char *what, struct error *error);
bool document_name_is_valid(struct bytes name);

/* "cuid2", "seq10" or "seq36". The name is static; any letter case is read. */
const char *document_algorithm_name(enum minikv_id_algorithm algorithm);
bool document_algorithm_named(struct bytes name, enum minikv_id_algorithm *algorithm);

/* The id of a number in a sequence, and the reverse. Parsing does not need the leading zeros. */
struct bytes document_id_format(enum minikv_id_algorithm algorithm, uint32_t number,
                                uint8_t out[DOCUMENT_GENERATED_ID_SIZE]);
bool document_id_parse(enum minikv_id_algorithm algorithm, struct bytes id, uint32_t *number);

/* A letter and 23 letters or digits, in lower case, from the system's random source. */
enum minikv_status document_id_draw(uint8_t out[DOCUMENT_GENERATED_ID_SIZE], struct bytes *id,
                                    struct error *error);

#endif
