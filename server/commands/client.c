/* CLIENT: naming, listing and killing connections. */
#include "server/commands/client.h"

#include <inttypes.h>

#include "engine/base/number.h"
#include "server/commands/families.h"
#include "server/commands/services.h"
#include "server/commands/session.h"

enum {
    LABEL_SIZE_LIMIT = 4096
};

bool client_check_label(struct call *call, enum client_label label, struct bytes text)
{
    static const char *const subjects[CLIENT_LABELS] = {"Client names", "lib-name", "lib-ver"};
    if (text.size > LABEL_SIZE_LIMIT) {
        call_fail(call, "ERR %s cannot be longer than %d bytes.", subjects[label],
                  LABEL_SIZE_LIMIT);
        return false;
    }
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] < '!' || text.data[i] > '~') {
            call_fail(call, "ERR %s cannot contain spaces, newlines or special characters.",
                      subjects[label]);
            return false;
        }
    }
    return true;
}

bool client_set_label(struct call *call, enum client_label label, struct bytes text)
{
    if (!client_check_label(call, label, text)) {
        return false;
    }
    if (!clients_set_label(call->services->clients, call->session, label, text)) {
        call_fail_memory(call);
        return false;
    }
    return true;
}

static void client_id(struct call *call)
{
    reply_integer(call->reply, (int64_t)call->session->id);
}

static void client_getname(struct call *call)
{
    const char *name = call->session->labels[CLIENT_NAME];
    if (name != NULL) {
        reply_text(call->reply, name);
    } else {
        reply_null(call->reply);
    }
}

static void client_setname(struct call *call)
{
    if (client_set_label(call, CLIENT_NAME, call->arguments[2])) {
        reply_ok(call->reply);
    }
}

static void client_setinfo(struct call *call)
{
    const bool is_name = argument_is(call->arguments[2], "lib-name");
    if (!is_name && !argument_is(call->arguments[2], "lib-ver")) {
        call_fail(call, "ERR Unrecognized option '%.*s'", ARGUMENT_SHOWN(call->arguments[2]));
    } else if (client_set_label(call, is_name ? CLIENT_LIBRARY : CLIENT_LIBRARY_VERSION,
                                call->arguments[3])) {
        reply_ok(call->reply);
    }
}

static int64_t seconds_since(int64_t then_ms)
{
    const int64_t now_ms = clock_system()->steady_ms(clock_system());
    return now_ms > then_ms ? (now_ms - then_ms) / 1000 : 0;
}

static const char *label_of(const struct session *session, enum client_label label)
{
    return session->labels[label] != NULL ? session->labels[label] : "";
}

static uint64_t subscriptions_of(const struct session *session, enum topic_kind kind)
{
    return counter_get(&session->status.subscriptions[kind]);
}

static bool subscribes(const struct session *session)
{
    return subscriptions_of(session, TOPIC_CHANNEL) + subscriptions_of(session, TOPIC_PATTERN) != 0;
}

static const char *flags_of(const struct session *session, char out[5])
{
    size_t size = 0;
    if (subscribes(session)) {
        out[size++] = 'P';
    }
    if (counter_get(&session->status.queued) != 0) {
        out[size++] = 'x';
    }
    if (counter_get(&session->status.waiting) != 0) {
        out[size++] = 'b';
    }
    if (session->is_local_socket) {
        out[size++] = 'U';
    }
    out[size] = '\0';
    return size != 0 ? out : "N";
}

static bool describe_buffers(const struct session_status *status, struct buffer *text)
{
    const uint64_t queued_bytes = counter_get(&status->queued_bytes);
    return buffer_format(
        text,
        " qbuf=%" PRIu64 " qbuf-free=%" PRIu64 " argv-mem=%" PRIu64 " multi-mem=%" PRIu64
        " obl=%" PRIu64 " oll=%" PRIu64 " omem=%" PRIu64 " tot-mem=%" PRIu64,
        counter_get(&status->input_bytes), counter_get(&status->input_room),
        counter_get(&status->argument_bytes), queued_bytes,
        counter_get(&status->output_copied_bytes), counter_get(&status->output_references),
        counter_get(&status->output_bytes), counter_get(&status->buffer_bytes) + queued_bytes);
}

/* Redis's fields, but for rbs, rbp and events. Some clients insist on each of the others. */
static bool describe(const struct session *session, struct buffer *text)
{
    const struct session_status *status = &session->status;
    const uint64_t last_command = counter_get(&status->last_command);
    char flags[5];
    return buffer_format(
               text,
               "id=%" PRIu64 " addr=%s laddr=%s fd=%d name=%s age=%" PRId64 " idle=%" PRId64
               " flags=%s db=%" PRIu64 " sub=%" PRIu64 " psub=%" PRIu64 " ssub=0 multi=%" PRId64,
               session->id, session->address, session->local_address, session->descriptor,
               label_of(session, CLIENT_NAME), seconds_since(session->created_ms),
               seconds_since((int64_t)counter_get(&status->active_ms)), flags_of(session, flags),
               counter_get(&status->database), subscriptions_of(session, TOPIC_CHANNEL),
               subscriptions_of(session, TOPIC_PATTERN),
               (int64_t)counter_get(&status->queued) - 1) &&
           describe_buffers(status, text) &&
           buffer_format(text,
                         " cmd=%s user=" SESSION_USER " redir=-1 resp=%" PRIu64
                         " lib-name=%s lib-ver=%s\n",
                         last_command != 0 ? table_row(last_command - 1)->full_name : "NULL",
                         counter_get(&status->protocol), label_of(session, CLIENT_LIBRARY),
                         label_of(session, CLIENT_LIBRARY_VERSION));
}

/* Which sessions a LIST or a KILL is about. All zeros is every one. */
struct filter {
    bool skips_subscribers;
    bool skips_others;
    const struct bytes *ids; /* any of these, each a valid number */
    size_t id_count;
    const struct bytes *address;
    const struct bytes *local_address;
    const struct session *spared;
};

static bool has_id(const struct filter *filter, uint64_t id)
{
    uint8_t digits[NUMBER_INTEGER_SIZE];
    const struct bytes text = number_format_uint64(id, digits);
    for (size_t i = 0; i < filter->id_count; i++) {
        if (bytes_equal(filter->ids[i], text)) {
            return true;
        }
    }
    return false;
}

static bool is_address(const struct bytes *wanted, const char *address)
{
    return wanted == NULL || bytes_equal(*wanted, bytes_of_text(address));
}

static bool matches(const struct filter *filter, const struct session *session)
{
    return !(subscribes(session) ? filter->skips_subscribers : filter->skips_others) &&
           session != filter->spared && (filter->id_count == 0 || has_id(filter, session->id)) &&
           is_address(filter->address, session->address) &&
           is_address(filter->local_address, session->local_address);
}

static bool filter_by_type(struct call *call, struct bytes type, struct filter *filter)
{
    filter->skips_subscribers = !argument_is(type, "pubsub");
    filter->skips_others = !argument_is(type, "normal");
    if (filter->skips_subscribers && filter->skips_others && !argument_is(type, "master") &&
        !argument_is(type, "replica") && !argument_is(type, "slave")) {
        call_fail(call, "ERR Unknown client type '%.*s'", ARGUMENT_SHOWN(type));
        return false;
    }
    return true;
}

struct listing {
    struct filter filter;
    struct buffer text;
    bool failed;
};

static void list_session(struct session *session, void *context)
{
    struct listing *listing = context;
    if (matches(&listing->filter, session) && !describe(session, &listing->text)) {
        listing->failed = true;
    }
}

static void reply_listing(struct call *call, struct listing *listing)
{
    if (listing->failed) {
        call_fail_memory(call);
    } else {
        reply_verbatim(call->reply, listing->text.data, listing->text.size);
    }
    buffer_free(&listing->text);
}

static void client_info(struct call *call)
{
    struct listing listing = {0};
    session_show(call->session);
    list_session(call->session, &listing);
    reply_listing(call, &listing);
}

static bool parse_list_filter(struct call *call, struct filter *filter)
{
    if (call->count == 4 && argument_is(call->arguments[2], "type")) {
        return filter_by_type(call, call->arguments[3], filter);
    }
    if (call->count < 4 || !argument_is(call->arguments[2], "id")) {
        call_fail_syntax(call);
        return false;
    }
    filter->ids = &call->arguments[3];
    filter->id_count = call->count - 3;
    for (size_t i = 0; i < filter->id_count; i++) {
        int64_t id = 0;
        if (!number_parse_int64(filter->ids[i], &id)) {
            call_fail(call, "ERR Invalid client ID");
            return false;
        }
    }
    return true;
}

static void client_list(struct call *call)
{
    struct listing listing = {0};
    if (call->count == 2 || parse_list_filter(call, &listing.filter)) {
        session_show(call->session);
        clients_visit(call->services->clients, list_session, &listing);
        reply_listing(call, &listing);
    }
}

struct killing {
    struct filter filter;
    struct session *own;
    int64_t count;
};

static void kill_session(struct session *session, void *context)
{
    struct killing *killing = context;
    if (!matches(&killing->filter, session)) {
        return;
    }
    killing->count++;
    if (session == killing->own) {
        session->state = SESSION_CLOSING; /* it still gets its reply */
    } else {
        atomic_store_explicit(&session->killed, true, memory_order_relaxed);
        session->interrupt(session);
    }
}

/* `option` is followed by its value. */
static bool parse_kill_option(struct call *call, const struct bytes *option, struct filter *filter)
{
    const struct bytes *value = option + 1;
    int64_t id = 0;
    if (argument_is(*option, "id")) {
        if (!number_parse_int64(*value, &id) || id < 1) {
            call_fail(call, "ERR client-id should be greater than 0");
        }
        filter->ids = value;
        filter->id_count = 1;
    } else if (argument_is(*option, "type")) {
        filter_by_type(call, *value, filter);
    } else if (argument_is(*option, "addr")) {
        filter->address = value;
    } else if (argument_is(*option, "laddr")) {
        filter->local_address = value;
    } else if (argument_is(*option, "user")) {
        if (!bytes_equal(*value, bytes_of_text(SESSION_USER))) {
            call_fail(call, "ERR No such user '%.*s'", ARGUMENT_SHOWN(*value));
        }
    } else if (argument_is(*option, "skipme") &&
               (argument_is(*value, "yes") || argument_is(*value, "no"))) {
        filter->spared = argument_is(*value, "yes") ? call->session : NULL;
    } else {
        call_fail_syntax(call);
    }
    return !call_has_failed(call);
}

static void kill_by_address(struct call *call)
{
    struct killing killing = {.filter.address = &call->arguments[2], .own = call->session};
    clients_visit(call->services->clients, kill_session, &killing);
    if (killing.count == 0) {
        call_fail(call, "ERR No such client");
    } else {
        reply_ok(call->reply);
    }
}

static void client_kill(struct call *call)
{
    if (call->count == 3) {
        kill_by_address(call);
        return;
    }
    struct killing killing = {.filter.spared = call->session, .own = call->session};
    for (size_t i = 2; i < call->count; i += 2) {
        if (i + 1 == call->count) {
            call_fail_syntax(call);
            return;
        }
        if (!parse_kill_option(call, &call->arguments[i], &killing.filter)) {
            return;
        }
    }
    clients_visit(call->services->clients, kill_session, &killing);
    reply_integer(call->reply, killing.count);
}

/* clang-format off */
static const struct command subcommands[] = {
    {"id", client_id, 2, 0, {0}, "", "Returns the connection's id.", NULL},
    {"getname", client_getname, 2, 0, {0}, "", "Returns the connection's name.", NULL},
    {"setname", client_setname, 3, 0, {0}, "name", "Names the connection.", NULL},
    {"setinfo", client_setinfo, 4, 0, {0}, "LIB-NAME name | LIB-VER version",
     "Records which client library the connection uses.", NULL},
    {"info", client_info, 2, 0, {0}, "", "Describes the connection.", NULL},
    {"list", client_list, -2, COMMAND_ADMIN | COMMAND_ON_LOOP, {0}, "[TYPE type | ID id [id ...]]",
     "Describes connections, one on each line.", NULL},
    {"kill", client_kill, -3, COMMAND_ADMIN | COMMAND_ON_LOOP, {0},
     "address | [ID id] [TYPE type] [USER user] [ADDR address] [LADDR address] [SKIPME YES|NO]",
     "Closes the connections that match.", NULL},
    {"help", call_help, 2, 0, {0}, "", "Lists these subcommands.", NULL},
    {0},
};

static const struct command commands[] = {
    {"client", NULL, -2, 0, {0}, "subcommand", "Inspects and manages connections.", subcommands},
    {0},
};
/* clang-format on */

const struct family client_family = {"connection", "Clients", commands};
