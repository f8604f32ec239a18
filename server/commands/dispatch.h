/* Dispatch: what happens to one request, on whichever thread. It is refused, queued or run. */
#ifndef MINIKV_COMMANDS_DISPATCH_H
#define MINIKV_COMMANDS_DISPATCH_H

#include "server/commands/call.h"

/* What a reply is worth if the writes before it on the trip fail to commit. */
enum reply_basis {
    BASIS_SESSION, /* it still holds */
    BASIS_READ,    /* the command has to be run again */
    BASIS_WRITE,   /* it becomes the commit's error */
};

enum place {
    PLACE_ANY,
    PLACE_LOOP,
    PLACE_WRITER,
};

/* The command or subcommand that the arguments name, as far as there is one; NULL for none. */
const struct table_row *dispatch_find(const struct bytes *arguments, size_t count);

/* Where the session's next request has to be dispatched. `row` may be NULL. */
enum place dispatch_place(const struct session *session, const struct table_row *row);

/* Whether the session may run only what is COMMAND_NO_AUTH. */
bool dispatch_is_guest(const struct session *session, const struct config_settings *settings);

/* Takes a call whose `row` is from dispatch_find and whose `lap` is now, and leaves `lap` at the
 * time it ended. The reply is complete unless the call was suspended. */
enum reply_basis dispatch(struct call *call);

/* Runs a call that has been checked already, as part of another that has begun the transaction. */
void dispatch_nested(struct call *call);

/* Goes on with a suspended call: one slice if `result` is NULL, and otherwise its finisher. */
void dispatch_resume(struct call *call, const struct job_result *result);

#endif
