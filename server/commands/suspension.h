/* A call that has returned without finishing, as call_read_in_slices or call_await leaves it. */
#ifndef MINIKV_COMMANDS_SUSPENSION_H
#define MINIKV_COMMANDS_SUSPENSION_H

#include "server/commands/call.h"

/* All zeros is none. */
struct suspension {
    struct long_read *read;
    struct pin *pin;
    int64_t deadline_ms; /* steady time, or 0 */

    call_finisher *finish;
    enum job_goal goal;

    struct reply_mark start;
    uint64_t spent_ns; /* running, not waiting */
};

static inline bool suspension_is_active(const struct suspension *suspension)
{
    return suspension != NULL && (suspension->read != NULL || suspension->finish != NULL);
}

/* Does one more slice of the call's long read, within the call's view. */
void suspension_step(struct call *call);

/* Finishes a call whose job is done. */
void suspension_finish(struct call *call, const struct job_result *result);

/* Lets go of the call without finishing its reply. */
void suspension_end(struct suspension *suspension);

#endif
