/* The content of an encryption key's file. A key that is accepted must be the input itself, or
 * exactly the hex digits that the input holds. */
#include <ctype.h>
#include <stdlib.h>

#include "engine/disk/cipher.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool spells(struct bytes text, const struct cipher_key *key)
{
    size_t digits = 0;
    for (size_t i = 0; i < text.size; i++) {
        if (isxdigit(text.data[i]) == 0) {
            continue;
        }
        if (digits / 2 == CIPHER_KEY_SIZE) {
            return false;
        }
        const uint8_t byte = key->bytes[digits / 2];
        if (tolower(text.data[i]) != "0123456789abcdef"[digits % 2 == 0 ? byte / 16 : byte % 16]) {
            return false;
        }
        digits++;
    }
    return digits / 2 == CIPHER_KEY_SIZE;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct cipher_key key;
    const bool is_key = cipher_key_parse(bytes_of(data, size), &key);
    if (size == CIPHER_KEY_SIZE ? !is_key || memcmp(key.bytes, data, size) != 0
                                : is_key && !spells(bytes_of(data, size), &key)) {
        abort();
    }
    return 0;
}
