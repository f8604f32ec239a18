/* A session: what one client's commands leave behind for its next ones.
 *
 * It belongs to the thread that runs those commands: its loop, or the writer during a trip. Other
 * threads reach it through clients_visit, and read only the parts marked as shown. */
#ifndef MINIKV_COMMANDS_SESSION_H
#define MINIKV_COMMANDS_SESSION_H

#include "engine/base/buffer.h"
#include "engine/base/counter.h"
#include "protocol/reply.h"
#include "server/commands/clients.h"

struct watch;

enum {
    SESSION_ADDRESS_SIZE = 112 /* "[IPv6]:port", or a socket's path and ":0" */
};

enum queue_mode {
    QUEUE_OFF,
    QUEUE_MULTI,
    QUEUE_BATCH,
};

/* The commands between MULTI or BATCH and EXEC. */
struct queue {
    enum queue_mode mode;
    bool spoiled; /* a command was refused, so EXEC will be */
    bool writes;
    bool grows;
    size_t count;
    size_t widest;      /* the most arguments that any has */
    size_t payload;     /* the size of all arguments */
    struct buffer data; /* laid out in transaction.c */
};

/* How the session stood after its last batch of commands. */
struct session_status {
    struct counter active_ms;    /* steady time */
    struct counter last_command; /* its table_row.index + 1, or 0 */
    struct counter database;
    struct counter protocol;
    struct counter queued; /* the count + 1 inside MULTI, or 0 */
    struct counter queued_bytes;
    struct counter input_bytes;
    struct counter output_bytes;
    struct counter buffer_bytes;
    struct counter waiting;
};

struct session {
    uint8_t database;
    enum protocol protocol;
    bool authenticated;
    bool closing; /* run nothing more, and close once the replies are out */
    struct queue queue;
    struct watch *watch;
    size_t last_command; /* as in session_status */

    /* Shown. */
    struct session_status status;
    char *labels[CLIENT_LABELS]; /* each NULL when not set */
    uint64_t id;
    int descriptor;
    bool is_local_socket;
    int64_t created_ms; /* steady time */
    char address[SESSION_ADDRESS_SIZE];
    char local_address[SESSION_ADDRESS_SIZE];

    /* Makes the session's loop drop it soon. Any thread, within clients_visit. */
    void (*kill)(struct session *session);

    struct session *previous; /* these two are clients.c's */
    struct session *next;
};

#endif
