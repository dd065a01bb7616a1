// The link to the receiver: JSON-RPC 2.0 on the WebSocket that its DIAL resource names.

import { content, first, parseXML } from './xml.js';

/** The receiver's Application-URL, with a slash. Rich media resolves against it. */
export const applicationURL = new URL('/applications/', location.href);

/** @typedef {Record<string, any>} Fields The params or the result of a message. */
/** @typedef {(method: string, params: Fields) => void} Notified */

const timeout = 10_000; // ms, for any answer
const guideTimeout = 300_000; // for a list of guide URLs, whose progress a browser does not tell
const oustedWithin = 3000;
const firstRetry = 250;
const lastRetry = 5000;

/**
 * Fetches a document and returns its root element.
 * @param {URL | string} url
 */
export async function fetchXML(url) {
  const response = await fetch(url, { cache: 'no-cache', signal: AbortSignal.timeout(timeout) });
  if (!response.ok) throw new Error(`${url}: status ${response.status}`);
  return parseXML(await response.text());
}

/**
 * Keeps a connection for as long as the page lives. It calls opened(connection)
 * for each new one, notified(method, params) for each notification, and lost()
 * before it tries again.
 * @param {{opened: (connection: Connection) => Promise<void>, notified: Notified, lost: () => void}} handlers
 */
export async function stayConnected({ opened, notified, lost }) {
  for (let delay = firstRetry; ; delay = Math.min(2 * delay, lastRetry)) {
    let connection;
    try {
      // The endpoint may have moved, so ask each time (A/338 5.3.1.3).
      const app = await fetchXML(new URL('ATSC', applicationURL));
      connection = new Connection(content(first(app, 'X_ATSC_WSURL')), notified);
      await connection.ready;
      await opened(connection);
      delay = firstRetry;
      await connection.closed;
    } catch (error) {
      console.info('no connection to the TV:', error);
      connection?.close();
    }
    lost();
    // Spread the phones that lost one TV at one moment.
    await new Promise((resume) => setTimeout(resume, delay * (0.5 + Math.random() / 2)));
  }
}

let ousting = false; // the receiver ends one connection when it gets another

/**
 * Opens a connection for the guide, since a long list would hold up the alerts
 * behind it. It ends with main. Returns main itself if the receiver allows only one.
 * @param {Connection} main
 * @param {Notified} notified
 */
export async function connectBeside(main, notified) {
  if (ousting) return main;
  const second = new Connection(main.url, notified);
  const dialled = performance.now();
  main.closed.then(() => {
    ousting ||= performance.now() - dialled < oustedWithin;
    second.close();
  });
  return second.ready.then(() => second, () => main);
}

export class Connection {
  #socket;
  /** @type {Map<number, (answer: {result?: Fields, error?: {message: string}}) => void>} */
  #pending = new Map(); // by request id; 0 is the handshake
  #lastID = 0;
  #markClosed = () => {};

  /** @type {Promise<void>} */
  closed = new Promise((resolve) => { this.#markClosed = resolve; });

  /**
   * @param {string} url
   * @param {Notified} notified
   */
  constructor(url, notified) {
    this.url = url;
    this.#socket = new WebSocket(url);
    this.ready = this.#answerTo(0, timeout);
    this.#socket.onopen = () => this.#pending.get(0)?.({});
    this.#socket.onclose = () => this.close();
    this.#socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (message.method) notified(message.method, message.params ?? {});
      else this.#pending.get(message.id)?.(message);
    };
  }

  /**
   * Calls a method and returns its result. A receiver that does not answer is taken as gone.
   * @param {string} method
   * @param {Fields} [params]
   */
  async call(method, params) {
    if (this.#socket.readyState !== WebSocket.OPEN) throw new Error('the connection is closed');
    const id = ++this.#lastID;
    this.#socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }));
    return this.#answerTo(id, method === 'org.atsc.query.serviceGuideUrls' ? guideTimeout : timeout);
  }

  /** Ends the connection without waiting for a receiver that may not be there. */
  close() {
    this.#socket.close();
    for (const settle of this.#pending.values()) settle({ error: { message: 'the connection is closed' } });
    this.#markClosed();
  }

  /**
   * @param {number} id
   * @param {number} patience in ms
   * @returns {Promise<Fields>}
   */
  #answerTo(id, patience) {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.close(), patience);
      this.#pending.set(id, ({ result, error }) => {
        clearTimeout(timer);
        this.#pending.delete(id);
        if (error) reject(new Error(error.message));
        else resolve(result ?? {});
      });
    });
  }
}
