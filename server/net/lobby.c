#include "server/net/lobby.h"

#include <stdlib.h>

/* Deadlines are in the order of arrival, so one timer serves all. It may ring for a visitor that
 * has left, and is then set again. */
static void dismiss_overdue(uv_timer_t *timer)
{
    struct lobby *lobby = timer->data;
    const uint64_t now_ms = uv_now(timer->loop);
    while (lobby->oldest != NULL && lobby->oldest->deadline_ms <= now_ms) {
        lobby->dismiss(lobby->oldest);
    }
    if (lobby->oldest != NULL) {
        uv_timer_start(timer, dismiss_overdue, lobby->oldest->deadline_ms - now_ms, 0);
    }
}

void lobby_open(struct lobby *lobby, uv_loop_t *uv)
{
    uv_timer_init(uv, &lobby->timer);
    lobby->timer.data = lobby;
}

void lobby_close(struct lobby *lobby)
{
    while (lobby->oldest != NULL) {
        lobby->dismiss(lobby->oldest);
    }
}

static void on_poll(uv_poll_t *poll, int status, int events)
{
    (void)status; /* the next read or write meets the error itself */
    (void)events;
    struct visitor *visitor = (struct visitor *)poll;
    lobby_of(visitor)->serve(visitor);
}

void lobby_wait(struct visitor *visitor, int events)
{
    uv_poll_start(&visitor->poll, events, on_poll);
}

bool lobby_enter(struct lobby *lobby, struct visitor *visitor, int descriptor)
{
    uv_loop_t *uv = lobby->timer.loop;
    if (uv_poll_init(uv, &visitor->poll, descriptor) != 0) {
        return false;
    }
    visitor->poll.data = lobby;
    visitor->descriptor = descriptor;
    visitor->deadline_ms = uv_now(uv) + lobby->patience_ms;
    visitor->older = lobby->newest;
    visitor->newer = NULL;
    *(lobby->newest != NULL ? &lobby->newest->newer : &lobby->oldest) = visitor;
    lobby->newest = visitor;
    if (lobby->count++ == 0) {
        uv_timer_start(&lobby->timer, dismiss_overdue, lobby->patience_ms, 0);
    }
    lobby_wait(visitor, UV_READABLE);
    return true;
}

static void on_closed(uv_handle_t *poll)
{
    free(poll);
}

void lobby_leave(struct visitor *visitor)
{
    struct lobby *lobby = lobby_of(visitor);
    *(visitor->older != NULL ? &visitor->older->newer : &lobby->oldest) = visitor->newer;
    *(visitor->newer != NULL ? &visitor->newer->older : &lobby->newest) = visitor->older;
    lobby->count--;
    uv_close((uv_handle_t *)&visitor->poll, on_closed);
}
