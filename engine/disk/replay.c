#include "engine/disk/replay.h"

#include "engine/disk/frame_reader.h"

enum {
    PROGRESS_STEP = 4 * 1024 * 1024
};

enum minikv_status delivery_flush(struct delivery *delivery, struct error *error)
{
    const struct replay *replay = delivery->replay;
    const size_t count = delivery->waiting;
    delivery->waiting = 0;
    if (replay->progress != NULL &&
        delivery->bytes_done - delivery->bytes_reported >= PROGRESS_STEP) {
        delivery->bytes_reported = delivery->bytes_done;
        replay->progress(replay->context, delivery->bytes_done, delivery->bytes_total);
    }
    return count == 0 ? MINIKV_OK : replay->apply(replay->context, delivery->batch, count, error);
}

enum minikv_status delivery_take(struct delivery *delivery, const struct frame_reader *reader,
                                 const struct frame *frame, struct bytes body, struct error *error)
{
    delivery->bytes_done += frame_end(frame) - frame->offset;
    while (body.size > 0) {
        if (!record_decode(&body, &delivery->batch[delivery->waiting])) {
            return frame_malformed(&reader->file, frame, error);
        }
        delivery->records++;
        if (++delivery->waiting == REPLAY_BATCH) {
            const enum minikv_status status = delivery_flush(delivery, error);
            if (status != MINIKV_OK) {
                return status;
            }
        }
    }
    return frame_reader_will_keep(reader, frame) ? MINIKV_OK : delivery_flush(delivery, error);
}
