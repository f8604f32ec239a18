/* The reader of snapshots and backups. */
#include <assert.h>

#include "engine/disk/layout.h"
#include "engine/disk/snapshot.h"
#include "tests/fuzz/memory_folder.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct medium medium = memory_folder_load(data, size);
    const struct file_name name = layout_name(LAYOUT_SNAPSHOT, 1);
    struct delivery delivery = {.replay = memory_folder_checker()};
    struct data_file_header header;
    struct error error;
    if (snapshot_read(&medium, name.text, 1, &delivery, &header, &error) == MINIKV_OK) {
        assert(delivery.records == header.records);
    } else {
        assert(strstr(error.message, name.text) != NULL);
    }
    memory_folder_expect_closed();
    return 0;
}
