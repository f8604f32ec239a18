/* Typed values: strings that carry a type, and whose text is valid for it. Any thread.
 *
 * Each is stored as the text that GET returns, so every command on strings works on it. */
#ifndef MINIKV_TYPES_TYPED_H
#define MINIKV_TYPES_TYPED_H

#include "engine/base/error.h"
#include "engine/base/number.h"

/* "int", "float" and so on, "hash" included. Static. */
const char *typed_name(enum minikv_type type);

/* The type of that name, in any letter case. False for "hash", which is not a typed value. */
bool typed_named(struct bytes name, enum minikv_type *type);

enum {
    TYPED_SCRATCH_SIZE = NUMBER_DOUBLE_SIZE
};

/* Checks `text` as a value of `type`, and gives the text to store for it: a float's shortest form,
 * "true" or "false", or else `text` itself. MINIKV_INVALID_VALUE if it is no such value. */
enum minikv_status typed_prepare(enum minikv_type type, struct bytes text,
                                 uint8_t scratch[TYPED_SCRATCH_SIZE], struct bytes *stored,
                                 struct error *error);

/* "true", "false", "1" or "0", in any letter case. */
bool typed_parse_bool(struct bytes text, bool *value);

#endif
