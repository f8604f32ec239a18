/* Files for one test. They go when it passes, and stay for inspection when it fails. Paths and
 * contents live as long as the test. */
#ifndef MINIKV_TESTS_SUPPORT_SCRATCH_H
#define MINIKV_TESTS_SUPPORT_SCRATCH_H

#include "engine/base/bytes.h"

/* A new, empty folder. */
const char *scratch_folder(void);

/* A path for `name` in the test's own folder. Nothing is created. */
const char *scratch_path(const char *name);

/* Creates or replaces the file at `path`. */
void scratch_write(const char *path, struct bytes content);

/* The whole of the file at `path`, with a NUL after it. */
struct bytes scratch_read(const char *path);

/* The sizes of all the files under `path`, added up. Files may come and go meanwhile. */
uint64_t scratch_size(const char *path);

/* Removes a file, or a folder with all that is in it. */
void scratch_remove(const char *path);

/* For main. */
bool scratch_begin_run(void);
void scratch_begin_test(void);
void scratch_end_run(bool failed);

#endif
