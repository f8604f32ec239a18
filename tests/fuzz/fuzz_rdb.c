/* The RDB reader. Whatever it got, even before a fault, must export as a file that imports as the
 * same. Keys are applied before the checksum is reached, so that is no obstacle. */
#include <stdlib.h>

#include "engine/rdb/export.h"
#include "engine/rdb/import.h"
#include "tests/fuzz/image_dump.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct rdb_limits limits = {.max_key_size = 100, .max_value_size = 20000};
    struct image first;
    struct image second;
    struct rdb_tally tally;
    struct error error;
    image_dump_create(&first);
    image_dump_create(&second);
    (void)rdb_import(bytes_of(data, size), limits, &first, &tally, &error);

    char *file = NULL;
    size_t file_size = 0;
    FILE *out = open_memstream(&file, &file_size);
    struct rdb_export_tally exported;
    if (out == NULL || rdb_export(&first, out, &exported, &error) != MINIKV_OK ||
        fclose(out) != 0 ||
        rdb_import(bytes_of(file, file_size), limits, &second, &tally, &error) != MINIKV_OK) {
        abort();
    }
    image_dump_expect_equal(&first, &second);
    free(file);
    image_destroy(&first);
    image_destroy(&second);
    return 0;
}
