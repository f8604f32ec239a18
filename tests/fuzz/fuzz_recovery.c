/* A whole folder, opened by the store: records that are well formed need not make sense. */
#include <assert.h>

#include "engine/store/store.h"
#include "engine/store/walk.h"
#include "tests/fuzz/memory_folder.h"
#include "tests/support/fake_clock.h"

static int64_t frozen_ms(const struct clock *clock)
{
    (void)clock;
    return FAKE_CLOCK_START_MS;
}

static void check_database(const struct view *view, uint8_t database)
{
    struct walk walk;
    walk_start(&walk, view, database, (struct range){0}, WALK_UNLIMITED);
    const struct entry *previous = NULL;
    for (const struct entry *entry = NULL; (entry = walk_next(&walk)) != NULL; previous = entry) {
        assert(previous == NULL || bytes_compare(entry_key(previous), entry_key(entry)) < 0);
        assert(view_peek(view, database, entry_key(entry)) == entry);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct clock FROZEN = {frozen_ms, frozen_ms};
    struct store_options options = store_default_options();
    options.stepped = true;
    options.seed = 1;
    options.clock = &FROZEN;
    options.folder.path = "data";
    options.folder.filesystem = memory_folder_load(data, size).directory.filesystem;
    options.folder.read_only = true;
    options.folder.truncate_damage = size % 2 == 1;
    struct store *store = NULL;
    struct error error;
    if (store_open(&options, &store, &error) == MINIKV_OK) {
        struct reader *reader = view_take_reader(store);
        struct view view;
        view_open(&view, store, reader);
        for (uint8_t database = 0; database < DATABASES; database++) {
            check_database(&view, database);
        }
        view_end(&view);
        view_return_reader(reader);
        (void)store_step(store, STORE_WRITER);
        const enum minikv_status closed = store_close(store, false, &error);
        assert(closed == MINIKV_OK);
    }
    memory_folder_expect_closed();
    return 0;
}
