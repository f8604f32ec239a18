/* Documents: JSON objects in named collections. They are members of containers in the hidden
 * database, so that a collection is read in order, counted and dropped as one value:
 *
 *   collections     name -> "cuid2" | "seq10 LAST" | "seq36 LAST"
 *   records:NAME    id   -> the object, without its id
 *
 * A collection that was never added still takes documents, with cuid2 ids. A function that takes a
 * txn leaves the cause of a failure in txn_error, and may have written: roll back after one. */
#ifndef MINIKV_TYPES_DOCUMENTS_H
#define MINIKV_TYPES_DOCUMENTS_H

#include "engine/base/buffer.h"
#include "engine/store/txn.h"
#include "engine/types/document_id.h"

#define DOCUMENTS_CATALOG_KEY "collections"
#define DOCUMENTS_RECORDS_PREFIX "records:"

struct collection {
    enum minikv_id_algorithm algorithm;
    uint32_t last; /* the last number that a sequence gave out */
};

enum {
    DOCUMENTS_KEY_SIZE = sizeof DOCUMENTS_RECORDS_PREFIX + DOCUMENT_NAME_LIMIT,
    DOCUMENTS_COLLECTION_SIZE = sizeof "seq10 4294967295",
};

/* The stored forms. The collection's name must be valid. */
struct bytes documents_records_key(struct bytes collection, uint8_t out[DOCUMENTS_KEY_SIZE]);
struct bytes documents_encode_collection(struct collection collection,
                                         char out[DOCUMENTS_COLLECTION_SIZE]);
bool documents_decode_collection(struct bytes value, struct collection *collection);

/* The collections that were added, by name. */
const struct members *documents_catalog(const struct view *view);

/* A collection's stored documents by id: NULL, the empty container, if it has none. */
const struct members *documents_records(const struct view *view, struct bytes collection);

/* The highest number among the ids that the algorithm could have made, or 0. */
uint32_t documents_highest_number(const struct members *records,
                                  enum minikv_id_algorithm algorithm);

/* Appends a stored document to `out`, with its id as the first member. */
enum minikv_status documents_render(struct member stored, struct buffer *out, struct error *error);

/* MINIKV_NOT_FOUND for a missing document; otherwise as documents_render. */
enum minikv_status documents_read(const struct view *view, struct bytes collection, struct bytes id,
                                  struct buffer *out, struct error *error);

/* Makes `stored` what is kept of `json`. MINIKV_INVALID_ID if that names an id other than `*id`;
 * with NULL, any id is dropped. An id that is null or "" names none. */
enum minikv_status documents_strip(struct bytes json, const struct bytes *id, struct buffer *stored,
                                   struct error *error);

/* MINIKV_EXISTS if it was added before. */
enum minikv_status documents_add_collection(struct txn *txn, struct bytes name,
                                            enum minikv_id_algorithm algorithm);

/* Adds a collection, or changes one. */
enum minikv_status documents_put_collection(struct txn *txn, struct bytes name,
                                            struct collection collection);

/* With its documents and its sequence, in constant time. */
enum minikv_status documents_drop_collection(struct txn *txn, struct bytes name);

/* `id` lies in `scratch`. MINIKV_OVERFLOW when the sequence is used up. */
enum minikv_status documents_create(struct txn *txn, struct bytes collection, struct bytes json,
                                    uint8_t scratch[DOCUMENT_GENERATED_ID_SIZE], struct bytes *id);

enum document_write {
    DOCUMENT_CREATE, /* MINIKV_EXISTS if the id is taken */
    DOCUMENT_UPDATE, /* MINIKV_NOT_FOUND if it is not */
};

enum minikv_status documents_write(struct txn *txn, enum document_write kind,
                                   struct bytes collection, struct bytes id, struct bytes json);

enum minikv_status documents_delete(struct txn *txn, struct bytes collection, struct bytes id);

#endif
