/* What the library's Go needs from C. Firmware includes pd.h alone. */
#ifndef SECONDSCREEN_GLUE_H
#define SECONDSCREEN_GLUE_H

#include <stdbool.h>
#include <stdlib.h>

#include "pd.h"

/* Go has no const. With these, its exports can match pd.h exactly. */
typedef const char const_char;
typedef const void const_void;
typedef const pd_config const_config;
typedef const pd_playback const_playback;
typedef const pd_event const_event;

enum { PD_GLUE_MAX_CAUSE = 511 };

#pragma GCC visibility push(hidden)
void pd_glue_set_error(const char *cause);
void pd_glue_log(pd_log_fn log, uintptr_t user, int level, const char *line);
bool pd_glue_in_log(void);
#pragma GCC visibility pop

#endif
