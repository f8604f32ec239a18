/* The tls-* directives and their files, made into what OpenSSL starts connections from. */
#ifndef MINIKV_NET_TLS_CONTEXT_H
#define MINIKV_NET_TLS_CONTEXT_H

#include <openssl/types.h>

#include "server/config/config.h"

/* Reads the files anew. The error names the directive at fault. */
enum minikv_status tls_context_load(const struct tls_options *options, SSL_CTX **loaded,
                                    struct error *error);

/* Fails if the certificate has expired, or is not valid yet. */
enum minikv_status tls_context_check_dates(const SSL_CTX *context, struct error *error);

/* Takes NULL too. The connections that were started from it live on. */
void tls_context_release(SSL_CTX *context);

/* Why this thread's last call to OpenSSL failed. Empties its queue of errors. Static. */
const char *tls_failure_reason(void);

#endif
