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
#include "server/pubsub/hub.h"

struct watch;

#define SESSION_USER "default" /* there is no other */

enum {
    SESSION_ADDRESS_SIZE = 112 /* "[IPv6]:port", or a socket's path and ":0" */
};

enum session_state {
    SESSION_OPEN,
    SESSION_CLOSING, /* runs nothing more, and closes once its replies are out */
    SESSION_HALTED,  /* runs nothing more, and stays open until the server has stopped */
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
    bool has_script;
    size_t count;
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
    struct counter subscriptions[TOPIC_KINDS];
    struct counter input_bytes;
    struct counter input_room;
    struct counter argument_bytes; /* of the array alone: the arguments lie in the input */
    struct counter output_bytes;
    struct counter output_copied_bytes; /* the part that does not go out by reference */
    struct counter output_references;
    struct counter buffer_bytes;
    struct counter waiting;
};

struct session {
    uint8_t database;
    enum protocol protocol;
    bool authenticated;
    enum session_state state;
    struct queue queue;
    struct watch *watch;
    struct subscriber *subscriber; /* NULL while it subscribes to nothing */
    size_t last_command;           /* as in session_status */

    /* Shown. */
    struct session_status status;
    atomic_bool killed;          /* any thread sets it; it orders nothing */
    char *labels[CLIENT_LABELS]; /* each NULL when not set */
    uint64_t id;
    int descriptor;
    bool is_local_socket;
    int64_t created_ms; /* steady time */
    char address[SESSION_ADDRESS_SIZE];
    char local_address[SESSION_ADDRESS_SIZE];

    /* Makes the session's loop notice `killed`. Any thread, within clients_visit. */
    void (*interrupt)(struct session *session);

    /* Makes it notice that the subscriber has messages. As for subscriber_create. */
    void (*ring)(void *session);

    struct session *previous; /* these two are clients.c's */
    struct session *next;
};

/* On a zeroed session, or to put one back as it was when it connected, labels and watch aside. */
void session_start(struct session *session, bool authenticated);

/* Once it has left `clients`. The watch is the caller's to clear first. */
void session_free(struct session *session);

void session_clear_queue(struct session *session);
void session_unsubscribe(struct session *session);

/* Updates what `status` shows of the fields above. */
void session_show(struct session *session);

/* RESP2 cannot tell a message from a reply, so a subscriber may do little else. */
static inline bool session_only_listens(const struct session *session)
{
    return session->subscriber != NULL && session->protocol == RESP2;
}

static inline bool session_is_killed(const struct session *session)
{
    return atomic_load_explicit(&session->killed, memory_order_relaxed);
}

#endif
