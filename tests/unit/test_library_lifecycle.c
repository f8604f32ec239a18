/* The library: opening, closing, hooks, cancelling and threads. */
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

#include "engine/api/handle.h"
#include "tests/unit/library_fixture.h"

static struct minikv_stats stats_of(struct minikv *db)
{
    struct minikv_stats stats;
    OK(minikv_get_stats(db, &stats, sizeof stats));
    return stats;
}

static const char *folder_with_keys(size_t count)
{
    const char *path = scratch_folder();
    struct minikv *db = library_open(path, NULL);
    OK(minikv_set(db, T("first"), T("findable")));
    library_fill(db, "k", count, "v");
    OK(minikv_close(db));
    return path;
}

TEST(a_folder_is_open_once_at_a_time)
{
    const char *path = scratch_folder();
    struct minikv *db = NULL;
    struct minikv *second = NULL;
    OK(minikv_open(path, NULL, &db));
    OK(minikv_set(db, T("k"), T("v")));
    GIVES(MINIKV_LOCKED, minikv_open(path, NULL, &second));
    minikv_free(db);
    ck_assert_str_eq(library_get(library_open(path, NULL), "k"), "v");
}

TEST(a_read_only_store_refuses_even_writes_that_would_change_nothing)
{
    struct minikv_options options = minikv_default_options();
    options.flags = MINIKV_OPEN_READ_ONLY;
    struct minikv *db = NULL;
    GIVES(MINIKV_NOT_FOUND, minikv_open(scratch_folder(), &options, &db));
    db = library_open(folder_with_keys(1), &options);
    ck_assert_str_eq(library_get(db, "first"), "findable");
    GIVES(MINIKV_READ_ONLY, minikv_set(db, T("k"), T("v")));
    GIVES(MINIKV_READ_ONLY, minikv_persist(db, T("first"), NULL));
    GIVES(MINIKV_READ_ONLY, minikv_compact(db));
}

TEST(damage_is_reported_with_its_file_and_offset)
{
    const char *path = folder_with_keys(10);
    const char *log = test_format("%s/wal/wal_000001.log", path);
    const struct bytes content = scratch_read(log);
    uint8_t *value = memmem(content.data, content.size, "findable", 8);
    ck_assert_ptr_nonnull(value);
    *value ^= 1;
    scratch_write(log, content);

    struct minikv *db = NULL;
    GIVES(MINIKV_CORRUPT, minikv_open(path, NULL, &db));
    const struct minikv_error *error = minikv_last_error();
    ck_assert_str_eq(error->file, "wal/wal_000001.log");
    ck_assert(error->offset > 0 && error->offset <= (size_t)(value - content.data));
    GIVES(MINIKV_IO, minikv_open(test_format("%s/below", log), NULL, &db));
    ck_assert_int_eq(minikv_last_error()->system_code, ENOTDIR);

    struct minikv_options options = minikv_default_options();
    options.flags = MINIKV_OPEN_TRUNCATE_DAMAGE;
    ck_assert_str_eq(library_get(library_open(path, &options), "first"), "(not found)");
}

TEST(an_encrypted_store_opens_only_with_its_key)
{
    struct minikv_options options = minikv_default_options();
    options.flags = MINIKV_OPEN_COMPRESS;
    options.encryption_key_file = scratch_path("key");
    scratch_write(options.encryption_key_file, bytes_of_text(test_format("%064d", 7)));
    const char *path = scratch_folder();
    struct minikv *db = library_open(path, &options);
    OK(minikv_set(db, T("k"), T("secret")));
    OK(minikv_close(db));
    GIVES(MINIKV_WRONG_KEY, minikv_open(path, NULL, &db));
    ck_assert_str_eq(library_get(library_open(path, &options), "k"), "secret");
}

TEST(structs_of_older_and_newer_programs_are_understood)
{
    struct {
        struct minikv_options options;
        uint64_t future;
    } newer = {minikv_default_options(), 0};
    struct minikv *db = NULL;
    newer.options.size = sizeof newer;
    library_open(NULL, &newer.options);
    newer.future = 1;
    GIVES(MINIKV_UNSUPPORTED, minikv_open(NULL, &newer.options, &db));

    struct minikv_options older = {.max_key_size = UINT64_MAX};
    GIVES(MINIKV_INVALID_ARGUMENT, minikv_open(NULL, &older, &db));
    older.size = sizeof older;
    GIVES(MINIKV_INVALID_ARGUMENT, minikv_open(NULL, &older, &db));
    older.size = offsetof(struct minikv_options, max_key_size);
    db = library_open(NULL, &older);

    struct minikv_stats stats = {.keys = 9, .memory_bytes = 7};
    OK(minikv_get_stats(db, &stats, sizeof stats.keys));
    ck_assert(stats.keys == 0 && stats.memory_bytes == 7);
}

/* What the hooks have heard. */
static _Atomic uint64_t recovered_keys;
static atomic_int recoveries;
static atomic_int compactions;
static atomic_int warnings;
static atomic_bool holds_writer;
static atomic_bool writer_is_held;

static void on_log(void *context, enum minikv_log_level level, const char *line)
{
    (void)context;
    warnings += level == MINIKV_LOG_WARNING && line[0] != '\0';
}

static void on_recovery_started(void *cancel)
{
    recoveries++;
    if (cancel != NULL) {
        minikv_cancel_trigger(cancel);
    }
}

static void on_recovery_ended(void *context, uint64_t keys)
{
    (void)context;
    recovered_keys = keys;
}

static void on_compaction_started(void *context)
{
    (void)context;
    writer_is_held = true;
    WAIT_UNTIL(!holds_writer);
}

static void on_compaction_ended(void *context, enum minikv_status status, uint64_t before,
                                uint64_t after)
{
    (void)context;
    compactions += status == MINIKV_OK && before > 0 && after > 0;
}

static struct minikv_options options_with_hooks(void)
{
    struct minikv_options options = minikv_default_options();
    options.log = on_log;
    options.recovery_started = on_recovery_started;
    options.recovery_ended = on_recovery_ended;
    options.compaction_started = on_compaction_started;
    options.compaction_ended = on_compaction_ended;
    return options;
}

TEST(hooks_and_figures_follow_what_happens)
{
    const char *path = folder_with_keys(99);
    const char *log = test_format("%s/wal/wal_000001.log", path);
    const struct bytes content = scratch_read(log);
    scratch_write(log,
                  bytes_of(content.data, content.size - 1)); /* harms only the closing record */

    struct minikv_options options = options_with_hooks();
    options.flags = MINIKV_OPEN_COMPACT | MINIKV_OPEN_TRUNCATE_DAMAGE;
    options.sync_mode = MINIKV_SYNC_MANUAL;
    struct minikv *db = library_open(path, &options);
    ck_assert(recoveries == 1 && recovered_keys == 100 && compactions == 1 && warnings > 0);

    uint64_t count = 0;
    OK(minikv_set(db, T("k"), T("v")));
    OK(minikv_delete(db, T("first")));
    ck_assert_str_eq(library_get(db, "k"), "v");
    OK(minikv_count(db, T(""), &count));
    OK(minikv_sync(db));
    OK(minikv_compact(db));
    const struct minikv_stats stats = stats_of(db);
    ck_assert(stats.keys == 100 && stats.reads == 1 && stats.writes == 1 && stats.deletes == 1);
    ck_assert(stats.scans == 1 && stats.compactions == 2 && compactions == 2);
    ck_assert(stats.snapshot_count == 2 && stats.snapshot_bytes > 0 && stats.memory_bytes > 0);
    ck_assert(stats.read_latency.p99_ns > 0 && stats.write_latency.p50_ns > 0);
}

TEST(a_recovery_can_be_cancelled_and_harms_nothing)
{
    const char *path = folder_with_keys(1000);
    struct minikv_options options = options_with_hooks();
    struct minikv_cancel *cancel = NULL;
    struct minikv *db = NULL;
    OK(minikv_cancel_create(0, &cancel));
    options.cancel = options.context = cancel;
    GIVES(MINIKV_CANCELLED, minikv_open(path, &options, &db));
    minikv_cancel_free(cancel);
    ck_assert_int_eq(recoveries, 1);
    ck_assert_uint_eq(stats_of(library_open(path, NULL)).keys, 1001);
}

static struct minikv *with_new_token(struct minikv *db, uint64_t timeout_ms,
                                     struct minikv_cancel **cancel)
{
    struct minikv *derived = NULL;
    OK(minikv_cancel_create(timeout_ms, cancel));
    OK(minikv_with_cancel(db, *cancel, &derived));
    minikv_cancel_free(*cancel);
    return library_keep(derived);
}

TEST(a_token_stops_the_calls_made_with_it_and_no_others)
{
    struct minikv *db = library_open(NULL, NULL);
    struct minikv_cancel *cancel = NULL;
    struct minikv *request = with_new_token(db, 0, &cancel);
    struct minikv_iterator *keys = NULL;
    const struct minikv_item *item = NULL;
    OK(minikv_set(request, T("k"), T("before")));
    OK(minikv_scan(request, T(""), MINIKV_NO_LIMIT, 0, &keys));
    minikv_cancel_trigger(cancel);
    GIVES(MINIKV_CANCELLED, minikv_set(request, T("k"), T("after")));
    GIVES(MINIKV_CANCELLED, minikv_next(keys, &item));
    minikv_iterator_free(keys);
    ck_assert_str_eq(library_get(request, "k"), "(cancelled)");
    ck_assert_str_eq(library_get(db, "k"), "before");

    bool exists = false;
    request = with_new_token(db, 1, &cancel);
    WAIT_UNTIL(minikv_exists(request, T("k"), &exists) == MINIKV_DEADLINE_EXCEEDED);
}

static void *compact(void *db)
{
    OK(minikv_compact(db));
    return NULL;
}

static void *set_until_cancelled(void *db)
{
    GIVES(MINIKV_CANCELLED, minikv_set(db, T("k"), T("cancelled")));
    return NULL;
}

TEST(a_write_that_gives_up_waiting_never_happens)
{
    const struct minikv_options options = options_with_hooks();
    struct minikv *db = library_open(scratch_folder(), &options);
    struct minikv *hurried = NULL;
    struct minikv_cancel *cancel = NULL;
    pthread_t threads[2];
    holds_writer = true;
    pthread_create(&threads[0], NULL, compact, db);
    WAIT_UNTIL(writer_is_held);

    OK(minikv_with_timeout(db, 20, &hurried));
    GIVES(MINIKV_DEADLINE_EXCEEDED, minikv_set(library_keep(hurried), T("k"), T("late")));
    GIVES(MINIKV_DEADLINE_EXCEEDED, minikv_sync(hurried));
    pthread_create(&threads[1], NULL, set_until_cancelled, with_new_token(db, 0, &cancel));
    WAIT_UNTIL(db->core->writes_under_way == 2);
    minikv_cancel_trigger(cancel);
    pthread_join(threads[1], NULL);

    holds_writer = false;
    pthread_join(threads[0], NULL);
    OK(minikv_sync(db));
    ck_assert_str_eq(library_get(db, "k"), "(not found)");
}

static _Atomic int64_t acknowledged;

static void *work_until_closed(void *db)
{
    enum minikv_status status = MINIKV_OK;
    while (status != MINIKV_CLOSED) {
        int64_t sum = 0;
        int64_t seen = 0;
        uint64_t count = 0;
        status = minikv_incr(db, T("n"), &sum);
        acknowledged += status == MINIKV_OK;
        if (status == MINIKV_OK && (status = minikv_get_int(db, T("n"), &seen)) == MINIKV_OK) {
            ck_assert_int_ge(seen, sum);
            status = minikv_count(db, T(""), &count);
        }
        ck_assert(status == MINIKV_OK || status == MINIKV_CLOSED ||
                  status == MINIKV_DEADLINE_EXCEEDED);
    }
    OK(minikv_close(db));
    return NULL;
}

/* Half the threads have deadlines so short that they race with the writer as well. */
TEST_LOOP(exactly_the_writes_that_succeed_survive_a_racing_close, 2)
{
    struct minikv_options options = minikv_default_options();
    options.sync_mode = _i == 0 ? MINIKV_SYNC_EVERY_SECOND : MINIKV_SYNC_ALWAYS;
    const char *path = folder_with_keys(1500);
    struct minikv *handles[2] = {library_open(path, &options)};
    OK(minikv_with_timeout(handles[0], 1, &handles[1]));
    library_keep(handles[1]);
    pthread_t threads[6];
    for (size_t i = 0; i < TEST_COUNT(threads); i++) {
        pthread_create(&threads[i], NULL, work_until_closed, handles[i % 2]);
    }
    WAIT_UNTIL(acknowledged >= 100);
    OK(minikv_close(handles[0]));
    for (size_t i = 0; i < TEST_COUNT(threads); i++) {
        pthread_join(threads[i], NULL);
    }
    int64_t stored = 0;
    OK(minikv_get_int(library_open(path, NULL), T("n"), &stored));
    ck_assert_int_eq(stored, acknowledged);
}

TEST(batches_and_iterators_outlive_their_handle_and_its_store)
{
    struct minikv *db = NULL;
    struct minikv_batch *batch = NULL;
    struct minikv_iterator *keys = NULL;
    const struct minikv_item *item = NULL;
    OK(minikv_open(folder_with_keys(3000), NULL, &db));
    OK(minikv_batch_create(db, &batch));
    OK(minikv_scan(db, T(""), MINIKV_NO_LIMIT, 0, &keys));
    OK(minikv_close(db));
    GIVES(MINIKV_CLOSED, minikv_compact(db));
    GIVES(MINIKV_CLOSED, minikv_get_stats(db, &(struct minikv_stats){0}, 8));
    minikv_free(db);
    GIVES(MINIKV_CLOSED, minikv_next(keys, &item));
    GIVES(MINIKV_CLOSED, minikv_batch_write(batch));
    minikv_batch_free(batch);
    minikv_iterator_free(keys);
}

static void *read_key(void *db)
{
    ck_assert_str_eq(library_get(db, "k"), "v");
    return NULL;
}

TEST(a_reader_waits_while_every_lane_is_taken)
{
    struct minikv *db = library_open(NULL, NULL);
    struct minikv *hurried = NULL;
    struct lane *lanes[LANE_LIMIT];
    OK(minikv_set(db, T("k"), T("v")));
    for (size_t i = 0; i < LANE_LIMIT; i++) {
        read_key(db); /* so that every lane has taken a reader */
        OK(lane_enter(db, &(struct patience){0}, &lanes[i]));
    }
    pthread_t thread;
    pthread_create(&thread, NULL, read_key, db);
    OK(minikv_with_timeout(db, 20, &hurried));
    ck_assert_str_eq(library_get(library_keep(hurried), "k"), "(deadline exceeded)");
    for (size_t i = 0; i < LANE_LIMIT; i++) {
        lane_leave(lanes[i]);
    }
    pthread_join(thread, NULL);
}

TEST(a_signal_that_the_host_blocks_is_taken_by_no_thread_of_the_store)
{
    library_open(scratch_folder(), NULL);
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    kill(getpid(), SIGUSR1); /* it would end the process on any other thread */
    ck_assert_int_eq(sigwaitinfo(&signals, NULL), SIGUSR1);
}
