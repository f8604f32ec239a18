/* Encryption at rest: AES-256-GCM, under a key of each file's own that is derived from the user's.
 *
 * A nonce is a counter that starts at 96 random bits each time a file is opened. It owes nothing to
 * the file's content or length, so cutting a log, or copying a folder, cannot bring one back. */
#ifndef MINIKV_DISK_CIPHER_H
#define MINIKV_DISK_CIPHER_H

#include "engine/disk/file.h"

enum {
    CIPHER_KEY_SIZE = 32,
    CIPHER_PROOF_SIZE = 16,
    CIPHER_NONCE_SIZE = 12,
    CIPHER_TAG_SIZE = 16,
    CIPHER_SEAL_SIZE = CIPHER_NONCE_SIZE + CIPHER_TAG_SIZE,
};

struct cipher_key {
    uint8_t bytes[CIPHER_KEY_SIZE];
};

/* Takes 32 raw bytes, or 64 hex digits with any white space, in UTF-8 or UTF-16. */
bool cipher_key_parse(struct bytes content, struct cipher_key *key);

/* MINIKV_WRONG_KEY if the file cannot be read or holds no key. */
enum minikv_status cipher_key_load(const struct filesystem *filesystem, const char *path,
                                   struct cipher_key *key, struct error *error);
void cipher_key_wipe(struct cipher_key *key);

/* What only a holder of the key can compute from `subject`. False when memory runs out. */
bool cipher_prove(const struct cipher_key *key, struct bytes subject,
                  uint8_t proof[CIPHER_PROOF_SIZE]);

/* One thread at a time. */
struct cipher;

/* NULL when memory runs out. */
struct cipher *cipher_create(const struct cipher_key *key, struct bytes file_identity,
                             const uint8_t first_nonce[CIPHER_NONCE_SIZE]);
void cipher_destroy(struct cipher *cipher);

/* Both work in place on a message that is CIPHER_SEAL_SIZE bytes for nonce and tag, and then the
 * text; its size is below 2 GB. `context` is authenticated along with it. */
bool cipher_encrypt(struct cipher *cipher, struct bytes context, uint8_t *message, size_t size);
bool cipher_decrypt(struct cipher *cipher, struct bytes context, uint8_t *message, size_t size);

#endif
