#include "tests/unit/rig.h"

#include <stdio.h>
#include <stdlib.h>

struct rig_job {
    struct job job;
    void (*run)(struct txn *txn, void *context);
    void *context;
    bool done;
    enum minikv_status status;
};

struct writing {
    const char *key;
    const char *value; /* NULL to delete */
    int64_t ttl_ms;
    size_t first;
    size_t end;
    enum minikv_status status;
};

void rig_init(struct rig *rig, const char *path)
{
    fake_clock_init(&rig->clock);
    rig->options = store_default_options();
    rig->options.folder.path = path;
    rig->options.clock = &rig->clock.clock;
    rig->options.stepped = true;
    rig->options.seed = test_setting("TEST_SEED", 1);
}

void rig_open(struct rig *rig)
{
    struct error error;
    ck_assert_msg(store_open(&rig->options, &rig->store, &error) == MINIKV_OK, "%s", error.message);
    rig->reader = view_take_reader(rig->store);
}

void rig_close(struct rig *rig)
{
    struct error error;
    ck_assert_msg(store_close(rig->store, true, &error) == MINIKV_OK, "%s", error.message);
}

static void run_job(struct job *job, struct txn *txn)
{
    const struct rig_job *ours = (struct rig_job *)job;
    txn_begin(txn);
    ours->run(txn, ours->context);
}

static void note_done(struct job *job, const struct job_result *result)
{
    struct rig_job *ours = (struct rig_job *)job;
    ours->done = true;
    ours->status = result->failure == NULL ? MINIKV_OK : result->failure->status;
}

void rig_run(struct rig *rig, void (*run)(struct txn *txn, void *context), void *context)
{
    struct rig_job job = {{.run = run_job, .done = note_done}, .run = run, .context = context};
    store_submit(rig->store, &job.job);
    store_step(rig->store, STORE_WRITER);
    ck_assert(job.done);
    ck_assert_int_eq(job.status, MINIKV_OK);
}

static bool step_all(struct rig *rig)
{
    const bool wrote = store_step(rig->store, STORE_WRITER);
    const bool synced = store_step(rig->store, STORE_SYNC_HELPER);
    return store_step(rig->store, STORE_SNAPSHOT_HELPER) || wrote || synced;
}

enum minikv_status rig_reach(struct rig *rig, enum job_goal goal)
{
    struct rig_job job = {.job = {.done = note_done, .goal = goal}};
    store_submit(rig->store, &job.job);
    while (!job.done) {
        ck_assert(step_all(rig));
    }
    return job.status;
}

void rig_idle(struct rig *rig, int64_t duration_ms)
{
    for (int64_t passed_ms = 0; passed_ms < duration_ms; passed_ms += 100) {
        fake_clock_advance(&rig->clock, 100);
        while (step_all(rig)) {
        }
    }
}

static void write_key(struct txn *txn, struct writing *writing, const char *key)
{
    const int64_t deadline_ms =
        writing->ttl_ms == 0 ? NO_DEADLINE : txn_view(txn)->now_ms + writing->ttl_ms;
    if (writing->value == NULL) {
        writing->status = txn_delete(txn, 0, bytes_of_text(key));
    } else if ((writing->status = txn_make_room(txn)) == MINIKV_OK) {
        writing->status = txn_set(txn, 0, bytes_of_text(key), MINIKV_TYPE_BLOB,
                                  bytes_of_text(writing->value), deadline_ms);
    }
}

static void write_one(struct txn *txn, void *context)
{
    write_key(txn, context, ((struct writing *)context)->key);
}

static void write_many(struct txn *txn, void *context)
{
    struct writing *writing = context;
    for (size_t i = writing->first; i < writing->end; i++) {
        char key[64];
        (void)snprintf(key, sizeof key, "%s%06zu", writing->key, i);
        write_key(txn, writing, key);
        ck_assert_int_eq(writing->status, MINIKV_OK);
    }
}

enum minikv_status rig_set(struct rig *rig, const char *key, const char *value, int64_t ttl_ms)
{
    struct writing writing = {.key = key, .value = value, .ttl_ms = ttl_ms};
    rig_run(rig, write_one, &writing);
    return writing.status;
}

enum minikv_status rig_delete(struct rig *rig, const char *key)
{
    return rig_set(rig, key, NULL, 0);
}

void rig_fill(struct rig *rig, const char *prefix, size_t count, const char *value, int64_t ttl_ms)
{
    struct writing writing = {.key = prefix, .value = value, .ttl_ms = ttl_ms};
    for (; writing.first < count; writing.first = writing.end) {
        writing.end = writing.first + 1000 < count ? writing.first + 1000 : count;
        rig_run(rig, write_many, &writing);
    }
}

const char *rig_get(struct rig *rig, const struct pin *pin, const char *key)
{
    struct view view;
    view_open(&view, rig->store, rig->reader);
    struct view past = view;
    if (pin != NULL) {
        view_recall(&view, pin, &past);
    }
    const struct entry *entry = view_get(&past, 0, bytes_of_text(key));
    char *text = entry == NULL ? NULL : test_keep(calloc(1, entry_value_size(entry) + 1));
    if (text != NULL) {
        entry_value_read(entry, 0, entry_value_size(entry), (uint8_t *)text);
    }
    view_end(&view);
    return text == NULL ? "(missing)" : text;
}

struct pin *rig_pin(struct rig *rig, enum pin_kind kind)
{
    struct view view;
    view_open(&view, rig->store, rig->reader);
    struct pin *pin = view_pin(&view, kind);
    view_end(&view);
    return pin;
}

struct store_stats rig_stats(struct rig *rig)
{
    struct store_stats stats;
    store_stats(rig->store, &stats);
    return stats;
}
