#include "server/net/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <stdlib.h>

#include "server/net/tls_context.h"

enum {
    RECORD_SIZE = SSL3_RT_MAX_PLAIN_LENGTH,
    /* A fast reader never fills the socket, and other clients want their turn. */
    SEND_LIMIT = 4 * 1024 * 1024,
};

struct tls {
    SSL *ssl;
    enum tls_input next_input;
    bool is_broken; /* OpenSSL must not be asked to go on */
};

struct tls *tls_start(SSL_CTX *context, int descriptor)
{
    struct tls *tls = calloc(1, sizeof *tls);
    SSL *ssl = SSL_new(context);
    if (tls == NULL || ssl == NULL || SSL_set_fd(ssl, descriptor) != 1) {
        SSL_free(ssl);
        free(tls);
        return NULL;
    }
    SSL_set_accept_state(ssl);
    tls->ssl = ssl;
    return tls;
}

/* The thread's queue of errors is shared by its connections, and SSL_get_error believes it. */
static void forget_errors(void)
{
    if (ERR_peek_error() != 0) {
        ERR_clear_error();
    }
}

void tls_end(struct tls *tls)
{
    if (tls == NULL) {
        return;
    }
    if (!tls->is_broken && SSL_is_init_finished(tls->ssl)) {
        SSL_shutdown(tls->ssl);
    }
    SSL_free(tls->ssl);
    free(tls);
    forget_errors();
}

enum tls_progress tls_shake_hands(struct tls *tls, const char **reason)
{
    forget_errors();
    switch (SSL_get_error(tls->ssl, SSL_do_handshake(tls->ssl))) {
    case SSL_ERROR_NONE:
        /* One read for each record instead of two; but only from now on, so that the first request
         * is still in the socket when a loop starts to poll it. */
        SSL_set_read_ahead(tls->ssl, 1);
        return TLS_ESTABLISHED;
    case SSL_ERROR_WANT_READ:
        return TLS_NEEDS_READABLE;
    case SSL_ERROR_WANT_WRITE:
        return TLS_NEEDS_WRITABLE;
    default:
        break;
    }
    const long verdict = SSL_get_verify_result(tls->ssl);
    *reason = verdict != X509_V_OK ? X509_verify_cert_error_string(verdict) : tls_failure_reason();
    tls->is_broken = true;
    return TLS_FAILED;
}

/* After a read that gave nothing. The end of the input stays due until it has been returned. */
static ssize_t explain_no_input(struct tls *tls)
{
    switch (SSL_get_error(tls->ssl, 0)) {
    case SSL_ERROR_WANT_READ:
        tls->next_input = TLS_INPUT_WHEN_READABLE;
        return SOCKET_WOULD_BLOCK;
    case SSL_ERROR_WANT_WRITE:
        tls->next_input = TLS_INPUT_AFTER_SEND;
        return SOCKET_WOULD_BLOCK;
    case SSL_ERROR_ZERO_RETURN:
        tls->next_input = TLS_INPUT_NOW;
        return 0;
    default:
        tls->next_input = TLS_INPUT_NOW;
        tls->is_broken = true;
        return SOCKET_BROKEN;
    }
}

ssize_t tls_receive(struct tls *tls, uint8_t *data, size_t size)
{
    if (tls->is_broken) {
        return SOCKET_BROKEN;
    }
    forget_errors();
    size_t total = 0;
    do {
        size_t taken = 0;
        if (SSL_read_ex(tls->ssl, data + total, size - total, &taken) != 1) {
            const ssize_t outcome = explain_no_input(tls);
            return total > 0 ? (ssize_t)total : outcome;
        }
        total += taken;
        tls->next_input = SSL_has_pending(tls->ssl) ? TLS_INPUT_NOW : TLS_INPUT_WHEN_READABLE;
    } while (total < size && tls->next_input == TLS_INPUT_NOW);
    return (ssize_t)total;
}

enum tls_input tls_next_input(const struct tls *tls)
{
    return tls->next_input;
}

/* What is left to send: the vectors, less `offset` bytes of the first. */
struct unsent {
    const struct iovec *vectors;
    size_t count;
    size_t offset;
};

static void skip(struct unsent *unsent, size_t size)
{
    unsent->offset += size;
    while (unsent->count > 0 && unsent->offset >= unsent->vectors->iov_len) {
        unsent->offset -= unsent->vectors->iov_len;
        unsent->vectors++;
        unsent->count--;
    }
}

/* As much as a record holds, copied to `spare` only if it lies in pieces. So a second attempt
 * offers at least what the first did, as OpenSSL demands. */
static struct bytes next_record(struct unsent unsent, uint8_t spare[RECORD_SIZE])
{
    size_t size = 0;
    while (unsent.count > 0 && size < RECORD_SIZE) {
        const uint8_t *piece = (const uint8_t *)unsent.vectors->iov_base + unsent.offset;
        const size_t left = unsent.vectors->iov_len - unsent.offset;
        const size_t taken = left < RECORD_SIZE - size ? left : RECORD_SIZE - size;
        if (size == 0 && (taken == RECORD_SIZE || unsent.count == 1)) {
            return bytes_of(piece, taken);
        }
        memcpy(spare + size, piece, taken);
        size += taken;
        skip(&unsent, taken);
    }
    return bytes_of(spare, size);
}

ssize_t tls_send(struct tls *tls, const struct iovec *vectors, size_t count)
{
    forget_errors();
    struct unsent unsent = {vectors, count, 0};
    size_t total = 0;
    while (!tls->is_broken && unsent.count > 0 && total < SEND_LIMIT) {
        uint8_t spare[RECORD_SIZE];
        const struct bytes record = next_record(unsent, spare);
        size_t sent = 0;
        if (SSL_write_ex(tls->ssl, record.data, record.size, &sent) != 1) {
            tls->is_broken = SSL_get_error(tls->ssl, 0) != SSL_ERROR_WANT_WRITE;
            break;
        }
        skip(&unsent, sent);
        total += sent;
    }
    if (total == 0) {
        return tls->is_broken ? SOCKET_BROKEN : SOCKET_WOULD_BLOCK;
    }
    if (tls->next_input == TLS_INPUT_AFTER_SEND) {
        tls->next_input = TLS_INPUT_NOW;
    }
    return (ssize_t)total;
}
