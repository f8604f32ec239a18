#include "tests/integration/secure.h"

#include <openssl/err.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/support/scratch.h"

const char *secure_file(const char *name, const char *ending)
{
    return scratch_path(test_format("%s.%s", name, ending));
}

void secure_make_certificate(const char *name, const char *authority)
{
    if (!process_is_installed("openssl")) {
        test_skip("openssl is not installed");
    }
    const struct process_result result = process_run(
        ARGS("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
             "-noenc", "-subj", test_format("/CN=%s", name), "-keyout", secure_file(name, "key"),
             "-out", secure_file(name, "crt"), authority == NULL ? NULL : "-CA",
             secure_file(authority == NULL ? name : authority, "crt"), "-CAkey",
             secure_file(authority == NULL ? name : authority, "key")));
    ck_assert_msg(result.status == 0, "%s", result.output);
}

struct test_server *secure_server_new(const char *const *arguments, int *tls_port)
{
    if (access(secure_file("ca", "crt"), F_OK) != 0) {
        secure_make_certificate("ca", NULL);
        secure_make_certificate("server", "ca");
        secure_make_certificate("client", "ca");
    }
    *tls_port = test_reserve_port();
    const char *all[32] = {
        "--tls-port",         test_format("%d", *tls_port),
        "--tls-cert-file",    secure_file("server", "crt"),
        "--tls-key-file",     secure_file("server", "key"),
        "--tls-ca-cert-file", secure_file("ca", "crt"),
    };
    for (size_t count = 8; arguments != NULL && *arguments != NULL; count++) {
        ck_assert_uint_lt(count + 1, TEST_COUNT(all));
        all[count] = *arguments++;
    }
    return test_server_new(all);
}

struct test_server *secure_server_start(const char *const *arguments, int *tls_port)
{
    struct test_server *server = secure_server_new(arguments, tls_port);
    test_server_launch(server);
    return server;
}

static void destroy(void *client)
{
    SSL_free(client);
}

SSL *secure_client(int socket, const char *identity)
{
    (void)signal(SIGPIPE, SIG_IGN);
    SSL_CTX *context = SSL_CTX_new(TLS_client_method());
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    ck_assert(SSL_CTX_load_verify_file(context, secure_file("ca", "crt")));
    if (identity != NULL) {
        ck_assert(
            SSL_CTX_use_certificate_file(context, secure_file(identity, "crt"), SSL_FILETYPE_PEM));
        ck_assert(
            SSL_CTX_use_PrivateKey_file(context, secure_file(identity, "key"), SSL_FILETYPE_PEM));
    }
    SSL *client = SSL_new(context);
    SSL_CTX_free(context);
    ck_assert(SSL_set_fd(client, wire_adopt(socket)->socket));
    SSL_set_connect_state(client);
    test_defer(destroy, client);
    return client;
}

SSL *secure_connect(int port)
{
    SSL *client = secure_client(wire_dial(port), "client");
    ck_assert_int_eq(SSL_do_handshake(client), 1);
    return client;
}

bool secure_is_served(SSL *client)
{
    char reply[8] = "";
    const bool is_served = SSL_write(client, "PING\r\n", 6) == 6 &&
                           SSL_read(client, reply, 7) == 7 && strcmp(reply, "+PONG\r\n") == 0;
    ERR_clear_error();
    return is_served;
}

void secure_send(SSL *client, struct bytes bytes)
{
    ck_assert_int_eq(SSL_write(client, bytes.data, (int)bytes.size), (int)bytes.size);
}

void secure_expect(SSL *client, struct bytes expected)
{
    uint8_t *data = malloc(expected.size);
    size_t size = 0;
    for (size_t got = 0;
         size < expected.size && SSL_read_ex(client, data + size, expected.size - size, &got);) {
        size += got;
    }
    assert_bytes_equal(bytes_of(data, size), expected);
    free(data);
}

void secure_expect_closed(SSL *client)
{
    char byte;
    ck_assert_int_eq(SSL_get_error(client, SSL_read(client, &byte, 1)), SSL_ERROR_ZERO_RETURN);
}
