// Works out which alerts are in force, by the rules of the Go package aeat. It uses no DOM and no clock.

/**
 * What the rules need of an AEA message. Times are in ms since 1970, and NaN if not stated.
 * @typedef {object} Facts
 * @property {string} issuer
 * @property {string} id
 * @property {string} refID
 * @property {string} type In lower case.
 * @property {number} priority
 * @property {number} effective
 * @property {number} expires
 * @property {{value: string}[]} headlines
 * @property {{value: string}[]} texts
 */

/**
 * A message as a Tracker holds it.
 * @template {Facts} [M=Facts]
 * @typedef {object} Entry
 * @property {M} message
 * @property {string} kind One of alert, update and cancel.
 * @property {string} name Its issuer and ID.
 * @property {string} target The name of another that it updates or cancels, or "".
 * @property {number} arrival Its place in the order of first arrival.
 * @property {number} heard When it last arrived, or left the air.
 * @property {number} left When it went off the air, or NaN.
 */

const hour = 3600e3;
const maxEntries = 4096;

/**
 * Messages of one issuer that refer to one another form a thread, of which at
 * most one is in force: the latest that has taken effect, until it expires.
 * @template {Facts} M
 */
export class Tracker {
  /** @type {Map<string, Entry<M>>} */
  #entries = new Map();
  #arrivals = 0;

  /**
   * Records messages that are on the air, and says nothing of the others.
   * @param {M[]} messages
   * @param {number} now
   */
  add(messages, now) {
    for (const thread of this.#threads()) {
      if (stale(thread, now)) this.#forget(thread);
    }
    for (const message of messages) {
      const entry = { ...identify(message), message, heard: now, left: NaN };
      const arrival = this.#entries.get(keyOf(entry))?.arrival ?? ++this.#arrivals;
      this.#entries.set(keyOf(entry), { ...entry, arrival });
    }
    this.#trim(now);
  }

  /**
   * Records all that is on the air. The rest stays in force until it expires, or for an hour if it has no expiry.
   * @param {M[]} messages
   * @param {number} now
   */
  setOnAir(messages, now) {
    for (const entry of this.#entries.values()) {
      if (Number.isNaN(entry.left)) entry.left = entry.heard = now;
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
      .map((e) => ({ ...e.message, offAir: !Number.isNaN(e.left) }));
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
    /** @type {Map<string, Entry<M>[]>} */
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
    if (this.#entries.size <= maxEntries) return;
    const urgency = (/** @type {Entry[]} */ thread) => {
      const last = head(thread, now) ?? thread[0];
      return live(last, now) ? last.message.priority : -1;
    };
    for (const thread of this.#threads().sort((a, b) => urgency(a) - urgency(b))) {
      if (this.#entries.size > maxEntries) this.#forget(thread);
    }
  }

  /** @param {Entry[]} thread */
  #forget(thread) {
    for (const entry of thread) this.#entries.delete(keyOf(entry));
  }
}

/** @param {Facts} message */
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
const pending = (e, now) => e.kind !== 'cancel' && e.message.effective > now;

/** @type {(e: Entry, now: number) => boolean} */
const live = (e, now) => e.kind !== 'cancel' && !((e.message.expires || e.left + hour) <= now);

/**
 * Returns the entry that has the last word, if any has taken effect.
 * @template {Facts} M
 * @param {Entry<M>[]} thread
 * @param {number} now
 * @returns {Entry<M> | undefined}
 */
function head(thread, now) {
  const begun = thread.filter((e) => !pending(e, now));
  const updated = new Set(begun.map((e) => e.target));
  /** @type {((e: Entry) => number | boolean)[]} */
  const ranks = [
    (e) => e.kind === 'cancel',
    (e) => e.kind === 'update',
    (e) => !updated.has(e.name),
    (e) => e.message.effective || 0,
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
  const recent = thread.some((e) => Number.isNaN(e.left) || pending(e, now) || e.message.expires > now || now - e.heard < hour);
  return !recent && !(last && live(last, now));
}
