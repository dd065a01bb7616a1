/* Stands in for the NDK's log, which gobind's support code includes. */
#ifndef STANDIN_ANDROID_LOG_H
#define STANDIN_ANDROID_LOG_H

#include <stdio.h>
#include <stdlib.h>

#define __android_log_print(priority, tag, ...) (fprintf(stderr, __VA_ARGS__), fputc('\n', stderr))

#endif
