#include "tests/integration/dialogue.h"

struct wire *dialogue_say(struct wire *wire, struct bytes requests)
{
    wire_send(wire, requests);
    return wire;
}

struct bytes dialogue_read(struct wire *wire, size_t size)
{
    struct buffer replies = {0};
    while (replies.size < size) {
        ck_assert(buffer_append(&replies, wire_read_reply(wire)));
    }
    return bytes_of(test_keep(replies.data), replies.size);
}

struct bytes dialogue_repeat(const char *text, size_t count)
{
    const struct bytes part = bytes_of_text(text);
    struct buffer whole = {0};
    ck_assert(buffer_reserve(&whole, part.size * count + 1));
    for (size_t i = 0; i < count; i++) {
        buffer_append(&whole, part);
    }
    whole.data[whole.size] = '\0';
    return bytes_of(test_keep(whole.data), whole.size);
}

bool dialogue_is_listed(struct test_client *client, const char *part)
{
    return strstr(client_call(client, "CLIENT LIST")->str, part) != NULL;
}
