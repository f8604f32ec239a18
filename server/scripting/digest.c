#include "server/scripting/digest.h"

/* OpenSSL's older interface cannot fail, and neither allocates nor loads a provider. */
#define OPENSSL_API_COMPAT 10101
#include <openssl/sha.h>

struct digest digest_of(struct bytes source)
{
    static const char digits[] = "0123456789abcdef";
    uint8_t hash[SHA_DIGEST_LENGTH];
    SHA_CTX context;
    SHA1_Init(&context);
    SHA1_Update(&context, source.data, source.size);
    SHA1_Final(hash, &context);

    struct digest digest = {0};
    for (size_t i = 0; i < sizeof hash; i++) {
        digest.text[2 * i] = digits[hash[i] >> 4];
        digest.text[2 * i + 1] = digits[hash[i] & 15];
    }
    return digest;
}

bool digest_parse(struct bytes text, struct digest *digest)
{
    if (text.size != DIGEST_SIZE) {
        return false;
    }
    for (size_t i = 0; i < DIGEST_SIZE; i++) {
        const uint8_t byte = text.data[i];
        digest->text[i] = (char)(byte >= 'A' && byte <= 'F' ? byte - 'A' + 'a' : byte);
    }
    digest->text[DIGEST_SIZE] = '\0';
    return true;
}
