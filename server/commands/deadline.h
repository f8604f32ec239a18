/* The four ways in which commands spell a deadline. A function that returns false has failed the
 * call. */
#ifndef MINIKV_COMMANDS_DEADLINE_H
#define MINIKV_COMMANDS_DEADLINE_H

#include "server/commands/call.h"

enum deadline_form {
    DEADLINE_NONE,
    DEADLINE_EX,   /* seconds from now */
    DEADLINE_PX,   /* milliseconds from now */
    DEADLINE_EXAT, /* Unix seconds */
    DEADLINE_PXAT, /* Unix milliseconds */
};

/* The form that an option such as "EX" names, or DEADLINE_NONE. */
enum deadline_form deadline_form_named(struct bytes option);

/* Unix milliseconds. The amount may be zero or negative, and so may the result. */
bool deadline_parse(struct call *call, enum deadline_form form, struct bytes amount,
                    int64_t *deadline_ms);

/* The same for an amount that must be positive. DEADLINE_NONE gives NO_DEADLINE. */
bool deadline_parse_positive(struct call *call, enum deadline_form form, struct bytes amount,
                             int64_t *deadline_ms);

/* An entry's deadline in one of the forms, with seconds rounded to the nearest. */
int64_t deadline_express(const struct call *call, enum deadline_form form, int64_t deadline_ms);

/* Gives a key that exists a deadline, or deletes it if that has come; and announces it. */
bool deadline_apply(struct call *call, struct bytes key, int64_t deadline_ms);

/* Takes away the deadline that a key has, and announces it. */
bool deadline_remove(struct call *call, struct bytes key);

#endif
