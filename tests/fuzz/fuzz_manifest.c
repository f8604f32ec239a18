/* The manifest reader. */
#include <assert.h>

#include "engine/disk/layout.h"
#include "engine/disk/manifest.h"
#include "tests/fuzz/memory_folder.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct medium medium = memory_folder_load(data, size);
    struct manifest manifest;
    struct error error;
    if (manifest_read(&medium, &manifest, &error) == MINIKV_OK) {
        const uint64_t first_kept = manifest_first_kept(&manifest);
        assert(first_kept >= 1 && first_kept <= manifest.last_segment + 1);
    } else {
        assert(strstr(error.message, LAYOUT_MANIFEST) != NULL);
    }
    memory_folder_expect_closed();
    return 0;
}
