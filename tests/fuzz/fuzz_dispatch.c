/* The first byte of the input says which commits fail. The rest is what a client sends. */
#include "tests/fuzz/conversation.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size >= 2) {
        conversation_run(data[0], bytes_of(data + 1, size - 1));
    }
    return 0;
}
