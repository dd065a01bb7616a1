// A TV for tests of the web module, in any host. It stands in for fetch and WebSocket, so nothing is sent.

/** Records all that a client says: the latest value of each topic, and every event and error. */
export function watch(client, scheme = 'urn:example:quiz') {
  const seen = { states: [], events: [], errors: [] };
  for (const topic of ['status', 'service', 'nowNext', 'playback', 'alerts']) client.on(topic, (value) => { seen[topic] = value; });
  client.on('status', ({ state }) => seen.states.push(state));
  client.onEvent(scheme, (event) => seen.events.push(event));
  client.onError((error) => seen.errors.push(error.message));
  return seen;
}

export class ScriptedTV {
  /** By method: a result, or a function that gives one. Any other method is refused. */
  results = { 'org.atsc.subscribe': {}, 'org.atsc.eventStream.subscribe': {}, 'org.atsc.query.alerting': { alertList: [] } };
  /** By path. */
  files = { '/applications/ATSC': '<service><additionalData><X_ATSC_WSURL>ws://tv.test/rpc</X_ATSC_WSURL></additionalData></service>' };
  fetched = [];
  called = [];
  sockets = [];

  connect(module) {
    const tv = this;
    return module.connect('tv.test', {
      async fetch(url) {
        tv.fetched.push(url.href);
        return new Response(tv.files[url.pathname], { status: url.pathname in tv.files ? 200 : 404 });
      },
      WebSocket: class {
        dead = false; // It stays open, and carries nothing.
        constructor(url) {
          this.url = url;
          tv.sockets.push(this);
          setTimeout(() => this.onopen());
        }

        close() {}

        async send(data) {
          const { id, method, params } = JSON.parse(data);
          tv.called.push(method);
          const scripted = await tv.results[method];
          const result = typeof scripted === 'function' ? scripted(params) : scripted;
          this.deliver(result ? { id, result } : { id, error: { code: -32601, message: 'no such method' } });
        }

        deliver(message) {
          if (!this.dead) this.onmessage({ data: JSON.stringify({ jsonrpc: '2.0', ...message }) });
        }
      },
    });
  }

  notify(params, method = 'org.atsc.notify') {
    this.sockets[0].deliver({ method, params });
  }

  publish(...tables) {
    const alertList = tables.map((alertingFragment) => ({ alertingType: 'AEAT', alertingFragment }));
    this.results['org.atsc.query.alerting'] = { alertList };
    this.notify({ msgType: 'alertingChange', alertList });
  }
}
