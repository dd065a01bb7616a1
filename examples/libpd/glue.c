/*
 * What Go cannot do: keep state for each C thread, and call a function pointer.
 * A call from C stays on its thread while it is in Go.
 */
#include <stdio.h>

#include "glue.h"

static _Thread_local char last_error[PD_GLUE_MAX_CAUSE + 1];
static _Thread_local bool in_log;

const char *pd_strerror(int code)
{
	switch (code) {
	case PD_OK: return "success";
	case PD_ERR_POINTER: return "bad pointer";
	case PD_ERR_HANDLE: return "no such receiver";
	case PD_ERR_LENGTH: return "bad length";
	case PD_ERR_VALUE: return "bad value";
	case PD_ERR_SYSTEM: return "system error";
	case PD_ERR_CALLBACK: return "not allowed in a log callback";
	case PD_ERR_INTERNAL: return "internal error";
	default: return "unknown error";
	}
}

const char *pd_last_error(void)
{
	return last_error;
}

void pd_glue_set_error(const char *cause)
{
	snprintf(last_error, sizeof last_error, "%s", cause);
}

void pd_glue_log(pd_log_fn log, uintptr_t user, int level, const char *line)
{
	in_log = true;
	log((void *)user, level, line);
	in_log = false;
}

bool pd_glue_in_log(void)
{
	return in_log;
}
