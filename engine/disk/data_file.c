#include "engine/disk/data_file.h"

#include <assert.h>
#include <inttypes.h>
#include <zstd.h>

#include "engine/base/checksum.h"
#include "engine/base/little_endian.h"

enum {
    MAGIC_SIZE = 8,

    AT_VERSION = 8,
    AT_TIME = 12,
    AT_RECORDS = 20,
    AT_KEYS = 28,
    AT_NUMBER = 36,
    AT_STORE_ID = 44,
    AT_IDENTITY = 52,
    AT_FLAGS = 68,
    AT_PROOF = 72,
    AT_CHECKSUM = 88,

    FLAG_ENCRYPTED = 1,
};

static_assert(AT_CHECKSUM + 4 == DATA_FILE_HEADER_SIZE, "the checksum ends the header");

static const struct {
    const char *magic;
    const char *noun;
} KINDS[] = {
    [DATA_FILE_MANIFEST] = {"MINIKVMF", "manifest"},
    [DATA_FILE_SEGMENT] = {"MINIKVWL", "log segment"},
    [DATA_FILE_SNAPSHOT] = {"MINIKVSN", "snapshot"},
};

static enum minikv_status start_cipher(struct data_file *file, struct error *error)
{
    if (file->medium->key == NULL) {
        return MINIKV_OK;
    }
    uint8_t nonce[CIPHER_NONCE_SIZE];
    if (file_random(&file->file, nonce, sizeof nonce, error) != MINIKV_OK) {
        return error->status;
    }
    const struct bytes identity = bytes_of(file->header.identity, DATA_FILE_IDENTITY_SIZE);
    file->cipher = cipher_create(file->medium->key, identity, nonce);
    return file->cipher != NULL ? MINIKV_OK : error_no_memory(error);
}

static bool is_whole(const uint8_t raw[DATA_FILE_HEADER_SIZE])
{
    return checksum_extend(0, bytes_of(raw, AT_CHECKSUM)) == little_endian_get32(raw + AT_CHECKSUM);
}

/* Whether the header is whole, or could be made so by changing one byte. */
static bool put_right(uint8_t raw[DATA_FILE_HEADER_SIZE])
{
    for (size_t at = 0; at < DATA_FILE_HEADER_SIZE; at++) {
        for (int tried = 0; tried <= UINT8_MAX;
             tried++, raw[at]++) { /* and so back to what it was */
            if (is_whole(raw)) {
                return true;
            }
        }
    }
    return false;
}

/* The checksum is tried as if the version were ours, to tell a damaged version from a later one. */
static enum minikv_status check_form(const struct data_file *file,
                                     uint8_t raw[DATA_FILE_HEADER_SIZE], struct error *error)
{
    const char *name = file->file.name.text;
    const uint32_t version = little_endian_get32(raw + AT_VERSION);
    little_endian_put32(raw + AT_VERSION, DATA_FILE_VERSION);
    const bool whole = is_whole(raw);
    if (file->size < AT_TIME) {
        return error_corrupt(error, name, 0, "%s", file->size == 0 ? "is empty" : "is cut short");
    }
    if (memcmp(raw, KINDS[file->header.kind].magic, MAGIC_SIZE) != 0) {
        return error_corrupt(error, name, 0, "is not a MiniKV %s", KINDS[file->header.kind].noun);
    }
    if (version > DATA_FILE_VERSION && !whole) {
        return error_set(error, MINIKV_UNSUPPORTED,
                         "%s has format version %" PRIu32 ", and MiniKV " MINIKV_VERSION
                         " reads version %d; use the release that wrote it",
                         name, version, DATA_FILE_VERSION);
    }
    if (file->size < DATA_FILE_HEADER_SIZE) {
        return error_corrupt(error, name, 0, "is cut short");
    }
    if (!whole || version != DATA_FILE_VERSION ||
        little_endian_get32(raw + AT_FLAGS) > FLAG_ENCRYPTED) {
        return error_corrupt(error, name, 0, "bad checksum in the header at offset 0");
    }
    return MINIKV_OK;
}

static enum minikv_status check_owner(const struct data_file *file, uint64_t number,
                                      struct error *error)
{
    const char *name = file->file.name.text;
    if (file->medium->store_id != 0 && file->header.store_id != file->medium->store_id) {
        return error_corrupt(error, name, 0, "belongs to another store");
    }
    if (number != 0 && file->header.number != number) {
        return error_corrupt(error, name, 0, "was written as number %" PRIu64, file->header.number);
    }
    return MINIKV_OK;
}

/* The header has passed its checksum, so a proof that differs is not damage. */
static enum minikv_status check_key(const struct data_file *file,
                                    const uint8_t raw[DATA_FILE_HEADER_SIZE], struct error *error)
{
    const char *name = file->file.name.text;
    const bool encrypted = little_endian_get32(raw + AT_FLAGS) == FLAG_ENCRYPTED;
    if (file->medium->key == NULL) {
        return !encrypted ? MINIKV_OK
                          : error_set(error, MINIKV_WRONG_KEY,
                                      "%s is encrypted, and no encryption key file is given", name);
    }
    if (!encrypted) {
        return error_set(error, MINIKV_WRONG_KEY,
                         "%s is not encrypted, but an encryption key file is given; "
                         "minikv-tool rekey turns encryption on",
                         name);
    }
    uint8_t proof[CIPHER_PROOF_SIZE];
    if (!cipher_prove(file->medium->key, bytes_of(raw, AT_PROOF), proof)) {
        return error_no_memory(error);
    }
    if (memcmp(proof, raw + AT_PROOF, sizeof proof) != 0) {
        return error_set(error, MINIKV_WRONG_KEY,
                         "%s is encrypted with a different key than the encryption key file holds",
                         name);
    }
    return MINIKV_OK;
}

static enum minikv_status read_header(struct data_file *file, uint64_t number, struct error *error)
{
    uint8_t raw[DATA_FILE_HEADER_SIZE] = {0};
    if (file_size(&file->file, &file->size, error) != MINIKV_OK ||
        file_read(&file->file, 0, raw, file->size < sizeof raw ? file->size : sizeof raw, error) !=
            MINIKV_OK) {
        return error->status;
    }
    const bool unchecked = file->medium->forgiving && file->size >= sizeof raw && !put_right(raw);
    if (!unchecked && check_form(file, raw, error) != MINIKV_OK) {
        return error->status;
    }
    struct data_file_header *header = &file->header;
    header->time_ms = (int64_t)little_endian_get64(raw + AT_TIME);
    header->records = little_endian_get64(raw + AT_RECORDS);
    header->keys = little_endian_get64(raw + AT_KEYS);
    header->number = little_endian_get64(raw + AT_NUMBER);
    header->store_id = little_endian_get64(raw + AT_STORE_ID);
    memcpy(header->identity, raw + AT_IDENTITY, DATA_FILE_IDENTITY_SIZE);
    if (!unchecked && (check_owner(file, number, error) != MINIKV_OK ||
                       check_key(file, raw, error) != MINIKV_OK)) {
        return error->status;
    }
    return start_cipher(file, error);
}

enum minikv_status data_file_open(const struct medium *medium, const char *name,
                                  enum data_file_kind kind, uint64_t number, enum open_mode mode,
                                  struct data_file *file, struct error *error)
{
    *file = (struct data_file){.medium = medium, .header.kind = kind};
    if (file_open(&medium->directory, name, mode, &file->file, error) != MINIKV_OK) {
        return file_was_missing(error) ? error_corrupt(error, name, 0, "is missing")
                                       : error->status;
    }
    const enum minikv_status status = read_header(file, number, error);
    if (status != MINIKV_OK) {
        data_file_close(file);
    }
    return status;
}

enum minikv_status data_file_create(const struct medium *medium, const char *name,
                                    enum data_file_kind kind, uint64_t number, int64_t now_ms,
                                    struct data_file *file, struct error *error)
{
    *file = (struct data_file){
        .medium = medium,
        .header = {.kind = kind, .time_ms = now_ms, .number = number, .store_id = medium->store_id},
        .temporary = true,
    };
    if (file_create_temporary(&medium->directory, name, &file->file, error) != MINIKV_OK ||
        file_random(&file->file, file->header.identity, DATA_FILE_IDENTITY_SIZE, error) !=
            MINIKV_OK ||
        start_cipher(file, error) != MINIKV_OK) {
        data_file_close(file);
        return error->status;
    }
    return MINIKV_OK;
}

enum minikv_status data_file_publish(struct data_file *file, const char *name, struct error *error)
{
    const struct data_file_header *header = &file->header;
    uint8_t raw[DATA_FILE_HEADER_SIZE] = {0};
    memcpy(raw, KINDS[header->kind].magic, MAGIC_SIZE);
    little_endian_put32(raw + AT_VERSION, DATA_FILE_VERSION);
    little_endian_put64(raw + AT_TIME, (uint64_t)header->time_ms);
    little_endian_put64(raw + AT_RECORDS, header->records);
    little_endian_put64(raw + AT_KEYS, header->keys);
    little_endian_put64(raw + AT_NUMBER, header->number);
    little_endian_put64(raw + AT_STORE_ID, header->store_id);
    memcpy(raw + AT_IDENTITY, header->identity, DATA_FILE_IDENTITY_SIZE);
    if (file->cipher != NULL) {
        little_endian_put32(raw + AT_FLAGS, FLAG_ENCRYPTED);
        if (!cipher_prove(file->medium->key, bytes_of(raw, AT_PROOF), raw + AT_PROOF)) {
            return error_no_memory(error);
        }
    }
    little_endian_put32(raw + AT_CHECKSUM, checksum_extend(0, bytes_of(raw, AT_CHECKSUM)));
    if (file_write(&file->file, 0, bytes_of(raw, sizeof raw), error) != MINIKV_OK) {
        return error->status;
    }
    return file_publish(&file->medium->directory, &file->file, name, error);
}

void data_file_close(struct data_file *file)
{
    if (file->temporary) {
        file_discard(&file->medium->directory, &file->file);
    }
    file_close(&file->file);
    cipher_destroy(file->cipher);
    ZSTD_freeCCtx(file->compressor);
    ZSTD_freeDCtx(file->decompressor);
    buffer_free(&file->scratch);
    *file = (struct data_file){0};
}
