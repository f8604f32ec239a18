#include "server/net/tls_context.h"

#include <dirent.h>
#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include "engine/base/text.h"

static const unsigned char SESSION_SCOPE[] = "minikv";

const char *tls_failure_reason(void)
{
    const unsigned long code = ERR_get_error(); /* the first is the cause of the others */
    ERR_clear_error();
    const char *reason = ERR_SYSTEM_ERROR(code)
                             ? strerror(ERR_GET_REASON(code)) /* NOLINT(concurrency-mt-unsafe) */
                             : ERR_reason_error_string(code);
    return reason != NULL ? reason : "the connection was lost";
}

static enum minikv_status refuse(struct error *error, const char *directive, const char *value,
                                 const char *expected)
{
    return error_set(error, MINIKV_INVALID_ARGUMENT, "%s %s: %s; expected %s", directive, value,
                     tls_failure_reason(), expected);
}

static enum minikv_status choose_protocols(SSL_CTX *context, const char *names, struct error *error)
{
    bool has_1_2 = false;
    bool has_1_3 = false;
    struct bytes rest = bytes_of_text(names != NULL ? names : "");
    for (struct bytes name; text_next_part(&rest, ' ', &name);) {
        if (text_is_word(name, "tlsv1.2")) {
            has_1_2 = true;
        } else if (text_is_word(name, "tlsv1.3")) {
            has_1_3 = true;
        } else if (name.size != 0) {
            return error_set(
                error, MINIKV_UNSUPPORTED,
                "tls-protocols: %.*s is not supported; choose from TLSv1.2 and TLSv1.3",
                (int)name.size, (const char *)name.data);
        }
    }
    SSL_CTX_set_min_proto_version(context, has_1_3 && !has_1_2 ? TLS1_3_VERSION : TLS1_2_VERSION);
    SSL_CTX_set_max_proto_version(context, has_1_2 && !has_1_3 ? TLS1_2_VERSION : 0);
    return MINIKV_OK;
}

static enum minikv_status choose_ciphers(SSL_CTX *context, const struct tls_options *options,
                                         struct error *error)
{
    if (options->ciphers != NULL && SSL_CTX_set_cipher_list(context, options->ciphers) != 1) {
        return refuse(error, "tls-ciphers", options->ciphers,
                      "a list that 'openssl ciphers' takes");
    }
    if (options->ciphersuites != NULL &&
        SSL_CTX_set_ciphersuites(context, options->ciphersuites) != 1) {
        return refuse(error, "tls-ciphersuites", options->ciphersuites,
                      "names from 'openssl ciphers -s -tls1_3'");
    }
    if (options->prefer_server_ciphers) {
        SSL_CTX_set_options(context, SSL_OP_CIPHER_SERVER_PREFERENCE);
    }
    SSL_CTX_set_dh_auto(context, 1);
    return MINIKV_OK;
}

/* Without this, OpenSSL would ask at the terminal. */
static int give_passphrase(char *text, int room, int is_for_writing, void *context)
{
    (void)is_for_writing;
    const struct password *passphrase = context;
    if (passphrase == NULL || passphrase->size == 0 || passphrase->size > (size_t)room) {
        return -1;
    }
    memcpy(text, passphrase->data, passphrase->size);
    return (int)passphrase->size;
}

static enum minikv_status load_identity(SSL_CTX *context, const struct tls_options *options,
                                        struct error *error)
{
    if (options->cert_file == NULL || options->key_file == NULL) {
        return error_set(error, MINIKV_INVALID_ARGUMENT,
                         "tls-port needs tls-cert-file and tls-key-file");
    }
    SSL_CTX_set_default_passwd_cb(context, give_passphrase);
    if (SSL_CTX_use_certificate_chain_file(context, options->cert_file) != 1) {
        return refuse(error, "tls-cert-file", options->cert_file,
                      "a certificate in PEM form, saved as ASCII");
    }
    struct password passphrase = options->key_passphrase;
    SSL_CTX_set_default_passwd_cb_userdata(context, &passphrase);
    const bool fits =
        SSL_CTX_use_PrivateKey_file(context, options->key_file, SSL_FILETYPE_PEM) == 1 &&
        SSL_CTX_check_private_key(context) == 1;
    SSL_CTX_set_default_passwd_cb_userdata(context, NULL);
    return fits ? MINIKV_OK
                : refuse(error, "tls-key-file", options->key_file,
                         "the certificate's key in PEM form, saved as ASCII, and tls-key-file-pass "
                         "if it is encrypted");
}

static enum minikv_status load_authorities(SSL_CTX *context, const struct tls_options *options,
                                           struct error *error)
{
    const char *file = options->ca_cert_file;
    const char *folder = options->ca_cert_dir;
    if (file != NULL && SSL_CTX_load_verify_file(context, file) != 1) {
        return refuse(error, "tls-ca-cert-file", file, "certificates in PEM form, saved as ASCII");
    }
    if (folder != NULL) {
        DIR *listing = opendir(folder); /* OpenSSL does not look until a client comes */
        if (listing == NULL) {
            return error_system(error, errno, "tls-ca-cert-dir %s", folder);
        }
        closedir(listing);
        if (SSL_CTX_load_verify_dir(context, folder) != 1) {
            return refuse(error, "tls-ca-cert-dir", folder, "a folder of certificates");
        }
    }
    if (options->auth_clients == TLS_AUTH_NO) {
        return MINIKV_OK;
    }
    if (file == NULL && folder == NULL) {
        return error_set(error, MINIKV_INVALID_ARGUMENT,
                         "checking clients' certificates needs tls-ca-cert-file or "
                         "tls-ca-cert-dir; set one, or 'tls-auth-clients no'");
    }
    const int demand = options->auth_clients == TLS_AUTH_YES ? SSL_VERIFY_FAIL_IF_NO_PEER_CERT : 0;
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | demand, NULL);
    return MINIKV_OK;
}

static void set_resumption(SSL_CTX *context, const struct tls_options *options)
{
    SSL_CTX_set_session_id_context(context, SESSION_SCOPE, sizeof SESSION_SCOPE - 1);
    SSL_CTX_sess_set_cache_size(context, (long)options->session_cache_size);
    SSL_CTX_set_timeout(context, (long)options->session_cache_timeout_s);
    if (!options->session_caching) {
        SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
        SSL_CTX_set_options(context, SSL_OP_NO_TICKET);
        SSL_CTX_set_num_tickets(context, 0);
    }
}

enum minikv_status tls_context_load(const struct tls_options *options, SSL_CTX **loaded,
                                    struct error *error)
{
    ERR_clear_error();
    SSL_CTX *context = SSL_CTX_new(TLS_server_method());
    if (context == NULL) {
        return error_set(error, MINIKV_IO, "cannot start OpenSSL: %s", tls_failure_reason());
    }
    /* Many clients just close. A request says where it ends, so cutting one short runs nothing. */
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION |
                                     SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
                                  SSL_MODE_RELEASE_BUFFERS);
    set_resumption(context, options);
    if (choose_protocols(context, options->protocols, error) != MINIKV_OK ||
        choose_ciphers(context, options, error) != MINIKV_OK ||
        load_identity(context, options, error) != MINIKV_OK ||
        load_authorities(context, options, error) != MINIKV_OK) {
        SSL_CTX_free(context);
        return error->status;
    }
    *loaded = context;
    return MINIKV_OK;
}

enum minikv_status tls_context_check_dates(const SSL_CTX *context, struct error *error)
{
    const X509 *certificate = SSL_CTX_get0_certificate(context);
    const int place =
        X509_cmp_timeframe(NULL, X509_get0_notBefore(certificate), X509_get0_notAfter(certificate));
    return place == 0 ? MINIKV_OK
                      : error_set(error, MINIKV_INVALID_VALUE, "tls-cert-file: the certificate %s",
                                  place > 0 ? "has expired" : "is not valid yet");
}

void tls_context_release(SSL_CTX *context)
{
    SSL_CTX_free(context);
}
