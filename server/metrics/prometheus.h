/* A sample in Prometheus's text format. Any thread. */
#ifndef MINIKV_SERVER_METRICS_PROMETHEUS_H
#define MINIKV_SERVER_METRICS_PROMETHEUS_H

#include "engine/base/buffer.h"
#include "server/metrics/sample.h"

#define PROMETHEUS_CONTENT_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* Appends to `out`. False when memory runs out. */
bool prometheus_format(const struct sample *sample, struct buffer *out);

#endif
