/* Choosing the snapshot that a repair starts from. */
#ifndef MINIKV_TOOL_BASE_H
#define MINIKV_TOOL_BASE_H

#include "engine/tool/scan.h"

struct base {
    struct generation generation; /* its first segment is 0 if no log leads on from it */
    int64_t time_ms;
    bool is_guessed; /* nothing says which segment follows it, so the times of the files decide */
    bool is_whole;
    bool has_records;
};

/* `chosen` is the newest generation that is whole, or else `newest` for what is left of it. With
 * `salvaging`, an older one must also have all the log up to the newest, if that has anything. */
enum minikv_status base_choose(const struct medium *medium, const struct inventory *inventory,
                               bool salvaging, struct base *newest, struct base *chosen,
                               struct error *error);

#endif
