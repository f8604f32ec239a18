#include <pthread.h>

#include "server/config/directives.h"
#include "tests/unit/config_fixture.h"

#define FAILED(name, reason) "CONFIG SET failed (possibly related to argument '" name "') - " reason

/* "OK", or the error. */
static const char *change(struct config *config, const char *const *arguments)
{
    struct bytes words[8];
    size_t count = 0;
    for (; arguments[count] != NULL; count++) {
        words[count] = bytes_of_text(arguments[count]);
    }
    struct error error;
    return config_change(config, words, count, NULL, &error) == MINIKV_OK
               ? "OK"
               : test_format("%s", error.message);
}

TEST(a_copy_is_refreshed_only_when_something_has_changed)
{
    struct config *config = fixture_config(ARGS("--timeout", "1"));
    struct config_settings copy = {0};
    ck_assert(config_refresh(config, &copy));
    ck_assert(!config_refresh(config, &copy));
    ck_assert_str_eq(change(config, ARGS("TIMEOUT", "2")), "OK");
    ck_assert_uint_eq(copy.timeout_s, 1);
    ck_assert(config_refresh(config, &copy));
    ck_assert_uint_eq(copy.timeout_s, 2);
}

TEST(one_bad_pair_leaves_everything_as_it_was)
{
    struct config *config = fixture_config(ARGS("--save", "1 1"));
    ck_assert_str_eq(change(config, ARGS("timeout", "5", "loglevel", "debug", "save", "2 2 x x")),
                     FAILED("save", "Invalid save parameters"));
    ck_assert_str_eq(fixture_config_value(config, "timeout"), "0");
    ck_assert_str_eq(fixture_config_value(config, "save"), "1 1");
    ck_assert(!log_wants(LOG_LEVEL_DEBUG));
    ck_assert_str_eq(change(config, ARGS("loglevel", "debug", "save", "2 2")), "OK");
    ck_assert_str_eq(fixture_config_value(config, "save"), "2 2");
    ck_assert(log_wants(LOG_LEVEL_DEBUG));
}

TEST(whatever_is_shown_can_be_set_again_unless_it_is_fixed_at_the_start)
{
    struct config *config = fixture_config(ARGS("--save", "1 2 3 4", "--requirepass", "a b"));
    for (size_t i = 0; i < directive_count(); i++) {
        const char *name = directive_at(i)->name;
        const char *before = fixture_config_value(config, name);
        const char *result = change(config, ARGS(name, before));
        ck_assert_msg(strstr(result, directive_can_change(directive_at(i)) ? "OK" : "can't set") !=
                          NULL,
                      "%s: %s", name, result);
        ck_assert_str_eq(fixture_config_value(config, name), before);
    }
}

TEST(a_directive_without_effect_is_refused_unless_it_asks_for_what_is_so)
{
    struct config *config = fixture_config(ARGS("--hz", "10"));
    ck_assert_str_eq(change(config, ARGS("hz", "100")), FAILED("hz", "it has no effect in MiniKV"));
    ck_assert_str_eq(change(config, ARGS("latency-monitor-threshold", "0")), "OK");
}

TEST(a_store_without_files_cannot_be_promised_snapshots)
{
    struct config *config = fixture_config(ARGS("conf/cache.conf"));
    ck_assert_str_eq(change(config, ARGS("save", "")), "OK");
    ck_assert_ptr_nonnull(strstr(change(config, ARGS("save", "60 1")), "without persistence"));
    ck_assert_ptr_nonnull(
        strstr(change(config, ARGS("snapshot-interval", "9")), "without persistence"));
}

TEST(maxclients_stays_under_its_ceiling)
{
    struct config *config = fixture_config(ARGS("--maxclients", "500"));
    log_set_level(LOG_LEVEL_NOTHING);
    config_cap_clients(config, 100);
    ck_assert_str_eq(fixture_config_value(config, "maxclients"), "100");
    ck_assert_ptr_nonnull(strstr(change(config, ARGS("maxclients", "101")), "try with 100"));
    ck_assert_str_eq(change(config, ARGS("maxclients", "100")), "OK");
}

TEST(a_shorter_password_leaves_nothing_of_the_longer_one)
{
    struct config *config = fixture_config(ARGS("--requirepass", "longer"));
    ck_assert_str_eq(change(config, ARGS("requirepass", "ab")), "OK");
    struct config_settings copy = {0};
    config_refresh(config, &copy);
    assert_bytes_equal(bytes_of(copy.password.data, 6), LITERAL("ab\0\0\0\0"));
}

enum {
    ROUNDS = 2000
};

static void *count_up(void *config)
{
    for (int i = 1; i <= ROUNDS; i++) {
        const char *number = test_format("%d", i);
        change(config, ARGS("timeout", number, "slowlog-max-len", number));
    }
    return NULL;
}

TEST(another_thread_never_sees_half_a_change)
{
    struct config *config = fixture_config(ARGS("--slowlog-max-len", "0"));
    pthread_t thread;
    ck_assert_int_eq(pthread_create(&thread, NULL, count_up, config), 0);
    struct config_settings copy = {0};
    while (copy.timeout_s < ROUNDS) {
        config_refresh(config, &copy);
        ck_assert_uint_eq(copy.timeout_s, copy.slowlog_max_len);
    }
    pthread_join(thread, NULL);
}
