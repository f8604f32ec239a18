/* A call: what one run of one command is given. It runs on a reader loop or on the writer, cannot
 * tell which, and must not wait.
 *
 * Dispatch has checked authentication and arity, and has made room for a command that grows. The
 * command writes exactly one reply. If that is an error, dispatch undoes the command's writes and
 * events, so a command that fails halfway has nothing to clean up in the store. */
#ifndef MINIKV_COMMANDS_CALL_H
#define MINIKV_COMMANDS_CALL_H

#include "engine/base/text.h"
#include "engine/store/store.h"
#include "engine/store/txn.h"
#include "protocol/reply.h"
#include "server/commands/events.h"
#include "server/commands/table.h"

struct config_settings;
struct services;
struct session;
struct suspension;
struct thread_stats;

struct call {
    const struct bytes *arguments; /* [0] is the name; they last until the reply is complete */
    size_t count;
    const struct table_row *row;
    uint8_t database;
    const struct view *view; /* on the writer, it sees the transaction's own writes */
    struct txn *txn;         /* NULL on a loop; a COMMAND_WRITE always has it */
    struct reply *reply;
    struct session *session;                /* session.h */
    struct services *services;              /* services.h */
    struct thread_stats *stats;             /* stats.h: those of the thread that runs the call */
    const struct config_settings *settings; /* that thread's copy */

    /* The rest is dispatch's. */
    struct reply_mark start;
    enum minikv_status engine_status; /* what call_fail_with was given */
    uint64_t lap;                     /* the stopwatch when the call began */
    bool lacks_room; /* for a COMMAND_SCRIPT: its transaction began above maxmemory */
    struct events *events;
    struct suspension *suspension; /* NULL where a call must finish at once */
};

/* Whether an argument is `word`, which is in lower case, whatever its own letter case. */
static inline bool argument_is(struct bytes argument, const char *word)
{
    return text_is_word(argument, word);
}

/* For "%.*s" in an error: the size of an argument, cut at 128 bytes, and then its bytes. */
#define ARGUMENT_SHOWN(argument) \
    (int)((argument).size < 128 ? (argument).size : 128), (const char *)(argument).data

static inline void call_reply_bytes(struct call *call, struct bytes bytes)
{
    reply_bulk(call->reply, bytes.data, bytes.size);
}

/* A string's value, or a part that lies within it, as a bulk string. A large one is not copied. */
void call_reply_value(struct call *call, const struct entry *entry);
void call_reply_value_part(struct call *call, const struct entry *entry, size_t offset,
                           size_t size);

/* Each of these replaces whatever the call has replied so far with one error. */
void call_fail(struct call *call, const char *format, ...) __attribute__((format(printf, 2, 3)));
void call_fail_syntax(struct call *call);
void call_fail_arity(struct call *call);
void call_fail_type(struct call *call);    /* WRONGTYPE */
void call_fail_integer(struct call *call); /* not an integer or out of range */
void call_fail_memory(struct call *call);  /* an allocation failed */
void call_fail_with(struct call *call, const struct error *error); /* the engine's, as Redis's */

/* A reply that did not fit counts too: it can no longer show whether it was an error. */
static inline bool call_has_failed(const struct call *call)
{
    return reply_is_error_at(call->reply, call->start) || call->reply->failed;
}

/* Takes what a txn_ function returned. True for MINIKV_OK; otherwise fails the call with
 * txn_error. Look for MINIKV_NOT_FOUND first where it can occur. */
bool call_check(struct call *call, enum minikv_status status);

/* Returns `out`. */
const char *call_name_in_capitals(const struct table_row *row, char out[TABLE_NAME_SIZE]);

/* The `run` of every HELP subcommand. */
void call_help(struct call *call);

/* The slow half of call_notify_in. */
void call_add_event(struct call *call, const char *event, uint8_t database, struct bytes key);

/* Announces a change to a key once it has committed. `event` is static: "set", "del"... */
static inline void call_notify_in(struct call *call, enum event_class class, const char *event,
                                  uint8_t database, struct bytes key)
{
    if ((call->events->classes & class) != 0) {
        call_add_event(call, event, database, key);
    }
}

static inline void call_notify(struct call *call, enum event_class class, const char *event,
                               struct bytes key)
{
    call_notify_in(call, class, event, call->database, key);
}

enum {
    CALL_SLICE_KEYS = 1024 /* about how many keys one step should examine */
};

/* A read that may take long. The command embeds this in its own state, on the heap. */
struct long_read {
    /* Does one slice, and returns true when the reply is complete. Every step's call->view shows
     * the same instant, but entries last for one step only. Reply marks last throughout. */
    bool (*step)(struct long_read *read, struct call *call);
    /* Called once: after the last step, or when the read is cancelled. */
    void (*destroy)(struct long_read *read);
};

/* The last thing that a COMMAND_ON_LOOP does. Other clients are served between the steps, except
 * within an EXEC. On command-timeout, an error replaces what the steps have replied. */
void call_read_in_slices(struct call *call, struct long_read *read);

/* Writes the reply of a call that waited. Runs on the loop, with the same arguments. */
typedef void call_finisher(struct call *call, const struct job_result *result);

/* False within an EXEC, which a COMMAND_NO_MULTI never is. */
static inline bool call_can_wait(const struct call *call)
{
    return call->suspension != NULL;
}

/* The last thing that a COMMAND_ON_LOOP does, in place of replying, if it can wait: the connection
 * stands still until a job has reached `goal`. `finish` is not called if the client has left. */
void call_await(struct call *call, enum job_goal goal, call_finisher *finish);

#endif
