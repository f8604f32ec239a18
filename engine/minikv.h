/* MiniKV: an ordered, durable key-value store. This header is the manual of the library.
 *
 * A store is a folder, which one process at a time has open. All its data is in memory; the folder
 * holds a log and snapshots, in the same format as minikv-server's.
 *
 * Threads. Any thread may call any function on a store at any time. A read runs on the caller's
 * thread, takes no lock, and sees every write that has returned. A write is handed to the store's
 * writer thread, and returns once it is in the log; concurrent writes share a log write and a sync.
 * A batch, an iterator or a blob serves one thread at a time.
 *
 * Results. A function that can fail returns an enum minikv_status, and after a failure
 * minikv_last_error has the details. Outputs are set only on success. A write that fails has
 * changed nothing. Besides what is listed with it, a call may return:
 *
 *   any call    MINIKV_CLOSED, MINIKV_CANCELLED, MINIKV_DEADLINE_EXCEEDED, MINIKV_NO_MEMORY,
 *               MINIKV_INVALID_ARGUMENT
 *   any write   MINIKV_READ_ONLY, MINIKV_KEY_TOO_LARGE, MINIKV_VALUE_TOO_LARGE, MINIKV_FULL,
 *               MINIKV_IO (a full disk refuses writes until there is space; a failed sync, until
 *               the store is opened again)
 *
 * Pointers must not be NULL unless their function says so. Nothing that is passed in is used after
 * the call has returned, except the hooks and their context.
 *
 * The host. The library prints nothing, never exits, installs no signal handler, and allocates with
 * the host's malloc. Its threads block every signal. They do not survive fork, so a child must not
 * use or close its parent's store.
 *
 * Compatibility. A program built against this header works with every later libminikv.so.1.
 * Functions and constants may be added, and structs may grow at their end. */
#ifndef MINIKV_H
#define MINIKV_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MINIKV_VERSION "0.1.0"

/* The version of the library that is running. */
const char *minikv_version(void);

/* What a call came to. The numbers are part of the ABI and never change. */
enum minikv_status {
    MINIKV_OK = 0,
    MINIKV_NOT_FOUND = 1,
    MINIKV_EXPIRED = 2,
    MINIKV_EXISTS = 3,
    MINIKV_TYPE_MISMATCH = 4,
    MINIKV_INVALID_VALUE = 5,
    MINIKV_INVALID_ID = 6,
    MINIKV_KEY_TOO_LARGE = 7,
    MINIKV_VALUE_TOO_LARGE = 8,
    MINIKV_BATCH_TOO_BIG = 9,
    MINIKV_READ_ONLY = 10,
    MINIKV_LOCKED = 11,
    MINIKV_CLOSED = 12,
    MINIKV_CORRUPT = 13,
    MINIKV_CANCELLED = 14,
    MINIKV_DEADLINE_EXCEEDED = 15,
    MINIKV_IO = 16,
    MINIKV_NO_MEMORY = 17,        /* an allocation failed */
    MINIKV_FULL = 18,             /* the memory limit is reached and nothing may be evicted */
    MINIKV_OVERFLOW = 19,         /* a counter or an id sequence has run out of range */
    MINIKV_INVALID_ARGUMENT = 20, /* the call itself is wrong */
    MINIKV_UNSUPPORTED = 21,      /* a file of a later format, or a request this store cannot do */
    MINIKV_WRONG_KEY = 22,        /* the encryption key is missing or is not this store's */
    MINIKV_BUSY = 23,             /* a bounded resource is used up for now */
};

/* What a value means. The numbers are stored on disk and never change. */
enum minikv_type {
    MINIKV_TYPE_BLOB = 0, /* any bytes: what a plain SET stores */
    MINIKV_TYPE_INT = 1,
    MINIKV_TYPE_FLOAT = 2,
    MINIKV_TYPE_BOOL = 3,
    MINIKV_TYPE_STRING = 4,
    MINIKV_TYPE_JSON = 5,
    MINIKV_TYPE_HASH = 6,
};

/* How a collection makes ids. */
enum minikv_id_algorithm {
    MINIKV_ID_CUID2 = 0, /* 24 random letters and digits */
    MINIKV_ID_SEQ10 = 1, /* 0000000001 to 4294967295 */
    MINIKV_ID_SEQ36 = 2, /* 0000001 to 1z141z3 */
};

enum minikv_log_level {
    MINIKV_LOG_DEBUG = 0,
    MINIKV_LOG_NOTICE = 1,
    MINIKV_LOG_WARNING = 2,
};

/* ---- Errors ---- */

struct minikv_error {
    enum minikv_status status;
    int system_code;     /* the errno behind MINIKV_IO, or 0 */
    const char *message; /* the thing, the cause and the way out */
    const char *file;    /* MINIKV_CORRUPT: the damaged file, within the folder; otherwise "" */
    uint64_t offset;     /* MINIKV_CORRUPT: where in that file */
};

/* Why this thread's last call failed. It lasts until the thread's next call. */
const struct minikv_error *minikv_last_error(void);

/* A few words, such as "not found". Static. */
const char *minikv_status_text(enum minikv_status status);

/* Reading a key whose deadline has passed gives MINIKV_EXPIRED until the store has removed it,
 * which it does within moments, and MINIKV_NOT_FOUND from then on. This is true of both, which the
 * rest of this header calls "missing". */
static inline bool minikv_is_missing(enum minikv_status status)
{
    return status == MINIKV_NOT_FOUND || status == MINIKV_EXPIRED;
}

/* ---- Bytes ---- */

/* Bytes that are lent. Any bytes will do, and none at all; `data` may be NULL if `size` is 0. */
struct minikv_bytes {
    const void *data;
    size_t size;
};

static inline struct minikv_bytes minikv_data(const void *data, size_t size)
{
    const struct minikv_bytes bytes = {data, size};
    return bytes;
}

static inline struct minikv_bytes minikv_text(const char *text)
{
    return minikv_data(text, strlen(text));
}

/* A copy that the caller owns. A zero byte follows it, outside `size`. */
struct minikv_value {
    char *data;
    size_t size;
};

/* Frees the copy and zeroes `value`. Does nothing to one that is all zeros. */
void minikv_value_free(struct minikv_value *value);

/* ---- Cancelling ----
 *
 * A token stops the calls that are made with it (see minikv_with_cancel): at once if they have not
 * begun, and otherwise within about 10 ms of waiting or one slice of a long read.
 *
 * MINIKV_CANCELLED and MINIKV_DEADLINE_EXCEEDED mean that a write has not happened and never will.
 * One that the writer has begun is seen through, however late, and returns its true outcome. A sync
 * or a compaction goes on after its caller has stopped waiting. */

struct minikv_cancel;

/* With a `timeout_ms` other than 0, the token has a deadline that far from now. */
enum minikv_status minikv_cancel_create(uint64_t timeout_ms, struct minikv_cancel **cancel);

/* Cancels, for good. Safe in a signal handler. */
void minikv_cancel_trigger(struct minikv_cancel *cancel);

/* Handles that have the token keep it alive. NULL is fine. */
void minikv_cancel_free(struct minikv_cancel *cancel);

/* ---- Opening and closing ---- */

/* When a write is on disk. In every mode, one that has returned survives the process's death. */
enum minikv_sync_mode {
    MINIKV_SYNC_EVERY_SECOND = 0,
    MINIKV_SYNC_ALWAYS = 1, /* before it returns */
    MINIKV_SYNC_MANUAL = 2, /* at minikv_sync and minikv_close */
};

enum minikv_open_flag {
    MINIKV_OPEN_READ_ONLY = 1,       /* change no data file; writes give MINIKV_READ_ONLY */
    MINIKV_OPEN_COMPACT = 2,         /* compact before returning */
    MINIKV_OPEN_TRUNCATE_DAMAGE = 4, /* cut a damaged log there, and lose the writes after it */
    MINIKV_OPEN_COMPRESS = 8,        /* write snapshots and large log records with zstd */
};

/* Start from minikv_default_options. A field that is 0 or NULL has its default. */
struct minikv_options {
    size_t size;        /* of this struct, as the program knows it */
    uint32_t flags;     /* of enum minikv_open_flag */
    uint32_t sync_mode; /* an enum minikv_sync_mode */

    /* These limit what is written, never what is already stored. */
    uint64_t max_key_size;   /* 1,024 bytes; at most 64 KiB */
    uint64_t max_value_size; /* 10 MiB; at most 512 MiB */
    uint64_t max_batch_size; /* 100 MiB; at most 1 GiB */
    uint64_t max_memory;     /* none; above it, writes that add data give MINIKV_FULL */

    uint64_t wal_max_size;        /* 64 MiB: compact past this and twice the last snapshot */
    uint64_t snapshot_interval_s; /* never: compact this often if anything has changed */
    uint64_t preallocate_bytes;   /* none: how far ahead of its end the log reserves space */

    const char *encryption_key_file;    /* 32 raw bytes or 64 hex digits, for AES-256-GCM */
    const struct minikv_cancel *cancel; /* can stop the recovery; it applies to nothing else */

    /* Hooks run on the opening thread or one of the store's, several at once, until minikv_close
     * returns. They hold the store up, and must not call this library. */
    void *context;
    void (*log)(void *context, enum minikv_log_level level, const char *line);
    void (*recovery_started)(void *context);
    void (*recovery_ended)(void *context, uint64_t keys); /* only after a success */
    void (*compaction_started)(void *context);
    /* The sizes are of what a restart would read. */
    void (*compaction_ended)(void *context, enum minikv_status status, uint64_t bytes_before,
                             uint64_t bytes_after);
};

static inline struct minikv_options minikv_default_options(void)
{
    struct minikv_options options;
    memset(&options, 0, sizeof options);
    options.size = sizeof options;
    return options;
}

/* A handle on a store. It never changes, so threads may share it. */
struct minikv;

/* Opens the store in the folder `path`, and creates it if there is none. With a NULL `path` the
 * store has no files. `options` may be NULL. The handle is on database 0.
 *
 *   MINIKV_LOCKED        it is open already, in this process or another
 *   MINIKV_CORRUPT       a file is damaged; nothing has been changed
 *   MINIKV_WRONG_KEY     the encryption key is missing, or is another store's
 *   MINIKV_UNSUPPORTED   the files, or the options that are set, are of a later version
 *   MINIKV_NOT_FOUND     it is to be read only, and does not exist
 *   MINIKV_IO */
enum minikv_status minikv_open(const char *path, const struct minikv_options *options,
                               struct minikv **db);

/* Finishes the writes under way, syncs, stops the threads and unlocks the folder. The store is
 * closed even if this fails, and closing it again succeeds.
 *
 * It frees no handle, so it may race with any other call: that either completes or returns
 * MINIKV_CLOSED, as do all later ones, on every handle, batch and iterator of the store. */
enum minikv_status minikv_close(struct minikv *db);

/* Frees a handle, which no thread may be using. NULL is fine. Handles, batches and iterators may be
 * freed in any order. The last one closes the store if nobody has, but cannot report a failure. */
void minikv_free(struct minikv *db);

/* Each makes another handle on the same store, which is like `db` in all but one thing. They are
 * cheap enough to make for one request. Free them with minikv_free. */

/* Its keys are those of database 0 to 15, as with the server's SELECT. */
enum minikv_status minikv_with_database(struct minikv *db, uint32_t database,
                                        struct minikv **derived);

/* Its calls obey `cancel`, or no token if that is NULL. */
enum minikv_status minikv_with_cancel(struct minikv *db, struct minikv_cancel *cancel,
                                      struct minikv **derived);

/* Each of its calls has a deadline `timeout_ms` after it begins; 0 is none. */
enum minikv_status minikv_with_timeout(struct minikv *db, uint64_t timeout_ms,
                                       struct minikv **derived);

/* ---- Keys and values ----
 *
 * Reading a hash as a value is MINIKV_TYPE_MISMATCH. Setting a key replaces its value, its type and
 * its deadline. A time to live must be positive. */

/* Any typed value reads as its text. Fails if the key is missing. */
enum minikv_status minikv_get(struct minikv *db, struct minikv_bytes key,
                              struct minikv_value *value);

/* The same without allocating, and without a zero byte at the end. If the value does not fit,
 * `size` is set all the same, and the result is MINIKV_VALUE_TOO_LARGE. */
enum minikv_status minikv_get_into(struct minikv *db, struct minikv_bytes key, void *buffer,
                                   size_t capacity, size_t *size);

enum minikv_status minikv_exists(struct minikv *db, struct minikv_bytes key, bool *exists);

enum minikv_status minikv_set(struct minikv *db, struct minikv_bytes key,
                              struct minikv_bytes value);
enum minikv_status minikv_set_with_ttl(struct minikv *db, struct minikv_bytes key,
                                       struct minikv_bytes value, int64_t ttl_ms);

/* Succeeds whether the key was there or not. */
enum minikv_status minikv_delete(struct minikv *db, struct minikv_bytes key);

/* The time that is left, or -1 if the key has no deadline. Fails if the key is missing. */
enum minikv_status minikv_ttl(struct minikv *db, struct minikv_bytes key, int64_t *ttl_ms);

/* Both fail if the key is missing. `changed`, which may be NULL, says whether it had a deadline. */
enum minikv_status minikv_expire(struct minikv *db, struct minikv_bytes key, int64_t ttl_ms);
enum minikv_status minikv_persist(struct minikv *db, struct minikv_bytes key, bool *changed);

/* Sets a key only if it is missing; otherwise MINIKV_EXISTS. A `ttl_ms` of 0 is none. */
enum minikv_status minikv_setnx(struct minikv *db, struct minikv_bytes key,
                                struct minikv_bytes value, int64_t ttl_ms);

/* A missing key counts as 0, and any other keeps its deadline. `sum` may be NULL.
 * MINIKV_INVALID_VALUE unless the value is a decimal int64_t; MINIKV_OVERFLOW unless the sum is. */
enum minikv_status minikv_incrby(struct minikv *db, struct minikv_bytes key, int64_t amount,
                                 int64_t *sum);
enum minikv_status minikv_incr(struct minikv *db, struct minikv_bytes key, int64_t *sum);
enum minikv_status minikv_decr(struct minikv *db, struct minikv_bytes key, int64_t *sum);

/* Sets the key only if its value is `expected`, which a missing key's never is. It keeps its
 * deadline. */
enum minikv_status minikv_compare_and_swap(struct minikv *db, struct minikv_bytes key,
                                           struct minikv_bytes expected, struct minikv_bytes value,
                                           bool *swapped);

/* Sets the key and gives what it held: `old->data` is NULL if it was missing. */
enum minikv_status minikv_get_and_set(struct minikv *db, struct minikv_bytes key,
                                      struct minikv_bytes value, struct minikv_value *old);

/* ---- Typed values ----
 *
 * A setter gives MINIKV_INVALID_VALUE for NaN, a string that is not UTF-8, or malformed JSON. Its
 * `deadline_ms` is a Unix time in milliseconds, or MINIKV_NO_DEADLINE. A getter fails if the key is
 * missing, and gives MINIKV_TYPE_MISMATCH for any type but its own. minikv_set stores a blob. */

#define MINIKV_NO_DEADLINE 0

enum minikv_status minikv_set_int(struct minikv *db, struct minikv_bytes key, int64_t value,
                                  int64_t deadline_ms);
enum minikv_status minikv_set_float(struct minikv *db, struct minikv_bytes key, double value,
                                    int64_t deadline_ms);
enum minikv_status minikv_set_bool(struct minikv *db, struct minikv_bytes key, bool value,
                                   int64_t deadline_ms);
enum minikv_status minikv_set_string(struct minikv *db, struct minikv_bytes key,
                                     struct minikv_bytes value, int64_t deadline_ms);
enum minikv_status minikv_set_json(struct minikv *db, struct minikv_bytes key,
                                   struct minikv_bytes value, int64_t deadline_ms);

enum minikv_status minikv_get_int(struct minikv *db, struct minikv_bytes key, int64_t *value);
enum minikv_status minikv_get_float(struct minikv *db, struct minikv_bytes key, double *value);
enum minikv_status minikv_get_bool(struct minikv *db, struct minikv_bytes key, bool *value);
enum minikv_status minikv_get_string(struct minikv *db, struct minikv_bytes key,
                                     struct minikv_value *value);
enum minikv_status minikv_get_json(struct minikv *db, struct minikv_bytes key,
                                   struct minikv_value *value);

/* A value of any type but a hash, as text. Any of the getter's outputs may be NULL. */
enum minikv_status minikv_set_typed(struct minikv *db, struct minikv_bytes key,
                                    enum minikv_type type, struct minikv_bytes text,
                                    int64_t deadline_ms);
enum minikv_status minikv_get_typed(struct minikv *db, struct minikv_bytes key,
                                    enum minikv_type *type, struct minikv_value *text,
                                    int64_t *deadline_ms);

/* ---- Streams ---- */

/* These run on the caller's thread, and may call the library. A source puts up to `capacity` bytes
 * in `buffer` and sets `size`, to 0 at its end. Any status but MINIKV_OK ends the call with it. */
typedef enum minikv_status minikv_source(void *context, void *buffer, size_t capacity,
                                         size_t *size);
typedef enum minikv_status minikv_sink(void *context, const void *data, size_t size);

/* Stores the next `size` bytes of a source as a blob, all at once or not at all. They pass through
 * memory, which takes three times their size for a moment. MINIKV_INVALID_VALUE if the source ends
 * early. Mind max_value_size. */
enum minikv_status minikv_set_blob(struct minikv *db, struct minikv_bytes key, uint64_t size,
                                   minikv_source *source, void *context, int64_t deadline_ms);

/* A blob as it was when it was opened, whatever becomes of its key or its store. A large one is
 * shared with the store, not copied. */
struct minikv_blob;

/* Fails as the typed getters do. `size` and `deadline_ms` may be NULL. */
enum minikv_status minikv_get_blob(struct minikv *db, struct minikv_bytes key,
                                   struct minikv_blob **blob, uint64_t *size, int64_t *deadline_ms);

/* Copies the next bytes, and returns how many: fewer than `capacity` only at the end. */
size_t minikv_blob_read(struct minikv_blob *blob, void *buffer, size_t capacity);
void minikv_blob_free(struct minikv_blob *blob); /* NULL is fine */

/* ---- Batches ----
 *
 * A batch collects copies of changes, and writes them all or none: readers and crashes never see a
 * part. If adding one fails, the batch fails in the same way until it is discarded, so it is enough
 * to check minikv_batch_write. MINIKV_BATCH_TOO_BIG beyond max_batch_size, towards which a change
 * counts its bytes and 8 more. */

struct minikv_batch;

/* The batch has the database, the token and the timeout of `db`. */
enum minikv_status minikv_batch_create(struct minikv *db, struct minikv_batch **batch);

enum minikv_status minikv_batch_set(struct minikv_batch *batch, struct minikv_bytes key,
                                    struct minikv_bytes value);
/* The time counts from the write. */
enum minikv_status minikv_batch_set_with_ttl(struct minikv_batch *batch, struct minikv_bytes key,
                                             struct minikv_bytes value, int64_t ttl_ms);
enum minikv_status minikv_batch_delete(struct minikv_batch *batch, struct minikv_bytes key);
enum minikv_status minikv_batch_hash_set(struct minikv_batch *batch, struct minikv_bytes key,
                                         struct minikv_bytes field, struct minikv_bytes value);
enum minikv_status minikv_batch_hash_delete(struct minikv_batch *batch, struct minikv_bytes key,
                                            struct minikv_bytes field);

/* After a success the batch is empty, and can be filled again; after a failure it is unchanged. */
enum minikv_status minikv_batch_write(struct minikv_batch *batch);

/* Empties the batch without writing it. */
void minikv_batch_discard(struct minikv_batch *batch);
void minikv_batch_free(struct minikv_batch *batch); /* NULL is fine */

/* ---- Iterating ----
 *
 * An iterator goes in byte order, and shows the store as it was when the iterator was made. It
 * holds nobody up, and its thread may write meanwhile; but what it can see stays in memory, so do
 * not keep one for ever. At most 1,024 are under way at once, and the next is MINIKV_BUSY.
 *
 * It yields at most `limit` items, or all of them if that is MINIKV_NO_LIMIT. */

#define MINIKV_NO_LIMIT UINT64_MAX

enum minikv_scan_flag {
    MINIKV_SCAN_KEYS_ONLY = 1, /* leave every value empty */
    MINIKV_SCAN_REVERSE = 2,   /* from the last key to the first; not for fields or documents */
};

struct minikv_iterator;

/* A zero byte follows both `key` and `value`, outside their sizes. */
struct minikv_item {
    struct minikv_bytes key;   /* or the field, the id, or the collection's name */
    struct minikv_bytes value; /* empty for a hash */
    enum minikv_type type;
    int64_t deadline_ms;
};

/* The keys that start with `prefix`. */
enum minikv_status minikv_scan(struct minikv *db, struct minikv_bytes prefix, uint64_t limit,
                               uint32_t flags, struct minikv_iterator **iterator);

/* The keys from `start` up to but not including `end`, or to the last key if `end` is empty. */
enum minikv_status minikv_scan_range(struct minikv *db, struct minikv_bytes start,
                                     struct minikv_bytes end, uint64_t limit, uint32_t flags,
                                     struct minikv_iterator **iterator);

/* The keys that match a glob pattern of at most 64 KiB: *, ?, [a-c], [^a], and \ to escape. */
enum minikv_status minikv_keys(struct minikv *db, struct minikv_bytes pattern, uint64_t limit,
                               uint32_t flags, struct minikv_iterator **iterator);

/* Sets `item`, which lasts until the next call on the iterator; MINIKV_NOT_FOUND at the end. After
 * any other failure it can be called again, and skips nothing. */
enum minikv_status minikv_next(struct minikv_iterator *iterator, const struct minikv_item **item);
void minikv_iterator_free(struct minikv_iterator *iterator); /* NULL is fine */

/* Counts exactly the live keys that start with `prefix`, by visiting them. */
enum minikv_status minikv_count(struct minikv *db, struct minikv_bytes prefix, uint64_t *count);

/* For debugging: writes the database's keys in order, one to a line. A backslash, and any byte that
 * is not printable ASCII, is written as \xNN. */
enum minikv_status minikv_dump_keys(struct minikv *db, minikv_sink *sink, void *context);

/* ---- Hashes ----
 *
 * A hash is a key whose value is a set of fields, each with a value. It begins with its first field
 * and goes with its last, and keeps its deadline as they change. A missing key is an empty hash,
 * and one of another type is MINIKV_TYPE_MISMATCH. A batch changes several fields at once. */

enum minikv_status minikv_hash_set(struct minikv *db, struct minikv_bytes key,
                                   struct minikv_bytes field, struct minikv_bytes value);

/* Fails if the key or the field is missing. */
enum minikv_status minikv_hash_get(struct minikv *db, struct minikv_bytes key,
                                   struct minikv_bytes field, struct minikv_value *value);

/* Succeeds whether the field was there or not. */
enum minikv_status minikv_hash_delete(struct minikv *db, struct minikv_bytes key,
                                      struct minikv_bytes field);

enum minikv_status minikv_hash_count(struct minikv *db, struct minikv_bytes key, uint64_t *count);

/* The fields from `start` on. */
enum minikv_status minikv_hash_scan(struct minikv *db, struct minikv_bytes key,
                                    struct minikv_bytes start, uint64_t limit, uint32_t flags,
                                    struct minikv_iterator **iterator);

/* ---- Documents ----
 *
 * JSON objects in collections, apart from all keys and the same in every database. Names and ids
 * are 1 to 250 ASCII letters and digits; others are MINIKV_INVALID_ID. A document's "id" member is
 * dropped when it is written and put first when it is read; all else comes back byte for byte.
 *
 *   MINIKV_INVALID_VALUE   not a JSON object, or nested more than 512 deep
 *   MINIKV_INVALID_ID      its "id" contradicts the one addressed
 *   MINIKV_NOT_FOUND       there is no such document to read, update or delete */

/* MINIKV_EXISTS if it was added before. One that is used without being added has cuid2 ids. */
enum minikv_status minikv_doc_add_collection(struct minikv *db, const char *collection,
                                             enum minikv_id_algorithm algorithm);

/* With its documents and its sequence. MINIKV_NOT_FOUND if there is no such collection. */
enum minikv_status minikv_doc_drop_collection(struct minikv *db, const char *collection);

/* The names of the collections that were added. */
enum minikv_status minikv_doc_collections(struct minikv *db, struct minikv_iterator **iterator);

#define MINIKV_ID_SIZE 32 /* room for an id that a collection makes, and its zero byte */

/* A sequence skips ids that are taken, and never goes back. MINIKV_OVERFLOW when it is used up. */
enum minikv_status minikv_doc_create(struct minikv *db, const char *collection,
                                     struct minikv_bytes json, char id[MINIKV_ID_SIZE]);

/* Leaves the sequence alone. MINIKV_EXISTS if the id is taken. */
enum minikv_status minikv_doc_create_with_id(struct minikv *db, const char *collection,
                                             const char *id, struct minikv_bytes json);

enum minikv_status minikv_doc_read(struct minikv *db, const char *collection, const char *id,
                                   struct minikv_value *json);
enum minikv_status minikv_doc_update(struct minikv *db, const char *collection, const char *id,
                                     struct minikv_bytes json);
enum minikv_status minikv_doc_delete(struct minikv *db, const char *collection, const char *id);
enum minikv_status minikv_doc_exists(struct minikv *db, const char *collection, const char *id,
                                     bool *exists);

/* The documents from the id `start` on; "" is the first. */
enum minikv_status minikv_doc_scan(struct minikv *db, const char *collection, const char *start,
                                   uint64_t limit, uint32_t flags,
                                   struct minikv_iterator **iterator);

/* Hears of one inconsistency or repair, on the caller's thread. `type` is a fixed word such as
 * "unlisted_collection", and `path` is "collection" or "collection/id". */
typedef void minikv_reporter(void *context, const char *type, const char *path,
                             const char *description);

/* One finds inconsistencies; the other repairs them all as one write, during which other writes
 * wait. `total` counts them, and `report`, which may be NULL, hears of the first 1,000. */
enum minikv_status minikv_doc_check(struct minikv *db, minikv_reporter *report, void *context,
                                    uint64_t *total);
enum minikv_status minikv_doc_fix(struct minikv *db, minikv_reporter *report, void *context,
                                  uint64_t *total);

/* ---- Upkeep ---- */

/* Returns once every write so far is on disk. */
enum minikv_status minikv_sync(struct minikv *db);

/* Returns once a snapshot of every write so far is in place. Reads and writes go on meanwhile. The
 * snapshot before it, and the log since that one, are kept as a spare. For a store that has no
 * files, this and minikv_sync are MINIKV_UNSUPPORTED. */
enum minikv_status minikv_compact(struct minikv *db);

/* Durations are rounded up by an eighth at most, and are 0 if nothing has been measured. */
struct minikv_latency {
    uint64_t p50_ns;
    uint64_t p95_ns;
    uint64_t p99_ns;
};

/* Of the whole store. Counts run from its opening. */
struct minikv_stats {
    uint64_t keys; /* in all databases, with those that have expired but are not yet removed */
    uint64_t memory_bytes;
    uint64_t wal_bytes;
    uint64_t snapshot_bytes; /* of the current one */
    uint64_t snapshot_count;

    uint64_t reads;   /* calls that read one key, field or document */
    uint64_t writes;  /* changes that stored something */
    uint64_t deletes; /* changes that removed a key */
    uint64_t scans;
    uint64_t expired;
    uint64_t expired_on_read;
    uint64_t checksum_failures; /* met by recovery */

    uint64_t compactions;
    uint64_t compaction_dropped; /* records that they made unnecessary */
    int64_t last_compaction_ms;  /* the Unix time of the last one that succeeded, or 0 */

    struct minikv_latency read_latency; /* of one read in 64 */
    struct minikv_latency write_latency;
};

/* `size` is sizeof *stats. Fields that this version of the library lacks are set to 0. */
enum minikv_status minikv_get_stats(struct minikv *db, struct minikv_stats *stats, size_t size);

#ifdef __cplusplus
}
#endif

#endif
