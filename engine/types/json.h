/* Checking JSON (RFC 8259) without rewriting it, so that numbers of any size, the order of members
 * and escapes all stay as they were sent. Any thread.
 *
 * Failures are MINIKV_INVALID_VALUE, with the position in the message, and MINIKV_NO_MEMORY. */
#ifndef MINIKV_TYPES_JSON_H
#define MINIKV_TYPES_JSON_H

#include "engine/base/buffer.h"
#include "engine/base/error.h"

enum {
    JSON_DEPTH_LIMIT = 512 /* arrays and objects within each other */
};

enum minikv_status json_check(struct bytes text, struct error *error);

/* A member that has been taken out of an object. Free `value` even after a failure. */
struct json_member {
    bool found;
    bool is_plain;       /* a string, a number or null */
    struct buffer value; /* a string's content, or a number's digits; otherwise empty */
};

/* Checks that `text` is an object, and makes `rest` a copy of it without outer white space and
 * without its own member `name`, of which it may have at most one. */
enum minikv_status json_take_member(struct bytes text, const char *name, struct json_member *member,
                                    struct buffer *rest, struct error *error);

/* Whether `text` is nothing but the white space that JSON allows. */
bool json_is_blank(struct bytes text);

#endif
