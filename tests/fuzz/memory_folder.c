#include "tests/fuzz/memory_folder.h"

#include <assert.h>
#include <errno.h>

#include "engine/base/checksum.h"
#include "engine/base/little_endian.h"
#include "engine/disk/frame.h"
#include "engine/disk/layout.h"

/* The offsets are those of docs/formats.md. */
enum {
    HEADER_NUMBER = 36,
    HEADER_IDENTITY = 52,
    HEADER_CHECKSUM = 88,
    FRAME_TIME = 8,
    FRAME_PAYLOAD_CHECKSUM = 24,
    FRAME_HEADER_CHECKSUM = 28,

    FILE_LIMIT = 8,
    DIRECTORY_HANDLE = FILE_LIMIT,
};

static struct {
    struct file_name name;
    struct buffer content;
} files[FILE_LIMIT];
static size_t file_count;
static size_t open_files;

static void mend_checksums(uint8_t *file, size_t size)
{
    if (size < DATA_FILE_HEADER_SIZE) {
        return;
    }
    little_endian_put32(file + HEADER_CHECKSUM,
                        checksum_extend(0, bytes_of(file, HEADER_CHECKSUM)));
    const uint32_t header_salt = little_endian_get32(file + HEADER_IDENTITY);
    const uint32_t payload_salt = little_endian_get32(file + HEADER_IDENTITY + 4);
    for (size_t at = DATA_FILE_HEADER_SIZE; at + FRAME_HEADER_SIZE <= size;
         at += frame_claimed_size(file + at)) {
        uint8_t *frame = file + at;
        if (frame[FRAME_TIME] == 0xff || frame[0] != FRAME_MARKER) {
            continue;
        }
        if (frame_claimed_size(frame) <= size - at) {
            const struct bytes payload =
                bytes_of(frame + FRAME_HEADER_SIZE, frame_claimed_size(frame) - FRAME_HEADER_SIZE);
            little_endian_put32(frame + FRAME_PAYLOAD_CHECKSUM,
                                checksum_extend(payload_salt, payload));
        }
        uint8_t offset[8];
        little_endian_put64(offset, at);
        const uint32_t so_far = checksum_extend(header_salt, bytes_of(offset, sizeof offset));
        little_endian_put32(frame + FRAME_HEADER_CHECKSUM,
                            checksum_extend(so_far, bytes_of(frame, FRAME_HEADER_CHECKSUM)));
    }
}

static struct file_name name_of(struct bytes file)
{
    const uint64_t number =
        file.size >= DATA_FILE_HEADER_SIZE ? little_endian_get64(file.data + HEADER_NUMBER) : 1;
    if (bytes_has_prefix(file, bytes_of_text("MINIKVWL"))) {
        return layout_name(LAYOUT_SEGMENT, number);
    }
    if (bytes_has_prefix(file, bytes_of_text("MINIKVSN"))) {
        return layout_name(LAYOUT_SNAPSHOT, number);
    }
    return file_name_format(LAYOUT_MANIFEST);
}

static int memory_open(const struct filesystem *self, int at, const char *name, enum open_mode mode)
{
    (void)self, (void)at;
    assert(mode == OPEN_READ || mode == OPEN_DIRECTORY);
    if (mode == OPEN_DIRECTORY) {
        return DIRECTORY_HANDLE;
    }
    for (size_t i = 0; i < file_count; i++) {
        if (strcmp(files[i].name.text, name) == 0) {
            open_files++;
            return (int)i;
        }
    }
    return -ENOENT;
}

static void memory_close(const struct filesystem *self, int handle)
{
    (void)self;
    open_files -= handle != DIRECTORY_HANDLE;
}

static int64_t memory_size(const struct filesystem *self, int handle)
{
    (void)self;
    return (int64_t)files[handle].content.size;
}

static int64_t memory_read(const struct filesystem *self, int handle, uint64_t offset, uint8_t *out,
                           size_t size)
{
    (void)self;
    assert(offset + size <= files[handle].content.size);
    memcpy(out, files[handle].content.data + offset, size);
    return (int64_t)size;
}

static int memory_list(const struct filesystem *self, int at, const char *name,
                       filesystem_visitor *visit, void *context)
{
    (void)self, (void)at;
    for (size_t i = 0; i < file_count; i++) {
        if (strncmp(files[i].name.text, name, strlen(name)) == 0) {
            visit(context, files[i].name.text + strlen(name) + 1);
        }
    }
    return 0;
}

struct medium memory_folder_load(const uint8_t *input, size_t size)
{
    static const struct filesystem MEMORY = {.open = memory_open,
                                             .close = memory_close,
                                             .size = memory_size,
                                             .read = memory_read,
                                             .list = memory_list};
    for (file_count = 0; size > 0 && file_count < FILE_LIMIT; file_count++) {
        const uint8_t *next = memmem(input + 1, size - 1, "MINIKV", strlen("MINIKV"));
        const struct bytes file = bytes_of(input, next != NULL ? (size_t)(next - input) : size);
        struct buffer *content = &files[file_count].content;
        const bool copied = buffer_assign(content, file);
        assert(copied);
        mend_checksums(content->data, content->size);
        files[file_count].name = name_of(file);
        input += file.size;
        size -= file.size;
    }
    return (struct medium){.directory = file_working_directory(&MEMORY)};
}

void memory_folder_expect_closed(void)
{
    assert(open_files == 0);
}

static enum minikv_status check_records(void *context, const struct record *records, size_t count,
                                        struct error *error)
{
    (void)context, (void)error;
    assert(count > 0 && count <= REPLAY_BATCH);
    struct buffer encoded = {0};
    for (const struct record *record = records; record < records + count; record++) {
        encoded.size = 0;
        const bool fits = record_encode(&encoded, record);
        struct bytes in = buffer_bytes(&encoded);
        struct record again;
        const bool decodes = fits && record_decode(&in, &again);
        assert(decodes && in.size == 0 && again.kind == record->kind &&
               again.type == record->type && again.database == record->database &&
               again.offset == record->offset && again.source_database == record->source_database &&
               again.deadline_ms == record->deadline_ms && bytes_equal(again.key, record->key) &&
               bytes_equal(again.other, record->other) && bytes_equal(again.value, record->value));
    }
    buffer_free(&encoded);
    return MINIKV_OK;
}

const struct replay *memory_folder_checker(void)
{
    static const struct replay CHECKER = {.apply = check_records};
    return &CHECKER;
}
