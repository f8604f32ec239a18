/* A mailbox: work that any thread posts to a libuv loop. It allocates nothing and takes no lock. */
#ifndef MINIKV_NET_MAILBOX_H
#define MINIKV_NET_MAILBOX_H

#include <stdatomic.h>
#include <stddef.h>
#include <uv.h>

/* The struct of `type` that `pointer` is the `member` of. */
#define CONTAINER_OF(pointer, type, member) \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

/* The poster embeds it in a struct of its own, and leaves it alone until `run` is called. */
struct task {
    void (*run)(struct task *task);
    struct task *next; /* the mailbox's */
};

struct mailbox {
    _Atomic(struct task *) newest;
    _Atomic size_t expected;
    uv_async_t bell;
};

/* Returns libuv's error, or 0. To close the mailbox, close `bell` once nobody can post any more. */
int mailbox_open(struct mailbox *mailbox, uv_loop_t *loop);

/* Any thread. Tasks run in the order of posting. */
void mailbox_post(struct mailbox *mailbox, struct task *task);

/* Likewise, for a task that is in no hurry: the loop is woken only if it is expecting one. */
void mailbox_leave(struct mailbox *mailbox, struct task *task);

/* The loop. From each call of the first to its matching second, tasks that are left wake it too. */
void mailbox_expect(struct mailbox *mailbox);
void mailbox_stop_expecting(struct mailbox *mailbox);

/* Runs what has been posted. The loop does that by itself for as long as it runs. */
void mailbox_deliver(struct mailbox *mailbox);

#endif
