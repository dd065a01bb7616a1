/*
 * A television in C. It prints its location and "ready", then takes one command a
 * line and answers "ok" or "error: cause", until "quit", SIGINT or SIGTERM. The
 * commands stand in for the tuner and the player.
 */
#define _XOPEN_SOURCE 700

#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "pd.h"

static const char usage[] =
	"usage: tv [-iface I] [-name N] [-state DIR] [-media DIR] [-trace] [-version]\n"
	"commands: service URI, clock UNIX_MS, play MS RATE, pause MS, lls FILE, clear,\n"
	"          guide FILE, event SCHEME VALUE DATA, quit\n";

static int stop_pipe[2];

/* on_signal may run on one of the library's threads, so it wakes main by a pipe. */
static void on_signal(int number)
{
	if (write(stop_pipe[1], &number, 1) < 0)
		_exit(1);
}

static int catch_signals(void)
{
	/* Go's threads need SA_ONSTACK on every handler in the process. */
	struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_ONSTACK | SA_RESTART | SA_RESETHAND};
	return pipe(stop_pipe) || sigaction(SIGINT, &action, NULL) || sigaction(SIGTERM, &action, NULL);
}

static void on_log(void *stream, int level, const char *line)
{
	fprintf(stream, "%s: %s\n", level >= PD_LOG_WARN ? "warning" : "log", line);
}

/* cause_of, give_file and execute return the cause of a failure, or NULL. */
static const char *cause_of(int code)
{
	return code == PD_OK ? NULL : pd_last_error();
}

static const char *give_file(pd_handle tv, int (*give)(pd_handle, const void *, size_t), const char *path)
{
	FILE *file = fopen(path, "rb");
	if (!file)
		return "cannot open the file";
	const char *cause = "cannot read the file";
	char *data = malloc(PD_MAX_GUIDE + 1);
	if (data) {
		size_t size = fread(data, 1, PD_MAX_GUIDE + 1, file);
		if (!ferror(file))
			cause = cause_of(give(tv, data, size));
	}
	free(data); /* The library has made its own copy. */
	fclose(file);
	return cause;
}

static const char *execute(pd_handle tv, const char *line)
{
	char text[1024], value[256], data[1024];
	int64_t ms;
	double rate;

	if (sscanf(line, "service %1023s", text) == 1)
		return cause_of(pd_set_service(tv, text));
	if (sscanf(line, "clock %" SCNd64, &ms) == 1)
		return cause_of(pd_set_clock(tv, ms));
	if (sscanf(line, "play %" SCNd64 " %lf", &ms, &rate) == 2)
		return cause_of(pd_set_playback(tv, &(pd_playback){.state = PD_PLAYING, .rate = rate, .position_ms = ms}));
	if (sscanf(line, "pause %" SCNd64, &ms) == 1)
		return cause_of(pd_set_playback(tv, &(pd_playback){.state = PD_PAUSED, .position_ms = ms}));
	if (sscanf(line, "lls %1023[^\n]", text) == 1)
		return give_file(tv, pd_publish_lls, text);
	if (strcmp(line, "clear") == 0)
		return cause_of(pd_clear_alerts(tv));
	if (sscanf(line, "guide %1023[^\n]", text) == 1)
		return give_file(tv, pd_load_guide, text);
	if (sscanf(line, "event %1023s %255s %1023[^\n]", text, value, data) == 3)
		return cause_of(pd_publish_event(tv, &(pd_event){.scheme = text, .value = value, .data = data, .size = strlen(data)}));
	return "unknown command or missing argument; see tv -h";
}

/* obey returns on "quit" or a signal. The end of input does not stop it. */
static void obey(pd_handle tv)
{
	struct pollfd inputs[] = {{.fd = stop_pipe[0], .events = POLLIN}, {.fd = STDIN_FILENO, .events = POLLIN}};
	char *line = NULL;
	size_t capacity = 0;

	setvbuf(stdin, NULL, _IONBF, 0); /* poll cannot see into stdio's buffer. */
	while (!inputs[0].revents) {
		if (poll(inputs, 2, -1) <= 0 || !inputs[1].revents)
			continue;
		if (getline(&line, &capacity, stdin) < 0) {
			inputs[1].fd = -1;
			continue;
		}
		line[strcspn(line, "\r\n")] = '\0';
		if (strcmp(line, "quit") == 0)
			break;
		const char *cause = execute(tv, line);
		if (cause)
			printf("error: %s\n", cause);
		else
			puts("ok");
	}
	free(line);
}

static void check(int code)
{
	if (code != PD_OK) {
		fprintf(stderr, "error: %s: %s\n", pd_strerror(code), pd_last_error());
		exit(1);
	}
}

static void read_flags(char **arg, pd_config *config)
{
	for (; *arg; arg++) {
		if (strcmp(*arg, "-iface") == 0 && arg[1]) {
			config->interfaces = *++arg;
		} else if (strcmp(*arg, "-name") == 0 && arg[1]) {
			config->name = *++arg;
		} else if (strcmp(*arg, "-state") == 0 && arg[1]) {
			config->state_dir = *++arg;
		} else if (strcmp(*arg, "-media") == 0 && arg[1]) {
			config->media_dir = *++arg;
		} else if (strcmp(*arg, "-trace") == 0) {
			config->log_level = PD_LOG_TRACE;
		} else if (strcmp(*arg, "-version") == 0) {
			printf("tv %s\n", pd_version());
			exit(0);
		} else {
			fputs(usage, stderr);
			exit(strcmp(*arg, "-h") == 0 ? 0 : 2);
		}
	}
}

int main(int argc, char **argv)
{
	pd_config config = {.name = "TV in C", .log = on_log, .log_user = stderr};
	pd_handle tv;
	char location[128];

	read_flags(argv + (argc > 0), &config);
	setvbuf(stdout, NULL, _IOLBF, 0);
	if (catch_signals()) {
		perror("error: signals");
		return 1;
	}
	check(pd_create(&config, &tv));
	check(pd_location(tv, location, sizeof location));
	printf("location: %s\nready\n", location);
	obey(tv);
	check(pd_destroy(tv));
	return 0;
}
