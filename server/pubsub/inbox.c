#include "server/pubsub/inbox.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    FRAMING_SIZE = 32,
    LARGEST_COPIED_PAYLOAD = 8 * 1024, /* a larger one is sent from the shared copy */
};

struct message {
    atomic_size_t references;
    struct bytes channel;
    struct bytes payload;
    uint8_t data[];
};

/* An inbox holds one after another, unaligned, each followed by its pattern. */
struct letter {
    struct message *message;
    bool has_pattern;
    size_t pattern_size;
};

struct message *message_create(struct bytes channel, struct bytes payload)
{
    struct message *message = malloc(sizeof *message + channel.size + payload.size);
    if (message != NULL) {
        atomic_init(&message->references, 1);
        message->channel = bytes_of(message->data, channel.size);
        message->payload = bytes_of(message->data + channel.size, payload.size);
        bytes_copy(bytes_copy(message->data, channel), payload);
    }
    return message;
}

void message_release(struct message *message)
{
    if (message != NULL && atomic_fetch_sub(&message->references, 1) == 1) {
        free(message);
    }
}

static size_t piece_of_payload(const void *object, size_t offset, const uint8_t **data)
{
    const struct message *message = object;
    *data = message->payload.data + offset;
    return message->payload.size - offset;
}

static void release_payload(void *message)
{
    message_release(message);
}

static const struct reply_source payload_source = {piece_of_payload, release_payload};

/* Takes over the letter's reference to its message. */
static void reply_letter(struct reply *reply, struct letter letter, const uint8_t *pattern)
{
    struct message *message = letter.message;
    if (letter.has_pattern) {
        reply_push(reply, 4);
        reply_text(reply, "pmessage");
        reply_bulk(reply, pattern, letter.pattern_size);
    } else {
        reply_push(reply, 3);
        reply_text(reply, "message");
    }
    reply_bulk(reply, message->channel.data, message->channel.size);
    if (message->payload.size > LARGEST_COPIED_PAYLOAD) {
        reply_bulk_from(reply, &payload_source, message, 0, message->payload.size);
    } else {
        reply_bulk(reply, message->payload.data, message->payload.size);
        message_release(message);
    }
}

/* Frees the letters, and first appends them to `reply` unless that is NULL. */
static void use_up(struct buffer *letters, struct reply *reply)
{
    for (size_t offset = 0; offset < letters->size;) {
        struct letter letter;
        memcpy(&letter, letters->data + offset, sizeof letter);
        offset += sizeof letter;
        if (reply != NULL) {
            reply_letter(reply, letter, letters->data + offset);
        } else {
            message_release(letter.message);
        }
        offset += letter.pattern_size;
    }
    buffer_free(letters);
}

void inbox_init(struct inbox *inbox)
{
    *inbox = (struct inbox){0};
    pthread_mutex_init(&inbox->lock, NULL);
}

void inbox_destroy(struct inbox *inbox)
{
    use_up(&inbox->letters, NULL);
    pthread_mutex_destroy(&inbox->lock);
}

static bool add_letter(struct inbox *inbox, struct message *message, const struct bytes *pattern,
                       uint64_t limit)
{
    const struct bytes text = pattern != NULL ? *pattern : bytes_of(NULL, 0);
    const struct letter letter = {message, pattern != NULL, text.size};
    struct buffer *letters = &inbox->letters;
    inbox->size += FRAMING_SIZE + text.size + message->channel.size + message->payload.size;
    if ((limit != 0 && inbox->size > limit) ||
        !buffer_reserve(letters, sizeof letter + text.size)) {
        return false;
    }
    bytes_copy(bytes_copy(letters->data + letters->size, bytes_of(&letter, sizeof letter)), text);
    letters->size += sizeof letter + text.size;
    atomic_fetch_add(&message->references, 1);
    return true;
}

bool inbox_put(struct inbox *inbox, struct message *message, const struct bytes *pattern,
               uint64_t limit)
{
    pthread_mutex_lock(&inbox->lock);
    const bool is_first = !inbox->has_overflowed && inbox->letters.size == 0;
    if (!inbox->has_overflowed &&
        (message == NULL || !add_letter(inbox, message, pattern, limit))) {
        inbox->has_overflowed = true;
        use_up(&inbox->letters, NULL);
    }
    pthread_mutex_unlock(&inbox->lock);
    return is_first;
}

void inbox_take(struct inbox *inbox, struct reply *reply)
{
    pthread_mutex_lock(&inbox->lock);
    struct buffer letters = inbox->letters;
    inbox->letters = (struct buffer){0};
    inbox->size = 0;
    reply->failed |= inbox->has_overflowed;
    pthread_mutex_unlock(&inbox->lock);
    use_up(&letters, reply);
}
