/* Files and directories on top of the table in filesystem.h: reads and writes are whole, an
 * interrupted call is repeated, and a failure is a MINIKV_IO that names the file. Any thread. */
#ifndef MINIKV_DISK_FILE_H
#define MINIKV_DISK_FILE_H

#include "engine/base/error.h"
#include "engine/disk/filesystem.h"

#define FILE_TEMPORARY_SUFFIX ".tmp"

/* A path within a data folder. */
struct file_name {
    char text[ERROR_FILE_SIZE];
};

/* An open file or directory. All zeros is a closed one. */
struct file {
    const struct filesystem *filesystem;
    int handle;
    struct file_name name; /* for messages */
};

/* Cut short if it does not fit. */
struct file_name file_name_format(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Where a path given by a user starts from. NULL is the real file system. It is never closed. */
struct file file_working_directory(const struct filesystem *filesystem);

enum minikv_status file_open(const struct file *directory, const char *name, enum open_mode mode,
                             struct file *file, struct error *error);
void file_close(struct file *file);

/* Whether an error of file_open says that there is no such file. */
bool file_was_missing(const struct error *error);

enum minikv_status file_exists(const struct file *directory, const char *name, bool *exists,
                               struct error *error);

enum minikv_status file_size(const struct file *file, uint64_t *size, struct error *error);

/* The bytes must lie within the file. */
enum minikv_status file_read(const struct file *file, uint64_t offset, uint8_t *out, size_t size,
                             struct error *error);
enum minikv_status file_write(const struct file *file, uint64_t offset, struct bytes data,
                              struct error *error);
enum minikv_status file_write_zeros(const struct file *file, uint64_t offset, uint64_t size,
                                    struct error *error);
enum minikv_status file_truncate(const struct file *file, uint64_t size, struct error *error);
enum minikv_status file_sync(const struct file *file, struct error *error);

/* MINIKV_LOCKED if somebody else holds it. */
enum minikv_status file_lock(const struct file *file, bool shared, struct error *error);

enum minikv_status file_random(const struct file *any, uint8_t *out, size_t size,
                               struct error *error);

/* A file appears whole or not at all: it is written under a temporary name, then published, which
 * syncs it, renames it and syncs its directory; or else discarded, which closes it. If publishing
 * fails, the file may or may not have taken the place of the old one. */
enum minikv_status file_create_temporary(const struct file *directory, const char *name,
                                         struct file *file, struct error *error);
enum minikv_status file_publish(const struct file *directory, struct file *file, const char *name,
                                struct error *error);
void file_discard(const struct file *directory, struct file *file);
bool file_is_temporary(const char *name);

/* Creates a directory and its parents, as far as they are missing. Syncs nothing. */
enum minikv_status directory_make(const struct file *directory, const char *path,
                                  struct error *error);
enum minikv_status directory_sync(const struct file *directory, const char *name,
                                  struct error *error);

/* Syncs each directory above `path`, except those that this user may not open. */
enum minikv_status directory_sync_parents(const struct file *directory, const char *path,
                                          struct error *error);

/* A missing directory counts as an empty one. */
enum minikv_status directory_list(const struct file *directory, const char *name,
                                  filesystem_visitor *visit, void *context, struct error *error);
enum minikv_status directory_rename(const struct file *directory, const char *from, const char *to,
                                    struct error *error);

/* For files that do no harm if they stay. */
void directory_try_remove(const struct file *directory, const char *name);

#endif
