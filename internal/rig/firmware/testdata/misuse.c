/*
 * Uses every function of pd.h, rightly and wrongly, and exits 1 at the first wrong
 * answer. It is both C and C++. Its argument is an empty folder.
 */
#include <dirent.h>
#include <math.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "pd.h"

#define CHECK(condition) check(condition, #condition, __LINE__)
#define FAILS(call, code, cause) CHECK((call) == (code) && strstr(pd_last_error(), cause))

enum { THREADS = 8 };

static const char fragment[] = "<Service id='s' version='1' globalServiceID='urn:news'/>";
static const unsigned char system_time[] = {3, 1, 0, 1, 0}; /* an LLS table that is passed over */
static pd_config defaults;
static pd_playback playing;
static pd_event no_event;
static pd_handle shared;
static sem_t progress;

static void check(int holds, const char *what, int line)
{
	if (!holds) {
		fprintf(stderr, "line %d: %s\nlast error: %s\n", line, what, pd_last_error());
		exit(1);
	}
}

static pd_handle create(const pd_config *config)
{
	pd_handle tv = 0;
	CHECK(pd_create(config, &tv) == PD_OK && tv != 0);
	return tv;
}

/* use makes every call that takes a handle but pd_destroy. Each must give one of two codes. */
static int use(pd_handle tv, int one, int other)
{
	char location[128];
	pd_event event = no_event;
	event.scheme = "urn:quiz";
	const int codes[] = {
		pd_location(tv, location, sizeof location),
		pd_set_service(tv, "urn:news"),
		pd_set_clock(tv, 1800000000000),
		pd_set_playback(tv, &playing),
		pd_publish_lls(tv, system_time, sizeof system_time),
		pd_clear_alerts(tv),
		pd_load_guide(tv, fragment, strlen(fragment)),
		pd_prune_guide(tv),
		pd_publish_event(tv, &event),
	};
	for (size_t i = 0; i < sizeof codes / sizeof *codes; i++)
		CHECK(codes[i] == one || codes[i] == other);
	return codes[0];
}

static void nulls(pd_handle tv)
{
	pd_handle none = 7;
	pd_event event = no_event;
	FAILS(pd_create(NULL, &none), PD_ERR_POINTER, "config is null");
	CHECK(none == 0);
	FAILS(pd_create(&defaults, NULL), PD_ERR_POINTER, "receiver is null");
	FAILS(pd_location(tv, NULL, 128), PD_ERR_POINTER, "buffer is null");
	FAILS(pd_set_service(tv, NULL), PD_ERR_POINTER, "uri is null");
	FAILS(pd_set_playback(tv, NULL), PD_ERR_POINTER, "playback is null");
	FAILS(pd_publish_lls(tv, NULL, 8), PD_ERR_POINTER, "table is null");
	FAILS(pd_load_guide(tv, NULL, 8), PD_ERR_POINTER, "unit is null");
	FAILS(pd_publish_event(tv, NULL), PD_ERR_POINTER, "event is null");
	FAILS(pd_publish_event(tv, &event), PD_ERR_POINTER, "scheme is null");
	event.scheme = "urn:quiz";
	event.size = 1;
	FAILS(pd_publish_event(tv, &event), PD_ERR_POINTER, "data is null");
}

static void lengths(pd_handle tv)
{
	static char text[PD_MAX_TEXT + 2], table[PD_MAX_LLS] = {3};
	char location[128];
	pd_event event = no_event;

	FAILS(pd_publish_lls(tv, table, 0), PD_ERR_LENGTH, "table has 0 bytes");
	FAILS(pd_publish_lls(tv, table, PD_MAX_LLS + 1), PD_ERR_LENGTH, "65508");
	CHECK(pd_publish_lls(tv, table, PD_MAX_LLS) == PD_OK);
	FAILS(pd_load_guide(tv, table, SIZE_MAX), PD_ERR_LENGTH, "unit has");
	FAILS(pd_load_guide(tv, table, PD_MAX_GUIDE + 1), PD_ERR_LENGTH, "unit has");
	event.scheme = "urn:quiz";
	event.data = table;
	event.size = PD_MAX_EVENT + 1;
	FAILS(pd_publish_event(tv, &event), PD_ERR_LENGTH, "data has");
	memset(text, 'x', PD_MAX_TEXT);
	CHECK(pd_set_service(tv, text) == PD_OK);
	text[PD_MAX_TEXT] = 'x';
	FAILS(pd_set_service(tv, text), PD_ERR_LENGTH, "uri has 4097");

	CHECK(pd_location(tv, location, sizeof location) == PD_OK);
	CHECK(strstr(location, "http://127.0.0.1:") == location);
	size_t length = strlen(location);
	FAILS(pd_location(tv, location, length), PD_ERR_LENGTH, "needs");
	CHECK(pd_location(tv, location, length + 1) == PD_OK);
}

/* overruns gives lengths within the limits that run off the end of a mapping. */
static void overruns(pd_handle tv)
{
	size_t size = (size_t)sysconf(_SC_PAGESIZE);
	char *page = (char *)mmap(NULL, 2 * size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	CHECK(page != MAP_FAILED && mprotect(page + size, size, PROT_NONE) == 0);
	char *tail = page + size - 8;
	memset(tail, 'x', 8);
	FAILS(pd_publish_lls(tv, tail, 9), PD_ERR_POINTER, "memory");
	FAILS(pd_load_guide(tv, tail, 4000), PD_ERR_POINTER, "memory");
	FAILS(pd_set_service(tv, tail), PD_ERR_POINTER, "memory");
	FAILS(pd_location(tv, tail, 128), PD_ERR_POINTER, "memory");
	munmap(page, 2 * size);
}

static void values(pd_handle tv)
{
	pd_playback playback = playing;
	FAILS(pd_set_service(tv, "caf\xe9"), PD_ERR_VALUE, "not UTF-8");
	FAILS(pd_set_clock(tv, INT64_MAX), PD_ERR_VALUE, "unix_ms");
	FAILS(pd_set_clock(tv, -1), PD_ERR_VALUE, "unix_ms");
	FAILS(pd_publish_lls(tv, "\4\1\0\1 not gzip", 13), PD_ERR_VALUE, "AEAT");
	FAILS(pd_load_guide(tv, "<Service", 8), PD_ERR_VALUE, "esg");
	playback.rate = NAN;
	FAILS(pd_set_playback(tv, &playback), PD_ERR_VALUE, "rate");
	playback.position_ms = INT64_MAX;
	FAILS(pd_set_playback(tv, &playback), PD_ERR_VALUE, "position_ms");
	playback.state = 4;
	FAILS(pd_set_playback(tv, &playback), PD_ERR_VALUE, "state");
}

static void stale_handles(pd_handle tv)
{
	CHECK(pd_destroy(tv) == PD_OK);
	pd_handle next = create(&defaults);
	const pd_handle stale[] = {tv, 0, UINT64_MAX};
	for (int i = 0; i < 3; i++) {
		use(stale[i], PD_ERR_HANDLE, PD_ERR_HANDLE);
		FAILS(pd_destroy(stale[i]), PD_ERR_HANDLE, "no receiver");
	}
	CHECK(pd_destroy(next) == PD_OK);
}

static void *use_until_destroyed(void *unused)
{
	CHECK(*pd_last_error() == '\0'); /* Other threads have failed, but not this one. */
	use(shared, PD_OK, PD_OK);
	sem_post(&progress);
	while (use(shared, PD_OK, PD_ERR_HANDLE) == PD_OK)
		;
	return unused;
}

static void *destroy(void *code)
{
	*(int *)code = pd_destroy(shared);
	return NULL;
}

static void threads(void)
{
	pthread_t users[THREADS], rival;
	int ours, theirs = 1;
	shared = create(&defaults);
	for (int i = 0; i < THREADS; i++)
		CHECK(pthread_create(&users[i], NULL, use_until_destroyed, NULL) == 0);
	for (int i = 0; i < THREADS; i++)
		sem_wait(&progress);
	CHECK(pthread_create(&rival, NULL, destroy, &theirs) == 0);
	ours = pd_destroy(shared);
	pthread_join(rival, NULL);
	CHECK((ours == PD_OK && theirs == PD_ERR_HANDLE) || (ours == PD_ERR_HANDLE && theirs == PD_OK));
	for (int i = 0; i < THREADS; i++)
		pthread_join(users[i], NULL);
}

static sem_t created;
static int returned;

/* on_log acts on the first warning: it calls the library, and then is slow. */
/* cppcheck-suppress constParameter ; pd_log_fn fixes the type */
static void on_log(void *user, int level, const char *line)
{
	CHECK(user == (void *)42 && level >= PD_LOG_WARN && strstr(line, "msg=") == line);
	if (returned)
		return;
	sem_wait(&created);
	FAILS(pd_destroy(shared), PD_ERR_CALLBACK, "log callback");
	use(shared, PD_OK, PD_OK);
	sem_post(&progress);
	while (pd_clear_alerts(shared) == PD_OK) /* until pd_destroy has begun */
		usleep(1000);
	usleep(100000);
	returned = 1;
}

static void callback(const char *folder)
{
	char path[1024];
	snprintf(path, sizeof path, "%s/state", folder);
	pd_config config = defaults;
	config.state_dir = path;
	config.interfaces = "lo, absent0"; /* The second is worth a warning. */
	config.log = on_log;
	config.log_user = (void *)42;
	config.log_level = PD_LOG_WARN;
	shared = create(&config);
	sem_post(&created);
	sem_wait(&progress);
	CHECK(pd_destroy(shared) == PD_OK && returned);
}

static int open_files(void)
{
	int count = 0;
	DIR *files = opendir("/proc/self/fd");
	if (!files)
		exit(1);
	while (readdir(files))
		count++;
	closedir(files);
	return count;
}

static void folders(const char *folder)
{
	pd_handle none = 7;
	pd_config config = defaults;
	int before = open_files();
	config.media_dir = "/dev/null/media";
	FAILS(pd_create(&config, &none), PD_ERR_SYSTEM, "media_dir");
	config.media_dir = folder;
	CHECK(pd_destroy(create(&config)) == PD_OK);
	config.state_dir = "/dev/null/state";
	FAILS(pd_create(&config, &none), PD_ERR_SYSTEM, "/dev/null/state");
	CHECK(none == 0 && open_files() == before);
}

int main(int argc, char **argv)
{
	CHECK(argc == 2 && sem_init(&progress, 0, 0) == 0 && sem_init(&created, 0, 0) == 0);
	CHECK(*pd_version() == 'v' || strcmp(pd_version(), "(devel)") == 0);
	for (int code = PD_ERR_INTERNAL; code <= PD_OK; code++)
		CHECK(strcmp(pd_strerror(code), pd_strerror(1)) != 0);

	pd_handle tv = create(&defaults);
	nulls(tv);
	lengths(tv);
	overruns(tv);
	values(tv);
	use(tv, PD_OK, PD_OK);
	stale_handles(tv);
	threads();
	callback(argv[1]);
	folders(argv[1]);
	puts("done");
	return 0;
}
