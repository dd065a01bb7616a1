// The link to the binding: calls and messages. The other files build on this one
// and on 1-objects.js, and all share one scope.

/** @typedef {{base: string, methods: string[], userAgentToken: string, profileFragment: string}} Setup */
/** @typedef {{seq: number, kind: string, keep?: boolean, body: unknown}} Message */

/** @type {Setup} */
let setup;

// Taken now, before a page can replace them.
const { XMLHttpRequest: NativeRequest, WebSocket: NativeSocket } = window;

/**
 * Reports whether this receiver has the part behind a method.
 * @param {string} method
 */
function hasMethod(method) {
  return setup.methods.includes(method);
}

/**
 * Returns the result in a finished request, or throws its error.
 * @param {XMLHttpRequest} request
 * @returns {unknown}
 */
function resultOf(request) {
  if (request.status !== 200) {
    throw new DOMException(request.responseText.trim(), request.status === 403 ? 'SecurityError' : 'NetworkError');
  }
  const { result, error } = JSON.parse(request.responseText);
  if (error) throw new DOMException(error.message, error.name);
  return result;
}

/**
 * Calls a method of the binding and waits, since A/105's methods return their values.
 * @param {string} method
 * @param {unknown} [args]
 * @param {string} [query]
 */
function call(method, args = null, query = '') {
  const request = new NativeRequest();
  request.open('POST', `${setup.base}call/${method}${query}`, false);
  request.send(JSON.stringify(args));
  return resultOf(request);
}

/**
 * Calls a method of the binding without waiting.
 * @param {string} method
 * @param {unknown} [args]
 */
async function callAsync(method, args = null) {
  const request = new NativeRequest();
  request.open('POST', `${setup.base}call/${method}`);
  await new Promise((resolve) => {
    request.onloadend = resolve;
    request.send(JSON.stringify(args));
  });
  return resultOf(request);
}

/**
 * Calls a method that returns nothing. A browser forbids waiting while a page
 * unloads, which is just when a page withdraws things, so the command is then sent
 * late. Its time lets the binding tell if the next page's has replaced it.
 * @param {string} method
 * @param {unknown} [args]
 */
function command(method, args = null) {
  const query = `?at=${Date.now()}`;
  try {
    call(method, args, query);
  } catch (error) {
    if (!(error instanceof DOMException && error.name === 'NetworkError')) throw error;
    const request = { method: 'POST', body: JSON.stringify(args), keepalive: true };
    fetch(`${setup.base}call/${method}${query}&late`, request).catch(() => reportError(error));
  }
}

/**
 * Resolves a URL against the page's, or returns '' if it is malformed. URL.parse
 * would do, but is newer than most receivers' browsers.
 * @param {string} url
 */
function absoluteURL(url) {
  try {
    return new URL(url, document.baseURI).href;
  } catch {
    return '';
  }
}

/**
 * Runs a page's callback, so that what it throws stops no other.
 * @param {() => void} callback
 */
function guarded(callback) {
  try {
    callback();
  } catch (error) {
    reportError(error);
  }
}

/**
 * Takes the messages of one kind.
 * @template T
 * @typedef {object} Consumer
 * @property {(body: T) => void} take
 * @property {(body: T) => boolean} [wants] Whether the page has a listener for it. Default: it has.
 * @property {() => void} [lost] Called when messages were lost.
 */

/** @type {Map<string, Consumer<unknown>>} */
const consumers = new Map();
/** @type {WebSocket | undefined} */
let socket;
/** @type {Message[]} Those that wait for a listener. The binding has them too, for the next page. */
let unclaimed = [];
/** @type {Set<number>} The latest messages dealt with, in case the binding has not heard so. */
const dealtWith = new Set();
const maxRemembered = 4096;
const maxWait = 30_000; // milliseconds, as in the binding
const closeCodes = { ended: 1000, overflow: 1013 };

/**
 * Starts to take the messages of a kind. Call it again whenever the page adds a
 * listener, so that the listener gets what has waited for it.
 * @template T
 * @param {string} kind
 * @param {Consumer<T>} consumer
 */
function listen(kind, consumer) {
  const known = consumers.has(kind);
  consumers.set(kind, /** @type {Consumer<unknown>} */ (consumer));
  if (!socket) connect();
  else if (!known) tell({ listen: [kind] });
  // Not at once: the page may be about to add more listeners.
  setTimeout(offerUnclaimed);
}

/** @param {Message} message */
function hold(message) {
  unclaimed.push(message);
  if (!message.keep) setTimeout(() => (unclaimed = unclaimed.filter((other) => other !== message)), maxWait);
}

function offerUnclaimed() {
  unclaimed = unclaimed.filter((message) => !deliver(message));
}

/** @param {{listen: string[]} | {done: number}} message */
function tell(message) {
  if (socket?.readyState === NativeSocket.OPEN) socket.send(JSON.stringify(message));
}

/** @param {Message} message */
function finish({ seq }) {
  tell({ done: seq });
  dealtWith.add(seq);
  if (dealtWith.size > maxRemembered) dealtWith.delete(dealtWith.values().next().value ?? seq);
}

/**
 * Gives a message to its listeners, and reports whether there were any.
 * @param {Message} message
 */
function deliver(message) {
  const consumer = consumers.get(message.kind);
  if (!consumer || consumer.wants?.(message.body) === false) return false;
  finish(message); // first, since a listener may leave the page
  guarded(() => consumer.take(message.body));
  return true;
}

/** @param {number} [pause] Milliseconds before the next try, should this one fail. */
function connect(pause = 100) {
  let waitedUpTo = 0;
  socket = new NativeSocket(`${setup.base.replace('http', 'ws')}events`);
  socket.onopen = () => tell({ listen: [...consumers.keys()] });
  socket.onmessage = ({ data }) => {
    /** @type {Message | {waitedUpTo: number}} */
    const message = JSON.parse(data);
    if ('waitedUpTo' in message) {
      waitedUpTo = message.waitedUpTo;
      return;
    }
    offerUnclaimed(); // they came first
    if (dealtWith.has(message.seq)) finish(message);
    else if (deliver(message)) return;
    else if (message.keep || message.seq <= waitedUpTo) hold(message);
    else finish(message);
  };
  socket.onclose = ({ code }) => {
    unclaimed = [];
    if (code === closeCodes.ended) return;
    if (code === closeCodes.overflow) for (const { lost } of consumers.values()) lost?.();
    // A page that loads while its application is suspended is admitted when that resumes.
    setTimeout(() => connect(Math.min(2 * pause, 1000)), pause);
  };
}
