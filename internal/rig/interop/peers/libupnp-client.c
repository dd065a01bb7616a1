/*
 * A libupnp control point: libupnp-client INTERFACE SERVICE_TYPE ACTION...
 *
 * It finds the service and prints "location: URL". It subscribes, and prints
 * "event VARIABLE: TEXT" for each value that arrives. For each line on its
 * standard input it calls the next action, without inputs, and prints
 * "OUTPUT: TEXT" for each output, or "fault: CODE".
 */
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <upnp/upnp.h>
#include <upnp/upnptools.h>

static char *location;
static sem_t searched;

static void check(const char *what, int code)
{
	if (code != UPNP_E_SUCCESS) {
		fprintf(stderr, "%s: %s\n", what, UpnpGetErrorMessage(code));
		exit(1);
	}
}

static const char *text_of(IXML_Node *element)
{
	const char *text = ixmlNode_getNodeValue(ixmlNode_getFirstChild(element));
	return text ? text : "";
}

static const char *child_text(IXML_Node *parent, const char *name)
{
	for (IXML_Node *n = ixmlNode_getFirstChild(parent); n; n = ixmlNode_getNextSibling(n))
		if (strcmp(ixmlNode_getNodeName(n), name) == 0)
			return text_of(n);
	return "";
}

static void print_children(const char *prefix, IXML_Node *parent)
{
	for (IXML_Node *n = ixmlNode_getFirstChild(parent); n; n = ixmlNode_getNextSibling(n))
		printf("%s%s: %s\n", prefix, ixmlNode_getNodeName(n), text_of(n));
}

static int on_event(Upnp_EventType type, const void *event, void *cookie)
{
	static atomic_flag found = ATOMIC_FLAG_INIT;
	(void)cookie;
	if (type == UPNP_DISCOVERY_SEARCH_RESULT && !atomic_flag_test_and_set(&found)) {
		location = strdup(UpnpDiscovery_get_Location_cstr(event));
		sem_post(&searched);
	} else if (type == UPNP_EVENT_RECEIVED) {
		IXML_Node *set = ixmlNode_getFirstChild((IXML_Node *)UpnpEvent_get_ChangedVariables(event));
		for (IXML_Node *p = ixmlNode_getFirstChild(set); p; p = ixmlNode_getNextSibling(p))
			print_children("event ", p);
	}
	return 0;
}

/* search asks once a second, since the device may not be listening yet. */
static void search(UpnpClient_Handle client, const char *type)
{
	for (int i = 0; i < 25; i++) {
		struct timespec deadline;
		check("search", UpnpSearchAsync(client, 2, type, NULL));
		clock_gettime(CLOCK_REALTIME, &deadline);
		deadline.tv_sec++;
		if (sem_timedwait(&searched, &deadline) == 0)
			return;
	}
	check("search", UPNP_E_TIMEDOUT);
}

/* service_url returns a URL of the service, made absolute. */
static char *service_url(IXML_Document *description, const char *type, const char *element)
{
	IXML_NodeList *services = ixmlDocument_getElementsByTagName(description, "service");
	char *url = NULL;
	for (unsigned long i = 0; i < ixmlNodeList_length(services) && !url; i++) {
		IXML_Node *service = ixmlNodeList_item(services, i);
		if (strcmp(child_text(service, "serviceType"), type) == 0)
			check(element, UpnpResolveURL2(location, child_text(service, element), &url));
	}
	ixmlNodeList_free(services);
	check(element, url ? UPNP_E_SUCCESS : UPNP_E_INVALID_SERVICE);
	return url;
}

int main(int argc, char **argv)
{
	UpnpClient_Handle client;
	IXML_Document *description;
	Upnp_SID sid;
	int lease = 300;
	char line[16];

	if (argc < 3)
		return 2;
	const char *type = argv[2];
	setvbuf(stdout, NULL, _IOLBF, 0);
	sem_init(&searched, 0, 0);
	check("init", UpnpInit2(argv[1], 0));
	check("register", UpnpRegisterClient(on_event, NULL, &client));
	search(client, type);
	printf("location: %s\n", location);

	check("description", UpnpDownloadXmlDoc(location, &description));
	const char *control = service_url(description, type, "controlURL");
	check("subscribe", UpnpSubscribe(client, service_url(description, type, "eventSubURL"), &lease, sid));
	for (int i = 3; fgets(line, sizeof line, stdin) && i < argc; i++) {
		IXML_Document *answer = NULL;
		int code = UpnpSendAction(client, control, type, NULL, UpnpMakeAction(argv[i], type, 0, NULL), &answer);
		if (code == UPNP_E_SUCCESS)
			print_children("", ixmlNode_getFirstChild((IXML_Node *)answer));
		else
			printf("fault: %d\n", code);
	}
	return 0;
}
