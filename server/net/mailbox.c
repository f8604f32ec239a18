#include "server/net/mailbox.h"

static void on_bell(uv_async_t *bell)
{
    mailbox_deliver(bell->data);
}

int mailbox_open(struct mailbox *mailbox, uv_loop_t *loop)
{
    atomic_init(&mailbox->newest, NULL);
    mailbox->bell.data = mailbox;
    return uv_async_init(loop, &mailbox->bell, on_bell);
}

void mailbox_post(struct mailbox *mailbox, struct task *task)
{
    struct task *newest = atomic_load(&mailbox->newest);
    do {
        task->next = newest;
    } while (!atomic_compare_exchange_weak(&mailbox->newest, &newest, task));

    /* Whoever found the box empty rings. libuv starts with a plain read of its own flag, which must
     * not be made before the task is visible. (ThreadSanitizer has no fences, and orders more.) */
    if (newest == NULL) {
#ifndef __SANITIZE_THREAD__
        atomic_thread_fence(memory_order_seq_cst);
#endif
        uv_async_send(&mailbox->bell);
    }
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
