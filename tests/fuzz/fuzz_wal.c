/* The log reader, on up to three segments. */
#include <assert.h>

#include "engine/disk/layout.h"
#include "engine/disk/wal_reader.h"
#include "tests/fuzz/memory_folder.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct medium medium = memory_folder_load(data, size);
    struct wal_extent extent = {.first_segment = 1};
    struct error error;
    (void)layout_highest(&medium.directory, LAYOUT_SEGMENT, &extent.last_segment, &error);
    if (extent.last_segment == 0 || extent.last_segment > 3) {
        return 0;
    }
    struct delivery delivery = {.replay = memory_folder_checker()};
    struct wal_tail tail;
    if (wal_read(&medium, extent, &delivery, &tail, &error) == MINIKV_OK) {
        assert(tail.end.offset >= DATA_FILE_HEADER_SIZE);
        assert(tail.end.offset <= layout_size(&medium.directory, LAYOUT_SEGMENT, tail.end.segment));
        assert(tail.ending == WAL_WHOLE ? tail.end.segment == extent.last_segment
                                        : tail.damage.offset == tail.end.offset);
    } else {
        assert(strstr(error.message, "wal/wal_") != NULL);
    }
    memory_folder_expect_closed();
    return 0;
}
