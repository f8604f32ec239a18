#include "server/commands/slowlog.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "engine/base/number.h"
#include "server/commands/call.h"
#include "server/commands/families.h"
#include "server/commands/services.h"
#include "server/commands/session.h"
#include "server/config/directives.h"

enum {
    ARGUMENT_COUNT_LIMIT = 32,
    ARGUMENT_SIZE_LIMIT = 128,
    NOTE_SIZE = 48, /* "... (N more bytes)" */
    DEFAULT_COUNT = 10,
};

struct slow_call {
    struct slow_call *newer;
    struct slow_call *older;
    int64_t id;
    size_t size;
    uint8_t encoded[]; /* the five elements after the id, which RESP2 and RESP3 write alike */
};

struct slowlog {
    pthread_mutex_t lock;
    struct slow_call *newest;
    struct slow_call *oldest;
    uint64_t count;
    int64_t next_id;
};

struct slowlog *slowlog_create(void)
{
    struct slowlog *slowlog = calloc(1, sizeof *slowlog);
    if (slowlog != NULL) {
        pthread_mutex_init(&slowlog->lock, NULL);
    }
    return slowlog;
}

static void trim(struct slowlog *slowlog, uint64_t limit)
{
    for (; slowlog->count > limit && slowlog->oldest != NULL; slowlog->count--) {
        struct slow_call *gone = slowlog->oldest;
        slowlog->oldest = gone->newer;
        *(gone->newer != NULL ? &gone->newer->older : &slowlog->newest) = NULL;
        free(gone);
    }
}

void slowlog_destroy(struct slowlog *slowlog)
{
    if (slowlog != NULL) {
        trim(slowlog, 0);
        pthread_mutex_destroy(&slowlog->lock);
        free(slowlog);
    }
}

/* CONFIG SET's values are shown only after a name that is known not to take a password. */
static bool is_secret(const struct call *call, size_t index)
{
    if (index < 3 || index % 2 == 0 || strcmp(call->row->full_name, "config|set") != 0) {
        return false;
    }
    const struct directive *directive = directive_find(call->arguments[index - 1]);
    return directive == NULL || directive->kind == VALUE_PASSWORD;
}

static void encode_argument(struct reply *reply, struct bytes argument)
{
    if (argument.size <= ARGUMENT_SIZE_LIMIT) {
        reply_bulk(reply, argument.data, argument.size);
        return;
    }
    char text[ARGUMENT_SIZE_LIMIT + NOTE_SIZE];
    memcpy(text, argument.data, ARGUMENT_SIZE_LIMIT);
    const int note_size = snprintf(text + ARGUMENT_SIZE_LIMIT, NOTE_SIZE, "... (%zu more bytes)",
                                   argument.size - ARGUMENT_SIZE_LIMIT);
    reply_bulk(reply, text, ARGUMENT_SIZE_LIMIT + (size_t)note_size);
}

static void encode_arguments(struct reply *reply, const struct call *call)
{
    const bool is_cut = call->count > ARGUMENT_COUNT_LIMIT;
    const size_t shown = is_cut ? ARGUMENT_COUNT_LIMIT - 1 : call->count;
    reply_array(reply, shown + is_cut);
    for (size_t i = 0; i < shown; i++) {
        encode_argument(reply,
                        is_secret(call, i) ? bytes_of_text("(redacted)") : call->arguments[i]);
    }
    if (is_cut) {
        char note[NOTE_SIZE];
        (void)snprintf(note, sizeof note, "... (%zu more arguments)", call->count - shown);
        reply_text(reply, note);
    }
}

/* NULL when memory runs out. */
static struct slow_call *describe(const struct call *call, uint64_t duration_us)
{
    const char *name = call->session->labels[CLIENT_NAME];
    struct reply reply = {.protocol = RESP2};
    reply_integer(&reply, clock_system()->wall_ms(clock_system()) / 1000);
    reply_integer(&reply, (int64_t)duration_us);
    encode_arguments(&reply, call);
    reply_text(&reply, call->session->address);
    encode_argument(&reply, bytes_of_text(name != NULL ? name : ""));

    struct slow_call *slow = reply.failed ? NULL : malloc(sizeof *slow + reply.size);
    if (slow != NULL) {
        *slow = (struct slow_call){.size = reply.size};
        memcpy(slow->encoded, reply.data, reply.size);
    }
    reply_free(&reply);
    return slow;
}

void slowlog_record(const struct call *call, uint64_t duration_us)
{
    struct slow_call *slow = describe(call, duration_us);
    if (slow == NULL) {
        return;
    }
    struct slowlog *slowlog = call->services->slowlog;
    pthread_mutex_lock(&slowlog->lock);
    slow->id = slowlog->next_id++;
    slow->older = slowlog->newest;
    *(slow->older != NULL ? &slow->older->newer : &slowlog->oldest) = slow;
    slowlog->newest = slow;
    slowlog->count++;
    trim(slowlog, call->settings->slowlog_max_len);
    pthread_mutex_unlock(&slowlog->lock);
}

/* Trims as well, since slowlog-max-len may have been lowered after the last entry came. */
static struct slowlog *lock_slowlog(const struct call *call)
{
    struct slowlog *slowlog = call->services->slowlog;
    pthread_mutex_lock(&slowlog->lock);
    trim(slowlog, call->settings->slowlog_max_len);
    return slowlog;
}

static void get(struct call *call)
{
    int64_t wanted = DEFAULT_COUNT;
    if (call->count > 3) {
        call_fail(
            call,
            "ERR unknown subcommand or wrong number of arguments for '%.*s'. Try SLOWLOG HELP.",
            ARGUMENT_SHOWN(call->arguments[1]));
        return;
    }
    if (call->count == 3 && (!number_parse_int64(call->arguments[2], &wanted) || wanted < -1)) {
        call_fail(call, "ERR count should be greater than or equal to -1");
        return;
    }
    struct slowlog *slowlog = lock_slowlog(call);
    uint64_t left =
        wanted < 0 || (uint64_t)wanted > slowlog->count ? slowlog->count : (uint64_t)wanted;
    reply_array(call->reply, left);
    for (const struct slow_call *slow = slowlog->newest; slow != NULL && left > 0;
         slow = slow->older, left--) {
        reply_array(call->reply, 6);
        reply_integer(call->reply, slow->id);
        reply_raw(call->reply, slow->encoded, slow->size);
    }
    pthread_mutex_unlock(&slowlog->lock);
}

static void length(struct call *call)
{
    struct slowlog *slowlog = lock_slowlog(call);
    reply_integer(call->reply, (int64_t)slowlog->count);
    pthread_mutex_unlock(&slowlog->lock);
}

static void reset(struct call *call)
{
    struct slowlog *slowlog = lock_slowlog(call);
    trim(slowlog, 0);
    pthread_mutex_unlock(&slowlog->lock);
    reply_ok(call->reply);
}

#define FLAGS (COMMAND_ADMIN | COMMAND_ON_LOOP)

/* clang-format off */
static const struct command subcommands[] = {
    {"get", get, -2, FLAGS, {0}, "[count]",
     "Returns the newest entries: 10 unless told, and all for -1.", NULL},
    {"len", length, 2, FLAGS, {0}, "", "Counts the entries.", NULL},
    {"reset", reset, 2, FLAGS, {0}, "", "Removes all entries.", NULL},
    {"help", call_help, 2, 0, {0}, "", "Lists the subcommands.", NULL},
    {0},
};

static const struct command commands[] = {
    {"slowlog", NULL, -2, 0, {0}, "", "Shows the commands that ran for long.", subcommands},
    {0},
};
/* clang-format on */

const struct family slowlog_family = {"server", "The slow log", commands};
