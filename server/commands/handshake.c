/* The commands with which a client sets up, checks and ends its session. */
#include "server/commands/client.h"
#include "server/commands/dispatch.h"
#include "server/commands/families.h"
#include "server/commands/operands.h"
#include "server/commands/services.h"
#include "server/commands/session.h"
#include "server/commands/transaction.h"
#include "server/config/config.h"
#include "server/version.h"

static void ping(struct call *call)
{
    if (call->count > 2) {
        call_fail_arity(call);
    } else if (session_only_listens(call->session)) {
        reply_array(call->reply, 2);
        reply_text(call->reply, "pong");
        call_reply_bytes(call, call->count == 2 ? call->arguments[1] : bytes_of_text(""));
    } else if (call->count == 2) {
        call_reply_bytes(call, call->arguments[1]);
    } else {
        reply_status(call->reply, "PONG");
    }
}

static void echo(struct call *call)
{
    call_reply_bytes(call, call->arguments[1]);
}

static void select_database(struct call *call)
{
    if (operand_database(call, call->arguments[1], &call->session->database)) {
        reply_ok(call->reply);
    }
}

/* Takes a time that depends on nothing but the size of the attempt. */
static bool is_password(const struct password *password, struct bytes attempt)
{
    if (attempt.size > sizeof password->data) {
        return false;
    }
    volatile size_t difference = attempt.size ^ password->size;
    for (size_t i = 0; i < attempt.size; i++) {
        difference |= (size_t)(attempt.data[i] ^ password->data[i]);
    }
    return difference == 0;
}

/* There is one user, and without a password it takes any. False after failing the call. */
static bool authenticate(struct call *call, struct bytes user, struct bytes attempt)
{
    const struct password *password = &call->settings->password;
    if (!bytes_equal(user, bytes_of_text(SESSION_USER)) ||
        (password->size != 0 && !is_password(password, attempt))) {
        stats_count(call->stats, STAT_AUTH_FAILURES, 1);
        call_fail(call, "WRONGPASS invalid username-password pair or user is disabled.");
        return false;
    }
    call->session->authenticated = true;
    return true;
}

static void auth(struct call *call)
{
    const struct bytes user = call->count == 2 ? bytes_of_text(SESSION_USER) : call->arguments[1];
    if (call->count > 3) {
        call_fail_syntax(call);
    } else if (call->count == 2 && call->settings->password.size == 0) {
        call_fail(call, "ERR AUTH <password> called without any password configured for the "
                        "default user. Are you sure your configuration is correct?");
    } else if (authenticate(call, user, call->arguments[call->count - 1])) {
        reply_ok(call->reply);
    }
}

struct greeting {
    enum protocol protocol;
    const struct bytes *credentials; /* user and password, or NULL */
    const struct bytes *name;        /* or NULL */
};

static bool parse_protocol(struct call *call, enum protocol *protocol)
{
    int64_t version = 0;
    if (!number_parse_int64(call->arguments[1], &version)) {
        call_fail(call, "ERR Protocol version is not an integer or out of range");
        return false;
    }
    if (version != RESP2 && version != RESP3) {
        call_fail(call, "NOPROTO unsupported protocol version");
        return false;
    }
    *protocol = (enum protocol)version;
    return true;
}

static bool parse_greeting(struct call *call, struct greeting *greeting)
{
    if (call->count > 1 && !parse_protocol(call, &greeting->protocol)) {
        return false;
    }
    for (size_t i = 2; i < call->count;) {
        const struct bytes *option = &call->arguments[i];
        if (argument_is(*option, "auth") && i + 2 < call->count) {
            greeting->credentials = option + 1;
            i += 3;
        } else if (argument_is(*option, "setname") && i + 1 < call->count) {
            greeting->name = option + 1;
            i += 2;
        } else {
            call_fail(call, "ERR Syntax error in HELLO option '%.*s'", ARGUMENT_SHOWN(*option));
            return false;
        }
    }
    return greeting->name == NULL || client_check_label(call, CLIENT_NAME, *greeting->name);
}

static void reply_identity(struct reply *reply, const struct session *session)
{
    reply_map(reply, 7);
    reply_text(reply, "server");
    reply_text(reply, "redis");
    reply_text(reply, "version");
    reply_text(reply, REDIS_VERSION);
    reply_text(reply, "proto");
    reply_integer(reply, session->protocol);
    reply_text(reply, "id");
    reply_integer(reply, (int64_t)session->id);
    reply_text(reply, "mode");
    reply_text(reply, "standalone");
    reply_text(reply, "role");
    reply_text(reply, "master");
    reply_text(reply, "modules");
    reply_array(reply, 0);
}

static void hello(struct call *call)
{
    struct greeting greeting = {.protocol = call->session->protocol};
    if (!parse_greeting(call, &greeting)) {
        return;
    }
    if (greeting.credentials != NULL &&
        !authenticate(call, greeting.credentials[0], greeting.credentials[1])) {
        return;
    }
    if (dispatch_is_guest(call->session, call->settings)) {
        call_fail(call, "NOAUTH HELLO must be called with the client already authenticated, "
                        "otherwise the HELLO AUTH <user> <pass> option can be used to "
                        "authenticate the client and select the RESP protocol version at the "
                        "same time");
        return;
    }
    if (greeting.name != NULL && !client_set_label(call, CLIENT_NAME, *greeting.name)) {
        return;
    }
    call->session->protocol = greeting.protocol;
    call->reply->protocol = greeting.protocol;
    reply_identity(call->reply, call->session);
}

static void reset(struct call *call)
{
    transaction_discard(call);
    session_start(call->session, call->settings->password.size == 0);
    clients_set_label(call->services->clients, call->session, CLIENT_NAME, bytes_of(NULL, 0));
    reply_status(call->reply, "RESET");
}

static void quit(struct call *call)
{
    call->session->state = SESSION_CLOSING;
    reply_ok(call->reply);
}

enum {
    ALWAYS_ALLOWED = COMMAND_NO_AUTH | COMMAND_UNQUEUED | COMMAND_FOR_SUBSCRIBERS
};

/* clang-format off */
static const struct command commands[] = {
    {"ping", ping, -1, COMMAND_FAST | COMMAND_FOR_SUBSCRIBERS, {0}, "[message]",
     "Replies PONG, or with the message.", NULL},
    {"echo", echo, 2, COMMAND_FAST, {0}, "message", "Replies with the message.", NULL},
    {"hello", hello, -1, COMMAND_NO_AUTH | COMMAND_SECRET | COMMAND_FAST, {0},
     "[protocol [AUTH user password] [SETNAME name]]",
     "Chooses RESP2 or RESP3, and describes the server.", NULL},
    {"auth", auth, -2, COMMAND_NO_AUTH | COMMAND_SECRET | COMMAND_FAST, {0}, "[user] password",
     "Authenticates the connection. The only user is `default`.", NULL},
    {"select", select_database, 2, COMMAND_FAST, {0}, "database",
     "Changes the connection's database.", NULL},
    {"reset", reset, 1, ALWAYS_ALLOWED | COMMAND_UNWATCHES | COMMAND_FAST, {0}, "",
     "Puts the connection back as it was when it was opened.", NULL},
    {"quit", quit, -1, ALWAYS_ALLOWED | COMMAND_FAST, {0}, "",
     "Closes the connection, once all replies are sent.", NULL},
    {0},
};
/* clang-format on */

const struct family handshake_family = {"connection", "Connection", commands};
