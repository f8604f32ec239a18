/* The types that counters keep. Their arithmetic is compared with Redis's in the differential test.
 */
#include "engine/store/store.h"
#include "engine/types/counter.h"
#include "tests/support/test.h"

static const int64_t DEADLINE_MS = 70000000000000;

static const struct example {
    const char *before; /* NULL for a missing key */
    enum minikv_type type_before;
    const char *amount; /* with a point, it is added as a float */
    const char *after;
    enum minikv_type type_after;
} examples[] = {
    {NULL, MINIKV_TYPE_BLOB, "5", "5", MINIKV_TYPE_INT},
    {NULL, MINIKV_TYPE_BLOB, "0.5", "0.5", MINIKV_TYPE_FLOAT},
    {"1", MINIKV_TYPE_BLOB, "1", "2", MINIKV_TYPE_BLOB},
    {"1", MINIKV_TYPE_INT, "-3", "-2", MINIKV_TYPE_INT},
    {"1", MINIKV_TYPE_INT, "2.0", "3", MINIKV_TYPE_INT},
    {"1", MINIKV_TYPE_INT, "0.5", "1.5", MINIKV_TYPE_FLOAT},
    {"1.5", MINIKV_TYPE_FLOAT, "0.5", "2", MINIKV_TYPE_FLOAT},
    {"1", MINIKV_TYPE_FLOAT, "1.0e400", NULL, MINIKV_TYPE_BLOB},
    {"1", MINIKV_TYPE_JSON, "0.25", "1.25", MINIKV_TYPE_JSON},
};

struct trial {
    struct job job;
    const struct example *example;
    bool done;
};

static enum minikv_status add(struct txn *txn, struct bytes key, struct bytes amount)
{
    int64_t integer = 0;
    if (number_parse_int64(amount, &integer)) {
        return counter_increment(txn, 0, key, integer, &integer);
    }
    long double real = 0;
    ck_assert(number_parse_long_double(amount, &real));
    uint8_t scratch[NUMBER_LONG_DOUBLE_SIZE];
    struct bytes sum;
    return counter_increment_float(txn, 0, key, real, scratch, &sum);
}

static void run(struct job *job, struct txn *txn)
{
    const struct example *example = ((struct trial *)job)->example;
    const struct bytes key = LITERAL("k");
    txn_begin(txn);
    if (example->before != NULL) {
        const struct bytes before = bytes_of_text(example->before);
        ck_assert_int_eq(txn_set(txn, 0, key, example->type_before, before, DEADLINE_MS),
                         MINIKV_OK);
    }
    ck_assert_int_eq(add(txn, key, bytes_of_text(example->amount)), MINIKV_OK);
    const struct entry *entry = view_peek(txn_view(txn), 0, key);
    ck_assert_int_eq(entry_type(entry), example->type_after);
    ck_assert_int_eq(entry_deadline_ms(entry), example->before != NULL ? DEADLINE_MS : NO_DEADLINE);
    if (example->after != NULL) {
        assert_bytes_equal(entry_inline_value(entry), bytes_of_text(example->after));
    }
}

static void done(struct job *job, const struct job_result *result)
{
    ((struct trial *)job)->done = result->failure == NULL;
}

TEST_LOOP(a_counter_keeps_its_deadline_and_any_type_that_still_fits, TEST_COUNT(examples))
{
    struct store_options options = store_default_options();
    options.stepped = true;
    struct store *store = NULL;
    struct error error;
    ck_assert_int_eq(store_open(&options, &store, &error), MINIKV_OK);
    struct trial trial = {.job = {.run = run, .done = done}, .example = &examples[_i]};
    store_submit(store, &trial.job);
    ck_assert_int_eq(store_close(store, false, &error), MINIKV_OK);
    ck_assert(trial.done);
}
