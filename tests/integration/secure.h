/* Certificates made for one test, and a TLS client that is closed when the test ends. */
#ifndef MINIKV_TESTS_SECURE_H
#define MINIKV_TESTS_SECURE_H

#include <openssl/ssl.h>

#include "tests/integration/dialogue.h"

/* Makes NAME.crt and NAME.key in the test's folder, signed by `authority`, or by itself if NULL. */
void secure_make_certificate(const char *name, const char *authority);
const char *secure_file(const char *name, const char *ending);

/* A server with the certificate "server", which trusts "ca", which has also signed "client". It is
 * not started yet. `arguments` come last. */
struct test_server *secure_server_new(const char *const *arguments, int *tls_port);
struct test_server *secure_server_start(const char *const *arguments, int *tls_port);

/* A client that trusts "ca" and shows `identity`, unless NULL, before its handshake. */
SSL *secure_client(int socket, const char *identity);

/* The same as "client" on loopback, after its handshake. */
SSL *secure_connect(int port);

/* Whether it gets through the handshake, and PING is answered. */
bool secure_is_served(SSL *client);

void secure_send(SSL *client, struct bytes bytes);

/* Exactly these bytes must come next. */
void secure_expect(SSL *client, struct bytes expected);

/* The server must say goodbye, and nothing before it. */
void secure_expect_closed(SSL *client);

#define SECURE_DIALOGUE(client, requests, replies) \
    (secure_send(client, LITERAL(requests)), secure_expect(client, LITERAL(replies)))

#endif
