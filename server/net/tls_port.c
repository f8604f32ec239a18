#include "server/net/tls_port.h"

#include <stdlib.h>

#include "server/commands/session.h"
#include "server/net/mailbox.h"
#include "server/net/tls_context.h"

struct handshake {
    struct visitor visitor;
    struct arrival arrival;
};

static struct tls_port *port_of(const struct handshake *handshake)
{
    return CONTAINER_OF(lobby_of(&handshake->visitor), struct tls_port, handshakes);
}

static void hang_up(struct tls_port *port, const struct arrival *arrival, const char *reason)
{
    char address[SESSION_ADDRESS_SIZE];
    socket_describe(&arrival->peer, address, sizeof address);
    log_say(LOG_LEVEL_VERBOSE, "No TLS handshake with %s: %s", address, reason);
    stats_count(port->stats, STAT_TLS_HANDSHAKE_FAILURES, 1);
    transport_close(arrival->transport);
}

static void dismiss(struct visitor *visitor)
{
    const struct handshake *handshake = (struct handshake *)visitor;
    lobby_leave(visitor);
    hang_up(port_of(handshake), &handshake->arrival, "it did not finish in time");
}

static void serve(struct visitor *visitor)
{
    const struct handshake *handshake = (struct handshake *)visitor;
    struct tls_port *port = port_of(handshake);
    const char *reason = NULL;
    switch (tls_shake_hands(handshake->arrival.transport.tls, &reason)) {
    case TLS_NEEDS_READABLE:
        lobby_wait(visitor, UV_READABLE);
        break;
    case TLS_NEEDS_WRITABLE:
        lobby_wait(visitor, UV_WRITABLE);
        break;
    case TLS_ESTABLISHED:
        lobby_leave(visitor);
        port->established(port, &handshake->arrival);
        break;
    case TLS_FAILED:
        lobby_leave(visitor);
        hang_up(port, &handshake->arrival, reason);
        break;
    }
}

void tls_port_greet(struct tls_port *port, const struct arrival *arrival)
{
    const int descriptor = arrival->transport.descriptor;
    struct arrival secured = *arrival;
    secured.transport.tls = tls_start(port->context, descriptor);
    struct handshake *handshake = secured.transport.tls != NULL ? malloc(sizeof *handshake) : NULL;
    if (handshake == NULL || !lobby_enter(&port->handshakes, &handshake->visitor, descriptor)) {
        free(handshake);
        hang_up(port, &secured, "out of memory");
        return;
    }
    handshake->arrival = secured;
}

enum minikv_status tls_port_open(struct tls_port *port, const struct tls_options *options,
                                 struct error *error)
{
    port->options = options;
    if (tls_context_load(options, &port->context, error) != MINIKV_OK) {
        return error->status;
    }
    /* There is no better one to fall back on, and the clock may be what is wrong. */
    struct error doubt;
    if (tls_context_check_dates(port->context, &doubt) != MINIKV_OK) {
        log_say(LOG_LEVEL_WARNING, "%s, so clients will refuse it", doubt.message);
    }
    return MINIKV_OK;
}

void tls_port_start(struct tls_port *port, uv_loop_t *uv)
{
    port->handshakes = (struct lobby){
        .patience_ms = port->options->handshake_timeout_s * 1000,
        .serve = serve,
        .dismiss = dismiss,
    };
    lobby_open(&port->handshakes, uv);
}

void tls_port_reload(struct tls_port *port)
{
    if (port->context == NULL) {
        return;
    }
    SSL_CTX *context = NULL;
    struct error error;
    if (tls_context_load(port->options, &context, &error) != MINIKV_OK ||
        tls_context_check_dates(context, &error) != MINIKV_OK) {
        tls_context_release(context);
        log_say(LOG_LEVEL_WARNING, "Keeping the old TLS certificates: %s", error.message);
        return;
    }
    tls_context_release(port->context);
    port->context = context;
    log_say(LOG_LEVEL_NOTICE, "Reloaded the TLS certificates");
}

void tls_port_close(struct tls_port *port)
{
    lobby_close(&port->handshakes);
    tls_context_release(port->context);
    port->context = NULL;
}
