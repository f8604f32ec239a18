/* The optional first line of a script: "#!lua flags=no-writes,allow-oom". Any thread. */
#ifndef MINIKV_SCRIPTING_SHEBANG_H
#define MINIKV_SCRIPTING_SHEBANG_H

#include "engine/base/bytes.h"
#include "engine/base/error.h"

/* All zeros for a script without one. */
struct shebang {
    size_t size; /* without the line end, which stays so that lines keep their numbers */
    bool never_writes;
    bool ignores_maxmemory;
};

/* The error is Redis's, without its "ERR". */
enum minikv_status shebang_parse(struct bytes source, struct shebang *shebang, struct error *error);

#endif
