// secondscreen: a Companion Device of ATSC A/338, for browsers and Node.js. MIT licence.
//
// secondscreen.d.ts describes the API. The parts of this file, in order: the client, the
// player, alerts, the guide, the TV's HTTP server, JSON-RPC, app-to-app, XML and helpers.
// Every duration is in ms, but for those of the player and of events.

/** @import * as API from './secondscreen.js' */
/** @typedef {Record<string, any>} Fields The params or the result of a message. */
/** @typedef {(error: unknown) => void} Report */

const timeout = 10_000; // for any answer
const guideTimeout = 300_000; // for a list of guide URLs, whose progress a browser does not tell
const resumeTimeout = 2000; // for the answer that shows that a connection outlived a sleep
const probeEvery = 15_000;
const pollAlertsEvery = 60_000; // also how long a TV that has restarted gets to hear its alerts again
const oustedWithin = 3000;
const firstRetry = 250;
const lastRetry = 5000;
const hour = 3600e3;
const openEnded = 24 * hour; // how long a last program with no end counts as on
const maxDocument = 8 << 20;
const maxDepth = 256;
const maxAlertURLs = 64;
const maxMessages = 4096;
const parallelFetches = 4;

/** @type {typeof API.connect} */
export const connect = (address, options = {}) => new Client(address, options);

/** @type {typeof API.pick} */
export const pick = (items, preferred = globalThis.navigator?.languages ?? []) => {
  const primary = (/** @type {string} */ lang) => lang.split('-')[0];
  for (const lang of preferred.map(canonicalLanguage)) {
    const item = items.find((i) => i.lang === lang) ?? items.find((i) => primary(i.lang) === primary(lang));
    if (item) return item;
  }
  return items[0];
};

// ---- The client

/** The query of each state, by the type of its notification. The two have the same properties. */
const stateQueries = new Map([
  ['serviceChange', 'org.atsc.query.service'],
  ['rmpPlaybackStateChange', 'org.atsc.query.rmpPlaybackState'],
  ['rmpPlaybackRateChange', 'org.atsc.query.rmpPlaybackRate'],
  ['rmpMediaTimeChange', 'org.atsc.query.rmpMediaTime'],
]);

/** @implements {API.Client} */
class Client {
  #server;
  #Socket;
  #life = new AbortController();
  #attempt = new AbortController(); // ends the present attempt to connect, or the pause after it
  /** @type {Link | null} */
  #link = null;
  #skew = 0; // by which the TV's clock is ahead of ours
  /** @type {Set<string>} */
  #heard = new Set(); // the types notified since they were last queried

  /** @type {Set<(error: Error) => void>} */
  #errorListeners = new Set();
  /** @type {Map<string, Set<(event: API.StreamEvent) => void>>} */
  #eventListeners = new Map(); // by scheme
  /** @type {Report} */
  #report = (thrown) => {
    if (this.#life.signal.aborted) return;
    const error = toError(thrown);
    const warn = (/** @type {unknown} */ e) => console.warn('secondscreen:', e);
    if (!this.#errorListeners.size) warn(error);
    for (const listener of [...this.#errorListeners]) invoke(listener, error, warn);
  };

  /** @type {{[K in keyof API.Topics]: Topic<API.Topics[K]>}} */
  #topics = {
    status: new Topic(this.#report),
    service: new Topic(this.#report),
    nowNext: new Topic(this.#report),
    playback: new Topic(this.#report),
    alerts: new Topic(this.#report),
  };
  #player = new Player(this.#topics.playback);
  #alerts;
  #guide;

  /**
   * @param {string | URL} address
   * @param {API.Options} options
   */
  constructor(address, options) {
    this.#Socket = /** @type {typeof WebSocket} */ (options.WebSocket ?? globalThis.WebSocket);
    if (!this.#Socket) {
      throw new TypeError('there is no WebSocket: run Node.js with --experimental-websocket, or give one in the options');
    }
    const { signal } = this.#life;
    this.#server = new Server(address, options.fetch ?? fetch, signal);
    this.#alerts = new AlertFeed(this.#topics.alerts, this.#server, this.#report);
    this.#guide = new GuideFeed(this.#topics.nowNext, this.#server, this.#report, () => this.wallClock().getTime());

    const timers = [
      setInterval(() => this.#applyTime(), 1000), // One long timer would ignore a sleep, and a clock that is set.
      setInterval(() => this.#probe(timeout), probeEvery),
    ];
    signal.addEventListener('abort', () => timers.forEach((timer) => clearInterval(timer)));
    globalThis.addEventListener?.('online', () => this.resume(), { signal });
    globalThis.document?.addEventListener('visibilitychange', () => globalThis.document.hidden || this.resume(), { signal });

    this.#topics.status.set({ state: 'connecting' });
    this.#stayConnected();
  }

  /** @type {API.Client['on']} */
  on(topic, listener) {
    if (!Object.hasOwn(this.#topics, topic)) {
      throw new TypeError(`the topic ${topic} is none of ${Object.keys(this.#topics).join(', ')}`);
    }
    const stop = this.#topics[topic].listen(listener);
    if (topic === 'nowNext') this.#guide.reload();
    return stop;
  }

  /** @type {API.Client['onEvent']} */
  onEvent(scheme, listener) {
    if (!scheme) throw new TypeError('an event stream needs a scheme');
    const own = (/** @type {API.StreamEvent} */ event) => listener(event); // One function may listen twice.
    const listeners = this.#eventListeners.get(scheme) ?? new Set();
    this.#eventListeners.set(scheme, listeners.add(own));
    if (listeners.size === 1) this.#changeEvents('subscribe', scheme);
    return () => {
      if (!listeners.delete(own) || listeners.size) return;
      this.#eventListeners.delete(scheme);
      this.#changeEvents('unsubscribe', scheme);
    };
  }

  /** @type {API.Client['onError']} */
  onError(listener) {
    this.#errorListeners.add(listener);
    return () => void this.#errorListeners.delete(listener);
  }

  position() {
    return this.#player.position();
  }

  wallClock() {
    return new Date(Date.now() + this.#skew);
  }

  /** @type {API.Client['guide']} */
  guide(service = '') {
    return this.#guide.fetch(service);
  }

  /** @type {API.Client['mediaURL']} */
  mediaURL(reference) {
    return this.#server.resolve(reference);
  }

  /** @type {API.Client['openMedia']} */
  openMedia(reference, init) {
    return this.#server.openMedia(reference.trim(), init);
  }

  /** @type {API.Client['dialApp']} */
  async dialApp(endpoint, onMessage, { signal } = {}) {
    if (!endpoint) throw new TypeError('the app-endpoint is empty');
    this.#connected();
    const base = this.#server.relayURL;
    if (!base) throw new Error('the TV offers no endpoint for applications');
    const socket = new this.#Socket(`${base.href.replace(/\/$/, '')}/${endpoint.replace(/[^!-~]+|#/g, encodeURIComponent)}`);
    return pair(socket, (data) => invoke(onMessage, data, this.#report), [this.#life.signal, signal]);
  }

  /** @type {API.Client['call']} */
  async call(method, params) {
    return this.#connected().call(method, params);
  }

  resume() {
    this.#applyTime();
    if (this.#link) this.#probe(resumeTimeout);
    else this.#attempt.abort(new Error('the attempt to connect was begun anew'));
  }

  close() {
    const reason = new Error('the client is closed');
    this.#life.abort(reason);
    this.#attempt.abort(reason);
    this.#topics.status.set({ state: 'closed' });
    for (const topic of Object.values(this.#topics)) topic.end();
  }

  #connected() {
    this.#life.signal.throwIfAborted();
    if (!this.#link) throw new Error('there is no connection to the TV');
    return this.#link;
  }

  #applyTime() {
    this.#alerts.update();
    this.#alerts.poll();
    this.#guide.update();
  }

  async #stayConnected() {
    for (let delay = firstRetry; !this.#life.signal.aborted; delay = Math.min(2 * delay, lastRetry)) {
      const { signal } = this.#attempt = new AbortController();
      let error;
      try {
        const url = await this.#server.findEndpoint(signal); // It may have moved, so ask each time.
        const link = new Link(this.#Socket, url, (method, params) => this.#notified(method, params), this.#report);
        signal.addEventListener('abort', () => link.close(signal.reason));
        await link.ready;
        await this.#restore(link);
        delay = firstRetry;
        error = await link.closed;
      } catch (thrown) {
        error = toError(thrown);
      }
      this.#link?.close(error);
      this.#link = null;
      this.#player.lose();
      if (!signal.aborted) this.#topics.status.set({ state: 'disconnected', error });
      await pause(delay * (0.5 + Math.random() / 2), signal); // Spread the phones that lost one TV at one moment.
    }
  }

  /**
   * Subscribes first and queries second, so that no change falls between the two.
   * @param {Link} link
   */
  async #restore(link) {
    this.#link = link;
    await link.subscribe(['alertingChange', ...stateQueries.keys()]);
    await Promise.all([
      this.#alerts.follow(link),
      this.#probe(timeout),
      ...[...this.#eventListeners.keys()].map((scheme) => this.#changeEvents('subscribe', scheme)),
      ...[...stateQueries.keys()].map((type) => this.#refresh(type)),
    ]);
    if (link.error) throw link.error;
    this.#guide.follow(link);
    this.#topics.status.set({ state: 'connected' });
  }

  /**
   * Reads the TV's clock. A socket can die unnoticed, and a call that is not answered closes it.
   * @param {number} patience
   */
  async #probe(patience) {
    const answer = await this.#link?.call('org.atsc.query.rmpWallClockTime', undefined, patience).catch(() => null);
    if (answer) this.#skew = (parseTime(String(answer.wallClock))?.getTime() ?? Date.now()) - Date.now();
  }

  /**
   * @param {'subscribe' | 'unsubscribe'} verb
   * @param {string} schemeIdUri
   */
  async #changeEvents(verb, schemeIdUri) {
    await this.#link?.ask(`org.atsc.eventStream.${verb}`, { schemeIdUri });
  }

  /**
   * Queries a state. A notification that comes meanwhile outranks the answer: it is the newer, or another is on its way.
   * @param {string} type
   */
  async #refresh(type) {
    this.#heard.delete(type);
    const answer = await this.#link?.ask(stateQueries.get(type) ?? '');
    if (!answer) return;
    // In a notification, no date means no change (A/344 9.13.5). Only an answer says that there is none.
    if (type === 'rmpMediaTimeChange') this.#player.take({ startDate: answer.startDate ?? '' });
    if (!this.#heard.has(type)) this.#takeState(type, answer);
  }

  /**
   * @param {string} type
   * @param {Fields} message
   */
  #takeState(type, message) {
    if (type !== 'serviceChange') return this.#player.take(message);
    const service = String(message.service ?? '');
    this.#topics.service.set(service);
    this.#guide.tune(service);
  }

  /**
   * @param {string} method
   * @param {Fields} params
   */
  #notified(method, params) {
    if (method === 'org.atsc.eventStream.event') {
      const event = readEvent(params);
      for (const listener of [...this.#eventListeners.get(event.scheme) ?? []]) invoke(listener, event, this.#report);
    }
    if (method !== 'org.atsc.notify') return;
    const type = params.msgType;
    if (type === 'alertingChange') this.#alerts.hear(params);
    if (type === 'serviceGuideChange') this.#guide.reload();
    if (!stateQueries.has(type)) return;
    this.#heard.add(type);
    this.#takeState(type, params);
    if (type === 'serviceChange') this.#refresh('rmpMediaTimeChange'); // for the new service's start date
  }
}

/**
 * Reads the params of org.atsc.eventStream.event (A/344 9.5.3).
 * @param {Fields} params
 * @returns {API.StreamEvent}
 */
function readEvent({ schemeIdUri, value, eventTime, duration, id, data, contentEncoding }) {
  const text = typeof (data ?? '') === 'string' ? data ?? '' : JSON.stringify(data);
  return {
    scheme: String(schemeIdUri),
    value: String(value ?? ''),
    time: readNumber(eventTime) ?? 0,
    duration: readNumber(duration) ?? 0,
    id: readNumber(id),
    data: contentEncoding === 'base64' && text === data ? Uint8Array.from(atob(text), (c) => c.charCodeAt(0)) : text,
  };
}

/**
 * A value and its listeners. Each hears the latest value once.
 * @template T
 */
class Topic {
  #report;
  /** @type {T | undefined} */
  #value;
  #text = ''; // of the value, for telling a repeat
  #ended = false;
  /** @type {Set<() => void>} */
  #deliveries = new Set();

  /** @param {Report} report */
  constructor(report) {
    this.#report = report;
  }

  get wanted() {
    return this.#deliveries.size > 0;
  }

  /** @param {(value: T) => void} listener */
  listen(listener) {
    /** @type {T | undefined} */
    let last;
    const deliver = () => {
      if (!this.#deliveries.has(deliver) || this.#value === undefined || this.#value === last) return;
      last = this.#value;
      invoke(listener, last, this.#report);
    };
    this.#deliveries.add(deliver);
    queueMicrotask(deliver);
    return () => void this.#deliveries.delete(deliver);
  }

  /** @param {T} value */
  set(value) {
    const text = JSON.stringify(value, (_, v) => (v instanceof Error ? v.message : v));
    if (this.#ended || text === this.#text) return;
    this.#value = value;
    this.#text = text;
    for (const deliver of [...this.#deliveries]) deliver();
  }

  end() {
    this.#ended = true;
  }
}

// ---- The player

/** @type {API.Playback['state'][]} From the state -1 on. */
const playbackStates = ['idle', 'playing', 'paused', 'ended', 'encrypted'];

class Player {
  #topic;
  /** @type {API.Playback} */
  #known = { state: 'unknown', rate: 1, position: 0, startDate: null };
  #since = performance.now();

  /** @param {Topic<API.Playback>} topic */
  constructor(topic) {
    this.#topic = topic;
  }

  position() {
    const { state, rate, position } = this.#known;
    return state === 'playing' ? Math.max(0, position + rate * (performance.now() - this.#since) / 1000) : position;
  }

  /**
   * Takes whichever of its properties a message has.
   * @param {Fields} message
   */
  take({ playbackState, playbackRate, currentTime, startDate }) {
    const state = readNumber(playbackState);
    this.#set({
      state: state === null ? this.#known.state : playbackStates[state + 1] ?? 'unknown',
      rate: readNumber(playbackRate) ?? this.#known.rate,
      position: readNumber(currentTime) ?? this.position(),
      startDate: typeof startDate === 'string' ? parseTime(startDate) : this.#known.startDate,
    });
  }

  /** Stops the position, since the TV may have stopped too. */
  lose() {
    this.#set({ ...this.#known, state: 'unknown', position: this.position() });
  }

  /** @param {API.Playback} playback */
  #set(playback) {
    this.#known = playback;
    this.#since = performance.now();
    this.#topic.set(playback);
  }
}

// ---- Alerts

const methodNotFound = -32601;
const unreadableNotice = `<AEA audience="public">
  <AEAText lang="en">The TV has an emergency alert that could not be read.</AEAText></AEA>`;

/**
 * Turns what a TV says of its alerts into the list of those in force. Some TVs notify only
 * what is new (A/344:2017 9.2.9), so only the query shows what has left the air.
 */
class AlertFeed {
  #topic;
  #server;
  #report;
  #tracker = new Tracker();
  /** @type {Link | undefined} */
  #link;
  /** @type {Error | undefined} */
  #error; // why the last table could not be read
  #started = false; // the TV has been heard or asked
  #onAir = false;
  #notifications = 0;
  #asked = 0; // when the last query began
  #doubtUntil = 0; // an empty answer before then may be that of a TV that has restarted

  /**
   * @param {Topic<API.Alert[]>} topic
   * @param {Server} server
   * @param {Report} report
   */
  constructor(topic, server, report) {
    this.#topic = topic;
    this.#server = server;
    this.#report = report;
  }

  /** @param {Link} link */
  async follow(link) {
    this.#link = link;
    this.#doubtUntil = performance.now() + pollAlertsEvery;
    await this.#query();
    this.#started ||= !link.error;
    this.update();
  }

  /** @param {Fields} notification */
  hear({ alertList }) {
    const tables = ofAEATs(alertList).map((a) => String(a.alertingFragment));
    this.#notifications++;
    this.#doubtUntil = 0;
    if (tables.length) this.#take(tables, false);
    this.#query();
  }

  /** Some TVs drop an alert without a word. */
  poll() {
    if (this.#onAir && performance.now() - this.#asked >= pollAlertsEvery) this.#query();
  }

  /** Applies the time. It goes by our clock, since a TV whose clock is wrong must not hide an alert. */
  update() {
    if (!this.#started) return;
    const notice = this.#error ? [{ ...parseAEAT(unreadableNotice)[0], error: this.#error }] : [];
    this.#topic.set([...this.#tracker.active(Date.now()), ...notice]);
  }

  #query = serially(async () => {
    const link = this.#link;
    if (!link) return;
    const notifications = this.#notifications;
    this.#asked = performance.now();
    const params = { alertingTypes: ['AEAT'] }; // Some TVs take an empty list for none.
    try {
      const answer = await link.call('org.atsc.query.alerting', params).catch((error) => {
        if (error.code !== methodNotFound) throw error;
        return link.call('org.atsc.query.alertingUrl', params); // the form of 2017
      });
      /** @type {(string | Error)[]} */
      const tables = ofAEATs(answer.alertList).map((a) => String(a.alertingFragment));
      if (!tables.length) tables.push(...await this.#fetchTables(ofAEATs(answer.urlList)));
      if (!tables.length && performance.now() < this.#doubtUntil) return; // The next poll asks again.
      // A notification that overtook the answer has asked again.
      if (notifications === this.#notifications && !link.error) this.#take(tables, true);
    } catch (error) {
      if (!link.error) this.#report(error); // The alerts that are known stay.
    }
  });

  /** @param {Fields[]} urlList */
  async #fetchTables(urlList) {
    const urls = [...new Set(urlList.map((u) => String(u.alertingUrl)))];
    const tables = await mapFew(urls.slice(0, maxAlertURLs), (url) => this.#server.text(url).catch(toError));
    if (urls.length > maxAlertURLs) tables.push(new Error(`the TV lists ${urls.length} tables, and only ${maxAlertURLs} are fetched`));
    return tables;
  }

  /**
   * @param {(string | Error)[]} tables
   * @param {boolean} whole They are all that is on the air.
   */
  #take(tables, whole) {
    this.#error = undefined;
    const messages = tables.flatMap((table) => {
      try {
        if (table instanceof Error) throw table;
        return parseAEAT(table);
      } catch (error) {
        this.#error ??= toError(error);
        return [];
      }
    });
    // What seems to be left out may be in the unreadable part.
    if (whole && !this.#error) this.#tracker.replace(messages, Date.now());
    else this.#tracker.add(messages, Date.now());
    this.#started = true;
    this.#onAir = tables.length > 0;
    this.update();
  }
}

/** @param {unknown} list */
const ofAEATs = (list) => readList(list).filter((a) => String(a.alertingType).toUpperCase() === 'AEAT');

/**
 * Returns the messages of an Advanced Emergency Alerting Table (A/331 6.5), or throws.
 * @param {string} xml
 * @returns {API.Alert[]}
 */
function parseAEAT(xml) {
  const root = dropVendors(parseXML(xml));
  if (!['AEAT', 'AEA'].includes(root.name)) throw new Error(`the root element is ${root.name.slice(0, 64)}, not AEAT`);
  const typed = (/** @type {Tag | undefined} */ e) => ({ type: attribute(e, 'type'), value: content(e) });
  return (root.name === 'AEA' ? [root] : children(root, 'AEA')).map((aea) => {
    const [header] = children(aea, 'Header');
    const [live] = children(aea, 'LiveMedia');
    return {
      id: attribute(aea, 'aeaId'),
      refID: attribute(aea, 'refAEAId'),
      issuer: attribute(aea, 'issuer'),
      audience: attribute(aea, 'audience').toLowerCase(),
      type: attribute(aea, 'aeaType').toLowerCase(),
      priority: parseInteger(attribute(aea, 'priority')) ?? 0,
      wakeup: /^(true|1)$/i.test(attribute(aea, 'wakeup')),
      effective: parseTime(attribute(header, 'effective')),
      expires: parseTime(attribute(header, 'expires')),
      eventCode: typed(children(header, 'EventCode')[0]),
      headlines: texts(header, 'EventDesc'),
      texts: texts(aea, 'AEAText'),
      locations: children(header, 'Location').map(typed),
      media: children(aea, 'Media').map((e) => ({
        url: attribute(e, 'url'),
        alternateURL: attribute(e, 'alternateUrl'),
        lang: canonicalLanguage(attribute(e, 'lang')),
        description: attribute(e, 'mediaDesc'),
        type: attribute(e, 'mediaType'),
        contentType: attribute(e, 'contentType').toLowerCase(),
      })),
      liveMedia: live ? {
        bsids: attribute(live, 'bsid').split(/\s+/).flatMap((id) => parseInteger(id) ?? []),
        serviceID: parseInteger(attribute(live, 'serviceId')) ?? 0,
        names: texts(live, 'ServiceName'),
      } : null,
      offAir: false,
    };
  });
}

/**
 * A message as a Tracker holds it.
 * @typedef {object} Entry
 * @property {API.Alert} message
 * @property {string} kind One of alert, update and cancel.
 * @property {string} name Its issuer and ID.
 * @property {string} target The name of another that it updates or cancels, or "".
 * @property {number} arrival Its place in the order of first arrival.
 * @property {number} heard When it last arrived, or left the air.
 * @property {boolean} offAir
 */

/**
 * Works out which alerts are in force, by the rules of the Go package aeat. Messages of one
 * issuer that refer to one another form a thread, of which at most one is in force: the
 * latest that has taken effect, until it expires.
 */
class Tracker {
  /** @type {Map<string, Entry>} */
  #entries = new Map();
  #arrivals = 0;

  /**
   * Records messages that are on the air, and says nothing of the others.
   * @param {API.Alert[]} messages
   * @param {number} now
   */
  add(messages, now) {
    for (const thread of this.#threads()) {
      if (stale(thread, now)) this.#forget(thread);
    }
    for (const message of messages) {
      const entry = { ...identify(message), message, heard: now, offAir: false };
      const arrival = this.#entries.get(keyOf(entry))?.arrival ?? ++this.#arrivals;
      this.#entries.set(keyOf(entry), { ...entry, arrival });
    }
    this.#trim(now);
  }

  /**
   * Records all that is on the air.
   * @param {API.Alert[]} messages
   * @param {number} now
   */
  replace(messages, now) {
    for (const entry of this.#entries.values()) {
      if (!entry.offAir) Object.assign(entry, { offAir: true, heard: now });
    }
    this.add(messages, now);
  }

  /**
   * Returns the alerts in force: highest priority first, and then in order of arrival.
   * @param {number} now
   */
  active(now) {
    return this.#threads()
      .flatMap((thread) => head(thread, now) ?? [])
      .filter((e) => live(e, now))
      .sort((a, b) => b.message.priority - a.message.priority || a.arrival - b.arrival)
      .map(({ message, offAir }) => ({ ...message, offAir }));
  }

  /** Groups the entries by union-find over their names. */
  #threads() {
    /** @type {Map<string, string>} */
    const parent = new Map();
    const root = (/** @type {string} */ name) => {
      let top = name;
      for (let above; (above = parent.get(top));) top = above;
      if (top !== name) parent.set(name, top);
      return top;
    };
    for (const { name, target } of this.#entries.values()) {
      if (target && root(name) !== root(target)) parent.set(root(name), root(target));
    }
    /** @type {Map<string, Entry[]>} */
    const threads = new Map();
    for (const entry of this.#entries.values()) {
      const top = root(entry.name);
      if (!threads.has(top)) threads.set(top, []);
      threads.get(top)?.push(entry);
    }
    return [...threads.values()];
  }

  /**
   * Drops whole threads past the limit, since losing part of one could revive the rest. The least urgent go first.
   * @param {number} now
   */
  #trim(now) {
    if (this.#entries.size <= maxMessages) return;
    const urgency = (/** @type {Entry[]} */ thread) => {
      const last = head(thread, now) ?? thread[0];
      return live(last, now) ? last.message.priority : -1;
    };
    for (const thread of this.#threads().sort((a, b) => urgency(a) - urgency(b))) {
      if (this.#entries.size > maxMessages) this.#forget(thread);
    }
  }

  /** @param {Entry[]} thread */
  #forget(thread) {
    for (const entry of thread) this.#entries.delete(keyOf(entry));
  }
}

/** @param {API.Alert} message */
function identify({ issuer, id, refID, type, headlines, texts }) {
  const kind = ['update', 'cancel'].includes(type) ? type : 'alert';
  // Messages without an ID are told apart by what they say.
  const name = JSON.stringify(id ? [issuer, id] : [issuer, refID, headlines[0]?.value, texts[0]?.value]);
  return { kind, name, target: kind !== 'alert' && refID && refID !== id ? JSON.stringify([issuer, refID]) : '' };
}

/**
 * The key includes the kind, because some updates and cancels reuse the ID of their alert.
 * @param {{kind: string, name: string}} entry
 */
const keyOf = ({ kind, name }) => kind + name;

/** @type {(e: Entry, now: number) => boolean} */
const pending = (e, now) => e.kind !== 'cancel' && (e.message.effective?.getTime() ?? now) > now;

/** @type {(e: Entry, now: number) => boolean} */
const live = (e, now) => e.kind !== 'cancel' && (e.message.expires?.getTime() ?? (e.offAir ? e.heard + hour : Infinity)) > now;

/**
 * Returns the entry that has the last word, if any has taken effect.
 * @param {Entry[]} thread
 * @param {number} now
 * @returns {Entry | undefined}
 */
function head(thread, now) {
  const begun = thread.filter((e) => !pending(e, now));
  const updated = new Set(begun.map((e) => e.target));
  /** @type {((e: Entry) => number | boolean)[]} */
  const ranks = [
    (e) => e.kind === 'cancel',
    (e) => e.kind === 'update',
    (e) => !updated.has(e.name),
    (e) => e.message.effective?.getTime() ?? Number.MIN_SAFE_INTEGER,
    (e) => e.arrival,
  ];
  return begun.sort((a, b) => ranks.map((rank) => Number(rank(b)) - Number(rank(a))).find(Boolean) ?? 0)[0];
}

/**
 * Reports whether a thread can be forgotten. An ended one is kept for an hour, so that a late copy does not revive it.
 * @param {Entry[]} thread
 * @param {number} now
 */
function stale(thread, now) {
  const last = head(thread, now);
  const recent = thread.some((e) => !e.offAir || pending(e, now) || Number(e.message.expires) > now || now - e.heard < hour);
  return !recent && !(last && live(last, now));
}

// ---- The guide

/** @typedef {{contentID: string, start: Date, end: Date | null, source: Tag}} Slot The source is the fragment that gives the times. */
/** @typedef {(urlList: Fields[]) => Promise<Tag[]>} Load Fetches guide fragments. */
/** @typedef {{service: API.Service, slots: Slot[], describe: (slot: Slot) => Promise<API.Program>}} Listing */

/** Follows what is on now and next, from the service guide's fragments (A/332). */
class GuideFeed {
  #topic;
  #server;
  #report;
  #now;
  /** @type {GuideLine | undefined} */
  #line;
  /** @type {Listing | undefined} */
  #listing;

  /**
   * @param {Topic<API.NowNext>} topic
   * @param {Server} server
   * @param {Report} report
   * @param {() => number} now
   */
  constructor(topic, server, report, now) {
    this.#topic = topic;
    this.#server = server;
    this.#report = report;
    this.#now = now;
  }

  /** @param {Link} link */
  follow(link) {
    this.#line = new GuideLine(link, this.#line?.ousting ?? false, this.reload);
    this.reload();
  }

  /** @param {string} id */
  tune(id) {
    if (id === this.#listing?.service.id) return;
    const service = { id, names: [], channel: '' };
    this.#listing = { service, slots: [], describe: async (slot) => program(slot) };
    this.#topic.set({ service, now: null, next: null });
    this.reload();
  }

  reload = serially(async () => {
    const line = this.#line;
    const id = this.#listing?.service.id;
    if (!line || !id || !this.#topic.wanted) return;
    const tuned = () => id === this.#listing?.service.id;
    try {
      const listing = await loadListing(id, await line.query(id), this.#loader(this.#report, tuned));
      if (tuned()) this.#listing = listing;
      this.update();
    } catch (error) {
      if (!line.main.error) this.#report(error); // The next connection asks again.
    }
  });

  /** Turns to the next program when it is time. Of a week's Content, only these two are fetched. */
  update = serially(async () => {
    const listing = this.#listing;
    if (!listing) return;
    const at = new Date(this.#now());
    const slots = lineUp(listing.slots.filter((s) => validAt(s.source, at)));
    const wanted = [slots.findLast((s) => s.start <= at && +at < +(s.end ?? +s.start + openEnded)), slots.find((s) => s.start > at)];
    const [now, next] = await Promise.all(wanted.map((slot) => (slot ? listing.describe(slot) : null)));
    if (listing === this.#listing) this.#topic.set({ service: listing.service, now, next });
  });

  /**
   * For all services it asks one by one, since one list may not hold a large guide.
   * @param {string} id
   * @returns {Promise<API.Guide>}
   */
  async fetch(id) {
    const line = this.#line;
    if (!line) throw new Error('there is no connection to the TV');
    /** @type {API.Guide} */
    const guide = { services: [], errors: [] };
    const load = this.#loader((error) => guide.errors.push(toError(error)), () => !line.main.error);
    const all = id ? [] : await line.query('');
    const described = await load(all.filter((u) => isType(u, 'Service')));
    const ids = [id, ...described.map((s) => attribute(s, 'globalServiceID')), ...all.map((u) => String(u.service ?? ''))];
    for (const each of new Set(ids.filter(Boolean))) {
      const { service, slots, describe } = await loadListing(each, await line.query(each), load);
      guide.services.push({ ...service, programs: await mapFew(lineUp(slots), describe) });
    }
    if (line.main.error) throw line.main.error;
    return guide;
  }

  /**
   * Returns a function that fetches each fragment once, while they are wanted. One that fails costs only itself.
   * @param {Report} report
   * @param {() => boolean} wanted
   * @returns {Load}
   */
  #loader(report, wanted) {
    /** @type {Map<string, Promise<Tag | void>>} */
    const fetched = new Map();
    const loadOne = async (/** @type {Fields} */ { sgUrl }) => {
      if (!fetched.has(sgUrl) && wanted()) {
        fetched.set(sgUrl, this.#server.text(String(sgUrl)).then(parseXML)
          .catch((cause) => report(new Error(`skipped the guide fragment ${sgUrl}: ${cause.message}`, { cause }))));
      }
      return fetched.get(sgUrl);
    };
    return async (urlList) => (await mapFew(urlList, loadOne)).flatMap((fragment) => fragment ?? []);
  }
}

/**
 * Carries the guide on a connection of its own, since a long list would hold up the alerts
 * behind it. It opens at the first query, and uses the main one once that is refused or lost.
 */
class GuideLine {
  /** @type {Promise<Link> | undefined} */
  #link;
  #shared;
  #moved;

  /**
   * @param {Link} main
   * @param {boolean} ousting The TV ends one connection when it gets another.
   * @param {() => void} moved Called when notifications may have been missed.
   */
  constructor(main, ousting, moved) {
    this.main = main;
    this.ousting = this.#shared = ousting;
    this.#moved = moved;
  }

  /** @param {string} service */
  async query(service) {
    if (this.main.error) throw this.main.error;
    const link = await (this.#link ??= this.#open());
    return readList((await link.call('org.atsc.query.serviceGuideUrls', service ? { service } : {}, guideTimeout)).urlList);
  }

  async #open() {
    const second = this.#shared ? null : await this.#openBeside();
    if (!second) await this.main.subscribe(['serviceGuideChange']);
    return second ?? this.main;
  }

  async #openBeside() {
    const second = this.main.another();
    const dialled = performance.now();
    this.main.closed.then((error) => {
      this.ousting = performance.now() - dialled < oustedWithin;
      second.close(error);
    });
    await second.ready.then(() => second.subscribe(['serviceGuideChange']), () => {});
    if (second.error) return null;
    second.closed.then(() => {
      this.#shared = true;
      this.#link = undefined;
      this.#moved();
    });
    return second;
  }
}

/** @type {(url: Fields, type: string) => boolean} */
const isType = (url, type) => String(url.sgType).toLowerCase() === type.toLowerCase();

/**
 * Returns a service and its slots. Some TVs list every service whichever is
 * asked for, so the others are left out.
 * @param {string} id
 * @param {Fields[]} urlList
 * @param {Load} load
 * @returns {Promise<Listing>}
 */
async function loadListing(id, urlList, load) {
  const [serviceURLs, scheduleURLs, contentURLs] = ['Service', 'Schedule', 'Content']
    .map((type) => urlList.filter((u) => isType(u, type) && (!u.service || u.service === id)));
  const services = await load(serviceURLs);
  const named = (/** @type {string} */ globalID) => services.find((s) => attribute(s, 'globalServiceID') === globalID);
  const service = named(id) ?? named('');
  const ours = (/** @type {Tag} */ fragment) => {
    const ids = children(fragment, 'ServiceReference').map((reference) => attribute(reference, 'idRef'));
    return !ids.length || !services.length || (!!service && ids.includes(attribute(service, 'id')));
  };
  let slots = (await load(scheduleURLs)).filter(ours).flatMap(scheduledSlots);
  // Some broadcasts have no Schedule, and give the times in each Content.
  if (!slots.length) slots = (await load(contentURLs)).filter(ours).flatMap(ownSlot);
  const channel = ['MajorChannelNum', 'MinorChannelNum'].map((name) => content(descendant(service, name)));
  return {
    service: { id, names: texts(service, 'Name'), channel: channel.filter(Boolean).join('.') },
    slots,
    async describe(slot) {
      if (slot.source.name === 'Content') return program(slot, slot.source);
      const labelled = contentURLs.find((u) => u.content === slot.contentID); // A list need not label its content.
      const fragments = await load(labelled ? [labelled] : contentURLs.filter((u) => !u.content));
      return program(slot, fragments.find((f) => attribute(f, 'id') === slot.contentID));
    },
  };
}

/** @type {(slot: Slot, fragment?: Tag) => API.Program} */
const program = ({ contentID, start, end }, fragment) =>
  ({ contentID, start, end, titles: texts(fragment, 'Name'), descriptions: texts(fragment, 'Description') });

/**
 * Puts slots in order. Of those that start together, it keeps that of the newest source.
 * One with no end lasts until the next.
 * @param {Slot[]} slots
 */
function lineUp(slots) {
  const version = (/** @type {Slot} */ s) => parseInteger(attribute(s.source, 'version')) ?? 0;
  const id = (/** @type {Slot} */ s) => attribute(s.source, 'id');
  return slots
    .toSorted((a, b) => +a.start - +b.start || version(b) - version(a) || Number(id(b) > id(a)) - Number(id(b) < id(a)))
    .filter((s, i, all) => !i || s.start > all[i - 1].start)
    .map((s, i, all) => ({ ...s, end: s.end ?? all.at(i + 1)?.start ?? null }));
}

/**
 * @param {Tag} fragment
 * @param {Date} at
 */
function validAt(fragment, at) {
  const [from, to] = ['validFrom', 'validTo'].map((name) => parseNTP(attribute(fragment, name)) ?? at);
  return from <= at && at <= to;
}

/**
 * Returns a slot, or none if it has no start.
 * @param {{contentID: string, source: Tag}} what
 * @param {Date | null} start
 * @param {Date | null} end
 * @param {number} seconds Its length, which counts if the end is not stated.
 * @returns {Slot[]}
 */
function slotOf(what, start, end, seconds) {
  if (!start) return [];
  return [{ ...what, start, end: end ?? (seconds > 0 ? new Date(+start + 1000 * seconds) : null) }];
}

/** @param {Tag} schedule */
function scheduledSlots(schedule) {
  return children(schedule, 'ContentReference').flatMap((reference) =>
    children(reference, 'PresentationWindow').flatMap((span) => {
      const [start, end] = ['startTime', 'endTime'].map((name) => parseNTP(attribute(span, name)));
      return slotOf({ contentID: attribute(reference, 'idRef'), source: schedule }, start, end, Number(attribute(span, 'duration')));
    }));
}

/** @param {Tag} fragment */
function ownSlot(fragment) {
  const [start, end] = ['StartTime', 'EndTime']
    .map((name) => content(children(fragment, name)[0])).map((text) => parseTime(text) ?? parseNTP(text));
  const length = content(children(fragment, 'Length')[0]);
  const [, d = 0, h = 0, m = 0, s = 0] = /^P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?$/.exec(length) ?? [];
  return slotOf({ contentID: attribute(fragment, 'id'), source: fragment }, start, end, 86400 * +d + 3600 * +h + 60 * +m + +s);
}

/**
 * Reads 32 bits of NTP seconds, which wrap in 2036 (RFC 4330 section 3). What would be after 2080 is Unix seconds.
 * @param {string} text
 */
function parseNTP(text) {
  const seconds = parseInteger(text);
  if (!seconds) return null;
  const time = Date.UTC(1900, 0) + 1000 * (seconds < 2 ** 31 ? seconds + 2 ** 32 : seconds);
  return new Date(time < Date.UTC(2081, 0) ? time : 1000 * seconds);
}

// ---- The TV's HTTP server

/** The URLs that it is given come from the TV or the broadcast, so it asks no other host. */
class Server {
  #address;
  #fetch;
  #life;
  #base; // the Application-URL, with a slash
  /** @type {URL | null} */
  relayURL = null;

  /**
   * @param {string | URL} address
   * @param {typeof fetch} fetcher
   * @param {AbortSignal} life
   */
  constructor(address, fetcher, life) {
    const text = String(address ?? '').trim();
    const url = parseURL(text.includes('://') ? text : `http://${text}`);
    if (!url || !['http:', 'https:'].includes(url.protocol)) {
      throw new TypeError(`the TV's address must be host:port or an http or https URL, not "${text}"`);
    }
    this.#address = url;
    this.#base = new URL('/applications/', url);
    this.#fetch = fetcher;
    this.#life = life;
  }

  /**
   * Returns the URL of a reference, or null if that is not on the TV.
   * @param {string} reference
   */
  resolve(reference, scheme = 'http') {
    const url = reference.trim() ? parseURL(reference, this.#base) : null;
    const schemes = this.#address.protocol === 'https:' ? [`${scheme}s:`] : [`${scheme}:`, `${scheme}s:`];
    return url?.hostname === this.#address.hostname && schemes.includes(url.protocol) ? url : null;
  }

  /**
   * Returns the URL for JSON-RPC (A/338 5.3.1).
   * @param {AbortSignal} signal
   */
  async findEndpoint(signal) {
    if (this.#address.pathname !== '/') {
      const { headers } = await this.#read(this.#address.href, signal);
      const named = headers.get('Application-URL');
      const base = named && this.resolve(new URL(named.replace(/\/?$/, '/'), this.#address).href);
      if (!base) throw new Error(`${this.#address} names no Application-URL on the TV`);
      this.#base = base;
    }
    const app = parseXML((await this.#read('ATSC', signal)).text);
    const [rpc, relay] = ['X_ATSC_WSURL', 'X_ATSC_App2AppURL'].map((name) => content(descendant(app, name)));
    this.relayURL = this.resolve(relay, 'ws');
    const url = this.resolve(rpc || relay, 'ws'); // 5.3.1.3 names the one element, and 5.3.1.2 the other.
    if (!url) throw new Error('the TV offers no companion endpoint of its own');
    signal.throwIfAborted();
    return url.href;
  }

  /** @param {string} reference */
  async text(reference) {
    return (await this.#read(reference, this.#life)).text;
  }

  /**
   * A relative reference is sought below the Application-URL, and then at the root.
   * @param {string} reference
   * @param {RequestInit} [init]
   */
  openMedia(reference, init) {
    return this.#get(reference, init).catch((error) => {
      if (error.status !== 404 || reference.startsWith('/') || reference.includes('://')) throw error;
      return this.#get(`/${reference}`, init);
    });
  }

  /**
   * @param {string} reference
   * @param {RequestInit} [init]
   */
  async #get(reference, init) {
    const url = this.resolve(reference);
    if (!url) throw new Error(`${reference.slice(0, 200)} is not on the TV`);
    // A page cannot see where a redirect leads before it is followed.
    const response = await this.#fetch.call(globalThis, url, { cache: 'no-cache', ...init, redirect: 'error' }).catch((cause) => {
      throw new Error(`${url}: ${cause.cause?.message || cause.message}`, { cause });
    });
    if (response.ok) return response;
    await response.body?.cancel();
    throw Object.assign(new Error(`${url}: status ${response.status}`), { status: response.status });
  }

  /**
   * Fetches a document, within the limits of time and size.
   * @param {string} reference
   * @param {AbortSignal} signal
   */
  async #read(reference, signal) {
    const request = new AbortController();
    const forget = onAbort([signal], (reason) => request.abort(reason));
    const timer = setTimeout(() => request.abort(new Error('the TV does not answer')), timeout);
    try {
      const { headers, body } = await this.#get(reference, { signal: request.signal });
      const reader = body?.getReader();
      const chunks = [];
      for (let size = 0, part; (part = await reader?.read())?.value;) {
        size += part.value.length;
        if (size > maxDocument) throw new Error(`the document is larger than ${maxDocument} bytes`);
        chunks.push(part.value);
      }
      return { headers, text: decodeXML(new Uint8Array(await new Blob(chunks).arrayBuffer())) };
    } catch (error) {
      request.abort();
      throw error;
    } finally {
      clearTimeout(timer);
      forget();
    }
  }
}

// ---- JSON-RPC

/** One connection of JSON-RPC 2.0 on a WebSocket. */
class Link {
  #socket;
  #report;
  /** @type {Map<number, (error: Error | null, result?: Fields) => void>} */
  #pending = new Map(); // by request id; 0 is the handshake
  #lastID = 0;
  /** @type {(error: Error) => void} */
  #markClosed = () => {};

  /** @type {Error | undefined} Why it has ended. */
  error;
  /** @type {Promise<Error>} */
  closed = new Promise((resolve) => { this.#markClosed = resolve; });

  /**
   * @param {typeof WebSocket} Socket
   * @param {string} url
   * @param {(method: string, params: Fields) => void} notified
   * @param {Report} report
   */
  constructor(Socket, url, notified, report) {
    this.another = () => new Link(Socket, url, notified, report);
    this.#report = report;
    this.#socket = new Socket(url);
    this.ready = this.#answerTo(0, timeout);
    this.#socket.onopen = () => this.#pending.get(0)?.(null);
    this.#socket.onerror = () => this.close(new Error('the connection failed, or the TV refused it'));
    this.#socket.onclose = ({ code }) => this.close(new Error(`the connection ended with code ${code}`));
    this.#socket.onmessage = ({ data }) => {
      if (this.error) return;
      try {
        const { id, method, params, result, error } = JSON.parse(data);
        if (method) notified(method, params ?? {});
        else this.#pending.get(id)?.(error ? Object.assign(new Error(error.message), { code: error.code }) : null, result);
      } catch (cause) {
        report(new Error(`unreadable message from the TV: ${toError(cause).message}`, { cause }));
      }
    };
  }

  /**
   * Calls a method and returns its result. A TV that does not answer is taken as gone.
   * @param {string} method
   * @param {object} [params]
   */
  async call(method, params, patience = timeout) {
    if (this.error) throw this.error;
    const id = ++this.#lastID;
    this.#socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }));
    return this.#answerTo(id, patience);
  }

  /**
   * Is like call, but gives null in place of an error. A refusal is reported; `closed` tells of the rest.
   * @param {string} method
   * @param {object} [params]
   */
  ask(method, params) {
    return this.call(method, params).catch((cause) => {
      if (!this.error) this.#report(new Error(`the TV refused ${method}: ${cause.message}`, { cause }));
      return null;
    });
  }

  /**
   * Reports the types that the TV does not grant. A TV that refuses the call may be in standby, so the link ends.
   * @param {string[]} msgType
   */
  async subscribe(msgType) {
    const answer = await this.ask('org.atsc.subscribe', { msgType });
    if (!answer && msgType.includes('alertingChange')) this.close(new Error('the TV refused the subscription'));
    const granted = answer?.msgType;
    const missing = Array.isArray(granted) && !granted.includes('All') ? msgType.filter((t) => !granted.includes(t)) : [];
    if (missing.length) this.#report(new Error(`the TV does not notify ${missing.join(', ')}`));
  }

  /**
   * Ends the connection without waiting for a TV that may not be there.
   * @param {Error} error
   */
  close(error) {
    if (this.error) return;
    this.error = error;
    this.#socket.close();
    for (const settle of this.#pending.values()) settle(error);
    this.#markClosed(error);
  }

  /**
   * @param {number} id
   * @param {number} patience
   * @returns {Promise<Fields>}
   */
  #answerTo(id, patience) {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.close(new Error('the TV does not answer')), patience);
      this.#pending.set(id, (error, result) => {
        clearTimeout(timer);
        this.#pending.delete(id);
        if (error) reject(error);
        else resolve(result ?? {});
      });
    });
  }
}

// ---- App-to-app

/**
 * Waits for the relay to greet a socket, which it does once the other end has come.
 * @param {WebSocket} socket
 * @param {(data: string | Uint8Array) => void} onMessage
 * @param {(AbortSignal | undefined)[]} signals Each ends the wait.
 * @returns {Promise<API.App>}
 */
function pair(socket, onMessage, signals) {
  return new Promise((resolve, reject) => {
    const fail = (/** @type {unknown} */ reason) => {
      reject(reason);
      socket.onerror = () => {};
      socket.close();
    };
    /** @type {Promise<number>} */
    const closed = new Promise((ended) => { socket.onclose = ({ code }) => ended(code); });
    socket.binaryType = 'arraybuffer';
    socket.onerror = () => fail(new Error('the connection to the relay failed, or the TV refused it'));
    const forget = onAbort(signals, fail);
    closed.then((code) => {
      forget();
      reject(new Error(`the relay ended the wait for a partner with code ${code}`));
    });
    socket.onmessage = (greeting) => {
      if (greeting.data !== 'pairingcompleted') return fail(new Error('the relay sent something other than "pairingcompleted"'));
      forget();
      socket.onmessage = ({ data }) => onMessage(typeof data === 'string' ? data : new Uint8Array(data));
      resolve({
        send(data) {
          if (socket.readyState !== socket.OPEN) throw new Error('the pair has ended');
          socket.send(/** @type {string | Uint8Array<ArrayBuffer>} */ (data));
        },
        close: (code = 1000) => socket.close(code),
        closed,
      });
    };
  });
}

// ---- XML
//
// Node.js has no DOMParser, and a browser's refuses much of what broadcasters send: a bare
// ampersand, a control character, an undeclared prefix, an entity of HTML.

/**
 * An element.
 * @typedef {object} Tag
 * @property {string} name Without its prefix.
 * @property {string} space Its namespace, or "".
 * @property {Map<string, string>} attributes By name, without the prefix.
 * @property {(Tag | string)[]} nodes
 */

const latin1Entities = `nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg plusmn sup2 sup3 acute micro
  para middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil
  Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave
  Uacute Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml
  igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc uuml yacute
  thorn yuml`.split(/\s+/);
const entities = new Map([
  ...latin1Entities.map((name, i) => /** @type {const} */ ([name, String.fromCharCode(160 + i)])),
  ...Object.entries({
    lt: '<', gt: '>', amp: '&', apos: "'", quot: '"', ndash: '–', mdash: '—', lsquo: '‘', rsquo: '’', ldquo: '“', rdquo: '”',
    bull: '•', hellip: '…', euro: '€', trade: '™', OElig: 'Œ', oelig: 'œ',
  }),
]);

/**
 * Decodes a document by its byte order mark or its declaration. What is not UTF-8 after all is Windows-1252.
 * @param {Uint8Array} bytes
 */
function decodeXML(bytes) {
  const start = String.fromCharCode(...bytes.subarray(0, 100));
  const marked = { '\xff\xfe': 'utf-16le', '\xfe\xff': 'utf-16be' }[start.slice(0, 2)];
  const declared = /^<\?xml[^>]*encoding=["'](?!utf)([\w-]+)/i.exec(start)?.[1];
  try {
    return new TextDecoder(marked ?? declared ?? 'utf-8', { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}

/**
 * Returns the root element of a document, or throws.
 * @param {string} source
 * @returns {Tag}
 */
function parseXML(source) {
  const xml = dropForbidden(source).replace(/\r\n?/g, '\n');
  let at = 0;
  const fail = (/** @type {string} */ problem) => {
    throw new Error(`XML, line ${xml.slice(0, at).split('\n').length}: ${problem}`);
  };
  const take = (/** @type {RegExp} */ pattern) => {
    pattern.lastIndex = at;
    const match = pattern.exec(xml);
    if (match) at = pattern.lastIndex;
    return match;
  };
  /** @type {{tag: Tag, written: string, spaces: Record<string, string>}[]} */
  const open = [];
  for (let match; at < xml.length;) {
    const parent = open.at(-1);
    if ((match = take(/[^<]+/y))) {
      parent?.tag.nodes.push(unescapeXML(match[0]));
    } else if ((match = take(/<!\[CDATA\[([^]*?)\]\]>/y))) {
      parent?.tag.nodes.push(match[1]);
    } else if ((match = take(/<\/([^\s<>]+)\s*>/y))) {
      if (match[1] !== open.pop()?.written) fail(`</${match[1].slice(0, 64)}> closes nothing`);
      if (parent && !open.length) return parent.tag;
    } else if ((match = take(/<([\p{L}_][^\s<>/]*)/uy))) {
      const pairs = [];
      for (let a; (a = take(/\s*([^\s<>/="']+)\s*=\s*(?:"([^"]*)"|'([^']*)')/y));) pairs.push([a[1], unescapeXML(a[2] ?? a[3])]);
      const element = openTag(match[1], pairs, parent?.spaces ?? null);
      const end = take(/\s*(\/?)>/y) ?? fail(`<${match[1].slice(0, 64)}> is malformed`);
      parent?.tag.nodes.push(element.tag);
      if (!end[1]) open.push(element);
      if (!open.length) return element.tag;
      if (open.length > maxDepth) fail(`elements are nested more than ${maxDepth} deep`);
    } else if (!take(/<!--[^]*?-->|<\?[^]*?\?>|<!DOCTYPE[^[>]*(?:\[[^\]]*\]\s*)?>/y)) {
      fail('a "<" begins no tag');
    }
  }
  return fail(open.length ? 'the document is cut short' : 'there is no element');
}

/**
 * @param {string} written The name, with any prefix.
 * @param {string[][]} pairs The names and values of its attributes.
 * @param {Record<string, string> | null} outer The namespaces around it, by prefix.
 */
function openTag(written, pairs, outer) {
  const local = (/** @type {string} */ name) => name.slice(name.indexOf(':') + 1);
  /** @type {Record<string, string>} */
  const spaces = Object.create(outer);
  /** @type {Map<string, string>} */
  const attributes = new Map();
  for (const [name, value] of pairs) {
    if (/^xmlns(:|$)/.test(name)) spaces[name.slice('xmlns:'.length)] = value;
    else if (name === local(name) || !attributes.has(local(name))) attributes.set(local(name), value);
  }
  const space = spaces[written.slice(0, Math.max(0, written.indexOf(':')))] ?? '';
  /** @type {Tag} */
  const tag = { name: local(written), space, attributes, nodes: [] };
  return { tag, written, spaces };
}

/** @param {string} text */
// eslint-disable-next-line no-control-regex -- XML forbids these.
const dropForbidden = (text) => text.replace(/[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/g, '');

/**
 * Replaces references. An ampersand that begins none stays.
 * @param {string} text
 */
function unescapeXML(text) {
  return text.replace(/&(?:#(\d+|x[\da-fA-F]+)|(\w+));/g, (reference, number, name) => {
    if (name) return entities.get(name) ?? reference;
    const code = Number(`0${number}`);
    return code > 0x10ffff ? reference : dropForbidden(String.fromCodePoint(code));
  });
}

/**
 * Removes the elements that bring a namespace other than ATSC's, since a vendor's may have the name of a standard one.
 * The words inside XHTML's markup stay.
 * @param {Tag} tag
 */
function dropVendors(tag) {
  const foreign = (/** @type {Tag} */ { space }) => space !== tag.space && space.includes(':') && !/atsc\.org/i.test(space);
  tag.nodes = tag.nodes.map((node) => {
    if (typeof node === 'string') return node;
    if (!foreign(node)) return dropVendors(node);
    return node.space === 'http://www.w3.org/1999/xhtml' ? rawText(dropVendors(node)) : '';
  });
  return tag;
}

/** @type {(parent: Tag | undefined, name?: string) => Tag[]} */
const children = (parent, name) => parent?.nodes.filter((n) => typeof n !== 'string').filter((n) => !name || n.name === name) ?? [];
/** @type {(e: Tag | undefined, name: string) => Tag | undefined} */
const descendant = (e, name) => children(e, name)[0] ?? children(e).map((child) => descendant(child, name)).find(Boolean);
/** @type {(e: Tag | undefined, name: string) => string} */
const attribute = (e, name) => e?.attributes.get(name)?.trim() ?? '';
/** @type {(node: Tag | string) => string} */
const rawText = (node) => (typeof node === 'string' ? node : (node.name === 'br' ? '\n' : '') + node.nodes.map(rawText).join(''));
/** @type {(e: Tag | undefined) => string} */
const content = (e) => rawText(e ?? '').trim();

/**
 * Returns the children of that name as texts. The guide has its values in an attribute.
 * @param {Tag | undefined} parent
 * @param {string} name
 * @returns {API.LocalizedText[]}
 */
function texts(parent, name) {
  return children(parent, name)
    .map((e) => ({ lang: canonicalLanguage(attribute(e, 'lang')), value: attribute(e, 'text') || content(e) }))
    .filter((text) => text.value);
}

// ---- Helpers

/**
 * Reads an XML Schema dateTime, in UTC unless it has a zone, and the near misses that the Go
 * packages read. Date.parse would not do: it guesses, and each engine guesses differently.
 * @param {string} text
 */
function parseTime(text) {
  const match = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:Z|UTC|GMT|([+-]\d\d)(?::?(\d\d))?)?$/i.exec(text.trim());
  if (!match) return null;
  const [, date, clock, seconds = '00', fraction = '', zoneHours = '+00', zoneMinutes = '00'] = match;
  const time = new Date(`${date}T${clock}:${seconds}.${fraction.padEnd(3, '0').slice(0, 3)}${zoneHours}:${zoneMinutes}`);
  const real = new Date(date).getUTCDate() === Number(date.slice(-2)); // not the 30th of February
  return real && time.getTime() > Date.parse('0001-01-01') ? time : null;
}

/** @param {string} text */
const parseInteger = (text) => (/^[+-]?\d{1,18}$/.test(text) ? Number(text) : null);

/** @param {string} lang */
function canonicalLanguage(lang) {
  try {
    return Intl.getCanonicalLocales(lang.replaceAll('_', '-'))[0];
  } catch {
    return '';
  }
}

/**
 * @param {string} reference
 * @param {URL} [base]
 */
function parseURL(reference, base) {
  try {
    return new URL(reference, base);
  } catch {
    return null;
  }
}

/**
 * Reads a JSON number, which some TVs put in quotes.
 * @param {unknown} value
 */
function readNumber(value) {
  const number = typeof value === 'string' && value.trim() ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : null;
}

/** @type {(value: unknown) => Fields[]} */
const readList = (value) => (Array.isArray(value) ? value.filter((item) => item && typeof item === 'object') : []);

/** @param {unknown} thrown */
const toError = (thrown) => (thrown instanceof Error ? thrown : new Error(String(thrown)));

/**
 * Calls a listener, so that one which throws or rejects harms no other.
 * @template T
 * @param {(value: T) => unknown} listener
 * @param {T} value
 * @param {Report} report
 */
async function invoke(listener, value, report) {
  try {
    await listener(value);
  } catch (error) {
    report(error);
  }
}

/**
 * Calls stop when any of the signals is aborted, and returns a function that undoes this.
 * @param {(AbortSignal | undefined)[]} signals
 * @param {(reason: unknown) => void} stop
 */
function onAbort(signals, stop) {
  const aborted = () => {
    const signal = signals.find((s) => s?.aborted);
    if (signal) stop(signal.reason);
  };
  aborted();
  for (const signal of signals) signal?.addEventListener('abort', aborted);
  return () => signals.forEach((signal) => signal?.removeEventListener('abort', aborted));
}

/**
 * @param {number} duration
 * @param {AbortSignal} signal Cuts it short.
 * @returns {Promise<void>}
 */
function pause(duration, signal) {
  return new Promise((resume) => {
    const timer = setTimeout(resume, duration);
    onAbort([signal], () => {
      clearTimeout(timer);
      resume();
    });
  });
}

/**
 * Returns a function that runs work, one run at a time. Calls that come during a run share the next.
 * @param {() => Promise<void>} work It never rejects.
 * @returns {() => Promise<void>}
 */
function serially(work) {
  let last = Promise.resolve();
  let queued = false;
  return () => {
    if (!queued) {
      queued = true;
      last = last.then(() => {
        queued = false;
        return work();
      });
    }
    return last;
  };
}

/**
 * Maps items in order, a few at a time.
 * @template T, R
 * @param {T[]} items
 * @param {(item: T) => Promise<R>} work
 */
async function mapFew(items, work) {
  /** @type {R[]} */
  const results = [];
  const queue = items.entries();
  await Promise.all(Array.from({ length: parallelFetches }, async () => {
    for (const [i, item] of queue) results[i] = await work(item);
  }));
  return results;
}
