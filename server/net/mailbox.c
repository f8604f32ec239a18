#include "server/net/mailbox.h"

static void on_bell(uv_async_t *bell)
{
    mailbox_deliver(bell->data);
}

int mailbox_open(struct mailbox *mailbox, uv_loop_t *loop)
{
    atomic_init(&mailbox->newest, NULL);
    atomic_init(&mailbox->expected, 0);
    mailbox->bell.data = mailbox;
    return uv_async_init(loop, &mailbox->bell, on_bell);
}

/* libuv starts with a plain read of its own flag, which must not be made before the task is
 * visible. (ThreadSanitizer has no fences, and orders more.) */
static void ring(struct mailbox *mailbox)
{
#ifndef __SANITIZE_THREAD__
    atomic_thread_fence(memory_order_seq_cst);
#endif
    uv_async_send(&mailbox->bell);
}

static void push(struct mailbox *mailbox, struct task *task)
{
    task->next = atomic_load(&mailbox->newest);
    while (!atomic_compare_exchange_weak(&mailbox->newest, &task->next, task)) {
    }
}

void mailbox_post(struct mailbox *mailbox, struct task *task)
{
    push(mailbox, task);
    ring(mailbox);
}

void mailbox_leave(struct mailbox *mailbox, struct task *task)
{
    push(mailbox, task);
    if (mailbox->expected > 0) {
        ring(mailbox);
    }
}

void mailbox_expect(struct mailbox *mailbox)
{
    mailbox->expected++;
    if (mailbox->newest != NULL) {
        ring(mailbox);
    }
}

void mailbox_stop_expecting(struct mailbox *mailbox)
{
    mailbox->expected--;
}

void mailbox_deliver(struct mailbox *mailbox)
{
    struct task *oldest = NULL;
    for (struct task *task = atomic_exchange(&mailbox->newest, NULL); task != NULL;) {
        struct task *older = task->next;
        task->next = oldest;
        oldest = task;
        task = older;
    }
    while (oldest != NULL) {
        struct task *task = oldest;
        oldest = task->next;
        task->run(task);
    }
}
