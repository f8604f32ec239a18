/* The readers that go on past damage: `check`, and `fix` up to where it would write. */
#include <stdlib.h>

#include "engine/tool/tool.h"
#include "tests/fuzz/memory_folder.h"

static enum minikv_status run(const struct medium *medium, tool_function *function,
                              unsigned options)
{
    static FILE *nowhere;
    nowhere = nowhere != NULL ? nowhere : fopen("/dev/null", "we");
    const struct subcommand subcommand = {.access = TOOL_READS, .run = function};
    const struct invocation invocation = {
        .subcommand = &subcommand,
        .options = options,
        .store.folder = {.path = "folder", .filesystem = medium->directory.filesystem},
        .out = nowhere};
    struct error error;
    return tool_run(&invocation, &error);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct medium medium = memory_folder_load(data, size);
    const bool sound = run(&medium, tool_check, TOOL_JSON) == MINIKV_OK;
    const unsigned salvage = size % 2 == 0 ? TOOL_SALVAGE : 0;
    if (run(&medium, tool_fix, TOOL_DRY_RUN | salvage) != MINIKV_OK && sound) {
        abort();
    }
    if (sound && run(&medium, tool_stats, 0) != MINIKV_OK) {
        abort();
    }
    memory_folder_expect_closed();
    return 0;
}
