#include "engine/api/handle.h"

#include <stdlib.h>
#include <time.h>

static void nap(void)
{
    nanosleep(&(struct timespec){.tv_nsec = 100L * 1000}, NULL);
}

enum minikv_status handle_check(const struct minikv *db, const struct patience *patience)
{
    enum minikv_status status = MINIKV_OK;
    if (db->core->closed) {
        status = MINIKV_CLOSED;
    } else if (!patience_is_endless(patience)) {
        status = patience_check(patience);
    }
    return status == MINIKV_OK ? status : failure_plain(status);
}

static struct lane *take_any_lane(struct core *core)
{
    static _Thread_local uint32_t last_taken;
    for (uint32_t tries = 0; tries <= LANE_LIMIT; tries++) {
        const uint32_t at = tries == 0 ? last_taken : tries - 1;
        struct lane *lane = &core->lanes[at];
        if (!lane->taken && !atomic_exchange(&lane->taken, true)) {
            last_taken = at;
            return lane;
        }
    }
    return NULL;
}

enum minikv_status lane_enter(const struct minikv *db, const struct patience *patience,
                              struct lane **lane)
{
    for (;;) {
        *lane = take_any_lane(db->core);
        const enum minikv_status status = handle_check(db, patience);
        if (status != MINIKV_OK && *lane != NULL) {
            lane_leave(*lane);
        }
        if (status != MINIKV_OK || *lane != NULL) {
            return status;
        }
        nap();
    }
}

void lane_wait_for_all(const struct core *core)
{
    for (size_t i = 0; i < LANE_LIMIT; i++) {
        while (core->lanes[i].taken) {
            nap();
        }
    }
}

struct minikv handle_retain(const struct minikv *db)
{
    db->core->references++;
    cancel_retain(db->cancel);
    return *db;
}

void handle_release(struct minikv *db)
{
    struct core *core = db->core;
    minikv_cancel_free(db->cancel);
    if (--core->references == 0) {
        minikv_close(db);
        pthread_mutex_destroy(&core->closing);
        memory_destroy_table(core, sizeof *core);
    }
}

void minikv_free(struct minikv *db)
{
    if (db != NULL) {
        handle_release(db);
        free(db);
    }
}

static enum minikv_status derive(const struct minikv *model, struct minikv **derived)
{
    if (model->core->closed) {
        return failure_plain(MINIKV_CLOSED);
    }
    struct minikv *db = malloc(sizeof *db);
    if (db == NULL) {
        return failure_plain(MINIKV_NO_MEMORY);
    }
    *db = handle_retain(model);
    *derived = db;
    return MINIKV_OK;
}

enum minikv_status minikv_with_database(struct minikv *db, uint32_t database,
                                        struct minikv **derived)
{
    if (database >= DATABASES_VISIBLE) {
        return failure_argument("the database must be 0 to 15");
    }
    struct minikv model = *db;
    model.database = (uint8_t)database;
    return derive(&model, derived);
}

enum minikv_status minikv_with_cancel(struct minikv *db, struct minikv_cancel *cancel,
                                      struct minikv **derived)
{
    struct minikv model = *db;
    model.cancel = cancel;
    return derive(&model, derived);
}

enum minikv_status minikv_with_timeout(struct minikv *db, uint64_t timeout_ms,
                                       struct minikv **derived)
{
    struct minikv model = *db;
    model.timeout_ms = timeout_ms;
    return derive(&model, derived);
}
