/* Replies that go through many members of a container, whatever its type, as long reads.
 *
 * The container is the one at the call's first argument. Each function is the last thing that a
 * COMMAND_ON_LOOP does. `members` is what the call's view has at that key: NULL if it is missing.
 */
#ifndef MINIKV_COMMANDS_CONTAINERS_H
#define MINIKV_COMMANDS_CONTAINERS_H

#include "server/commands/call.h"

enum member_parts {
    MEMBER_NAME = 1 << 0,
    MEMBER_VALUE = 1 << 1,
    MEMBER_BOTH = MEMBER_NAME | MEMBER_VALUE,
};

/* Every member, in order: an array, or with both parts a map. */
void container_reply_all(struct call *call, const struct members *members, enum member_parts parts);

/* The name of one member, chosen at random, or null. */
void container_reply_any(struct call *call, const struct members *members);

/* An array of `count` different members, or as many as there are; if `count` is negative, of
 * exactly that many, which may repeat. In RESP3, both parts of a member make a pair. */
void container_reply_sample(struct call *call, const struct members *members,
                            enum member_parts parts, int64_t count);

/* All of a command `key cursor [MATCH pattern] [COUNT count] [NOVALUES]`. */
void container_scan(struct call *call, enum minikv_type type);

static inline void container_reply_member(struct reply *reply, struct member member,
                                          enum member_parts parts)
{
    if ((parts & MEMBER_NAME) != 0) {
        reply_bulk(reply, member.name.data, member.name.size);
    }
    if ((parts & MEMBER_VALUE) != 0) {
        reply_bulk(reply, member.value.data, member.value.size);
    }
}

#endif
