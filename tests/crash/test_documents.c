/* Documents and typed values under power cuts and failing allocations. Step N of the work creates
 * a document and sets two typed values to N, in one transaction; some steps also delete. */
#include "engine/types/document_audit.h"
#include "engine/types/typed.h"
#include "tests/crash/allocation.h"
#include "tests/crash/sample_store.h"
#include "tests/support/random.h"

enum {
    STEPS = 12
};

static const char COLLECTION[] = "c";

static enum minikv_status set_typed(struct txn *txn, enum minikv_type type, const char *text)
{
    uint8_t scratch[TYPED_SCRATCH_SIZE];
    struct bytes stored;
    const enum minikv_status status =
        typed_prepare(type, bytes_of_text(text), scratch, &stored, txn_error(txn));
    return status != MINIKV_OK
               ? status
               : txn_set(txn, 0, bytes_of_text(typed_name(type)), type, stored, NO_DEADLINE);
}

static const char *json_of(uint32_t step)
{
    allocation_hold();
    const char *json = test_format("{\"step\":%u,\"text\":\"\\n%*s\"}", step, (int)step * 900, "");
    allocation_release();
    return json;
}

static bool is_deleted(uint32_t step)
{
    return step % 3 == 0; /* the newest id goes, which tempts a sequence to give it out again */
}

static enum minikv_status do_step(struct txn *txn, uint32_t step)
{
    const struct bytes name = bytes_of_text(COLLECTION);
    uint8_t scratch[DOCUMENT_GENERATED_ID_SIZE];
    uint8_t digits[NUMBER_INTEGER_SIZE + 1] = {0};
    struct bytes id;
    number_format_int64(step, digits);
    enum minikv_status status =
        step == 1 ? documents_add_collection(txn, name, MINIKV_ID_SEQ10) : MINIKV_OK;
    if (status == MINIKV_OK) {
        status = documents_create(txn, name, bytes_of_text(json_of(step)), scratch, &id);
    }
    if (status == MINIKV_OK && is_deleted(step)) {
        status = documents_delete(txn, name, id);
    }
    if (status == MINIKV_OK) {
        status = set_typed(txn, MINIKV_TYPE_INT, (const char *)digits);
    }
    return status != MINIKV_OK ? status : set_typed(txn, MINIKV_TYPE_JSON, json_of(step));
}

static void run_step(struct txn *txn, void *step)
{
    ck_assert_int_eq(do_step(txn, *(uint32_t *)step), MINIKV_OK);
}

/* Checks that the view holds the whole of some number of steps, and gives that number. */
static void count_steps(struct txn *txn, void *count)
{
    const struct view *view = txn_view(txn);
    const struct bytes name = bytes_of_text(COLLECTION);
    const struct entry *number = view_peek(view, 0, LITERAL("int"));
    int64_t steps = 0;
    struct collection collection = {0};
    struct bytes value;
    if (members_find(documents_catalog(view), name, &value)) {
        ck_assert(documents_decode_collection(value, &collection));
    }
    if (number != NULL) {
        const struct entry *json = view_peek(view, 0, LITERAL("json"));
        ck_assert(number_parse_int64(entry_inline_value(number), &steps) && json != NULL);
        ck_assert(entry_type(number) == MINIKV_TYPE_INT && entry_type(json) == MINIKV_TYPE_JSON);
        ck_assert(entry_value_equals(json, bytes_of_text(json_of((uint32_t)steps))));
    }
    ck_assert_int_eq(collection.last, steps);

    const struct members *records = documents_records(view, name);
    ck_assert_uint_eq(members_count(records), (size_t)(steps - steps / 3));
    for (uint32_t step = 1; step <= steps; step++) {
        uint8_t id[DOCUMENT_GENERATED_ID_SIZE];
        ck_assert(is_deleted(step) ||
                  (members_find(records, document_id_format(MINIKV_ID_SEQ10, step, id), &value) &&
                   bytes_equal(value, bytes_of_text(json_of(step)))));
    }
    *(uint32_t *)count = (uint32_t)steps;
}

struct trial {
    struct sim_disk *disk;
    struct rng rng;
    uint32_t acknowledged;
    uint64_t cuts;
};

static void cut_the_power_of_a_copy(void *context)
{
    struct trial *trial = context;
    struct sim_disk *copy = sim_disk_after_power_cut(trial->disk, &trial->rng);
    struct rig rig;
    uint32_t steps = 0;
    sample_open_synced(&rig, copy);
    rig_run(&rig, count_steps, &steps);
    ck_assert(steps == trial->acknowledged || steps == trial->acknowledged + 1);
    rig_run(&rig, run_step, &(uint32_t){steps + 1});
    rig_run(&rig, count_steps, &steps);
    rig_close(&rig);
    sim_disk_destroy(copy);
    trial->cuts++;
}

TEST_LOOP(after_a_power_cut_at_any_step_a_sequence_goes_on_from_what_was_acknowledged, 3)
{
    const uint64_t seed = test_setting("TEST_SEED", 1) + (uint64_t)_i;
    struct trial trial = {.disk = sim_disk_create(seed), .rng = {seed}};
    sim_disk_controls(trial.disk)->on_step = cut_the_power_of_a_copy;
    sim_disk_controls(trial.disk)->context = &trial;
    struct rig rig;
    sample_open_synced(&rig, trial.disk);
    for (uint32_t step = 1; step <= STEPS; step++) {
        rig_run(&rig, run_step, &step);
        trial.acknowledged = step;
        if (step % 5 == 0) {
            ck_assert_int_eq(rig_reach(&rig, JOB_COMPACT), MINIKV_OK);
        }
    }
    rig_close(&rig);
    sim_disk_destroy(trial.disk);
    ck_assert_uint_gt(trial.cuts, (uint64_t)2 * STEPS);
}

static void run_step_short_of_memory(struct txn *txn, void *context)
{
    const uint32_t step = *(uint32_t *)context;
    for (uint64_t nth = 1;; nth++) {
        const struct savepoint start = txn_begin(txn);
        allocation_fail(nth, 1);
        const enum minikv_status status = do_step(txn, step);
        allocation_fail(0, 0);
        if (status == MINIKV_OK) {
            ck_assert_uint_gt(nth, 10);
            return;
        }
        ck_assert_int_eq(status, MINIKV_NO_MEMORY);
        txn_rollback(txn, start);
    }
}

TEST(any_allocation_may_fail_even_within_the_json_parser)
{
    struct rig rig;
    rig_init(&rig, NULL);
    rig_open(&rig);
    for (uint32_t step = 1; step <= 4; step++) {
        uint32_t steps = 0;
        rig_run(&rig, run_step_short_of_memory, &step);
        rig_run(&rig, count_steps, &steps);
        ck_assert_uint_eq(steps, step);
    }
    rig_close(&rig);
}
