#include <errno.h>
#include <unistd.h>

#include "engine/tool/lines.h"
#include "engine/tool/report.h"
#include "engine/tool/terminal.h"

struct dumping {
    FILE *out;
    bool keys_only;
};

static enum minikv_status dump_entry(void *context, uint8_t database, const struct entry *entry,
                                     struct error *error)
{
    const struct dumping *dumping = context;
    json_t *line = dumping->keys_only ? lines_of_key(database, entry_key(entry))
                                      : lines_of_entry(database, entry);
    if (line == NULL) {
        return error_no_memory(error);
    }
    report_print_json(dumping->out, line);
    return ferror(dumping->out) == 0 ? MINIKV_OK
                                     : error_system(error, errno, "cannot write the dump");
}

enum minikv_status tool_dump(const struct invocation *invocation, struct offline *offline,
                             struct error *error)
{
    if (offline_recover(offline, error) != MINIKV_OK) {
        return error->status;
    }
    terminal_clear();
    terminal_stage(isatty(STDOUT_FILENO) == 1 ? NULL : "Dumping");
    struct dumping dumping = {invocation->out, tool_has(invocation, TOOL_KEYS)};
    return image_visit(&offline->image, invocation->prefix, dump_entry, &dumping, error);
}
