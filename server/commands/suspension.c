#include "server/commands/suspension.h"

#include <inttypes.h>

#include "server/commands/stats.h"
#include "server/config/config.h"

static int64_t steady_ms(void)
{
    return clock_system()->steady_ms(clock_system());
}

/* False if the read has to finish at once: within an EXEC, or for want of a pin. */
static bool suspend_read(struct call *call, struct long_read *read)
{
    struct pin *pin = call_can_wait(call) ? view_pin(call->view, PIN_FIRM) : NULL;
    if (pin == NULL) {
        return false;
    }
    const uint64_t timeout_ms = call->settings->command_timeout_ms;
    const bool has_deadline = timeout_ms != 0 && timeout_ms < INT64_MAX / 2;
    *call->suspension = (struct suspension){
        .read = read,
        .pin = pin,
        .deadline_ms = has_deadline ? steady_ms() + (int64_t)timeout_ms : 0,
        .start = call->start,
    };
    return true;
}

void call_read_in_slices(struct call *call, struct long_read *read)
{
    while (!read->step(read, call) && !call->reply->failed) {
        if (suspend_read(call, read)) {
            return;
        }
    }
    read->destroy(read);
}

void suspension_step(struct call *call)
{
    struct suspension *suspension = call->suspension;
    if (suspension->deadline_ms != 0 && steady_ms() > suspension->deadline_ms) {
        call_fail(call,
                  "ERR '%s' was cancelled: it ran for longer than command-timeout (%" PRIu64 " ms)",
                  call->row->full_name, call->settings->command_timeout_ms);
        stats_count(call->stats, STAT_LONG_READS_CANCELLED, 1);
        suspension_end(suspension);
        return;
    }

    const struct view *present = call->view;
    struct view past;
    view_recall(present, suspension->pin, &past);
    call->view = &past;
    const bool is_complete = suspension->read->step(suspension->read, call);
    call->view = present;
    if (is_complete) {
        suspension_end(suspension);
    }
}

void call_await(struct call *call, enum job_goal goal, call_finisher *finish)
{
    assert(call_can_wait(call));
    *call->suspension = (struct suspension){.finish = finish, .goal = goal, .start = call->start};
}

void suspension_finish(struct call *call, const struct job_result *result)
{
    call_finisher *finish = call->suspension->finish;
    suspension_end(call->suspension);
    finish(call, result);
}

void suspension_end(struct suspension *suspension)
{
    if (suspension->read != NULL) {
        suspension->read->destroy(suspension->read);
        view_unpin(suspension->pin);
    }
    *suspension = (struct suspension){0};
}
