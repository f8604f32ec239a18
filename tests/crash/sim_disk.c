#include "tests/crash/sim_disk.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>

#include "tests/crash/allocation.h"
#include "tests/crash/sim_names.h"

enum {
    HANDLE_LIMIT = 16
};

struct handle {
    bool open;
    bool writable;
    bool was_short; /* its last write */
    int node;
    struct sim_path path; /* that it was opened by */
};

struct sim_disk {
    struct filesystem filesystem; /* first, so that a call can find the disk */
    struct sim_controls controls;
    struct rng rng;
    struct sim_file *files;
    size_t file_count;
    struct handle handles[HANDLE_LIMIT];
    struct sim_names names;
};

static struct sim_disk *disk_of(const struct filesystem *self)
{
    return (struct sim_disk *)self;
}

static struct handle *handle_of(struct sim_disk *disk, int handle)
{
    assert(handle >= 0 && handle < HANDLE_LIMIT && disk->handles[handle].open);
    return &disk->handles[handle];
}

static struct sim_file *file_of(struct sim_disk *disk, int handle)
{
    const int node = handle_of(disk, handle)->node;
    assert(node >= 0);
    return &disk->files[node];
}

static struct sim_path resolve(struct sim_disk *disk, int at, const char *name)
{
    return sim_path_join(at == FILESYSTEM_WORKING_DIRECTORY ? "" : handle_of(disk, at)->path.text,
                         name);
}

/* What the call returns instead of doing its work, or 0. */
static int trouble(struct sim_disk *disk, enum sim_call call)
{
    struct sim_controls *controls = &disk->controls;
    if (controls->fitful && rng_one_in(&disk->rng, 4)) {
        return -EINTR;
    }
    if ((controls->fault.calls & call) == 0 || ++controls->calls < controls->fault.nth ||
        controls->faults_fired == controls->fault.count) {
        return 0;
    }
    controls->faults_fired++;
    return -controls->fault.code;
}

static int stepped(struct sim_disk *disk)
{
    if (disk->controls.on_step != NULL) {
        disk->controls.on_step(disk->controls.context);
    }
    return 0;
}

static int add_file(struct sim_disk *disk, struct sim_path path)
{
    disk->files = allocation_resize(disk->files, (disk->file_count + 1) * sizeof *disk->files);
    disk->files[disk->file_count] = (struct sim_file){0};
    sim_names_relink(&disk->names, &(struct sim_relink){.added = {path, (int)disk->file_count}});
    return (int)disk->file_count++;
}

static int sim_open(const struct filesystem *self, int at, const char *name, enum open_mode mode)
{
    struct sim_disk *disk = disk_of(self);
    const int failure = trouble(disk, SIM_OPEN);
    const struct sim_path path = resolve(disk, at, name);
    int node = sim_names_find(&disk->names, path.text);
    if (failure != 0) {
        return failure;
    }
    if (node == SIM_NO_NODE) {
        if (mode != OPEN_CREATE || !sim_names_has_parent(&disk->names, path.text)) {
            return -ENOENT;
        }
        node = add_file(disk, path);
    }
    assert((node == SIM_DIRECTORY_NODE) == (mode == OPEN_DIRECTORY));
    if (mode == OPEN_CREATE) {
        sim_file_truncate(&disk->files[node], 0);
        stepped(disk);
    }
    for (int handle = 0; handle < HANDLE_LIMIT; handle++) {
        if (!disk->handles[handle].open) {
            disk->handles[handle] = (struct handle){
                .open = true, .writable = mode != OPEN_READ, .node = node, .path = path};
            return handle;
        }
    }
    return -EMFILE;
}

static void sim_close(const struct filesystem *self, int handle)
{
    handle_of(disk_of(self), handle)->open = false;
}

static int64_t sim_size(const struct filesystem *self, int handle)
{
    const int failure = trouble(disk_of(self), SIM_READ);
    return failure != 0 ? failure : (int64_t)file_of(disk_of(self), handle)->cached.size;
}

static int64_t sim_read(const struct filesystem *self, int handle, uint64_t offset, uint8_t *out,
                        size_t size)
{
    struct sim_disk *disk = disk_of(self);
    const int failure = trouble(disk, SIM_READ);
    const struct buffer *content = &file_of(disk, handle)->cached;
    if (failure != 0 || offset >= content->size) {
        return failure;
    }
    size = size < content->size - offset ? size : content->size - offset;
    size = disk->controls.fitful ? rng_between(&disk->rng, 1, size) : size;
    memcpy(out, content->data + offset, size);
    return (int64_t)size;
}

static int64_t sim_write(const struct filesystem *self, int handle, uint64_t offset,
                         struct bytes data)
{
    struct sim_disk *disk = disk_of(self);
    struct handle *open = handle_of(disk, handle);
    assert(open->writable);
    const int failure = trouble(disk, SIM_WRITE);
    size_t size = data.size;
    if (failure != 0 && failure != -EINTR && !open->was_short && size > 1 &&
        rng_one_in(&disk->rng, 2)) {
        /* Part of it fits, often all but the last byte, and the fault comes with the next call. */
        disk->controls.faults_fired--;
        size = rng_one_in(&disk->rng, 2) ? size - 1 : rng_between(&disk->rng, 1, size - 1);
    } else if (failure != 0) {
        open->was_short = open->was_short && failure == -EINTR;
        return failure;
    } else if (disk->controls.fitful && rng_one_in(&disk->rng, 2)) {
        size = rng_between(&disk->rng, 1, size);
    }
    sim_file_write(file_of(disk, handle), offset, bytes_of(data.data, size), open->was_short);
    open->was_short = size < data.size;
    stepped(disk);
    return (int64_t)size;
}

static int sim_truncate(const struct filesystem *self, int handle, uint64_t size)
{
    struct sim_disk *disk = disk_of(self);
    assert(handle_of(disk, handle)->writable);
    const int failure = trouble(disk, SIM_TRUNCATE);
    if (failure != 0) {
        return failure;
    }
    sim_file_truncate(file_of(disk, handle), size);
    return stepped(disk);
}

static int sim_reserve(const struct filesystem *self, int handle, uint64_t offset, uint64_t size)
{
    (void)handle, (void)offset, (void)size;
    return trouble(disk_of(self), SIM_OTHER);
}

static bool is_omitted(const struct sim_disk *disk, const char *path)
{
    switch (disk->controls.omission) {
    case SIM_OMIT_LOG_SYNC: /* a new segment's header still gets there, under its temporary name */
        return strstr(path, "/wal/") != NULL && strstr(path, ".tmp") == NULL;
    case SIM_OMIT_SNAPSHOT_SYNC:
        return strstr(path, "/snapshots/") != NULL;
    case SIM_OMIT_MANIFEST_SYNC:
        return strstr(path, "/MANIFEST") != NULL;
    default:
        return false;
    }
}

static int sim_sync(const struct filesystem *self, int handle)
{
    struct sim_disk *disk = disk_of(self);
    const int failure = trouble(disk, SIM_SYNC);
    if (failure == -EINTR) {
        return failure;
    }
    if (failure != 0) {
        sim_file_fail_sync(file_of(disk, handle), &disk->rng);
        disk->controls.syncs_failed++;
    } else if (!is_omitted(disk, handle_of(disk, handle)->path.text)) {
        sim_file_sync(file_of(disk, handle));
    }
    stepped(disk);
    return failure;
}

static int sim_lock(const struct filesystem *self, int handle, bool shared)
{
    (void)handle, (void)shared;
    return trouble(disk_of(self), SIM_OTHER);
}

static int relink(struct sim_disk *disk, const struct sim_relink *change)
{
    sim_names_relink(&disk->names, change);
    return stepped(disk);
}

static int sim_make_directory(const struct filesystem *self, int at, const char *name)
{
    struct sim_disk *disk = disk_of(self);
    const int failure = trouble(disk, SIM_OTHER);
    const struct sim_path path = resolve(disk, at, name);
    if (failure != 0 || sim_names_find(&disk->names, path.text) != SIM_NO_NODE) {
        return failure != 0 ? failure : -EEXIST;
    }
    if (!sim_names_has_parent(&disk->names, path.text)) {
        return -ENOENT;
    }
    return relink(disk, &(struct sim_relink){.added = {path, SIM_DIRECTORY_NODE}});
}

static int sim_sync_directory(const struct filesystem *self, int handle)
{
    struct sim_disk *disk = disk_of(self);
    const int failure = trouble(disk, SIM_SYNC_DIRECTORY);
    if (failure != 0 || disk->controls.omission == SIM_OMIT_DIRECTORY_SYNC) {
        return failure;
    }
    sim_names_sync(&disk->names, handle_of(disk, handle)->path.text);
    return stepped(disk);
}

/* Takes the name `from` away, and gives `to`, unless it is NULL. */
static int move(struct sim_disk *disk, enum sim_call call, int at, const char *from, const char *to)
{
    const int failure = trouble(disk, call);
    struct sim_relink change = {.removed = resolve(disk, at, from)};
    change.added.node = sim_names_find(&disk->names, change.removed.text);
    if (failure != 0 || change.added.node == SIM_NO_NODE) {
        return failure != 0 ? failure : -ENOENT;
    }
    if (to != NULL) {
        change.added.path = resolve(disk, at, to);
    }
    return relink(disk, &change);
}

static int sim_rename(const struct filesystem *self, int at, const char *from, const char *to)
{
    return move(disk_of(self), SIM_RENAME, at, from, to);
}

static int sim_remove(const struct filesystem *self, int at, const char *name)
{
    return move(disk_of(self), SIM_OTHER, at, name, NULL);
}

static int sim_list(const struct filesystem *self, int at, const char *name,
                    filesystem_visitor *visit, void *context)
{
    struct sim_disk *disk = disk_of(self);
    const int failure = trouble(disk, SIM_READ);
    const struct sim_path directory = resolve(disk, at, name);
    if (failure != 0 || sim_names_find(&disk->names, directory.text) == SIM_NO_NODE) {
        return failure != 0 ? failure : -ENOENT;
    }
    /* Backwards, because a removal moves the last name into the gap. */
    for (size_t i = disk->names.cached.count; i-- > 0;) {
        const struct sim_path path = disk->names.cached.entries[i].path;
        const char *last_part = sim_path_within(path.text, directory.text);
        if (last_part != NULL) {
            visit(context, last_part);
        }
    }
    return 0;
}

static int sim_random(const struct filesystem *self, uint8_t *out, size_t size)
{
    rng_fill(&disk_of(self)->rng, out, size);
    return trouble(disk_of(self), SIM_OTHER);
}

struct sim_disk *sim_disk_create(uint64_t seed)
{
    struct sim_disk *disk = allocation_resize(NULL, sizeof *disk);
    memset(disk, 0, sizeof *disk);
    disk->rng.state = seed;
    disk->filesystem = (struct filesystem){
        .open = sim_open,
        .close = sim_close,
        .size = sim_size,
        .read = sim_read,
        .write = sim_write,
        .truncate = sim_truncate,
        .reserve = sim_reserve,
        .sync = sim_sync,
        .lock = sim_lock,
        .make_directory = sim_make_directory,
        .sync_directory = sim_sync_directory,
        .rename = sim_rename,
        .remove = sim_remove,
        .list = sim_list,
        .random = sim_random,
    };
    return disk;
}

void sim_disk_destroy(struct sim_disk *disk)
{
    for (size_t i = 0; i < disk->file_count; i++) {
        sim_file_free(&disk->files[i]);
    }
    free(disk->files);
    free(disk);
}

const struct filesystem *sim_disk_filesystem(struct sim_disk *disk)
{
    return &disk->filesystem;
}

struct sim_controls *sim_disk_controls(struct sim_disk *disk)
{
    return &disk->controls;
}

size_t sim_disk_open_handles(const struct sim_disk *disk)
{
    size_t count = 0;
    for (size_t i = 0; i < HANDLE_LIMIT; i++) {
        count += disk->handles[i].open;
    }
    return count;
}

/* With room for the same files, all empty. */
static struct sim_disk *create_like(const struct sim_disk *disk, struct rng *rng)
{
    struct sim_disk *image = sim_disk_create(rng_next(rng));
    image->file_count = disk->file_count;
    image->files = allocation_resize(NULL, disk->file_count * sizeof *disk->files);
    memset(image->files, 0, disk->file_count * sizeof *disk->files);
    return image;
}

struct sim_disk *sim_disk_after_kill(const struct sim_disk *disk, struct rng *rng)
{
    struct sim_disk *image = create_like(disk, rng);
    sim_names_copy(&disk->names, &image->names);
    for (size_t i = 0; i < disk->file_count; i++) {
        if (sim_names_may_reach(&disk->names, (int)i)) {
            image->files[i] = sim_file_copy(&disk->files[i]);
        }
    }
    return image;
}

struct sim_disk *sim_disk_after_power_cut(const struct sim_disk *disk, struct rng *rng)
{
    struct sim_disk *image = create_like(disk, rng);
    sim_names_after_power_cut(&disk->names, rng_below(rng, SIM_LOSSES), rng, &image->names);
    for (size_t i = 0; i < disk->file_count; i++) {
        if (sim_names_may_reach(&image->names, (int)i)) {
            image->files[i] =
                sim_file_after_power_cut(&disk->files[i], rng_below(rng, SIM_LOSSES), rng);
        }
    }
    return image;
}

const char *sim_disk_path(const struct sim_disk *disk, size_t index)
{
    for (size_t i = 0; i < disk->names.cached.count; i++) {
        const struct sim_name *name = &disk->names.cached.entries[i];
        if (name->node >= 0 && index-- == 0) {
            return name->path.text;
        }
    }
    return NULL;
}

struct sim_file *sim_disk_file(struct sim_disk *disk, const char *path)
{
    int node = sim_names_find(&disk->names, path);
    if (node == SIM_NO_NODE) {
        node = add_file(disk, sim_path_join("", path));
    }
    return &disk->files[node];
}

void sim_disk_settle(struct sim_disk *disk)
{
    sim_names_sync(&disk->names, NULL);
    for (size_t i = 0; i < disk->file_count; i++) {
        sim_file_sync(&disk->files[i]);
    }
}
