/* An exchange reads a request as far as the end of its headers, sends the response, and then
 * discards input until the peer closes: closing on unread input could destroy the response. */
#include "server/metrics/http.h"

#include <http_parser.h>
#include <stdlib.h>

#include "server/metrics/health.h"
#include "server/metrics/prometheus.h"
#include "server/net/mailbox.h"
#include "server/net/socket.h"

#define PLAIN_TEXT "text/plain; charset=utf-8"

struct exchange {
    struct visitor visitor;
    http_parser parser;
    bool has_headers;
    struct bytes target; /* within `request` */
    size_t received;
    struct buffer response; /* empty while the request is being read */
    size_t sent;
    uint8_t request[HTTP_REQUEST_LIMIT];
};

static void hang_up(struct visitor *visitor)
{
    buffer_free(&((struct exchange *)visitor)->response);
    lobby_leave(visitor);
    socket_close(visitor->descriptor);
}

/* This and the three below return false when memory runs out. */
static bool respond(struct exchange *exchange, enum http_status status, const char *type,
                    struct bytes body)
{
    return buffer_format(&exchange->response,
                         "HTTP/1.1 %d %s\r\nContent-Type: %s\r\nContent-Length: %zu\r\n"
                         "Allow: GET, HEAD\r\nCache-Control: no-store\r\nConnection: close\r\n\r\n",
                         (int)status, http_status_str(status), type, body.size) &&
           (exchange->parser.method == HTTP_HEAD || buffer_append(&exchange->response, body));
}

static bool respond_in_words(struct exchange *exchange, enum http_status status, const char *words)
{
    struct buffer line = {0};
    const bool fits = buffer_format(&line, "%s\n", words) &&
                      respond(exchange, status, PLAIN_TEXT, buffer_bytes(&line));
    buffer_free(&line);
    return fits;
}

static bool asks_for(const struct exchange *exchange, const char *path)
{
    const struct bytes target = exchange->target;
    struct http_parser_url url;
    http_parser_url_init(&url);
    return http_parser_parse_url((const char *)target.data, target.size, 0, &url) == 0 &&
           bytes_equal(
               bytes_of(target.data + url.field_data[UF_PATH].off, url.field_data[UF_PATH].len),
               bytes_of_text(path));
}

static bool answer(struct exchange *exchange)
{
    if (exchange->parser.method != HTTP_GET && exchange->parser.method != HTTP_HEAD) {
        return respond_in_words(exchange, HTTP_STATUS_METHOD_NOT_ALLOWED, "use GET");
    }
    const bool wants_health = asks_for(exchange, "/healthz");
    if (!wants_health && !asks_for(exchange, "/metrics")) {
        return respond_in_words(exchange, HTTP_STATUS_NOT_FOUND, "try /metrics or /healthz");
    }
    struct sample sample;
    struct http_port *port =
        CONTAINER_OF(lobby_of(&exchange->visitor), struct http_port, exchanges);
    monitor_sample(port->monitor, &sample);
    if (wants_health) {
        const char *complaint = health_complaint(&sample);
        return complaint == NULL
                   ? respond_in_words(exchange, HTTP_STATUS_OK, "ok")
                   : respond_in_words(exchange, HTTP_STATUS_SERVICE_UNAVAILABLE, complaint);
    }
    struct buffer page = {0};
    const bool fits =
        prometheus_format(&sample, &page) &&
        respond(exchange, HTTP_STATUS_OK, PROMETHEUS_CONTENT_TYPE, buffer_bytes(&page));
    buffer_free(&page);
    return fits;
}

/* The target may come in parts, which lie side by side. */
static int on_target(http_parser *parser, const char *part, size_t size)
{
    struct bytes *target = &CONTAINER_OF(parser, struct exchange, parser)->target;
    *target =
        bytes_of(target->size == 0 ? (const uint8_t *)part : target->data, target->size + size);
    return 0;
}

static int on_headers(http_parser *parser)
{
    CONTAINER_OF(parser, struct exchange, parser)->has_headers = true;
    return -1; /* stops the parser: nothing after them matters */
}

/* Takes in `size` more bytes of the request, and makes the response if that settles it. */
static bool parse(struct exchange *exchange, size_t size)
{
    static const http_parser_settings callbacks = {.on_url = on_target,
                                                   .on_headers_complete = on_headers};
    http_parser_execute(&exchange->parser, &callbacks,
                        (const char *)exchange->request + exchange->received, size);
    exchange->received += size;
    if (exchange->has_headers) {
        return answer(exchange);
    }
    if (exchange->parser.http_errno != HPE_OK) {
        return respond_in_words(exchange, HTTP_STATUS_BAD_REQUEST, "this port speaks plain HTTP");
    }
    return exchange->received < HTTP_REQUEST_LIMIT ||
           respond_in_words(exchange, HTTP_STATUS_REQUEST_HEADER_FIELDS_TOO_LARGE,
                            "the request is too large");
}

/* This and the next return false when the exchange is over. */
static bool receive(struct exchange *exchange)
{
    const bool is_answered = exchange->response.size != 0;
    const size_t offset = is_answered ? 0 : exchange->received;
    const ssize_t size = socket_receive(exchange->visitor.descriptor, exchange->request + offset,
                                        HTTP_REQUEST_LIMIT - offset);
    if (size <= 0) {
        return size == SOCKET_WOULD_BLOCK;
    }
    return is_answered || parse(exchange, (size_t)size);
}

static bool send_response(struct exchange *exchange)
{
    const struct buffer *response = &exchange->response;
    struct iovec rest = {response->data + exchange->sent, response->size - exchange->sent};
    const ssize_t size = socket_send(exchange->visitor.descriptor, &rest, 1);
    if (size < 0) {
        return size == SOCKET_WOULD_BLOCK;
    }
    exchange->sent += (size_t)size;
    if (exchange->sent == response->size) {
        socket_finish_sending(exchange->visitor.descriptor);
    }
    return true;
}

static bool has_output(const struct exchange *exchange)
{
    return exchange->sent < exchange->response.size;
}

static void serve(struct visitor *visitor)
{
    struct exchange *exchange = (struct exchange *)visitor;
    if ((has_output(exchange) || receive(exchange)) &&
        (!has_output(exchange) || send_response(exchange))) {
        lobby_wait(visitor, has_output(exchange) ? UV_WRITABLE : UV_READABLE);
    } else {
        hang_up(visitor);
    }
}

void http_port_start(struct http_port *port, uv_loop_t *uv, struct monitor *monitor)
{
    *port = (struct http_port){
        .monitor = monitor,
        .exchanges = {.patience_ms = HTTP_PATIENCE_MS, .serve = serve, .dismiss = hang_up},
    };
    lobby_open(&port->exchanges, uv);
}

void http_port_greet(struct http_port *port, int descriptor)
{
    if (port->exchanges.count == HTTP_CONNECTION_LIMIT) {
        hang_up(port->exchanges.oldest);
    }
    struct exchange *exchange = calloc(1, sizeof *exchange);
    if (exchange == NULL || !lobby_enter(&port->exchanges, &exchange->visitor, descriptor)) {
        free(exchange);
        socket_close(descriptor);
        return;
    }
    http_parser_init(&exchange->parser, HTTP_REQUEST);
    serve(&exchange->visitor); /* one that waited in a burst is answered before it is pushed out */
}

void http_port_close(struct http_port *port)
{
    lobby_close(&port->exchanges);
}
