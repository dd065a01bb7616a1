/*
 * The television's side of ATSC A/338, for firmware in C or C++.
 *
 * Errors.     A function that returns int gives PD_OK or a negative PD_ERR_ code,
 *             and pd_last_error then has the cause.
 * Ownership.  The library copies what it is given before it returns, and keeps no
 *             pointer but log_user. Nothing that it returns is to be freed.
 * Text.       Strings are UTF-8, end with a NUL, and have at most PD_MAX_TEXT bytes.
 * Threads.    Any function may be called from any thread at any time, but not from
 *             a signal handler. Only pd_destroy waits for the network.
 */
#ifndef SECONDSCREEN_PD_H
#define SECONDSCREEN_PD_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
	PD_OK = 0,
	PD_ERR_POINTER = -1,  /* a pointer is null, or its memory cannot be used */
	PD_ERR_HANDLE = -2,   /* the receiver never existed, or has been destroyed */
	PD_ERR_LENGTH = -3,   /* data is empty or too long, or a buffer is too short */
	PD_ERR_VALUE = -4,    /* a value is out of range, or data cannot be read */
	PD_ERR_SYSTEM = -5,   /* a socket or a folder cannot be used */
	PD_ERR_CALLBACK = -6, /* pd_destroy was called from a log callback */
	PD_ERR_INTERNAL = -7  /* a fault in the library */
};

/* Limits, in bytes. */
enum {
	PD_MAX_TEXT = 4096,
	PD_MAX_LLS = 65507,
	PD_MAX_EVENT = 1 << 20,
	PD_MAX_GUIDE = 32 << 20
};

/* pd_strerror describes a code. The text lasts for ever. */
const char *pd_strerror(int code);

/*
 * pd_last_error gives the cause of the calling thread's last failure, or "".
 * The text lasts until that thread's next failure, or its end.
 */
const char *pd_last_error(void);

/* pd_version gives the version of the library. The text lasts for ever. */
const char *pd_version(void);

enum {
	PD_LOG_TRACE = -8, /* every message, in and out */
	PD_LOG_DEBUG = -4, /* companions that come and go */
	PD_LOG_INFO = 0,
	PD_LOG_WARN = 4,
	PD_LOG_ERROR = 8
};

/*
 * A pd_log_fn hears one line of key=value pairs, which lasts until it returns.
 *
 * It runs on a thread of the library, one call at a time for each receiver, and
 * may do so before pd_create returns. It may call any function but pd_destroy.
 * It must not throw or longjmp. If it is slow it delays only pd_destroy: past
 * 1,024 waiting lines, further ones are dropped, and a warning counts them.
 */
typedef void (*pd_log_fn)(void *user, int level, const char *line);

/* A pd_config describes a receiver. Zero it first: NULL or "" means the default. */
typedef struct pd_config {
	const char *name;         /* what a companion shows. Default: "ATSC 3.0 receiver" */
	const char *manufacturer; /* Default: "secondscreen" */
	const char *model;        /* Default: "Primary Device" */
	const char *interfaces;   /* such as "eth0,wlan0", or "all". Default: loopback alone */
	const char *state_dir;    /* keeps its identity and the apps to wake. Default: none */
	const char *media_dir;    /* holds the files that alerts name. Default: none */
	pd_log_fn log;            /* Default: no logging */
	void *log_user;           /* passed to log */
	int log_level;            /* the lowest level that log hears. Default: PD_LOG_INFO */
} pd_config;

/* A pd_handle names a receiver. It is never 0, and never names another. */
typedef uint64_t pd_handle;

/*
 * pd_create starts a receiver with no service, no alerts and an idle player.
 * When it returns, companions can find it. On failure *receiver is 0.
 */
int pd_create(const pd_config *config, pd_handle *receiver);

/*
 * pd_destroy disconnects the companions, saves the state and frees the receiver.
 * It waits for calls in progress and for the log, so do not hold a lock that the
 * callback takes. After PD_OK, or PD_ERR_SYSTEM for state that was not saved,
 * the receiver is gone and its callback is never called again.
 */
int pd_destroy(pd_handle receiver);

/*
 * pd_location writes the URL of the receiver's description, which a companion
 * can use in place of a search. 128 bytes are enough.
 */
int pd_location(pd_handle receiver, char *buffer, size_t size);

/* pd_set_service sets the current service by its globalServiceID, or "" for none. */
int pd_set_service(pd_handle receiver, const char *uri);

/*
 * pd_set_clock sets the broadcast's time of day, in milliseconds since 1970 UTC.
 * It then runs on by itself. 0 goes back to the system's clock, the default.
 */
int pd_set_clock(pd_handle receiver, int64_t unix_ms);

enum {
	PD_IDLE = -1,
	PD_PLAYING = 0,
	PD_PAUSED = 1, /* or buffering */
	PD_ENDED = 2,
	PD_ENCRYPTED = 3
};

/* A pd_playback is what the media player is doing. */
typedef struct pd_playback {
	int state;             /* PD_PLAYING and so on */
	double rate;           /* negative for rewind; 0 means 1, normal speed */
	int64_t position_ms;   /* the media time */
	int64_t start_unix_ms; /* the time of day at position 0, or 0 if unknown */
} pd_playback;

/* pd_set_playback reports a change. While playing, the position runs on by itself. */
int pd_set_playback(pd_handle receiver, const pd_playback *playback);

/*
 * pd_publish_lls takes the payload of one Low Level Signaling datagram (A/331 6.2).
 * Give it every one: it publishes alerts and on-screen notices, and passes over
 * other tables and repeats. It checks no signature. It may wait 250 ms for state_dir.
 */
int pd_publish_lls(pd_handle receiver, const void *table, size_t size);

/* pd_clear_alerts forgets the LLS tables. Call it on tuning to another broadcast. */
int pd_clear_alerts(pd_handle receiver);

/*
 * pd_load_guide takes a service guide delivery unit or fragment, gzipped or not,
 * repeats included. After PD_ERR_VALUE, the fragments that could be read are loaded.
 */
int pd_load_guide(pd_handle receiver, const void *unit, size_t size);

/* pd_prune_guide frees what was over by the broadcast's time. Call it now and then. */
int pd_prune_guide(pd_handle receiver);

/* A pd_event is one event of an event stream. */
typedef struct pd_event {
	const char *scheme;
	const char *value;   /* may be NULL */
	int64_t time_ms;     /* when it starts, in media time */
	int64_t duration_ms; /* 0 if not given */
	int has_id;          /* nonzero if id is given */
	uint32_t id;
	const void *data;    /* may be NULL if size is 0 */
	size_t size;
} pd_event;

/* pd_publish_event sends an event to the companions that subscribed to its stream. */
int pd_publish_event(pd_handle receiver, const pd_event *event);

#ifdef __cplusplus
}
#endif

#endif
