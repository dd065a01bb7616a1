// What is on now and next, from the service guide's fragments (ATSC A/332).

import { fetchXML } from './connection.js';
import { $, clockTime, element, textElement } from './dom.js';
import { attribute, children, content, first, parseTime, pick, texts } from './xml.js';

/** @typedef {{sgType: string, sgUrl: string, service?: string, content?: string}} GuideURL */
/** @typedef {{start: number, end: number, id?: string, fragment?: Element}} Slot */
/** @typedef {{name: string, slots: Slot[], describe: (slot: Slot) => Promise<Element | undefined>}} Listing */

const parallelFetches = 4;
const ntpEpoch = Date.UTC(1900, 0, 1);

export class Guide {
  #now;
  #queryURLs;
  #service = '';
  #listing = emptyListing();
  #loads = 0; // tells the latest load from those that it overtook
  /** @type {(Slot | undefined)[]} */
  #shown = [];

  /**
   * queryURLs(service) resolves to the receiver's urlList for that service.
   * @param {() => number} now
   * @param {(service: string) => Promise<GuideURL[]>} queryURLs
   */
  constructor(now, queryURLs) {
    this.#now = now;
    this.#queryURLs = queryURLs;
  }

  /** @param {string} service */
  tune(service) {
    if (service !== this.#service) this.#listing = emptyListing();
    this.#service = service;
    this.#redraw();
    this.reload();
  }

  async reload() {
    const load = ++this.#loads;
    const wanted = () => load === this.#loads;
    try {
      const listing = await loadListing(this.#service, this.#service ? await this.#queryURLs(this.#service) : [], wanted);
      if (!wanted()) return;
      this.#listing = listing;
      this.#redraw();
    } catch (error) {
      console.info('no guide:', error); // The next connection asks again.
    }
  }

  /** Moves the progress bar, and turns to the next programme when it is time. */
  async show() {
    const now = this.#now();
    const { slots, describe } = this.#listing;
    const pair = [slots.findLast((s) => s.start <= now && now < s.end), slots.find((s) => s.start > now)];
    const [current, next] = pair;
    if (!this.#shown.length || pair.some((slot, i) => slot !== this.#shown[i])) {
      this.#shown = pair;
      const [currentContent, nextContent] = await Promise.all(pair.map((slot) => slot && describe(slot)));
      if (this.#shown !== pair) return;
      $('now').replaceChildren(...nowLines(current, currentContent, now));
      $('next').replaceChildren(...nextLines(next, nextContent, now));
    }
    const bar = $('now').querySelector('progress');
    if (bar && current) bar.value = (now - current.start) / (current.end - current.start);
  }

  #redraw() {
    $('service').textContent = this.#listing.name || this.#service || 'No service';
    this.#shown = [];
    this.show();
  }
}

/** @returns {Listing} */
const emptyListing = () => ({ name: '', slots: [], describe: async () => undefined });
const title = (/** @type {Element | undefined} */ fragment) => pick(texts(fragment, 'Name')) ?? { value: 'Untitled programme' };

/**
 * @param {Slot | undefined} slot
 * @param {Element | undefined} fragment
 * @param {number} now
 */
function nowLines(slot, fragment, now) {
  if (!slot) return [element('p', { className: 'quiet' }, 'The guide lists nothing for now.')];
  return [
    textElement('h2', title(fragment)),
    textElement('p', pick(texts(fragment, 'Description')), 'quiet'),
    element('p', { className: 'label' }, `Now · ${clockTime(slot.start, now)} – ${clockTime(slot.end, now)}`),
    element('progress', { ariaLabel: 'Time gone of this programme' }),
  ];
}

/**
 * @param {Slot | undefined} slot
 * @param {Element | undefined} fragment
 * @param {number} now
 */
function nextLines(slot, fragment, now) {
  if (!slot) return [];
  return [element('p', { className: 'label' }, `Next · ${clockTime(slot.start, now)}`), textElement('h3', title(fragment))];
}

/**
 * Returns a service's name, its slots in order, and describe(slot), which gives
 * a slot's Content fragment. Of a week's Content, only what is shown is fetched.
 * Some receivers list every service whichever is asked for, so the others are left out.
 * @param {string} globalID
 * @param {GuideURL[]} urlList
 * @param {() => boolean} wanted
 * @returns {Promise<Listing>}
 */
async function loadListing(globalID, urlList, wanted) {
  const ofType = (/** @type {string} */ type) => urlList.filter((u) => u.sgType === type && (!u.service || u.service === globalID));
  const services = await fetchAll(ofType('Service'), wanted);
  const named = (/** @type {string} */ id) => services.find((s) => attribute(s, 'globalServiceID') === id);
  const service = named(globalID) ?? named('');
  const ours = (/** @type {Element} */ fragment) => {
    const ids = children(fragment, 'ServiceReference').map((reference) => attribute(reference, 'idRef'));
    return !ids.length || !services.length || (!!service && ids.includes(attribute(service, 'id')));
  };
  let slots = (await fetchAll(ofType('Schedule'), wanted)).filter(ours).flatMap(scheduledSlots);
  // Some broadcasts have no Schedule, and give the times in each Content.
  if (!slots.length) slots = (await fetchAll(ofType('Content'), wanted)).filter(ours).map(ownSlot);
  return {
    name: serviceName(service),
    slots: slots.filter((s) => s.start < s.end).sort((a, b) => a.start - b.start),
    describe: async (slot) => slot.fragment ?? (await fetchAll(ofType('Content').filter((u) => u.content === slot.id)))[0],
  };
}

/**
 * Fetches fragments while they are wanted. One that fails costs only itself.
 * @param {GuideURL[]} urlList
 * @param {() => boolean} wanted
 */
async function fetchAll(urlList, wanted = () => true) {
  /** @type {(Element | void)[]} */
  const fragments = [];
  const queue = urlList.entries();
  await Promise.all(Array.from({ length: parallelFetches }, async () => {
    for (const [i, { sgUrl }] of queue) {
      if (!wanted()) return;
      fragments[i] = await fetchXML(sgUrl).catch((error) => console.warn('skipped a guide fragment:', error));
    }
  }));
  return fragments.filter((fragment) => fragment instanceof Element);
}

/** @param {Element | undefined} service */
function serviceName(service) {
  const channel = ['MajorChannelNum', 'MinorChannelNum'].map((name) => content(first(service, name))).filter(Boolean);
  return [channel.join('.'), pick(texts(service, 'Name'))?.value].filter(Boolean).join(' ');
}

/**
 * @param {Element} schedule
 * @returns {Slot[]}
 */
function scheduledSlots(schedule) {
  return children(schedule, 'ContentReference').flatMap((reference) =>
    children(reference, 'PresentationWindow').map((span) => {
      const start = ntpTime(attribute(span, 'startTime'));
      const end = ntpTime(attribute(span, 'endTime')) || start + 1000 * Number(attribute(span, 'duration'));
      return { id: attribute(reference, 'idRef'), start, end };
    }));
}

/**
 * @param {Element} fragment
 * @returns {Slot}
 */
function ownSlot(fragment) {
  const [start, end, length] = ['StartTime', 'EndTime', 'Length'].map((name) => content(children(fragment, name)[0]));
  const [, h = 0, m = 0, s = 0] = /^PT(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?$/.exec(length) ?? [];
  return { fragment, start: parseTime(start), end: parseTime(end) || parseTime(start) + 3600e3 * +h + 60e3 * +m + 1e3 * +s };
}

/**
 * Reads 32 bits of NTP seconds, which wrap in 2036 (RFC 4330 section 3).
 * @param {string} text
 */
function ntpTime(text) {
  const seconds = parseInt(text, 10);
  return ntpEpoch + 1000 * (seconds < 2 ** 31 ? seconds + 2 ** 32 : seconds);
}
