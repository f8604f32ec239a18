#include "server/commands/deadline.h"

#include "server/commands/operands.h"

enum deadline_form deadline_form_named(struct bytes option)
{
    static const char *const names[] = {
        [DEADLINE_EX] = "ex",
        [DEADLINE_PX] = "px",
        [DEADLINE_EXAT] = "exat",
        [DEADLINE_PXAT] = "pxat",
    };
    for (size_t form = DEADLINE_EX; form <= DEADLINE_PXAT; form++) {
        if (argument_is(option, names[form])) {
            return (enum deadline_form)form;
        }
    }
    return DEADLINE_NONE;
}

static int64_t unit_ms(enum deadline_form form)
{
    return form == DEADLINE_EX || form == DEADLINE_EXAT ? 1000 : 1;
}

static int64_t origin_ms(const struct call *call, enum deadline_form form)
{
    return form == DEADLINE_EX || form == DEADLINE_PX ? call->view->now_ms : 0;
}

static bool parse_at_least(struct call *call, enum deadline_form form, struct bytes amount,
                           int64_t least, int64_t *deadline_ms)
{
    int64_t units = 0;
    if (!operand_integer(call, amount, &units)) {
        return false;
    }
    if (units < least || __builtin_mul_overflow(units, unit_ms(form), deadline_ms) ||
        __builtin_add_overflow(*deadline_ms, origin_ms(call, form), deadline_ms)) {
        call_fail(call, "ERR invalid expire time in '%s' command", call->row->full_name);
        return false;
    }
    return true;
}

bool deadline_parse(struct call *call, enum deadline_form form, struct bytes amount,
                    int64_t *deadline_ms)
{
    return parse_at_least(call, form, amount, INT64_MIN, deadline_ms);
}

bool deadline_parse_positive(struct call *call, enum deadline_form form, struct bytes amount,
                             int64_t *deadline_ms)
{
    *deadline_ms = NO_DEADLINE;
    return form == DEADLINE_NONE || parse_at_least(call, form, amount, 1, deadline_ms);
}

int64_t deadline_express(const struct call *call, enum deadline_form form, int64_t deadline_ms)
{
    const int64_t amount_ms = deadline_ms - origin_ms(call, form);
    const int64_t unit = unit_ms(form);
    return amount_ms / unit + (amount_ms % unit * 2 >= unit ? 1 : 0);
}

static bool change(struct call *call, struct bytes key, int64_t deadline_ms, const char *event)
{
    if (!call_check(call, txn_set_deadline(call->txn, call->database, key, deadline_ms))) {
        return false;
    }
    call_notify(call, EVENT_GENERIC, event, key);
    return true;
}

bool deadline_apply(struct call *call, struct bytes key, int64_t deadline_ms)
{
    return deadline_ms <= call->view->now_ms ? operand_delete(call, key)
                                             : change(call, key, deadline_ms, "expire");
}

bool deadline_remove(struct call *call, struct bytes key)
{
    return change(call, key, NO_DEADLINE, "persist");
}
