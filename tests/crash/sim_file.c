#include "tests/crash/sim_file.h"

#include <stdlib.h>

#include "tests/crash/allocation.h"

enum {
    SECTOR_SIZE = 512
};

/* A truncation is a write of zeros over what it removes, and a smaller size. */
struct sim_change {
    uint64_t offset;
    struct buffer data;
    uint64_t size_after;
};

/* What is added reads as zeros. */
static void resize(struct buffer *buffer, size_t size)
{
    if (size > buffer->capacity) {
        buffer->capacity = buffer->capacity == 0 ? size : 2 * size;
        buffer->data = allocation_resize(buffer->data, buffer->capacity);
    }
    if (size > buffer->size) {
        memset(buffer->data + buffer->size, 0, size - buffer->size);
    }
    buffer->size = size;
}

static void put(struct buffer *buffer, size_t offset, struct bytes data)
{
    if (data.size != 0) {
        resize(buffer, offset + data.size > buffer->size ? offset + data.size : buffer->size);
        bytes_copy(buffer->data + offset, data);
    }
}

static struct buffer copy_of(const struct buffer *buffer)
{
    struct buffer copy = {0};
    put(&copy, 0, buffer_bytes(buffer));
    return copy;
}

static struct sim_change *add_change(struct sim_file *file, uint64_t offset)
{
    file->changes =
        allocation_resize(file->changes, (file->change_count + 1) * sizeof *file->changes);
    file->changes[file->change_count] = (struct sim_change){.offset = offset};
    return &file->changes[file->change_count++];
}

void sim_file_write(struct sim_file *file, uint64_t offset, struct bytes data, bool continues)
{
    put(&file->cached, offset, data);
    struct sim_change *change =
        file->change_count != 0 ? &file->changes[file->change_count - 1] : NULL;
    if (!continues || change == NULL || change->offset + change->data.size != offset) {
        change = add_change(file, offset);
    }
    put(&change->data, change->data.size, data);
    change->size_after = file->cached.size;
}

void sim_file_truncate(struct sim_file *file, uint64_t size)
{
    if (size != file->cached.size) {
        struct sim_change *change = add_change(file, size);
        resize(&change->data, size < file->cached.size ? file->cached.size - size : 0);
        change->size_after = size;
        resize(&file->cached, size);
    }
}

static void forget_changes(struct sim_file *file)
{
    for (size_t i = 0; i < file->change_count; i++) {
        buffer_free(&file->changes[i].data);
    }
    file->change_count = 0;
}

void sim_file_sync(struct sim_file *file)
{
    forget_changes(file);
    file->durable.size = 0;
    put(&file->durable, 0, buffer_bytes(&file->cached));
}

struct cut {
    const struct sim_file *file;
    enum sim_loss loss;
    struct rng *rng;
    size_t latest; /* for SIM_LOSE_LATEST: the change that was under way */
};

/* How many of the changes have reached one sector, or the size. */
static size_t progress(const struct cut *cut)
{
    const size_t all = cut->file->change_count;
    switch (cut->loss) {
    case SIM_LOSE_ALL:
        return 0;
    case SIM_LOSE_LATEST:
        return cut->latest + rng_below(cut->rng, 2);
    case SIM_LOSE_FEW:
        return rng_one_in(cut->rng, 6) ? rng_below(cut->rng, all) : all;
    default:
        return rng_below(cut->rng, all + 1);
    }
}

static size_t size_after(const struct sim_file *file, size_t changes)
{
    return changes == 0 ? file->durable.size : file->changes[changes - 1].size_after;
}

static size_t surviving_size(const struct cut *cut)
{
    const size_t changes = progress(cut);
    const size_t size = size_after(cut->file, changes);
    const size_t before = size_after(cut->file, changes == 0 ? 0 : changes - 1);
    if (before >= size || !rng_one_in(cut->rng, 3)) {
        return size;
    }
    const size_t partly = rng_between(cut->rng, before, size) / SECTOR_SIZE * SECTOR_SIZE;
    return partly > before ? partly : before;
}

static struct buffer surviving_content(const struct cut *cut, size_t size)
{
    struct buffer content = copy_of(&cut->file->durable);
    resize(&content, size);
    for (size_t start = 0; start < size; start += SECTOR_SIZE) {
        const size_t end = start + SECTOR_SIZE < size ? start + SECTOR_SIZE : size;
        const size_t changes = progress(cut);
        for (size_t i = 0; i < changes; i++) {
            const struct sim_change *change = &cut->file->changes[i];
            const size_t change_end = change->offset + change->data.size;
            const size_t from = change->offset > start ? change->offset : start;
            const size_t to = change_end < end ? change_end : end;
            if (from < to) {
                put(&content, from,
                    bytes_of(change->data.data + (from - change->offset), to - from));
            }
        }
    }
    return content;
}

void sim_file_fail_sync(struct sim_file *file, struct rng *rng)
{
    const struct cut cut = {file, SIM_LOSE_ANY, rng, 0};
    const struct buffer content = surviving_content(&cut, file->cached.size);
    buffer_free(&file->cached);
    file->cached = content;
    sim_file_sync(file);
}

struct sim_file sim_file_after_power_cut(const struct sim_file *file, enum sim_loss loss,
                                         struct rng *rng)
{
    struct sim_file survivor = {0};
    if (file->change_count == 0) {
        survivor.cached = copy_of(&file->durable);
    } else {
        const struct cut cut = {file, loss, rng, rng_below(rng, file->change_count)};
        survivor.cached = surviving_content(&cut, surviving_size(&cut));
    }
    sim_file_sync(&survivor);
    return survivor;
}

struct sim_file sim_file_copy(const struct sim_file *file)
{
    struct sim_file copy = {.cached = copy_of(&file->cached), .durable = copy_of(&file->durable)};
    for (size_t i = 0; i < file->change_count; i++) {
        struct sim_change *change = add_change(&copy, file->changes[i].offset);
        change->data = copy_of(&file->changes[i].data);
        change->size_after = file->changes[i].size_after;
    }
    return copy;
}

void sim_file_free(struct sim_file *file)
{
    forget_changes(file);
    free(file->changes);
    buffer_free(&file->cached);
    buffer_free(&file->durable);
    *file = (struct sim_file){0};
}
