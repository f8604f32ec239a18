#include "engine/disk/file.h"

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>

/* Calls a function of the table until it is not interrupted. */
#define CALL(result, file, function, ...)                                         \
    do {                                                                          \
        (result) = (file)->filesystem->function((file)->filesystem, __VA_ARGS__); \
    } while ((result) == -EINTR)

static enum minikv_status judge(int64_t result, const char *verb, const char *name,
                                struct error *error)
{
    if (result >= 0) {
        return MINIKV_OK;
    }
    (void)error_system(error, (int)-result, "cannot %s %s", verb, name);
    return MINIKV_IO;
}

struct file_name file_name_format(const char *format, ...)
{
    struct file_name name;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(name.text, sizeof name.text, format, arguments);
    va_end(arguments);
    return name;
}

struct file file_working_directory(const struct filesystem *filesystem)
{
    return (struct file){.filesystem = filesystem != NULL ? filesystem : filesystem_real(),
                         .handle = FILESYSTEM_WORKING_DIRECTORY};
}

enum minikv_status file_open(const struct file *directory, const char *name, enum open_mode mode,
                             struct file *file, struct error *error)
{
    int handle = 0;
    CALL(handle, directory, open, directory->handle, name, mode);
    *file = (struct file){handle < 0 ? NULL : directory->filesystem, handle,
                          file_name_format("%s", name)};
    return judge(handle, mode == OPEN_CREATE ? "create" : "open", name, error);
}

void file_close(struct file *file)
{
    if (file->filesystem != NULL) {
        file->filesystem->close(file->filesystem, file->handle);
        file->filesystem = NULL;
    }
}

bool file_was_missing(const struct error *error)
{
    return error->status == MINIKV_IO && error->system_code == ENOENT;
}

enum minikv_status file_exists(const struct file *directory, const char *name, bool *exists,
                               struct error *error)
{
    int handle = 0;
    CALL(handle, directory, open, directory->handle, name, OPEN_READ);
    *exists = handle >= 0;
    if (*exists) {
        directory->filesystem->close(directory->filesystem, handle);
    }
    return judge(handle == -ENOENT ? 0 : handle, "open", name, error);
}

enum minikv_status file_size(const struct file *file, uint64_t *size, struct error *error)
{
    int64_t result = 0;
    CALL(result, file, size, file->handle);
    *size = result < 0 ? 0 : (uint64_t)result;
    return judge(result, "measure", file->name.text, error);
}

enum minikv_status file_read(const struct file *file, uint64_t offset, uint8_t *out, size_t size,
                             struct error *error)
{
    for (size_t done = 0; done < size;) {
        int64_t result = 0;
        CALL(result, file, read, file->handle, offset + done, out + done, size - done);
        if (result <= 0) {
            return judge(result == 0 ? -ENODATA : result, "read", file->name.text, error);
        }
        done += (size_t)result;
    }
    return MINIKV_OK;
}

enum minikv_status file_write(const struct file *file, uint64_t offset, struct bytes data,
                              struct error *error)
{
    for (size_t done = 0; done < data.size;) {
        int64_t result = 0;
        CALL(result, file, write, file->handle, offset + done,
             bytes_of(data.data + done, data.size - done));
        if (result <= 0) {
            return judge(result == 0 ? -ENOSPC : result, "write", file->name.text, error);
        }
        done += (size_t)result;
    }
    return MINIKV_OK;
}

enum minikv_status file_write_zeros(const struct file *file, uint64_t offset, uint64_t size,
                                    struct error *error)
{
    static uint8_t zeros[64 * 1024]; /* never written; const would put it in the binary */
    enum minikv_status status = MINIKV_OK;
    for (uint64_t done = 0; done < size && status == MINIKV_OK; done += sizeof zeros) {
        const size_t piece = size - done < sizeof zeros ? size - done : sizeof zeros;
        status = file_write(file, offset + done, bytes_of(zeros, piece), error);
    }
    return status;
}

enum minikv_status file_truncate(const struct file *file, uint64_t size, struct error *error)
{
    int result = 0;
    CALL(result, file, truncate, file->handle, size);
    return judge(result, "truncate", file->name.text, error);
}

enum minikv_status file_sync(const struct file *file, struct error *error)
{
    int result = 0;
    CALL(result, file, sync, file->handle);
    return judge(result, "sync", file->name.text, error);
}

enum minikv_status file_lock(const struct file *file, bool shared, struct error *error)
{
    int result = 0;
    CALL(result, file, lock, file->handle, shared);
    if (result == -EWOULDBLOCK) {
        return error_set(error, MINIKV_LOCKED, "%s is locked", file->name.text);
    }
    return judge(result, "lock", file->name.text, error);
}

enum minikv_status file_random(const struct file *any, uint8_t *out, size_t size,
                               struct error *error)
{
    int result = 0;
    CALL(result, any, random, out, size);
    return judge(result, "get", "random bytes", error);
}

enum minikv_status file_create_temporary(const struct file *directory, const char *name,
                                         struct file *file, struct error *error)
{
    const struct file_name temporary = file_name_format("%s" FILE_TEMPORARY_SUFFIX, name);
    if (strlen(temporary.text) != strlen(name) + strlen(FILE_TEMPORARY_SUFFIX)) {
        *file = (struct file){0};
        return judge(-ENAMETOOLONG, "create", name, error);
    }
    return file_open(directory, temporary.text, OPEN_CREATE, file, error);
}

enum minikv_status file_publish(const struct file *directory, struct file *file, const char *name,
                                struct error *error)
{
    if (file_sync(file, error) != MINIKV_OK ||
        directory_rename(directory, file->name.text, name, error) != MINIKV_OK) {
        return error->status;
    }
    file->name = file_name_format("%s", name);
    const char *slash = strrchr(name, '/');
    const struct file_name parent =
        slash == NULL ? file_name_format(".") : file_name_format("%.*s", (int)(slash - name), name);
    return directory_sync(directory, parent.text, error);
}

bool file_is_temporary(const char *name)
{
    const char *suffix = strrchr(name, '.');
    return suffix != NULL && strcmp(suffix, FILE_TEMPORARY_SUFFIX) == 0;
}

void file_discard(const struct file *directory, struct file *file)
{
    if (file->filesystem != NULL && file_is_temporary(file->name.text)) {
        directory_try_remove(directory, file->name.text);
    }
    file_close(file);
}

typedef enum minikv_status path_step(const struct file *directory, const char *path,
                                     struct error *error);

/* For "a/b/c", takes `step` on "a" and on "a/b". */
static enum minikv_status for_each_parent(const struct file *directory, const char *path,
                                          path_step *step, struct error *error)
{
    char parent[PATH_MAX];
    const size_t size = strlen(path);
    if (size >= sizeof parent) {
        return judge(-ENAMETOOLONG, "use", "the path", error);
    }
    for (size_t i = 1; i < size; i++) {
        if (path[i] == '/') {
            memcpy(parent, path, i);
            parent[i] = '\0';
            if (step(directory, parent, error) != MINIKV_OK) {
                return error->status;
            }
        }
    }
    return MINIKV_OK;
}

static enum minikv_status make_one(const struct file *directory, const char *path,
                                   struct error *error)
{
    int result = 0;
    CALL(result, directory, make_directory, directory->handle, path);
    return judge(result == -EEXIST ? 0 : result, "create the directory", path, error);
}

enum minikv_status directory_make(const struct file *directory, const char *path,
                                  struct error *error)
{
    struct error without_parents;
    if (make_one(directory, path, &without_parents) == MINIKV_OK) {
        return MINIKV_OK;
    }
    if (!file_was_missing(&without_parents)) {
        *error = without_parents;
        return MINIKV_IO;
    }
    if (for_each_parent(directory, path, make_one, error) != MINIKV_OK) {
        return error->status;
    }
    return make_one(directory, path, error);
}

static int open_and_sync(const struct file *directory, const char *name)
{
    int result = 0;
    CALL(result, directory, open, directory->handle, name, OPEN_DIRECTORY);
    if (result >= 0) {
        const int handle = result;
        CALL(result, directory, sync_directory, handle);
        directory->filesystem->close(directory->filesystem, handle);
    }
    return result;
}

enum minikv_status directory_sync(const struct file *directory, const char *name,
                                  struct error *error)
{
    return judge(open_and_sync(directory, name), "sync the directory", name, error);
}

static enum minikv_status sync_if_allowed(const struct file *directory, const char *path,
                                          struct error *error)
{
    const int result = open_and_sync(directory, path);
    const bool forbidden = result == -EACCES || result == -EPERM || result == -EROFS;
    return judge(forbidden ? 0 : result, "sync the directory", path, error);
}

enum minikv_status directory_sync_parents(const struct file *directory, const char *path,
                                          struct error *error)
{
    if (sync_if_allowed(directory, path[0] == '/' ? "/" : ".", error) != MINIKV_OK) {
        return error->status;
    }
    return for_each_parent(directory, path, sync_if_allowed, error);
}

enum minikv_status directory_list(const struct file *directory, const char *name,
                                  filesystem_visitor *visit, void *context, struct error *error)
{
    int result = 0;
    CALL(result, directory, list, directory->handle, name, visit, context);
    return judge(result == -ENOENT ? 0 : result, "list", name, error);
}

enum minikv_status directory_rename(const struct file *directory, const char *from, const char *to,
                                    struct error *error)
{
    int result = 0;
    CALL(result, directory, rename, directory->handle, from, to);
    return judge(result, "rename", from, error);
}

void directory_try_remove(const struct file *directory, const char *name)
{
    int result = 0;
    CALL(result, directory, remove, directory->handle, name);
}
