/* The small questions that operators and their dashboards ask. */
#include "server/commands/families.h"
#include "server/commands/operands.h"
#include "server/system.h"

static void reply_digits(struct call *call, int64_t number)
{
    uint8_t digits[NUMBER_INTEGER_SIZE];
    call_reply_bytes(call, number_format_int64(number, digits));
}

static void time_of_day(struct call *call)
{
    const int64_t now_us = system_time_us();
    reply_array(call->reply, 2);
    reply_digits(call, now_us / 1000000);
    reply_digits(call, now_us % 1000000);
}

static void role(struct call *call)
{
    reply_array(call->reply, 3);
    reply_text(call->reply, "master");
    reply_integer(call->reply, 0); /* how much has been replicated */
    reply_array(call->reply, 0);
}

/* SAMPLES is checked and has no effect, because the size is exact. */
static void memory_usage(struct call *call)
{
    for (size_t i = 3; i < call->count; i += 2) {
        int64_t samples = -1;
        const bool is_option = argument_is(call->arguments[i], "samples") && i + 1 < call->count;
        if (is_option && !operand_integer(call, call->arguments[i + 1], &samples)) {
            return;
        }
        if (samples < 0) {
            call_fail_syntax(call);
            return;
        }
    }
    const struct entry *entry = view_peek(call->view, call->database, call->arguments[2]);
    if (entry == NULL) {
        reply_null(call->reply);
    } else {
        reply_integer(call->reply, (int64_t)entry_footprint(entry));
    }
}

/* There are no modules and no latency monitor. These are the replies of a Redis that has loaded
 * none and has its monitor off, which is also what CONFIG GET says. */

static void empty_array(struct call *call)
{
    reply_array(call->reply, 0);
}

static void empty_map(struct call *call)
{
    reply_map(call->reply, 0);
}

static void zero(struct call *call)
{
    reply_integer(call->reply, 0);
}

static void latency_doctor(struct call *call)
{
    static const char advice[] =
        "MiniKV has no latency monitor. INFO LATENCY has percentiles for reads, writes and syncs, "
        "INFO COMMANDSTATS has the time spent in each command, and SLOWLOG GET has the slow "
        "ones.\n";
    reply_verbatim(call->reply, advice, sizeof advice - 1);
}

/* clang-format off */
static const struct command memory_subcommands[] = {
    {"usage", memory_usage, -3, COMMAND_READ, {2, 2, 1}, "key [SAMPLES count]",
     "Returns the bytes that a key and its value take, without their share of the index.", NULL},
    {"help", call_help, 2, 0, {0}, "", "Lists the subcommands.", NULL},
    {0},
};

static const struct command module_subcommands[] = {
    {"list", empty_array, 2, COMMAND_ADMIN, {0}, "", "Always empty: there are no modules.", NULL},
    {"help", call_help, 2, 0, {0}, "", "Lists the subcommands.", NULL},
    {0},
};

static const struct command latency_subcommands[] = {
    {"latest", empty_array, 2, COMMAND_ADMIN, {0}, "",
     "Always empty: no events are recorded.", NULL},
    {"history", empty_array, 3, COMMAND_ADMIN, {0}, "event",
     "Always empty: no events are recorded.", NULL},
    {"histogram", empty_map, -2, COMMAND_ADMIN, {0}, "[command [command ...]]",
     "Always empty: histograms are kept for reads and writes, not for each command.", NULL},
    {"reset", zero, -2, COMMAND_ADMIN, {0}, "[event [event ...]]",
     "Always 0: no events are recorded.", NULL},
    {"doctor", latency_doctor, 2, COMMAND_ADMIN, {0}, "", "Says where latency is reported.", NULL},
    {"help", call_help, 2, 0, {0}, "", "Lists the subcommands.", NULL},
    {0},
};

static const struct command commands[] = {
    {"time", time_of_day, 1, COMMAND_FAST, {0}, "",
     "Returns the Unix time, in seconds and microseconds.", NULL},
    {"role", role, 1, COMMAND_FAST, {0}, "", "Says that this is a master without replicas.", NULL},
    {"memory", NULL, -2, 0, {0}, "", "Reports on memory.", memory_subcommands},
    {"module", NULL, -2, 0, {0}, "", "Answers tools that ask about modules.", module_subcommands},
    {"latency", NULL, -2, 0, {0}, "",
     "Answers tools that ask about Redis's latency monitor.", latency_subcommands},
    {0},
};
/* clang-format on */

const struct family diagnostics_family = {"server", "Diagnostics", commands};
