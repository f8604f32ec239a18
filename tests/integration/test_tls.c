/* Who gets in over TLS, and with which certificates. */
#include <signal.h>
#include <unistd.h>

#include "tests/integration/secure.h"
#include "tests/support/scratch.h"

static bool serves(int port, const char *identity)
{
    return secure_is_served(secure_client(wire_dial(port), identity));
}

static void openssl(const char *const *arguments)
{
    const struct process_result result = process_run(arguments);
    ck_assert_msg(result.status == 0, "%s", result.output);
}

static void expect_no_start(const char *const *arguments, const char *message)
{
    int port = 0;
    int status = 0;
    struct test_server *server = secure_server_new(arguments, &port);
    ck_assert(!test_server_try_launch(server, &status));
    ck_assert_int_eq(status, 1);
    ck_assert_msg(strstr(test_server_output(server), message), "%s", test_server_output(server));
}

static const struct {
    const char *setting;
    bool anonymous;
    bool stranger;
} AUTHS[] = {{"yes", false, false}, {"optional", true, false}, {"no", true, true}};

TEST_LOOP(tls_auth_clients_decides_whose_certificate_will_do, TEST_COUNT(AUTHS))
{
    int port = 0;
    secure_server_start(ARGS("--tls-auth-clients", AUTHS[_i].setting), &port);
    secure_make_certificate("stranger", NULL);
    ck_assert_int_eq(serves(port, NULL), AUTHS[_i].anonymous);
    ck_assert_int_eq(serves(port, "stranger"), AUTHS[_i].stranger);
    ck_assert(serves(port, "client"));
}

TEST(authorities_can_come_from_a_folder)
{
    const char *folder = scratch_folder();
    int port = 0;
    struct test_server *server =
        secure_server_new(ARGS("--tls-ca-cert-file", "", "--tls-ca-cert-dir", folder), &port);
    scratch_write(test_format("%s/ca.pem", folder), scratch_read(secure_file("ca", "crt")));
    openssl(ARGS("openssl", "rehash", folder));
    test_server_launch(server);
    secure_make_certificate("stranger", NULL);
    ck_assert(serves(port, "client") && !serves(port, "stranger"));
}

TEST(an_encrypted_key_needs_its_passphrase_which_leaves_the_password_alone)
{
    const char *key = secure_file("locked", "key");
    const char *password = scratch_path("password");
    scratch_write(password, LITERAL("sesame\n"));
    int port = 0;
    struct test_server *server = secure_server_new(
        ARGS("--requirepass-file", password, "--tls-key-file", key, "--tls-key-file-pass", "hush"),
        &port);
    openssl(ARGS("openssl", "pkey", "-in", secure_file("server", "key"), "-aes128", "-passout",
                 "pass:hush", "-out", key));
    test_server_launch(server);
    SSL *client = secure_connect(port);
    SECURE_DIALOGUE(client, "GET a\r\nAUTH sesame\r\n",
                    "-NOAUTH Authentication required.\r\n+OK\r\n");
    expect_no_start(ARGS("--tls-key-file", key), "tls-key-file-pass");
    expect_no_start(ARGS("--tls-key-file", key, "--tls-key-file-pass", "wrong"),
                    "tls-key-file-pass");
}

TEST(a_mistake_stops_the_start_and_names_its_directive)
{
    const char *absent = scratch_path("absent");
    expect_no_start(ARGS("--tls-cert-file", ""), "needs tls-cert-file");
    expect_no_start(ARGS("--tls-cert-file", absent), "absent: No such file");
    expect_no_start(ARGS("--tls-cert-file", secure_file("server", "key")), ": tls-cert-file /");
    expect_no_start(ARGS("--tls-key-file", secure_file("client", "key")), "key values mismatch");
    expect_no_start(ARGS("--tls-ca-cert-file", ""), "'tls-auth-clients no'");
    expect_no_start(ARGS("--tls-ca-cert-file", absent), ": tls-ca-cert-file /");
    expect_no_start(ARGS("--tls-ca-cert-dir", absent), ": tls-ca-cert-dir /");
    expect_no_start(ARGS("--tls-protocols", "TLSv1.1 TLSv1.2"), "TLSv1.1 is not supported");
    expect_no_start(ARGS("--tls-ciphers", "rot13"), ": tls-ciphers rot13");
    expect_no_start(ARGS("--tls-ciphersuites", "rot13"), ": tls-ciphersuites rot13");
    const char *port = test_format("%d", test_reserve_port());
    expect_no_start(ARGS("--tls-port", port, "--metrics-port", port), "must differ");
}

static SSL *client_of_version(int port, int version)
{
    SSL *client = secure_client(wire_dial(port), "client");
    SSL_set_security_level(client, 0);
    ck_assert(SSL_set_min_proto_version(client, version) &&
              SSL_set_max_proto_version(client, version));
    return client;
}

static const struct {
    const char *setting;
    bool has_1_2;
    bool has_1_3;
} PROTOCOLS[] = {{"", true, true},
                 {"TLSv1.2", true, false},
                 {"tlsv1.3", false, true},
                 {"TLSv1.3 TLSv1.2", true, true}};

TEST_LOOP(tls_protocols_chooses_among_the_versions_from_1_2_up, TEST_COUNT(PROTOCOLS))
{
    int port = 0;
    secure_server_start(
        ARGS("--tls-protocols", PROTOCOLS[_i].setting, "--tls-ciphers", "DEFAULT:@SECLEVEL=0"),
        &port);
    ck_assert(!secure_is_served(client_of_version(port, TLS1_1_VERSION)));
    ck_assert_int_eq(secure_is_served(client_of_version(port, TLS1_2_VERSION)),
                     PROTOCOLS[_i].has_1_2);
    ck_assert_int_eq(secure_is_served(client_of_version(port, TLS1_3_VERSION)),
                     PROTOCOLS[_i].has_1_3);
}

TEST(the_server_picks_from_its_own_ciphers_in_its_own_order)
{
    int port = 0;
    secure_server_start(ARGS("--tls-ciphers",
                             "ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-ECDSA-AES256-GCM-SHA384",
                             "--tls-ciphersuites", "TLS_CHACHA20_POLY1305_SHA256",
                             "--tls-prefer-server-ciphers", "yes"),
                        &port);
    SSL *older = client_of_version(port, TLS1_2_VERSION);
    ck_assert(secure_is_served(older));
    ck_assert_str_eq(SSL_get_cipher_name(older), "ECDHE-ECDSA-AES128-GCM-SHA256");
    ck_assert_str_eq(SSL_get_cipher_name(secure_connect(port)), "TLS_CHACHA20_POLY1305_SHA256");
}

TEST_LOOP(a_session_is_resumed_only_with_tls_session_caching, 2)
{
    int port = 0;
    secure_server_start(ARGS("--tls-session-caching", _i ? "yes" : "no"), &port);
    SSL *first = secure_connect(port);
    ck_assert(secure_is_served(first));
    SSL *second = secure_client(wire_dial(port), "client");
    ck_assert(SSL_set_session(second, SSL_get_session(first)));
    ck_assert(secure_is_served(second));
    ck_assert_int_eq(SSL_session_reused(second), _i);
}

TEST(a_handshake_that_stalls_or_is_not_one_is_closed_and_counted)
{
    int port = 0;
    struct test_client *client =
        client_connect(secure_server_start(ARGS("--tls-handshake-timeout", "1"), &port));
    struct wire *silent = wire_adopt(wire_dial(port));
    struct wire *halting = dialogue_say(wire_adopt(wire_dial(port)), LITERAL("\x16\x03\x01"));
    dialogue_say(wire_adopt(wire_dial(port)), LITERAL("SET plain text\r\n"));
    wire_expect_closed(silent);
    wire_expect_closed(halting);
    WAIT_UNTIL(client_info(client, "tls_handshake_failures") == 3);
    EXPECT(client, "0", "DBSIZE");
}

TEST(a_tls_client_beyond_maxclients_is_told_so)
{
    int port = 0;
    struct test_client *client =
        client_connect(secure_server_start(ARGS("--maxclients", "2"), &port));
    ck_assert(serves(port, "client"));
    SSL *third = secure_connect(port);
    secure_expect(third, LITERAL("-ERR max number of clients reached\r\n"));
    secure_expect_closed(third);
    ck_assert_int_eq(client_info(client, "rejected_connections"), 1);
}

TEST(handshakes_under_way_are_bounded_by_maxclients_and_do_not_hold_up_a_stop)
{
    int port = 0;
    struct test_server *server =
        secure_server_start(ARGS("--maxclients", "3", "--tls-handshake-timeout", "3600"), &port);
    struct test_client *client = client_connect(server);
    EXPECT(client, "PONG", "PING");
    for (int i = 0; i < 2 + 16; i++) {
        wire_adopt(wire_dial(port));
    }
    wire_expect_closed(wire_adopt(wire_dial(port)));
    ck_assert_int_eq(client_info(client, "rejected_connections"), 1);
    DIALOGUE_HEAR(wire_connect(server), "-ERR max number of clients reached\r\n");
    test_server_stop(server);
}

static bool presents(SSL *client, const char *name)
{
    char subject[64] = "";
    X509_NAME_oneline(X509_get_subject_name(SSL_get0_peer_certificate(client)), subject,
                      sizeof subject);
    return strcmp(subject, test_format("/CN=%s", name)) == 0;
}

static void hang_up_until(const struct test_server *server, const char *log, const char *message)
{
    ck_assert_int_eq(kill(server->pid, SIGHUP), 0);
    WAIT_UNTIL(access(log, F_OK) == 0 && strstr(process_output(log), message) != NULL);
}

static void install(const char *name, const char *ending)
{
    scratch_write(secure_file("server", ending), scratch_read(secure_file(name, ending)));
}

TEST(sighup_reopens_the_log_and_takes_a_good_certificate_but_not_a_bad_one)
{
    const char *log = scratch_path("log");
    int port = 0;
    const struct test_server *server = secure_server_start(ARGS("--logfile", log), &port);
    SSL *early = secure_connect(port);
    secure_make_certificate("renewed", "ca");

    install("renewed", "crt");
    ck_assert_int_eq(unlink(log), 0);
    hang_up_until(server, log, "Keeping the old TLS certificates: tls-key-file");
    ck_assert(presents(secure_connect(port), "server"));

    install("renewed", "key");
    openssl(ARGS("openssl", "x509", "-in", secure_file("renewed", "crt"), "-signkey",
                 secure_file("renewed", "key"), "-days", "-1", "-out",
                 secure_file("server", "crt")));
    hang_up_until(server, log,
                  "Keeping the old TLS certificates: tls-cert-file: the certificate has expired");
    ck_assert(presents(secure_connect(port), "server"));

    install("renewed", "crt");
    hang_up_until(server, log, "Reloaded the TLS certificates");
    ck_assert(presents(secure_connect(port), "renewed"));
    ck_assert(secure_is_served(early));
}

TEST(a_client_whose_authority_was_withdrawn_cannot_resume_its_session)
{
    const char *trusted = scratch_path("trusted");
    int port = 0;
    struct test_server *server = secure_server_new(ARGS("--tls-ca-cert-file", trusted), &port);
    scratch_write(trusted, scratch_read(secure_file("ca", "crt")));
    test_server_launch(server);
    SSL *first = secure_connect(port);
    ck_assert(secure_is_served(first));

    secure_make_certificate("other", NULL);
    scratch_write(trusted, scratch_read(secure_file("other", "crt")));
    hang_up_until(server, server->output, "Reloaded");
    SSL *second = secure_client(wire_dial(port), "client");
    ck_assert(SSL_set_session(second, SSL_get_session(first)));
    ck_assert(!secure_is_served(second));
    ck_assert(serves(port, "other"));
}

#define REDIS_TLS(port)                                                                     \
    "-p", test_format("%d", port), "--tls", "--cacert", secure_file("ca", "crt"), "--cert", \
        secure_file("client", "crt"), "--key", secure_file("client", "key")

TEST(with_port_0_redis_cli_and_redis_benchmark_are_served_over_tls_alone)
{
    if (!process_is_installed("redis-benchmark")) {
        test_skip("redis-tools is not installed");
    }
    int port = 0;
    struct test_server *server = secure_server_new(NULL, &port);
    const char *const *files = server->arguments;
    server->pid = process_start(ARGS(server->program, "--port", "0", "--dir", server->dir,
                                     "--io-threads", "3", files[0], files[1], files[2], files[3],
                                     files[4], files[5], files[6], files[7]),
                                server->output, NULL);
    WAIT_UNTIL(strstr(test_server_output(server), "Ready to accept") != NULL);
    const char *listening = test_server_output(server);
    while ((listening = strstr(listening + 1, "Listening on")) != NULL) {
        ck_assert_int_eq(strncmp(strchr(listening, '\n') - 8, "with TLS", 8), 0);
    }

    const struct process_result load =
        process_run(ARGS("redis-benchmark", REDIS_TLS(port), "-t", "set,get,incr", "-n", "2000",
                         "-c", "20", "-P", "4", "-d", "3000", "-q"));
    ck_assert_msg(load.status == 0, "%s", load.output);
    ck_assert_str_eq(
        process_run(ARGS("redis-cli", REDIS_TLS(port), "STRLEN", "key:__rand_int__")).output,
        "3000\n");
    ck_assert_ptr_nonnull(strstr(process_run(ARGS("redis-cli", REDIS_TLS(port), "INFO")).output,
                                 test_format("tcp_port:%d\r", port)));
}
