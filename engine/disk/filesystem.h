/* Everything that the engine asks of the operating system's files, as one table, so that a test can
 * put a disk that fails, tears and forgets in its place. Any thread.
 *
 * Each function is one system call, and returns a negated errno on failure, -EINTR included. Reads
 * and writes may be short. A name is relative to the open directory `at`. */
#ifndef MINIKV_DISK_FILESYSTEM_H
#define MINIKV_DISK_FILESYSTEM_H

#include "engine/base/bytes.h"

enum {
    FILESYSTEM_WORKING_DIRECTORY = -1 /* as `at` */
};

enum open_mode {
    OPEN_READ,
    OPEN_UPDATE,    /* to read and write a file that exists */
    OPEN_CREATE,    /* likewise, but it is created if missing, and emptied if not */
    OPEN_DIRECTORY, /* to list, to sync, or as `at` */
};

typedef void filesystem_visitor(void *context, const char *name);

struct filesystem {
    /* Returns a handle. */
    int (*open)(const struct filesystem *self, int at, const char *name, enum open_mode mode);
    void (*close)(const struct filesystem *self, int handle);

    int64_t (*size)(const struct filesystem *self, int handle);
    int64_t (*read)(const struct filesystem *self, int handle, uint64_t offset, uint8_t *out,
                    size_t size);
    int64_t (*write)(const struct filesystem *self, int handle, uint64_t offset, struct bytes data);
    int (*truncate)(const struct filesystem *self, int handle, uint64_t size);
    /* Sets blocks aside, and leaves the file's size alone. */
    int (*reserve)(const struct filesystem *self, int handle, uint64_t offset, uint64_t size);
    /* A file's content and size. */
    int (*sync)(const struct filesystem *self, int handle);
    /* Until the handle is closed. -EWOULDBLOCK if another handle stands in the way. */
    int (*lock)(const struct filesystem *self, int handle, bool shared);

    int (*make_directory)(const struct filesystem *self, int at, const char *name);
    int (*sync_directory)(const struct filesystem *self, int handle);
    int (*rename)(const struct filesystem *self, int at, const char *from, const char *to);
    int (*remove)(const struct filesystem *self, int at, const char *name);
    /* `visit` may remove the name that it is given. */
    int (*list)(const struct filesystem *self, int at, const char *name, filesystem_visitor *visit,
                void *context);

    /* Up to 256 unpredictable bytes. They end up in files, so a replayable test supplies them. */
    int (*random)(const struct filesystem *self, uint8_t *out, size_t size);
};

const struct filesystem *filesystem_real(void);

#endif
