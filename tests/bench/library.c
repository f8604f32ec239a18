/* Measures the public library once, and prints lines of "name value" for scenario_library.py.
 *
 *   minikv-bench FOLDER KEYS SECONDS */
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "engine/base/dice.h"
#include "engine/minikv.h"

enum {
    KEY_SIZE = 16,
    VALUE_SIZE = 32,
    BATCH_SIZE = 1000,
    SAMPLE_LIMIT = 1000 * 1000,
};

static const char VALUE[VALUE_SIZE] = "value";
static uint64_t key_count;
static double seconds;

static double now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void require(bool holds, const char *what)
{
    if (!holds) {
        (void)fprintf(stderr, "minikv-bench: %s\n", what);
        _exit(1);
    }
}

static void check(enum minikv_status status)
{
    if (status != MINIKV_OK) {
        require(false, minikv_last_error()->message);
    }
}

/* One thread's work. */
struct worker {
    _Alignas(64) struct minikv *db;
    uint64_t (*operate)(struct worker *worker); /* returns how many operations that was */
    struct dice dice;
    struct minikv_batch *batch;
    int descriptor;
    char key[KEY_SIZE];
    double rate;
    pthread_t thread;
};

static struct minikv_bytes key_of(struct worker *worker, uint64_t number)
{
    for (size_t i = KEY_SIZE; i > 0; i--, number /= 10) {
        worker->key[i - 1] = (char)('0' + number % 10);
    }
    return minikv_data(worker->key, KEY_SIZE);
}

static struct minikv_bytes any_key(struct worker *worker)
{
    return key_of(worker, dice_below(&worker->dice, key_count));
}

static uint64_t read_one(struct worker *worker)
{
    char value[VALUE_SIZE];
    size_t size = 0;
    check(minikv_get_into(worker->db, any_key(worker), value, sizeof value, &size));
    return 1;
}

static uint64_t read_many(struct worker *worker)
{
    for (size_t i = 0; i < BATCH_SIZE; i++) {
        read_one(worker);
    }
    return BATCH_SIZE;
}

static uint64_t write_one(struct worker *worker)
{
    check(minikv_set(worker->db, any_key(worker), minikv_data(VALUE, VALUE_SIZE)));
    return 1;
}

static uint64_t write_batch(struct worker *worker)
{
    for (size_t i = 0; i < BATCH_SIZE; i++) {
        minikv_batch_set(worker->batch, any_key(worker), minikv_data(VALUE, VALUE_SIZE));
    }
    check(minikv_batch_write(worker->batch));
    return BATCH_SIZE;
}

/* Over blocks that are written already, which is the fastest that a sync gets. */
static uint64_t sync_bare(struct worker *worker)
{
    require(pwrite(worker->descriptor, VALUE, VALUE_SIZE, 0) == VALUE_SIZE &&
                fdatasync(worker->descriptor) == 0,
            "cannot write and sync a file");
    return 1;
}

static void *measure_rate(void *context)
{
    struct worker *worker = context;
    const double start_s = now_s();
    double elapsed_s = 0;
    uint64_t operations = 0;
    while (elapsed_s < seconds) {
        operations += worker->operate(worker);
        elapsed_s = now_s() - start_s;
    }
    worker->rate = (double)operations / elapsed_s;
    return NULL;
}

static void run_together(struct worker *workers, size_t count)
{
    static uint64_t seed;
    for (size_t i = 0; i < count; i++) {
        workers[i].dice.state = ++seed << 40;
        require(pthread_create(&workers[i].thread, NULL, measure_rate, &workers[i]) == 0,
                "cannot start a thread");
    }
    for (size_t i = 0; i < count; i++) {
        pthread_join(workers[i].thread, NULL);
    }
}

static double rate_of(const struct worker *model)
{
    struct worker worker = *model;
    run_together(&worker, 1);
    return worker.rate;
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double p99_s(const struct worker *model)
{
    struct worker worker = *model;
    static double samples[SAMPLE_LIMIT];
    size_t count = 0;
    double before_s = now_s();
    for (const double end_s = before_s + seconds; count < SAMPLE_LIMIT && before_s < end_s;) {
        worker.operate(&worker);
        const double after_s = now_s();
        samples[count++] = after_s - before_s;
        before_s = after_s;
    }
    qsort(samples, count, sizeof samples[0], compare);
    return samples[count * 99 / 100];
}

static void fill(struct worker *worker)
{
    for (uint64_t i = 0; i < key_count; i++) {
        minikv_batch_set(worker->batch, key_of(worker, i), minikv_data(VALUE, VALUE_SIZE));
        if (i % BATCH_SIZE == 0 || i == key_count - 1) {
            check(minikv_batch_write(worker->batch));
        }
    }
    check(minikv_compact(worker->db)); /* so that none is under way during the reads */
}

static void measure_defaults(void)
{
    struct minikv *db = NULL;
    check(minikv_open("everysec", NULL, &db));
    struct worker batcher = {.db = db, .operate = write_batch};
    const struct worker reader = {.db = db, .operate = read_many};
    const struct worker writer = {.db = db, .operate = write_one};
    check(minikv_batch_create(db, &batcher.batch));
    fill(&batcher);

    printf("reads %.0f\n", rate_of(&reader));
    printf("read_p99_us %.2f\n", 1e6 * p99_s(&(struct worker){.db = db, .operate = read_one}));
    struct worker pair[2] = {reader, reader};
    run_together(pair, 2);
    printf("reads_two_threads %.0f\n", pair[0].rate + pair[1].rate);
    printf("single_writes %.0f\n", rate_of(&writer));
    pair[1] = batcher;
    run_together(pair, 2);
    printf("reads_beside_writer %.0f\nwrites_beside_reader %.0f\n", pair[0].rate, pair[1].rate);
    printf("batched_writes %.0f\n", rate_of(&batcher));

    minikv_batch_free(batcher.batch);
    check(minikv_close(db));
    minikv_free(db);
}

static void measure_syncs(void)
{
    struct minikv_options options = minikv_default_options();
    options.sync_mode = MINIKV_SYNC_ALWAYS;
    struct worker writer = {.operate = write_one};
    check(minikv_open("always", &options, &writer.db));
    printf("always_p99_ms %.3f\n", 1e3 * p99_s(&writer));
    minikv_free(writer.db);

    struct worker bare = {.operate = sync_bare};
    bare.descriptor = open("bare", O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    sync_bare(&bare);
    printf("fdatasync_p99_ms %.3f\n", 1e3 * p99_s(&bare));
    close(bare.descriptor);
}

int main(int count, char **arguments)
{
    require(count == 4, "usage: minikv-bench FOLDER KEYS SECONDS");
    key_count = strtoull(arguments[2], NULL, 10);
    seconds = strtod(arguments[3], NULL);
    require(key_count > 0 && seconds > 0, "KEYS and SECONDS must be positive");
    require(chdir(arguments[1]) == 0, "cannot enter the folder");
    measure_defaults();
    measure_syncs();
    return 0;
}
