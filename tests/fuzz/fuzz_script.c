/* The input is a script. It runs twice in one interpreter: in RESP2, and within a BATCH in RESP3.
 */
#undef NDEBUG
#include <assert.h>

#include "engine/base/buffer.h"
#include "tests/fuzz/conversation.h"

static void add_eval(struct buffer *requests, struct bytes script)
{
    assert(buffer_format(requests, "*5\r\n$4\r\nEVAL\r\n$%zu\r\n", script.size));
    assert(buffer_append(requests, script));
    assert(buffer_format(requests, "\r\n$1\r\n1\r\n$1\r\nk\r\n$2\r\n42\r\n"));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct buffer requests = {0};
    add_eval(&requests, bytes_of(data, size));
    assert(buffer_format(&requests, "HELLO 3\r\nBATCH\r\n"));
    add_eval(&requests, bytes_of(data, size));
    assert(buffer_format(&requests, "EXEC\r\n"));
    conversation_run(0, buffer_bytes(&requests));
    buffer_free(&requests);
    return 0;
}
