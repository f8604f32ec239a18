#include "engine/disk/cipher.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <stdlib.h>

enum {
    KEY_FILE_SIZE_LIMIT = 1024,
    KEY_DIGITS = 2 * CIPHER_KEY_SIZE,
};

struct cipher {
    EVP_CIPHER_CTX *context;
    uint8_t next_nonce[CIPHER_NONCE_SIZE];
};

static struct bytes without_byte_order_mark(struct bytes text)
{
    static const char *const MARKS[] = {"\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"};
    for (size_t i = 0; i < sizeof MARKS / sizeof MARKS[0]; i++) {
        const struct bytes mark = bytes_of_text(MARKS[i]);
        if (bytes_has_prefix(text, mark)) {
            return bytes_of(text.data + mark.size, text.size - mark.size);
        }
    }
    return text;
}

bool cipher_key_parse(struct bytes content, struct cipher_key *key)
{
    if (content.size == CIPHER_KEY_SIZE) {
        bytes_copy(key->bytes, content);
        return true;
    }
    const struct bytes text = without_byte_order_mark(content);
    *key = (struct cipher_key){0};
    size_t digits = 0;
    for (size_t i = 0; i < text.size; i++) {
        /* A zero is the other half of a UTF-16 character. */
        if (text.data[i] == 0 || strchr(" \t\r\n", text.data[i]) != NULL) {
            continue;
        }
        const int digit = OPENSSL_hexchar2int(text.data[i]);
        if (digit < 0 || digits == KEY_DIGITS) {
            return false;
        }
        key->bytes[digits / 2] = (uint8_t)(key->bytes[digits / 2] * 16 + digit);
        digits++;
    }
    return digits == KEY_DIGITS;
}

static enum minikv_status read_key(const struct file *file, const char *path,
                                   struct cipher_key *key, struct error *error)
{
    uint8_t content[KEY_FILE_SIZE_LIMIT] = {0};
    uint64_t size = 0;
    enum minikv_status status = file_size(file, &size, error);
    const size_t taken = size <= sizeof content ? size : 0;
    if (status == MINIKV_OK) {
        status = file_read(file, 0, content, taken, error);
    }
    if (status == MINIKV_OK && !cipher_key_parse(bytes_of(content, taken), key)) {
        status = error_set(error, MINIKV_WRONG_KEY,
                           "%s holds neither 32 raw bytes nor 64 hex digits; "
                           "`openssl rand -hex 32` makes a new key",
                           path);
    }
    OPENSSL_cleanse(content, sizeof content);
    return status;
}

enum minikv_status cipher_key_load(const struct filesystem *filesystem, const char *path,
                                   struct cipher_key *key, struct error *error)
{
    const struct file here = file_working_directory(filesystem);
    struct file file;
    enum minikv_status status = file_open(&here, path, OPEN_READ, &file, error);
    if (status == MINIKV_OK) {
        status = read_key(&file, path, key, error);
        file_close(&file);
    }
    if (status == MINIKV_OK) {
        return MINIKV_OK;
    }
    cipher_key_wipe(key);
    error->status = MINIKV_WRONG_KEY;
    return error_wrap(error, "encryption key file");
}

void cipher_key_wipe(struct cipher_key *key)
{
    OPENSSL_cleanse(key, sizeof *key);
}

/* A file's key is derived from its identity and its proof from its header. The two differ in
 * length, so a proof never gives away part of a key. */
static bool derive(const struct cipher_key *key, struct bytes subject, struct cipher_key *derived)
{
    return HMAC(EVP_sha256(), key->bytes, CIPHER_KEY_SIZE, subject.data, subject.size,
                derived->bytes, NULL) != NULL;
}

bool cipher_prove(const struct cipher_key *key, struct bytes subject,
                  uint8_t proof[CIPHER_PROOF_SIZE])
{
    struct cipher_key derived = {0};
    const bool done = derive(key, subject, &derived);
    memcpy(proof, derived.bytes, CIPHER_PROOF_SIZE);
    return done;
}

struct cipher *cipher_create(const struct cipher_key *key, struct bytes file_identity,
                             const uint8_t first_nonce[CIPHER_NONCE_SIZE])
{
    struct cipher *cipher = malloc(sizeof *cipher);
    if (cipher == NULL) {
        return NULL;
    }
    memcpy(cipher->next_nonce, first_nonce, CIPHER_NONCE_SIZE);
    cipher->context = EVP_CIPHER_CTX_new();
    struct cipher_key file_key;
    const bool ready =
        cipher->context != NULL && derive(key, file_identity, &file_key) &&
        EVP_CipherInit_ex(cipher->context, EVP_aes_256_gcm(), NULL, file_key.bytes, NULL, 1) == 1;
    cipher_key_wipe(&file_key);
    if (!ready) {
        cipher_destroy(cipher);
        return NULL;
    }
    return cipher;
}

void cipher_destroy(struct cipher *cipher)
{
    if (cipher != NULL) {
        EVP_CIPHER_CTX_free(cipher->context);
        free(cipher);
    }
}

static bool transform(EVP_CIPHER_CTX *state, bool encrypt, struct bytes context, uint8_t *message,
                      size_t size)
{
    uint8_t *tag = message + CIPHER_NONCE_SIZE;
    uint8_t *text = message + CIPHER_SEAL_SIZE;
    int done = 0;
    return EVP_CipherInit_ex(state, NULL, NULL, NULL, message, encrypt) == 1 &&
           EVP_CipherUpdate(state, NULL, &done, context.data, (int)context.size) == 1 &&
           EVP_CipherUpdate(state, text, &done, text, (int)(size - CIPHER_SEAL_SIZE)) == 1 &&
           (encrypt ||
            EVP_CIPHER_CTX_ctrl(state, EVP_CTRL_GCM_SET_TAG, CIPHER_TAG_SIZE, tag) == 1) &&
           EVP_CipherFinal_ex(state, message + size, &done) == 1 &&
           (!encrypt ||
            EVP_CIPHER_CTX_ctrl(state, EVP_CTRL_GCM_GET_TAG, CIPHER_TAG_SIZE, tag) == 1);
}

bool cipher_encrypt(struct cipher *cipher, struct bytes context, uint8_t *message, size_t size)
{
    memcpy(message, cipher->next_nonce, CIPHER_NONCE_SIZE);
    for (size_t i = 0; i < CIPHER_NONCE_SIZE; i++) {
        if (++cipher->next_nonce[i] != 0) {
            break;
        }
    }
    return transform(cipher->context, true, context, message, size);
}

bool cipher_decrypt(struct cipher *cipher, struct bytes context, uint8_t *message, size_t size)
{
    return size >= CIPHER_SEAL_SIZE && transform(cipher->context, false, context, message, size);
}
