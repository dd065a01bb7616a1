// Shows the emergency alerts in force, in the language that the viewer chooses.

import { parseAEAT } from './aeat.js';
import { applicationURL } from './connection.js';
import { $, choices, clockTime, element, textElement, webURL } from './dom.js';
import { Tracker } from './tracker.js';
import { pick, sameLanguage } from './xml.js';

/** @import { Message } from './aeat.js' */
/** @typedef {{alertingType?: string, alertingFragment?: string}[]} AlertList */
/** @typedef {Message & {offAir: boolean}} Alert */

const urgentPriority = 3;
/** @type {Map<string, 'img' | 'audio' | 'video'>} */
const mediaTags = new Map([['image', 'img'], ['audio', 'audio'], ['video', 'video']]);

// A table that cannot be read may still be a warning.
const [unreadable] = parseAEAT(`<AEA priority="${urgentPriority}">
  <AEAText lang="en">The TV sent an alert that this page cannot read. Look at the TV.</AEAText></AEA>`);

export class Alerts {
  #now;
  /** @type {Tracker<Message>} */
  #tracker = new Tracker();
  #unreadable = false;
  #preferred = navigator.languages;
  #shown = ''; // what the cards were made from

  /** @param {() => number} now */
  constructor(now) {
    this.#now = now;
  }

  /**
   * Takes a notification's list, which may hold only what is new.
   * @param {AlertList} alertList
   */
  takeNews(alertList) {
    const { messages, whole } = read(alertList);
    this.#unreadable ||= !whole;
    this.#tracker.add(messages, this.#now());
    this.show();
  }

  /**
   * Takes the query's list, which holds all that is on the air.
   * @param {AlertList} alertList
   */
  takeAll(alertList) {
    const { messages, whole } = read(alertList);
    this.#unreadable = !whole;
    if (whole) this.#tracker.setOnAir(messages, this.#now());
    else this.#tracker.add(messages, this.#now());
    this.show();
  }

  /** Redraws only if something changed, since that stops any media that is playing. */
  show() {
    const now = this.#now();
    const alerts = this.#tracker.active(now).filter((a) => !['restricted', 'private'].includes(a.audience));
    if (this.#unreadable) alerts.unshift({ ...unreadable, offAir: false });
    const shown = JSON.stringify([alerts, this.#preferred]);
    if (shown === this.#shown) return;
    this.#shown = shown;
    this.#offerLanguages(alerts);
    $('alerts').replaceChildren(...alerts.map((a) => card(a, this.#preferred, now)));
  }

  /** @param {Alert[]} alerts */
  #offerLanguages(alerts) {
    const texts = alerts.flatMap((a) => [...a.texts, ...a.headlines]).filter((t) => t.lang);
    const langs = [...new Set(texts.map((t) => t.lang))];
    const buttons = choices(langs.map(languageName), langs.indexOf(pick(texts, this.#preferred)?.lang ?? ''), (i) => {
      this.#preferred = [langs[i], ...navigator.languages];
      this.show();
      $('languages').querySelectorAll('button')[i]?.focus();
    });
    $('languages').replaceChildren(...langs.length > 1 ? buttons : []);
  }
}

/**
 * Returns the messages of a list's AEATs, and whether all of those could be read.
 * @param {AlertList} alertList
 */
function read(alertList) {
  let whole = true;
  const messages = alertList.filter((a) => a.alertingType?.toUpperCase() === 'AEAT').flatMap((a) => {
    try {
      return parseAEAT(a.alertingFragment ?? '');
    } catch (error) {
      console.warn('cannot read the AEAT:', error);
      whole = false;
      return [];
    }
  });
  return { messages, whole };
}

/**
 * Names a language in itself.
 * @param {string} lang
 */
function languageName(lang) {
  try {
    return new Intl.DisplayNames([lang], { type: 'language' }).of(lang) ?? lang;
  } catch {
    return lang;
  }
}

/**
 * @param {Alert} message
 * @param {readonly string[]} preferred
 * @param {number} now
 */
function card(message, preferred, now) {
  const tone = message.priority >= urgentPriority ? 'urgent' : '';
  const until = message.expires && `until ${clockTime(message.expires, now)}`;
  const lang = pick(message.media.filter((m) => m.lang), preferred)?.lang ?? '';
  // Spoken versions are translations of one another. Any other file may be the only one of its kind.
  const media = message.media.filter((m) => !m.lang || !m.purpose.endsWith('Audio') || sameLanguage(m.lang, lang));
  return element('article', { className: `card alert ${tone}` },
    element('p', { className: 'label' }, [message.issuer, until, message.offAir && 'no longer broadcast'].filter(Boolean).join(' · ')),
    textElement('h2', pick(message.headlines, preferred) ?? { value: message.code || 'Emergency alert' }),
    textElement('p', pick(message.texts, preferred), 'message'),
    ...media.map(figure));
}

/**
 * Embeds what the receiver serves, links to what the web serves, and only names the rest.
 * @param {Message['media'][number]} media
 */
function figure(media) {
  const [url, alternate] = [media.url, media.alternateURL].map((reference) => webURL(reference, applicationURL));
  const name = media.description || media.url;
  const caption = (/** @type {URL | null} */ href) => element('figcaption', { className: 'quiet', dir: 'auto' },
    href ? element('a', { href: href.href, target: '_blank', rel: 'noopener noreferrer' }, name) : name);
  const tag = mediaTags.get(media.contentType.split('/')[0]);
  if (!tag || url?.origin !== location.origin) return element('figure', {}, caption(url ?? alternate));

  const embedded = tag === 'img' ? element(tag, { alt: name }) : element(tag, { controls: true, preload: 'metadata' });
  const result = element('figure', { className: media.purpose === 'EventSymbol' ? 'symbol' : '' }, embedded, caption(null));
  embedded.onerror = () => result.replaceChildren(caption(alternate ?? url));
  embedded.src = url.href;
  return result;
}
