#include "tests/crash/workload.h"

#include "tests/support/test.h"

/* One operation on one slot. It calls the store and returns what that said, and meanwhile works
 * out `after` and `predicted`. The model changes only if the store succeeded. */
struct step {
    struct workload *workload;
    struct rng *rng;
    struct txn *txn;
    int64_t now_ms;
    size_t slot;
    uint8_t database;
    struct bytes key;
    struct model_value old;

    struct model after;
    enum minikv_status predicted;
};

static size_t random_size(const struct step *step)
{
    const size_t largest = step->workload->largest_value;
    const size_t usual = rng_one_in(step->rng, 4) ? 1500 : 24;
    return rng_below(step->rng, rng_one_in(step->rng, 12) || usual > largest ? largest : usual);
}

/* Noise, or text that compresses; either may end in zeros, which look like unwritten disk. */
static struct bytes random_content(const struct step *step)
{
    const size_t size = random_size(step);
    uint8_t *content = model_arena_take(&step->workload->arena, size);
    const size_t period = rng_one_in(step->rng, 2) || size < 16 ? size : 16;
    rng_fill(step->rng, content, period);
    for (size_t i = period; i < size; i++) {
        content[i] = content[i - period];
    }
    const size_t zeros = rng_one_in(step->rng, 3) ? rng_below(step->rng, size + 1) : 0;
    memset(content + size - zeros, 0, zeros);
    return bytes_of(content, size);
}

static int64_t random_deadline(const struct step *step)
{
    if (!rng_one_in(step->rng, 3)) {
        return NO_DEADLINE;
    }
    return step->now_ms + (int64_t)rng_between(step->rng, 1, rng_one_in(step->rng, 2) ? 900 : 9000);
}

static enum minikv_status do_set(struct step *step)
{
    const enum minikv_type type = rng_one_in(step->rng, 4) ? MINIKV_TYPE_STRING : MINIKV_TYPE_BLOB;
    const struct bytes content = random_content(step);
    const int64_t deadline_ms = random_deadline(step);
    step->after.slots[step->slot] = model_value_of(type, content, deadline_ms);
    return txn_set(step->txn, step->database, step->key, type, content, deadline_ms);
}

static enum minikv_status do_write_at(struct step *step)
{
    const struct bytes old = step->old.content;
    const struct bytes data = random_content(step);
    if (data.size == 0 || old.size > 2 * step->workload->largest_value) {
        return do_set(step);
    }
    const size_t offset = rng_one_in(step->rng, 2) ? old.size : random_size(step);
    const size_t size = offset + data.size > old.size ? offset + data.size : old.size;
    uint8_t *content = model_arena_take(&step->workload->arena, size);
    memset(content, 0, size);
    bytes_copy(content, old);
    bytes_copy(content + offset, data);
    step->after.slots[step->slot] =
        model_value_of(MINIKV_TYPE_BLOB, bytes_of(content, size), step->old.deadline_ms);
    step->predicted = step->old.type < MINIKV_TYPE_HASH ? MINIKV_OK : MINIKV_TYPE_MISMATCH;
    return txn_write_at(step->txn, step->database, step->key, offset, data);
}

static enum minikv_status do_delete(struct step *step)
{
    step->after.slots[step->slot] = (struct model_value){0};
    step->predicted = step->old.exists ? MINIKV_OK : MINIKV_NOT_FOUND;
    return txn_delete(step->txn, step->database, step->key);
}

static enum minikv_status do_set_deadline(struct step *step)
{
    const int64_t deadline_ms = random_deadline(step);
    step->after.slots[step->slot].deadline_ms = deadline_ms;
    step->predicted = step->old.exists ? MINIKV_OK : MINIKV_NOT_FOUND;
    return txn_set_deadline(step->txn, step->database, step->key, deadline_ms);
}

static enum minikv_status do_copy(struct step *step)
{
    const size_t source = (step->slot + rng_between(step->rng, 1, MODEL_SLOTS - 1)) % MODEL_SLOTS;
    const struct model_value value = model_get(&step->after, source, step->now_ms);
    step->after.slots[step->slot] = value;
    step->predicted = value.exists ? MINIKV_OK : MINIKV_NOT_FOUND;
    return txn_copy(step->txn, model_database(source), model_key(source), step->database,
                    step->key);
}

static enum minikv_status do_flush(struct step *step)
{
    for (size_t slot = 0; slot < MODEL_SLOTS; slot++) {
        if (model_database(slot) == step->database) {
            step->after.slots[slot] = (struct model_value){0};
        }
    }
    return txn_flush(step->txn, step->database);
}

static struct bytes random_name(const struct step *step)
{
    static const char *const NAMES[] = {"", "field", "field two", "z"};
    return bytes_of_text(NAMES[rng_below(step->rng, TEST_COUNT(NAMES))]);
}

/* Sets the member or, with `remove`, takes it out. Returns whether it was there. */
static bool model_member_write(struct step *step, struct member change, bool remove)
{
    struct bytes rest = step->old.type == MINIKV_TYPE_HASH ? step->old.content : bytes_of(NULL, 0);
    uint8_t *content =
        model_arena_take(&step->workload->arena,
                         rest.size + MODEL_MEMBER_OVERHEAD + change.name.size + change.value.size);
    uint8_t *end = content;
    bool pending = !remove;
    bool found = false;
    for (struct member member; model_take_member(&rest, &member);) {
        const int order = bytes_compare(member.name, change.name);
        if (order >= 0 && pending) {
            end = model_put_member(end, change);
            pending = false;
        }
        end = order != 0 ? model_put_member(end, member) : end;
        found = found || order == 0;
    }
    end = pending ? model_put_member(end, change) : end;
    step->after.slots[step->slot] =
        end == content
            ? (struct model_value){0}
            : model_value_of(MINIKV_TYPE_HASH, bytes_of(content, (size_t)(end - content)),
                             step->old.deadline_ms);
    if (step->old.exists && step->old.type != MINIKV_TYPE_HASH) {
        step->predicted = MINIKV_TYPE_MISMATCH;
    }
    return found;
}

static enum minikv_status do_set_member(struct step *step)
{
    const struct bytes name = random_name(step);
    const struct member member = {name, random_content(step)};
    model_member_write(step, member, false);
    return txn_set_member(step->txn, step->database, step->key, MINIKV_TYPE_HASH, member);
}

static enum minikv_status do_delete_member(struct step *step)
{
    const struct member member = {.name = random_name(step)};
    if (!model_member_write(step, member, true) && step->predicted == MINIKV_OK) {
        step->predicted = MINIKV_NOT_FOUND;
    }
    return txn_delete_member(step->txn, step->database, step->key, member.name);
}

static const struct operation {
    const char *name;
    enum minikv_status (*run)(struct step *step);
    uint64_t weight;
} OPERATIONS[] = {
    {"set", do_set, 16},
    {"write_at", do_write_at, 6},
    {"delete", do_delete, 3},
    {"set_deadline", do_set_deadline, 5},
    {"copy", do_copy, 5},
    {"flush", do_flush, 1},
    {"set_member", do_set_member, 12},
    {"delete_member", do_delete_member, 6},
};

static const struct operation *random_operation(struct rng *rng)
{
    const struct operation *chosen = &OPERATIONS[0];
    uint64_t total = 0;
    for (size_t i = 0; i < TEST_COUNT(OPERATIONS); i++) {
        total += OPERATIONS[i].weight;
        chosen = rng_below(rng, total) < OPERATIONS[i].weight ? &OPERATIONS[i] : chosen;
    }
    return chosen;
}

static const char *run_one(struct workload *workload, struct txn *txn, struct model *model)
{
    const struct operation *operation = random_operation(&workload->rng);
    const size_t slot = rng_below(&workload->rng, MODEL_SLOTS);
    const int64_t now_ms = txn_view(txn)->now_ms;
    struct step step = {
        .workload = workload,
        .rng = &workload->rng,
        .txn = txn,
        .now_ms = now_ms,
        .slot = slot,
        .database = model_database(slot),
        .key = model_key(slot),
        .old = model_get(model, slot, now_ms),
        .after = *model,
        .predicted = MINIKV_OK,
    };
    const enum minikv_status status = operation->run(&step);
    if (status == MINIKV_OK) {
        *model = step.after;
    }
    const bool excused = workload->lacks_memory && status == MINIKV_NO_MEMORY;
    return status == step.predicted || excused ? NULL : operation->name;
}

const char *workload_run(struct workload *workload, struct txn *txn, struct model *model)
{
    struct rng *rng = &workload->rng;
    struct savepoint savepoint = txn_begin(txn);
    struct model saved = *model;
    for (uint64_t left = rng_between(rng, 1, 5); left > 0; left--) {
        const char *surprise = run_one(workload, txn, model);
        if (surprise != NULL) {
            return surprise;
        }
        if (rng_one_in(rng, 10)) {
            txn_rollback(txn, savepoint);
            *model = saved;
        } else if (rng_one_in(rng, 4)) {
            savepoint = txn_save(txn);
            saved = *model;
        }
    }
    return NULL;
}
