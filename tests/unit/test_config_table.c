/* The table of directives against everything that repeats it. */
#include "server/config/directives.h"
#include "server/config/foreign.h"
#include "tests/unit/config_fixture.h"

static const char *const NO_ARGUMENTS[] = {NULL};

static const char *text_of(const char *path)
{
    return (const char *)scratch_read(path).data;
}

TEST(no_name_is_declared_twice)
{
    for (size_t i = 0; i < directive_count(); i++) {
        ck_assert_ptr_eq(directive_find(bytes_of_text(directive_at(i)->name)), directive_at(i));
    }
    for (size_t i = 0; i < foreign_count(); i++) {
        const struct bytes name = bytes_of_text(foreign_at(i).name);
        ck_assert_msg(directive_find(name) == NULL && foreign_find(name) == i, "%s", name.data);
    }
}

TEST(each_field_has_the_size_that_its_kind_writes)
{
    for (size_t i = 0; i < directive_count(); i++) {
        const struct directive *directive = directive_at(i);
        if (directive->kind == VALUE_CHOICE) {
            ck_assert(directive->size == sizeof(bool) || directive->size == sizeof(uint32_t));
        } else if (directive->maximum != 0) {
            ck_assert_uint_eq(directive->size, sizeof(int64_t));
        }
        ck_assert(!directive_is_path(directive) || !directive_can_change(directive));
    }
}

TEST(the_sample_file_has_every_directive_at_its_default)
{
    const char *text = text_of("conf/minikv.conf");
    struct config *sample = fixture_config(ARGS("conf/minikv.conf"));
    struct config *defaults = fixture_config(NO_ARGUMENTS);
    for (size_t i = 0; i < directive_count(); i++) {
        const char *name = directive_at(i)->name;
        ck_assert_msg(strstr(text, test_format("\n%s ", name)) != NULL ||
                          strstr(text, test_format("\n# %s ", name)) != NULL,
                      "conf/minikv.conf lacks %s", name);
        ck_assert_str_eq(fixture_config_value(sample, name), fixture_config_value(defaults, name));
    }
}

TEST(the_cache_profile_evicts_and_writes_no_file)
{
    const struct store_options options =
        config_store_options(fixture_config(ARGS("conf/cache.conf")));
    ck_assert_ptr_null(options.folder.path);
    ck_assert_uint_gt(options.settings.max_memory, 0);
    ck_assert_int_eq(options.settings.eviction_policy, EVICT_ALLKEYS_LRU);
}

TEST(the_manual_has_every_directive_with_its_default_and_whether_it_is_live)
{
    const char *text = text_of("docs/configuration.md");
    for (size_t i = 0; i < directive_count(); i++) {
        const struct directive *directive = directive_at(i);
        const char *initial = directive->initial;
        const char *row = test_format("\n| `%s` |%s |%s |", directive->name,
                                      initial[0] == '\0' ? "" : test_format(" `%s`", initial),
                                      directive_can_change(directive) ? " yes" : "");
        ck_assert_msg(strstr(text, row) != NULL, "docs/configuration.md lacks %s", row);
    }
}

TEST(the_server_and_the_engine_have_the_same_defaults)
{
    const struct store_options ours = config_store_options(fixture_config(NO_ARGUMENTS));
    const struct store_options engines = store_default_options();
    ck_assert_int_eq(ours.settings.sync_mode, engines.settings.sync_mode);
    ck_assert_uint_eq(ours.settings.max_key_size, engines.settings.max_key_size);
    ck_assert_uint_eq(ours.settings.max_value_size, engines.settings.max_value_size);
    ck_assert_uint_eq(ours.settings.max_batch_size, engines.settings.max_batch_size);
    ck_assert_uint_eq(ours.settings.wal_max_size, engines.settings.wal_max_size);
    ck_assert_uint_eq(ours.folder.preallocate_bytes, engines.folder.preallocate_bytes);
    ck_assert_int_eq(ours.folder.logged, engines.folder.logged);
}

TEST(the_store_gets_what_was_configured)
{
    const struct store_options options =
        config_store_options(fixture_config(ARGS(fixture_config_file(
            "dir /db\nappendonly no\nappendfsync always\nsave 7 8\nsnapshot-interval 9\n"
            "wal-max-size 10\nwal-preallocate 11\nwal-recovery truncate\ncompact-on-open yes\n"
            "read-only yes\ncompression zstd\nencryption-key-file /key\nmax-key-size 12\n"
            "max-value-size 13\nmax-batch-size 14\nmaxmemory 15\nmaxmemory-policy volatile-ttl"))));
    ck_assert_str_eq(options.folder.path, "/db");
    ck_assert_str_eq(options.folder.encryption_key_file, "/key");
    ck_assert(!options.folder.logged && options.folder.truncate_damage && options.compact_on_open);
    ck_assert(options.folder.read_only && options.folder.compress);
    ck_assert_uint_eq(options.folder.preallocate_bytes, 11);
    const struct store_settings *settings = &options.settings;
    ck_assert_int_eq(settings->sync_mode, SYNC_ALWAYS);
    ck_assert_uint_eq(settings->save_rule_count, 1);
    ck_assert(settings->save_rules[0].seconds == 7 && settings->save_rules[0].changes == 8);
    ck_assert(settings->snapshot_interval_s == 9 && settings->wal_max_size == 10);
    ck_assert(settings->max_key_size == 12 && settings->max_value_size == 13);
    ck_assert(settings->max_batch_size == 14 && settings->max_memory == 15);
    ck_assert_int_eq(settings->eviction_policy, EVICT_VOLATILE_TTL);
}

TEST(only_a_store_with_no_reason_for_files_has_no_folder)
{
    ck_assert(config_has_folder(fixture_config(ARGS("--save", ""))));
    ck_assert(config_has_folder(fixture_config(ARGS("--appendonly", "no"))));
    ck_assert(
        config_has_folder(fixture_config(ARGS("conf/cache.conf", "--snapshot-interval", "9"))));
    ck_assert(config_has_folder(fixture_config(ARGS("conf/cache.conf", "--read-only", "yes"))));
    ck_assert(!config_has_folder(fixture_config(ARGS("--appendonly", "no", "--save", ""))));
}
