/* What the manifest, log segments and snapshots share: a header that says what the file is, and
 * then frames (frame.h). docs/formats.md gives every byte. One thread at a time. */
#ifndef MINIKV_DISK_DATA_FILE_H
#define MINIKV_DISK_DATA_FILE_H

#include "engine/base/buffer.h"
#include "engine/disk/cipher.h"

enum {
    DATA_FILE_VERSION = 1,
    DATA_FILE_HEADER_SIZE = 92,
    DATA_FILE_IDENTITY_SIZE = 16,
};

/* Where data files are, and the form that they take. */
struct medium {
    struct file directory;
    const struct cipher_key *key; /* NULL for none. A file in the other form does not open. */
    bool compress;                /* for writing; either form is read */
    uint64_t store_id;            /* a file of another store does not open, unless this is 0 */
    /* For repair. A header that fails its checksum is put right if changing one byte does that, and
     * is otherwise taken at its word, unchecked. */
    bool forgiving;
};

enum data_file_kind {
    DATA_FILE_MANIFEST,
    DATA_FILE_SEGMENT,
    DATA_FILE_SNAPSHOT,
};

struct data_file_header {
    enum data_file_kind kind;
    int64_t time_ms;
    uint64_t records; /* of a snapshot */
    uint64_t keys;    /* of a snapshot */
    uint64_t number;  /* as in the file's name; 0 for a manifest or a backup */
    uint64_t store_id;
    uint8_t identity[DATA_FILE_IDENTITY_SIZE]; /* random: salts the checksums and the key */
};

/* All zeros is a closed one. */
struct data_file {
    struct file file;
    struct data_file_header header;
    uint64_t size;               /* when it was opened */
    const struct medium *medium; /* outlives the file */
    struct cipher *cipher;       /* NULL unless it is encrypted */
    bool temporary;              /* it started under a temporary name */

    /* These are frame.c's, made when first needed. */
    struct ZSTD_CCtx_s *compressor;
    struct ZSTD_DCtx_s *decompressor;
    struct buffer scratch;
};

/* Verifies the header; `number` is 0 to take any. MINIKV_CORRUPT if the file is missing, damaged or
 * not the one asked for; MINIKV_UNSUPPORTED for another version; MINIKV_WRONG_KEY. */
enum minikv_status data_file_open(const struct medium *medium, const char *name,
                                  enum data_file_kind kind, uint64_t number, enum open_mode mode,
                                  struct data_file *file, struct error *error);

/* Starts a temporary file, with room for the header. Publishing writes the header as it then
 * stands and does what file_publish does; the file stays open. */
enum minikv_status data_file_create(const struct medium *medium, const char *name,
                                    enum data_file_kind kind, uint64_t number, int64_t now_ms,
                                    struct data_file *file, struct error *error);
enum minikv_status data_file_publish(struct data_file *file, const char *name, struct error *error);

/* Removes a file that was created and not published. */
void data_file_close(struct data_file *file);

#endif
