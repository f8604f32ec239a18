#include "engine/disk/filesystem.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

static int outcome(int result)
{
    return result < 0 ? -errno : result;
}

static int base(int at)
{
    return at == FILESYSTEM_WORKING_DIRECTORY ? AT_FDCWD : at;
}

static int real_open(const struct filesystem *self, int at, const char *name, enum open_mode mode)
{
    static const int FLAGS[] = {
        [OPEN_READ] = O_RDONLY,
        [OPEN_UPDATE] = O_RDWR,
        [OPEN_CREATE] = O_RDWR | O_CREAT | O_TRUNC | O_NOFOLLOW,
        [OPEN_DIRECTORY] = O_RDONLY | O_DIRECTORY,
    };
    (void)self;
    return outcome(openat(base(at), name, FLAGS[mode] | O_CLOEXEC, S_IRUSR | S_IWUSR));
}

static void real_close(const struct filesystem *self, int handle)
{
    (void)self;
    (void)close(handle); /* whatever mattered has been synced */
}

static int64_t real_size(const struct filesystem *self, int handle)
{
    (void)self;
    struct stat status;
    return fstat(handle, &status) < 0 ? -errno : status.st_size;
}

static int64_t real_read(const struct filesystem *self, int handle, uint64_t offset, uint8_t *out,
                         size_t size)
{
    (void)self;
    const ssize_t done = pread(handle, out, size, (off_t)offset);
    return done < 0 ? -errno : done;
}

static int64_t real_write(const struct filesystem *self, int handle, uint64_t offset,
                          struct bytes data)
{
    (void)self;
    const ssize_t done = pwrite(handle, data.data, data.size, (off_t)offset);
    return done < 0 ? -errno : done;
}

static int real_truncate(const struct filesystem *self, int handle, uint64_t size)
{
    (void)self;
    return outcome(ftruncate(handle, (off_t)size));
}

static int real_reserve(const struct filesystem *self, int handle, uint64_t offset, uint64_t size)
{
    (void)self;
    return outcome(fallocate(handle, FALLOC_FL_KEEP_SIZE, (off_t)offset, (off_t)size));
}

static int real_sync(const struct filesystem *self, int handle)
{
    (void)self;
    const int result = outcome(fdatasync(handle));
    if (result < 0) {
        /* Linux marks the pages that it failed to write as clean. Drop them, or a restart would
         * read them from the cache and take them to be on disk. */
        (void)posix_fadvise(handle, 0, 0, POSIX_FADV_DONTNEED);
    }
    return result;
}

static int real_lock(const struct filesystem *self, int handle, bool shared)
{
    (void)self;
    /* Unlike a POSIX lock, this one also keeps out a second opening by the same process. */
    return outcome(flock(handle, (shared ? LOCK_SH : LOCK_EX) | LOCK_NB));
}

static int real_make_directory(const struct filesystem *self, int at, const char *name)
{
    (void)self;
    return outcome(mkdirat(base(at), name, S_IRWXU));
}

static int real_sync_directory(const struct filesystem *self, int handle)
{
    (void)self;
    const int result = outcome(fsync(handle));
    return result == -EINVAL ? 0 : result; /* some network file systems have no such thing */
}

static int real_rename(const struct filesystem *self, int at, const char *from, const char *to)
{
    (void)self;
    return outcome(renameat(base(at), from, base(at), to));
}

static int real_remove(const struct filesystem *self, int at, const char *name)
{
    (void)self;
    return outcome(unlinkat(base(at), name, 0));
}

static int real_list(const struct filesystem *self, int at, const char *name,
                     filesystem_visitor *visit, void *context)
{
    const int handle = real_open(self, at, name, OPEN_DIRECTORY);
    if (handle < 0) {
        return handle;
    }
    DIR *stream = fdopendir(handle);
    if (stream == NULL) {
        const int code = errno;
        real_close(self, handle);
        return -code;
    }
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(stream);
        if (entry == NULL) {
            break;
        }
        visit(context, entry->d_name);
    }
    const int code = errno;
    (void)closedir(stream);
    return -code;
}

static int real_random(const struct filesystem *self, uint8_t *out, size_t size)
{
    (void)self;
    return outcome(getentropy(out, size));
}

const struct filesystem *filesystem_real(void)
{
    static const struct filesystem REAL = {
        .open = real_open,
        .close = real_close,
        .size = real_size,
        .read = real_read,
        .write = real_write,
        .truncate = real_truncate,
        .reserve = real_reserve,
        .sync = real_sync,
        .lock = real_lock,
        .make_directory = real_make_directory,
        .sync_directory = real_sync_directory,
        .rename = real_rename,
        .remove = real_remove,
        .list = real_list,
        .random = real_random,
    };
    return &REAL;
}
